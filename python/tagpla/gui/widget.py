"""The Tag Scope's Qt widget: the plots, and under them a table of rates."""

from collections.abc import Callable
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PyQt5 import QtCore, QtGui, QtWidgets

from ..study.rates import Rate
from ..verdicts.verdict import ACCEPTED
from .plots import SENDER_NAMES, Plots
from .scoreboard import View

_REFRESH_MS = 150
_DOTS_PER_INCH = 100
_COLUMNS = "Sender", "Frames", "Accepted", "95 % interval", "Theory", "Not accepted"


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


class _Picture(QtWidgets.QWidget):
    """The plots as an image. Matplotlib's own Qt canvas needs parts of Qt that may be missing."""

    def __init__(self, history: int, cancelled: str | None) -> None:
        super().__init__()
        self.setMinimumSize(*((640, 480) if cancelled else (480, 220)))
        self._canvas = FigureCanvasAgg(Figure(constrained_layout=True))
        self._plots = Plots(self._canvas.figure, history, cancelled)
        self._drawn_for: tuple[int, int, float] | None = None
        self._background: Any = None
        self._image = QtGui.QImage()

    def show_view(self, view: View) -> None:
        canvas, figure = self._canvas, self._canvas.figure
        size = width, height, ratio = self.width(), self.height(), self.devicePixelRatioF()
        # Drawing the axes each time would hold up the Python blocks for ten times as long.
        if self._plots.show(view.outcomes, view.symbols) or size != self._drawn_for:
            figure.set_dpi(_DOTS_PER_INCH * ratio)
            figure.set_size_inches(width / _DOTS_PER_INCH, height / _DOTS_PER_INCH)
            canvas.draw()
            self._background, self._drawn_for = canvas.copy_from_bbox(figure.bbox), size
        canvas.restore_region(self._background)
        for line in self._plots.lines:
            line.axes.draw_artist(line)
        pixels = canvas.buffer_rgba()
        rows, columns, _ = pixels.shape
        data = pixels.tobytes()
        # The copy owns its pixels, where the first image only points to `data`.
        self._image = QtGui.QImage(data, columns, rows, QtGui.QImage.Format_RGBA8888).copy()
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter = QtGui.QPainter(self)
        painter.drawImage(self.rect(), self._image)
        painter.end()


class ScopeWidget(QtWidgets.QWidget):
    """Asks `view` for the latest several times a second, in Qt's thread.

    Args:
        history: How many frames the statistic's axis spans.
        cancelled: What is taken out for the second constellation, or `None` for no constellations.
        view: Gives a copy of what is to be shown.
    """

    def __init__(self, history: int, cancelled: str | None, view: Callable[[], View]) -> None:
        super().__init__()
        self._view, self._picture = view, _Picture(history, cancelled)
        layout, table = QtWidgets.QVBoxLayout(self), QtWidgets.QGridLayout()
        self._title = _label("", is_bold=True)
        layout.addWidget(self._title)
        layout.addWidget(self._picture, 1)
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
        self._picture.show_view(view)


def _label(text: str, is_bold: bool = False) -> Any:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    if is_bold:
        label.setStyleSheet("font-weight: bold")
    return label
