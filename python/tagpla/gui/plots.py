"""The Tag Scope's three plots, on any Matplotlib figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..verdicts.verdict import ACCEPTED
from .scoreboard import ANYONE, Outcome, Symbols

SENDER_NAMES = {
    "alice": "Alice",
    "wrong-key": "Eve, with another key",
    "untagged": "Alice, with no tag",
    ANYONE: "All frames",
}
_NOT_ACCEPTED = "not accepted"
# Okabe and Ito's colours, which colour-blind readers can tell apart, and a marker for each.
_STYLES = {
    "alice": ("#0072B2", "o"),
    "wrong-key": ("#D55E00", "x"),
    "untagged": ("#009E73", "+"),
    ACCEPTED: ("#0072B2", "o"),
    _NOT_ACCEPTED: ("#D55E00", "x"),
    ANYONE: ("#0072B2", "o"),
}
_CONSTELLATION_REACH = 2.0
# A deep fade throws the paper's statistic far out, and must not flatten all the others.
_PERCENTILES_SHOWN = 2, 98


def _group_of(outcome: Outcome) -> str:
    """With no known sender, the verdict gives the colour."""
    if outcome.sender != ANYONE:
        return outcome.sender
    return ACCEPTED if outcome.verdict == ACCEPTED else _NOT_ACCEPTED


def _points(axes: Any, group: str, size: float) -> Any:
    colour, marker = _STYLES[group]
    label = SENDER_NAMES.get(group, group.capitalize())
    return axes.plot([], [], marker, color=colour, markersize=size, label=label, animated=True)[0]


class Plots:
    """Bob's statistic, and above it two constellations if the message's name is given.

    Args:
        figure: An empty figure.
        history: How many frames the statistic's axis spans.
        cancelled: What is taken out for the second constellation, such as "message"; or `None`.

    Attributes:
        lines: Everything that moves. These are animated, so the figure does not draw them.
    """

    def __init__(self, figure: Any, history: int, cancelled: str | None) -> None:
        self._clouds: list[dict[str, Any]] = []
        if cancelled:
            grid = figure.add_gridspec(2, 2, height_ratios=[5, 4])
            titles = "Tagged symbols, as received", f"Left once the {cancelled} is cancelled"
            for column, title in enumerate(titles):
                self._clouds.append(self._constellation(figure.add_subplot(grid[0, column]), title))
            self._test = figure.add_subplot(grid[1, :])
        else:
            self._test = figure.add_subplot()
        self._test.set(xlim=(-history, 0), xlabel="Frames ago", ylabel="Statistic")
        self._test.set_title("Bob's test", loc="left")
        self._test.grid(alpha=0.3)
        self._statistics = {group: _points(self._test, group, 4) for group in _STYLES}
        (self._threshold,) = self._test.plot([], [], "k--", label="Threshold", animated=True)
        self._in_legend: list[Any] = []
        self.lines = [line for cloud in self._clouds for line in cloud.values()]
        self.lines += [*self._statistics.values(), self._threshold]

    @staticmethod
    def _constellation(axes: Any, title: str) -> dict[str, Any]:
        reach = -_CONSTELLATION_REACH, _CONSTELLATION_REACH
        axes.set(xlim=reach, ylim=reach, aspect=1, title=title)
        axes.set(xlabel="In-phase", ylabel="Quadrature", xticks=range(-2, 3), yticks=range(-2, 3))
        axes.grid(alpha=0.3)
        # Alice's cloud is the smallest, so it is drawn last.
        return {sender: _points(axes, sender, 2.5) for sender in reversed(SENDER_NAMES)}

    def show(self, outcomes: Sequence[Outcome], symbols: Sequence[Symbols]) -> bool:
        """Move the lines. Return whether the axes or the legend have changed too."""
        for cloud, part in zip(self._clouds, ("received", "residual"), strict=False):
            for sender, line in cloud.items():
                frames = [getattr(each, part) for each in symbols if each.sender == sender]
                points = np.concatenate(frames)[:2048] if frames else np.zeros(0)
                line.set_data(points.real, points.imag)
        ages = np.arange(-len(outcomes), 0) + 0.5
        statistics = np.array([outcome.statistic for outcome in outcomes])
        thresholds = np.array([outcome.threshold for outcome in outcomes])
        is_rescaled = self._rescale(statistics, thresholds)
        groups = np.array([_group_of(outcome) for outcome in outcomes], str)
        # What is off the scale is drawn on its edge.
        shown = statistics.clip(*self._test.get_ylim())
        for group, line in self._statistics.items():
            line.set_data(ages[groups == group], shown[groups == group])
        has_threshold = np.isfinite(thresholds)
        self._threshold.set_data(ages[has_threshold], thresholds[has_threshold])
        return self._update_legend() or is_rescaled

    def _rescale(self, statistics: Any, thresholds: Any) -> bool:
        """Only when the values no longer fit, or fill less than half, so the axis keeps still."""
        statistics = statistics[np.isfinite(statistics)]
        if not len(statistics):
            return False
        wanted = [0, *np.percentile(statistics, _PERCENTILES_SHOWN)]
        wanted += list(thresholds[np.isfinite(thresholds)][-1:])
        low, high = min(wanted), max(*wanted, 1)
        bottom, top = self._test.get_ylim()
        if bottom <= low and high <= top and high - low > 0.45 * (top - bottom):
            return False
        self._test.set_ylim(low - 0.15 * (high - low), high + 0.25 * (high - low))
        return True

    def _update_legend(self) -> bool:
        lines = [*self._statistics.values(), self._threshold]
        in_use = [line for line in lines if len(line.get_xdata())]
        if not in_use or in_use == self._in_legend:
            return False
        self._in_legend = in_use
        legend = self._test.legend(
            handles=in_use,
            ncol=len(in_use),
            loc="lower right",
            bbox_to_anchor=(1, 1),
            frameon=False,
        )
        # The legend's copies of the lines must not be left out with the lines themselves.
        for line in legend.get_lines():
            line.set_animated(False)
        return True
