"""The live line of `alice` and `bob`, for setting gains."""

import contextlib
import math
import sys
from collections.abc import Callable

from ..flowgraphs.endpoints import AliceFlowgraph, BobFlowgraph
from ..params import BURST_RMS
from ..quoting import format_number
from .output import live_line

# A converter's last step is just short of 1.
_CLIPPING_DBFS = -0.1


def metered(
    end: AliceFlowgraph | BobFlowgraph, counts: Callable[[], str], is_wanted: bool = True
) -> contextlib.AbstractContextManager[None]:
    """Only on a terminal."""
    if not (is_wanted and sys.stderr and sys.stderr.isatty()):
        return contextlib.nullcontext()
    level = f"sending at {20 * math.log10(BURST_RMS):.0f} dBFS"
    if end.probe:
        end.probe.measures_levels, level = True, "no samples" if end.has_stream else ""

    def line() -> str:
        nonlocal level
        if levels := end.probe and end.probe.levels_dbfs():
            mean, peak = (format_number(dbfs, ".0f") for dbfs in levels)
            peak = "CLIPPING" if levels[1] > _CLIPPING_DBFS else f"peak {peak}"
            level = f"{mean} dBFS ({peak})"
        parts, heard = [level], end.heard
        if heard.offsets_hz:
            parts.append(f"SNR {format_number(heard.snrs_db[-1], '.0f')} dB")
            parts.append(f"{format_number(heard.offsets_hz[-1] / 1e3, '+.1f')} kHz")
        return f"{', '.join(filter(None, parts))}; {counts()}".removeprefix("; ")

    return live_line(line)
