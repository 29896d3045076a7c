"""`doctor`'s look at one radio. A driver can crash or hang, so it gets a process of its own."""

import json
import logging
import math
import os
from dataclasses import asdict
from typing import Any, NoReturn

from ..errors import Fault, InputError
from ..flowgraphs.self_test import sample
from ..flowgraphs.symptoms import is_clipped
from ..link.sync.loudest import without_glitches
from ..radio.interface import RadioOptions
from .checks import NOTE, OK, PROBLEM, Finding


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.findings: list[Finding] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING:
            self.findings.append(Finding(NOTE, "radio", record.getMessage()))


def _listen(address: str, options: dict[str, Any]) -> Finding:
    try:
        samples, radio = sample(address, RadioOptions(**options))
    except (InputError, Fault) as error:
        return Finding(PROBLEM, "radio", str(error))
    samples = without_glitches(samples)
    if not len(samples) or not samples.std() > 0:
        return Finding(PROBLEM, "radio", "it gave no samples, or only silence", "Check its cable")
    level = f"{radio.rate_hz:.10g} S/s, at {20 * math.log10(samples.std()):.0f} dB of full scale"
    level = ". ".join([level, *radio.settings])
    if is_clipped(samples):
        return Finding(
            PROBLEM, "radio", f"it clips: {level}", "Lower --rx-gain, or add attenuation"
        )
    return Finding(OK, "radio", f"it gives {level}")


def report(address: str, options: str) -> NoReturn:
    """Print the findings as one line of JSON. `options` is JSON too, of `RadioOptions`' fields."""
    notes = _Notes()
    logging.getLogger().addHandler(notes)
    outcome = _listen(address, json.loads(options))
    # A driver may have left a line unfinished.
    print("\n" + json.dumps([asdict(each) for each in (*notes.findings, outcome)]), flush=True)
    # The radio is closed, but a stalled block's thread would keep the process.
    os._exit(0)
