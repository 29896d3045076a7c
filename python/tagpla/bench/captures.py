"""What the benchmarks send: Alice's short frames, in noise and with a frequency offset."""

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ..arrays import Frames
from ..blocks.link.alice import sca_alice
from ..core.channel import complex_noise
from ..core.keys import Key, fingerprint
from ..files import replace_text
from ..flowgraphs.running import new_flowgraph
from ..keys.key_file import RING_MARK
from ..keys.ring import Member
from ..keys.state import IN_MEMORY
from ..link.frame.header import MAC_BYTES, Kind
from ..link.frame.layout import layout_for
from ..link.protocol.pieces import numbered_pieces
from ..params import Settings, noise_rms
from ..recordings import RecordingWriter
from .timing import Bench

SAMPLE_BYTES = gr.sizeof_gr_complex
CFO_HZ = 20e3
#: The symbols of one burst, without its silence.
BURST_SYMBOLS = layout_for(
    Kind.SCA, Settings().length, len(next(numbered_pieces(1)).payload) + MAC_BYTES
).symbols


class Capture(NamedTuple):
    path: Path
    samples: int
    frames: int


def write_ring(bench: Bench, keys: Sequence[Key]) -> Path:
    """The path of a ring of `keys`, whose names are "sender 0", "sender 1" and so on."""
    by_id: dict[int, Member] = {}
    for number, key in enumerate(keys):
        member = Member(f"sender {number}", fingerprint(key), key)
        # Among so many, two keys may share an id.
        by_id.setdefault(member.key_id, member)
    ring = bench.folder / "large.ring"
    replace_text(ring, "\n".join([RING_MARK, *(member.line() for member in by_id.values())]))
    return ring


def payloads(count: int) -> list[bytes]:
    return [piece.payload for piece in numbered_pieces(count)]


def send_all(alice: Any, data: list[bytes], top: gr.top_block) -> None:
    """Run Alice's flowgraph until she has sent `data`."""

    def feed() -> None:
        for payload in data:
            alice.send(payload)
        alice.finish()

    threading.Thread(target=feed, daemon=True).start()
    top.run()


def _sent(bench: Bench, key: Key, data: list[bytes], gap_s: float) -> Frames:
    """One burst a row, each with its gap."""
    path = bench.folder / "sent.cf32"
    alice, sink = (
        sca_alice(key, settings=replace(bench.link, gap_s=gap_s), state=IN_MEMORY),
        blocks.file_sink(SAMPLE_BYTES, str(path)),
    )
    send_all(alice, data, new_flowgraph(alice, sink))
    sink.close()
    bursts = np.fromfile(path, np.complex64).reshape(len(data), -1)
    path.unlink()
    return bursts


def record(
    bench: Bench, name: str, frames: int, gap_s: float = 0.0, keys: Sequence[Key] = ()
) -> Capture:
    """What Bob's radio gives, in the format that `name` ends with. Several `keys` take turns."""
    keys, data, path = keys or [bench.key], payloads(frames), bench.folder / name
    sent = [_sent(bench, key, data[i :: len(keys)], gap_s) for i, key in enumerate(keys)]
    rng, size, cycles = (
        np.random.default_rng(1),
        sent[0].shape[1],
        CFO_HZ / bench.rates.sample_rate_hz,
    )
    noise_power = noise_rms(bench.snr_db, float(bench.rates.samples_per_symbol)) ** 2
    tone = np.exp(2j * np.pi * cycles * np.arange(size)).astype(np.complex64)
    with contextlib.closing(RecordingWriter(path, bench.rates.sample_rate_hz)) as writer:
        for frame in range(frames):
            burst = sent[frame % len(keys)][frame // len(keys)] * tone
            burst *= np.exp(2j * np.pi * cycles * size * frame)
            writer.write(burst + complex_noise(rng, burst.shape, noise_power))
    return Capture(path, size * frames, frames)
