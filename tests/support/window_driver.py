"""Runs an example's window offscreen, works its controls, and prints what its tables say.

    python window_driver.py SCRIPT STEPS

STEPS is JSON. Each step may set a `profile` (the first only), `controls` by their variables' names,
and the `frames` to wait for in every table.
"""

import json
import sys
import time
from pathlib import Path

from PyQt5 import Qt


def load(script, profile):
    """As if the user had chosen the profile in the Tagpla Settings block."""
    names = {"__name__": script.stem}
    text = script.read_text("utf-8")
    if profile:
        text = text.replace("(), 'hardened', ", f"(), {profile!r}, ")
    exec(text, names)
    return names[script.stem]()


def operate(top, name, value):
    """Through the widgets, as a user would."""
    if chooser := getattr(top, f"_{name}_combo_box", None):
        chooser.setCurrentIndex(list(getattr(top, f"_{name}_options")).index(value))
    else:
        getattr(top, f"_{name}_win").findChild(Qt.QDoubleSpinBox).setValue(value)
        getattr(top, f"_{name}_win").findChild(Qt.QDoubleSpinBox).editingFinished.emit()
    assert getattr(top, f"get_{name}")() == value


def table(scope):
    """Each row that is shown, by its sender."""
    widget = scope.widget()
    widget.refresh()
    grid = widget.findChild(Qt.QGridLayout)
    rows = [
        [grid.itemAtPosition(row, column).widget().text() for column in range(grid.columnCount())]
        for row in range(grid.rowCount())
    ]
    return {row[0]: dict(zip(rows[0][1:], row[1:], strict=True)) for row in rows[1:] if row[0]}


def pump(seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        Qt.QApplication.processEvents()
        time.sleep(0.01)


def main(script, steps):
    top = load(script, steps[0].get("profile"))
    scopes = {name: block for name, block in vars(top).items() if name.startswith("scope")}
    if speed := steps[0].get("frames_per_second"):
        top.throttle.set_sample_rate(speed)
    top.start()
    top.show()
    for step in steps:
        for name, value in step.get("controls", {}).items():
            operate(top, name, value)
        pump(step.get("settle_s", 0))
        if "settle_s" in step:
            for scope in scopes.values():
                scope.set_false_accept(None)
        while any(
            sum(sum(counts.values()) for counts in scope.counts().values()) < step["frames"]
            for scope in scopes.values()
        ):
            pump(0.05)
        print("TABLES", json.dumps({name: table(scope) for name, scope in scopes.items()}))
    top.close()


if __name__ == "__main__":
    application = Qt.QApplication([])
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
