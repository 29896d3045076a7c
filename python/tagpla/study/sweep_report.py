"""A report on `alice --sweep`: both error probabilities at each step, with every frame sent."""

from collections import defaultdict
from dataclasses import replace
from statistics import median

from ..errors import InputError
from ..link.frame.header import SEQUENCE_MODULUS
from ..link.frame.sweep import Point, Sweep
from .experiment import Experiment
from .predictions import expected_over_keys
from .rates import Rate
from .report import Line, Row, at_snr, theory_at

# Above this the receiver's own errors lower its estimate. Below, it hears only the lucky frames.
_TRUSTED_SNRS_DB = (3, 22)


def _point(line: Line) -> Point:
    fields = line["sweep"]
    names, kinds = (*Sweep._fields, "index"), (int | float, int | float, int, int, int)
    values = [fields.get(name) if isinstance(fields, dict) else None for name in names]
    is_typed = all(map(isinstance, values, kinds)) and isinstance(line.get("sequence"), int)
    if is_typed and (sweep := Sweep._make(values[:-1])).is_sound():
        return Point(sweep, fields["index"])
    raise InputError("a line's `sweep` is not as `tagpla bob --json` wrote it. Remove that line.")


def is_sweep(lines: list[Line]) -> bool:
    return any("sweep" in line for line in lines)


def _frames_by_step(lines: list[Line]) -> tuple[Sweep, dict[int, dict[Point, Line]]]:
    runs = set()
    for line in (line for line in lines if "sweep" in line):
        sweep, number = _point(line)
        runs.add((sweep, line["fingerprint"], (line["sequence"] - number) % SEQUENCE_MODULUS))
    if len(runs) > 1:
        raise InputError("these verdicts come from several sweeps. Report on one at a time.")
    ((sweep, fingerprint, start),) = runs
    steps: dict[int, dict[Point, Line]] = defaultdict(dict)
    for line in lines:
        is_heard = line.get("sequence") is not None and line.get("snr_db") is not None
        if is_heard and line.get("fingerprint") == fingerprint:
            point = Point(sweep, int(line["sequence"] - start) % SEQUENCE_MODULUS)
            if point.step < sweep.steps:
                steps[point.step].setdefault(point, line)
    return sweep, steps


def _snr_at_full_level_db(sweep: Sweep, steps: dict[int, dict[Point, Line]]) -> float:
    """The noise is the same throughout, so the steps that were heard well place all the others."""
    snrs = {
        step: median(line["snr_db"] for line in heard.values()) for step, heard in steps.items()
    }
    low, high = _TRUSTED_SNRS_DB
    doubt = {step: max(low - snr_db, snr_db - high, 0) for step, snr_db in snrs.items()}
    trusted = [step for step in snrs if doubt[step] == min(doubt.values())]
    return float(median(snrs[step] - sweep.level_db(step) for step in trusted))


def false_accepts_at(model: Experiment, snr_db: float) -> float | None:
    return expected_over_keys(replace(at_snr(model, snr_db), sender="untagged"))


def tabulate_sweep(lines: list[Line], model: Experiment) -> list[Row]:
    """Each statistic meets the threshold for its step's SNR, which under `paper` Bob's own lags."""
    sweep, steps = _frames_by_step(lines)
    full_db, rows = _snr_at_full_level_db(sweep, steps), []
    for step in range(sweep.steps):
        snr_db, heard = round(full_db + sweep.level_db(step), 2), steps.get(step, {})
        threshold = at_snr(model, snr_db).threshold()
        passed = [
            point.is_tagged
            for point, line in heard.items()
            if line.get("statistic") is not None and line["statistic"] > threshold
        ]
        rows.append(
            Row(
                snr_db,
                Rate(passed.count(True), sweep.frames - sweep.untagged_frames),
                sweep.frames - sweep.untagged_frames - sum(point.is_tagged for point in heard),
                theory_at(model, snr_db),
                sweep.level_db(step),
                Rate(passed.count(False), sweep.untagged_frames),
            )
        )
    return sorted(rows, key=lambda row: row.snr_db)
