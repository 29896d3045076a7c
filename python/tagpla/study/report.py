"""Bob's verdicts as an experiment: acceptance against SNR, with the frames that he missed."""

import itertools
import json
import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..params import Conditions, Settings
from ..verdicts.verdict import ACCEPTED, TIMEOUT, UNTAGGED, VERDICTS
from .experiment import Experiment
from .predictions import expected_over_keys
from .rates import Rate

_log = logging.getLogger(__name__)

Line = dict[str, Any]

_FIELD = re.compile(r'"(verdict|false_accept)\\?":')
_MODEL_FIELDS = ("scheme", "profile", "length", "tag_power", "false_accept", "schedule")
_NUMBER_FIELDS = ("snr_db", "alice_snr_db", "counter", "sequence", "statistic")
# A step in the sequence beyond this is another run of Alice, not a loss.
_LONGEST_LOSS = 1 << 20


@dataclass(frozen=True)
class Row:
    """The frames sent in one step of SNR. `missed` of them left no verdict."""

    snr_db: float
    measured: Rate
    missed: int
    theory: float | None
    #: For a sweep: the step's level, and its frames with no tag that passed the test.
    level_db: float | None = None
    false_accepts: Rate | None = None


def parse_lines(text: str, where: str) -> Iterator[Line]:
    """Bob's JSON lines, even behind a logger's prefix or run together, but not his summary."""
    lines, decoder = re.split("\r\n?|\n", text.rstrip()), json.JSONDecoder()
    for number, line in enumerate(lines, 1):
        if not line.lstrip().startswith("{") and not _FIELD.search(line):
            continue
        end = 0
        while (start := line.find("{", end)) >= 0 or not end:
            try:
                fields, end = decoder.raw_decode(line, max(start, 0))
            except (ValueError, RecursionError):
                if number == len(lines) and not line.rstrip().endswith("}"):
                    _log.warning("%r: the last line is cut short, and is left out", where)
                    return
                fields = None
            if not _is_verdict(fields):
                raise InputError(
                    f"{where!r}, line {number}, is not from `tagpla bob --json`. Remove it."
                )
            yield fields


def _is_verdict(fields: Any) -> bool:
    def is_number(value: Any) -> bool:
        return value is None or (type(value) in (int, float) and abs(value) < 2**65)

    return (
        isinstance(fields, dict)
        and fields.get("verdict") in VERDICTS
        and all(isinstance(fields.get(name), str | int | float) for name in _MODEL_FIELDS)
        and all(is_number(fields.get(name)) for name in _NUMBER_FIELDS)
        and isinstance(fields.get("fingerprint"), str | None)
    )


def _sca_losses(lines: list[Line]) -> Iterator[tuple[Line, Line, int]]:
    """Pairs of Alice's frames, and how many tagged ones between them left no readable header."""
    by_key: dict[str, list[Line]] = {}
    for line in lines:
        by_key.setdefault(line["fingerprint"], []).append(line)
    for frames in by_key.values():
        for before, after in itertools.pairwise(sorted(frames, key=lambda line: line["counter"])):
            step = after["counter"] - before["counter"]
            is_one_run = step == (after.get("sequence") or 0) - (before.get("sequence") or 0)
            if is_one_run and 1 < step < _LONGEST_LOSS:
                yield before, after, round((step - 1) / before["schedule"])


def _tbcr_losses(lines: list[Line]) -> Iterator[tuple[Line, Line, int]]:
    """Timeouts between two responses. Before the first and after the last, Alice may be away."""
    heard = [index for index, line in enumerate(lines) if line["verdict"] != TIMEOUT]
    for before, after in itertools.pairwise(heard):
        yield lines[before], lines[after], after - before - 1


def model_of(lines: list[Line]) -> Experiment:
    if len({tuple(line[name] for name in _MODEL_FIELDS) for line in lines}) > 1:
        raise InputError(
            "these verdicts come from different settings. Report on one run at a time."
        )
    first = lines[0]
    settings = Settings(
        first["profile"], first["length"], first["tag_power"], first["false_accept"]
    )
    at_alice = sorted(
        line["alice_snr_db"] for line in lines if line.get("alice_snr_db") is not None
    )
    alice_snr_db = at_alice[len(at_alice) // 2] if at_alice else Conditions.alice_snr_db
    return Experiment(
        first["scheme"], settings, Conditions(alice_snr_db=alice_snr_db, fading="none")
    )


def alices_lines(lines: Iterable[Line]) -> list[Line]:
    """Those that name a key of Bob's, the first for each counter: a replay is no new frame."""
    firsts: dict[tuple[str, int], Line] = {}
    for line in lines:
        is_placed = line.get("snr_db") is not None or line["verdict"] == TIMEOUT
        if line.get("fingerprint") and line.get("counter") is not None and is_placed:
            firsts.setdefault((line["fingerprint"], line["counter"]), line)
    return list(firsts.values())


def tabulate(lines: list[Line], model: Experiment, step_db: float) -> list[Row]:
    """A missed frame takes its SNR from a straight line between the frames on either side."""

    def place(snr_db: float) -> float:
        return round(math.floor(min(max(snr_db, -60), 150) / step_db + 0.5) * step_db, 6)

    heard, accepted, missed = Counter[float](), Counter[float](), Counter[float]()
    for line in lines:
        if line["verdict"] not in (TIMEOUT, UNTAGGED):
            heard[place(line["snr_db"])] += 1
            accepted[place(line["snr_db"])] += line["verdict"] == ACCEPTED
    losses = _sca_losses if model.model.name == "sca" else _tbcr_losses
    for before, after, count in losses(lines):
        rise_db = (after["snr_db"] - before["snr_db"]) / (count + 1)
        missed.update(place(before["snr_db"] + rise_db * (index + 1)) for index in range(count))
    return [
        Row(snr_db, Rate(accepted[snr_db], sent), missed[snr_db], theory_at(model, snr_db))
        for snr_db, sent in sorted((heard + missed).items())
    ]


def at_snr(model: Experiment, snr_db: float) -> Experiment:
    return model.under(snr_db=min(max(snr_db, -60), 150))


def theory_at(model: Experiment, snr_db: float) -> float | None:
    return expected_over_keys(at_snr(model, snr_db))
