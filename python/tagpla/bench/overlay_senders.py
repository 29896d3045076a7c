"""The overlay's verifier with a ring of many keys, among foreign bursts, against real time."""

import time
from typing import Any

import numpy as np
from gnuradio import blocks, digital

from ..arrays import Frames
from ..blocks.overlay.overlay_tagger import overlay_tagger
from ..blocks.overlay.overlay_verifier import overlay_verifier
from ..core.channel import complex_noise
from ..flowgraphs.running import new_flowgraph
from ..keys.key_file import published_key
from ..keys.ring import RingSource
from ..verdicts.verdict import ACCEPTED, Verdict
from .captures import write_ring
from .timing import Bench, Contest, Run, require_all

# Bursts like those of AIS: 256 bits of GMSK at 9,600 baud.
_RATE_HZ = 48_000
_SAMPLES_PER_SYMBOL = 5
_BURST_BYTES = 32
_MODEM = {
    "host": "fsk",
    "sample_rate_hz": _RATE_HZ,
    "symbol_rate_hz": _RATE_HZ / _SAMPLES_PER_SYMBOL,
    "covers": "sender",
}
_SNR_DB = 15
_SECONDS = 30
_SLOTS_PER_SECOND = 12
#: Of the first sample.
TIME_S = 1.8e9
_MAX_CLOCK_ERROR_S = 1.5


def _samples_of(*chain: object) -> Frames:
    sink = blocks.vector_sink_c()
    new_flowgraph(*chain, sink).run()
    return np.array(sink.data(), np.complex64)


def _slots(count: int, rng: np.random.Generator) -> Frames:
    """One a row, each with an untagged burst in its middle."""
    source = blocks.vector_source_b(list(rng.bytes(_BURST_BYTES * (count + 1))))
    samples = _samples_of(source, digital.gmsk_mod(_SAMPLES_PER_SYMBOL, bt=0.4))
    size = 8 * _BURST_BYTES * _SAMPLES_PER_SYMBOL
    gap = (_RATE_HZ // _SLOTS_PER_SECOND - size) // 2
    return np.pad(samples[: count * size].reshape(count, size), ((0, 0), (gap, gap)))


def many_keys(bench: Bench, key_count: int, foreign_per_second: int) -> Contest:
    """Each second, a sender whom Bob has not heard before sends one burst, by her own clock."""
    rng, seconds = np.random.default_rng(1), bench.scaled(_SECONDS)
    keys = [published_key(number) for number in range(key_count)]
    slots = _slots(seconds * _SLOTS_PER_SECOND, rng).reshape(seconds, _SLOTS_PER_SECOND, -1)
    slots[:, 1 + foreign_per_second :] = 0
    for second, sender in enumerate(rng.permutation(key_count)[:seconds]):
        time_s = TIME_S + second + rng.uniform(-_MAX_CLOCK_ERROR_S, _MAX_CLOCK_ERROR_S)
        tagger = overlay_tagger(keys[sender], time_s=time_s, **_MODEM)
        slots[second, 0] = _samples_of(blocks.vector_source_c(slots[second, 0]), tagger)
    samples = slots.ravel() + complex_noise(rng, (slots.size,), 10 ** (-_SNR_DB / 10))
    return against_real_time(bench, samples, write_ring(bench, keys), _MODEM, seconds)


def against_real_time(
    bench: Bench, samples: Frames, keys: RingSource, modem: dict[str, Any], accepted: int
) -> Contest:
    """A verifier with `keys` and the settings `modem` must accept so many bursts of `samples`.

    The time is the processor's, of all threads together, so the ratio is that of one core.
    """
    samples.tofile(path := bench.folder / "air")
    size, item_bytes = len(samples), samples.itemsize

    def ours() -> Run:
        (state := bench.folder / "bob.state").unlink(missing_ok=True)
        verdicts = list[Verdict]()
        bob = overlay_verifier(keys, state=state, time_s=TIME_S, **modem)
        bob.subscribe(verdicts.append)
        top = new_flowgraph(blocks.file_source(item_bytes, str(path)), bob)
        start_s = time.process_time()
        top.run()
        # Some systems count processor time in ticks, which a short run may not reach.
        spent_s = max(time.process_time() - start_s, 1e-3)
        require_all(sum(verdict.verdict == ACCEPTED for verdict in verdicts), accepted)
        return Run(size / spent_s)

    return Contest(ours, lambda: Run(modem["sample_rate_hz"]))
