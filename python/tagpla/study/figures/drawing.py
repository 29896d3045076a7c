"""Draws a chart. Marker and dash tell the series apart, so colour is never needed."""

import itertools
import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from .chart import Chart, Panel, Point, Series

# The main colours are Okabe and Ito's, for the colour-blind. No other curve takes a scheme's.
_SCHEMES = {"SCA": ("#0072B2", "o"), "TBCR": ("#D55E00", "s"), "SUP": ("#009E73", "^")}
_SCHEMES |= {"BTP": ("#7B3294", "D"), "BSUP": ("#8C564B", "p"), "CRAM": ("#808000", "H")}
_COLOURS = ("#000000", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#B2182B", "#332288")
_MARKERS = "vP<X>*dx+"
_FILLS = ("none", "full", "left", "top")
_DASHES = (
    (),
    (5, 2),
    (1.2, 1.4),
    (6, 1.5, 1.2, 1.5),
    (2.5, 2.5),
    (9, 2),
    (4, 1, 1, 1, 1, 1),
    (1, 3),
)
_LEGEND_COLUMNS = 54

# In inches. Matplotlib's own layout would take longer than a quick simulation.
_PLOT_WIDTH, _PLOT_HEIGHT, _STRIP_HEIGHT, _LEGEND_ROW = 4.3, 3.5, 1.15, 0.2
_LEFT, _RIGHT, _TOP, _BETWEEN, _UNDER = 0.85, 0.15, 0.7, 0.12, 0.55


def _styles(panel: Panel) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """A curve whose label begins with a scheme has its colour and marker, in every figure."""
    others = zip(itertools.cycle(_COLOURS), itertools.cycle(_MARKERS))
    repeats = Counter[str]()
    for series, dashes in zip(panel.series, itertools.cycle(_DASHES), strict=False):
        scheme = re.split("[ ,]", series.label)[0]
        colour, marker = _SCHEMES.get(scheme) or next(others)
        fill = _FILLS[repeats[scheme] % len(_FILLS)] if scheme in _SCHEMES else "none"
        repeats[scheme] += 1
        marks = {"marker": marker, "markersize": 5.5, "fillstyle": fill}
        yield {"color": colour, "linestyle": (0, dashes), "linewidth": 1.4}, marks


def _draw_points(axes: Any, points: Sequence[Point], colour: str, marks: dict[str, Any]) -> None:
    is_log = axes.get_yscale() == "log"
    shown = [(x, y) for x, y in points if math.isfinite(y.value) and (y.value > 0 or not is_log)]
    bars = [
        [0 if y.low is None else max(y.value - y.low, 0) for _, y in shown],
        [0 if y.high is None else max(y.high - y.value, 0) for _, y in shown],
    ]
    xs, ys = [x for x, _ in shown], [y.value for _, y in shown]
    axes.errorbar(xs, ys, bars, linestyle="none", color=colour, elinewidth=0.9, **marks)
    # A log axis has no zero, so a count of none is an arrow down from its upper limit.
    for x, y in points:
        if is_log and y.value == 0 and y.high:
            axes.errorbar(x, y.high, y.high / 2, uplims=True, color=colour, elinewidth=0.9)


def _draw_series(axes: Any, series: Series, is_curve: bool, line: Any, marks: Any) -> Line2D:
    """Returns its entry in the legend."""
    if series.line:
        axes.plot(*zip(*series.line, strict=True), **line)
    elif is_curve:
        guide = [(x, y.value) for x, y in series.points]
        axes.plot(*zip(*guide, strict=True), **line)
    _draw_points(axes, series.points, line["color"], marks)
    look = line if series.line or is_curve else line | {"linestyle": "none"}
    label = textwrap.fill(series.label, _LEGEND_COLUMNS)
    return Line2D([], [], label=label, **look, **(marks if series.points else {}))


def _draw_panel(panel: Panel, main: Any, strip: Any) -> list[Any]:
    """Returns the entries of its legend."""
    main.set(ylabel=panel.y_label, xscale=panel.x_scale, yscale=panel.y_scale)
    main.set_title(panel.title, y=1, fontsize=11)
    (strip or main).set_xlabel(panel.x_label)
    if strip:
        strip.set(yscale="log", ylabel="False alarms,\nmeasured")
        strip.yaxis.set_minor_locator(NullLocator())
        strip.sharex(main)
        main.tick_params(labelbottom=False)
    entries = []
    for series, (line, marks) in zip(panel.series, _styles(panel), strict=True):
        entries.append(_draw_series(main, series, panel.is_curve, line, marks))
        if strip:
            _draw_points(strip, series.false_alarms, line["color"], marks)
    for target in panel.targets:
        (strip or main).axhline(target, color="0.55", linewidth=0.8, zorder=0)
    if strip:
        bottom, top = strip.get_ylim()
        strip.set_ylim(min([bottom, *(t / 3 for t in panel.targets)]), max(1.5 * top, 0.15))
    if panel.region:
        label, edges = panel.region
        area = main.fill_between(*zip(*edges, strict=True), color="0.9")
        area.set_label(textwrap.fill(label, _LEGEND_COLUMNS))
        entries.append(area)
    main.set(xlim=panel.x_limits, ylim=panel.y_limits)
    for axes in filter(None, (main, strip)):
        axes.grid(color="0.85", linewidth=0.5)
    return entries


def _legend_rows(panel: Panel) -> int:
    labels = [series.label for series in panel.series] + [panel.region[0] if panel.region else ""]
    return sum(len(textwrap.wrap(label, _LEGEND_COLUMNS)) for label in labels)


def draw(chart: Chart) -> Figure:
    """The panels side by side, each over its measured false alarms and its legend."""
    panels = chart.panels
    has_strip = any(series.false_alarms for panel in panels for series in panel.series)
    legend_top = _LEGEND_ROW * (max(map(_legend_rows, panels)) + 0.7)
    strip_bottom = legend_top + _UNDER
    plot_bottom = strip_bottom + has_strip * (_STRIP_HEIGHT + _BETWEEN)
    pitch = _LEFT + _PLOT_WIDTH + _RIGHT
    width, height = pitch * len(panels), plot_bottom + _PLOT_HEIGHT + _TOP
    figure = Figure((width, height))
    figure.suptitle(chart.title, y=1 - 0.1 / height, fontweight="bold")

    def place(left: float, bottom: float, tall: float) -> Any:
        return figure.add_axes((left / width, bottom / height, _PLOT_WIDTH / width, tall / height))

    for index, panel in enumerate(panels):
        left = _LEFT + index * pitch
        strip = place(left, strip_bottom, _STRIP_HEIGHT) if has_strip else None
        figure.legend(
            handles=_draw_panel(panel, place(left, plot_bottom, _PLOT_HEIGHT), strip),
            loc="upper left",
            bbox_to_anchor=((left - 0.3) / width, legend_top / height),
            frameon=False,
            fontsize=9,
            handlelength=3.6,
        )
    return figure
