"""The Tag Scope's Qt widget: the plots, and under them a table of rates."""

from collections.abc import Callable
from typing import Any, NamedTuple

# Matplotlib takes whichever binding of Qt is loaded, and GNU Radio's is this one.
from PyQt5 import QtCore, QtWidgets

# isort: split
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure

from ..link.protocol.verdicts import ACCEPTED
from ..study.rates import Rate
from .plots import SENDER_NAMES, Plots
from .scoreboard import Outcome, Symbols

_REFRESH_MS = 150
_COLUMNS = "Sender", "Frames", "Accepted", "95 % interval", "Theory", "Not accepted"


class View(NamedTuple):
    """All that the widget shows. `counts` and `theory` are by sender."""

    title: str
    outcomes: list[Outcome]
    symbols: list[Symbols]
    counts: dict[str, dict[str, int]]
    theory: dict[str, float]


def _percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.001 else f"{100 * share:.1f} %"


def _row(sender: str, counts: dict[str, int], theory: float | None) -> list[str]:
    rate = Rate(counts.get(ACCEPTED, 0), sum(counts.values()))
    failures = [f"{count:,} {name}" for name, count in counts.items() if count and name != ACCEPTED]
    return [
        SENDER_NAMES[sender],
        f"{rate.trials:,}",
        _percent(rate.rate),
        f"{_percent(rate.ci_low)} to {_percent(rate.ci_high)}",
        "" if theory is None else _percent(theory),
        ", ".join(failures),
    ]


class ScopeWidget(QtWidgets.QWidget):
    """Asks `view` for the latest several times a second, in Qt's thread.

    Args:
        history: How many frames the statistic's axis spans.
        cancelled: What is taken out for the second constellation, or `None` for no constellations.
        view: Gives a copy of what is to be shown.
    """

    def __init__(self, history: int, cancelled: str | None, view: Callable[[], View]) -> None:
        super().__init__()
        self._view, self._background = view, None
        self._canvas: Any = FigureCanvasQTAgg(Figure((8, 5.6), constrained_layout=True))
        self._canvas.setMinimumSize(*((640, 480) if cancelled else (480, 220)))
        self._plots = Plots(self._canvas.figure, history, cancelled)
        self._canvas.mpl_connect("draw_event", self._after_full_drawing)
        layout, table = QtWidgets.QVBoxLayout(self), QtWidgets.QGridLayout()
        self._title = _label("", is_bold=True)
        layout.addWidget(self._title)
        layout.addWidget(self._canvas, 1)
        layout.addLayout(table)
        table.setHorizontalSpacing(24)
        table.setColumnStretch(len(_COLUMNS) - 1, 1)
        self._cells = {sender: [_label("") for _ in _COLUMNS] for sender in SENDER_NAMES}
        headings = [_label(name, is_bold=True) for name in _COLUMNS]
        for row, labels in enumerate([headings, *self._cells.values()]):
            for column, label in enumerate(labels):
                table.addWidget(label, row, column)
        self.refresh()
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def refresh(self) -> None:
        """Show the latest."""
        view = self._view()
        self._title.setText(view.title)
        for sender, labels in self._cells.items():
            counts = view.counts.get(sender, {})
            texts = _row(sender, counts, view.theory.get(sender)) if any(counts.values()) else None
            for label, text in zip(labels, texts or [""] * len(labels), strict=True):
                label.setText(text)
                label.setVisible(texts is not None)
        if self._plots.show(view.outcomes, view.symbols) or self._background is None:
            self._canvas.draw_idle()
        else:
            # Drawing the axes again would hold up the Python blocks for ten times as long.
            self._canvas.restore_region(self._background)
            self._draw_lines()
            self._canvas.update()

    def _after_full_drawing(self, event: Any) -> None:
        self._background = self._canvas.copy_from_bbox(self._canvas.figure.bbox)
        self._draw_lines()

    def _draw_lines(self) -> None:
        for line in self._plots.lines:
            line.axes.draw_artist(line)


def _label(text: str, is_bold: bool = False) -> Any:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    if is_bold:
        label.setStyleSheet("font-weight: bold")
    return label
