"""What the benchmarks send: Alice's short frames, at 15 dB and with a frequency offset."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...arrays import Frames
from ...blocks.alice import sca_alice
from ...core.channel import complex_noise
from ...link.header import Kind
from ...link.layout import layout_for
from ...link.pulse import Rates
from ...link.state import IN_MEMORY
from ...link.sync.tones import shift
from ...link.transfer import numbered_pieces
from ...params import Settings, noise_rms
from ...radio.recordings import RecordingWriter, open_recording
from .timing import Bench

RATES = Rates()
SAMPLES_PER_SYMBOL = int(RATES.samples_per_symbol)
SNR_DB, CFO_HZ = 15, 20e3
#: The symbols of one burst, without its silence.
BURST_SYMBOLS = layout_for(
    Kind.SCA, Settings().length, len(next(numbered_pieces(1)).payload)
).symbols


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


def new_flowgraph(*chain: Any) -> gr.top_block:
    top = gr.top_block("bench")
    top.handle_sigint = False
    top.connect(*chain)
    return top


def received(clean: Path) -> Iterator[Frames]:
    """A recording of Alice's samples, as Bob's radio would give them."""
    rng, cycles, done = np.random.default_rng(1), CFO_HZ / RATES.sample_rate_hz, 0
    noise_power = noise_rms(SNR_DB, SAMPLES_PER_SYMBOL) ** 2
    for chunk in open_recording(clean).chunks():
        turned = shift(chunk[None], np.array([cycles]))[0] * np.exp(2j * np.pi * cycles * done)
        yield turned + complex_noise(rng, chunk.shape, noise_power)
        done += len(chunk)


def record(bench: Bench, name: str, frames: int, gap_s: float = 0.0) -> tuple[Path, int]:
    """A recording of `frames` bursts, in the format that `name` ends with; and its samples."""
    clean, path, samples = bench.folder / "clean.cf32", bench.folder / name, 0
    sink = blocks.file_sink(gr.sizeof_gr_complex, str(clean))
    alice = sca_alice(bench.key, gap_s=gap_s, state=IN_MEMORY)
    send_all(alice, payloads(frames), new_flowgraph(alice, sink))
    sink.close()
    with contextlib.closing(RecordingWriter(path, RATES.sample_rate_hz)) as writer:
        for chunk in received(clean):
            writer.write(chunk)
            samples += len(chunk)
    clean.unlink()
    return path, samples
