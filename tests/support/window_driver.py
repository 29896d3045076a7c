"""Runs an example's window offscreen, works its controls, and prints what its tables say.

    python window_driver.py SCRIPT STEPS

STEPS is JSON. Each step may set a `profile` (the first only), `controls` by their variables' names,
and the `frames` to wait for in every table. With `drain`, counting starts only after ten frames in
a row were not accepted, since those of the sender before may be queued for any length of time.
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


def total(scope, verdict=None):
    rows = scope.counts().values()
    return sum(count for row in rows for name, count in row.items() if verdict in (None, name))


def wait_for(scopes, frames):
    while any(total(scope) < frames for scope in scopes.values()):
        pump(0.05)


def restart_counts(scopes):
    for scope in scopes.values():
        scope.set_false_accept(None)


def pass_old_frames(top, scope):
    """On a busy machine, thousands that were tagged at the old power wait before the switch."""
    made = top.throttle.nitems_written(0)
    while len(scope._board._sent) < made:
        pump(0.05)
    scope.set_snr_db(top.get_snr_db())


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
        if "settle_s" in step:
            pump(step["settle_s"])
            restart_counts(scopes)
        elif "controls" in step and "drain" not in step:
            pass_old_frames(top, scopes["scope"])
        while step.get("drain"):
            wait_for(scopes, 10)
            is_drained = not any(total(scope, "accepted") for scope in scopes.values())
            restart_counts(scopes)
            if is_drained:
                break
        wait_for(scopes, step["frames"])
        print("TABLES", json.dumps({name: table(scope) for name, scope in scopes.items()}))
    top.close()


if __name__ == "__main__":
    application = Qt.QApplication([])
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
