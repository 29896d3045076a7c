"""The demonstration's second half: data over the whole link, and a replay."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.keys import Key
from ..radio.loopback import Air, sca_samples, sca_verdicts, tbcr_verdicts
from ..verdicts import Verdict

AIR = Air(snr_db=12, cfo_hz=31e3, clock_ppm=25)


def link_rows() -> Iterator[tuple[str, str, Verdict]]:
    """The scheme, who sent the burst, and Bob's verdict."""
    key = Key.generate()
    sent = sca_samples(key, [b"open valve 3", b"close valve 3"])
    replay, forgery = sent[: len(sent) // 2], sca_samples(Key.generate(), [b"open valve 9"])
    senders = ("Alice", "Alice", "replay", "wrong key")
    verdicts = sca_verdicts(key, np.concatenate([sent, replay, forgery]), AIR)
    for sender, verdict in zip(senders, verdicts, strict=True):
        yield "sca", sender, verdict
    back = replace(AIR, cfo_hz=-AIR.cfo_hz, clock_ppm=-AIR.clock_ppm, seed=2)
    for verdict in tbcr_verdicts(key, [b"tank at 71 %", b"tank at 64 %"], AIR, back):
        yield "tbcr", "Alice", verdict
