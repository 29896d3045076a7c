"""A whole Bob and a whole Alice, against GNU Radio's own C++ filters."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio import filter as gr_filter

from ...blocks.alice import sca_alice
from ...blocks.base import widen_buffers
from ...blocks.bob import sca_bob
from ...blocks.messages import pdu_bytes
from ...core.keyfile import RING_MARK
from ...core.keys import Key, fingerprint
from ...core.ring import Member, RingSource
from ...link.layout import PREAMBLE
from ...link.pulse import GUARD_SYMBOLS, pulse_at, pulse_taps
from ...textfile import replace_text
from .air import BURST_SYMBOLS, RATES, SAMPLES_PER_SYMBOL, new_flowgraph, payloads, record, send_all
from .timing import Bench, Contest, Run, require_all, timed

_FRAMES = 4000
_SPARSE_FRAMES = 1000
_RING_KEYS = 10_000
_SAMPLE = gr.sizeof_gr_complex


def _file_source(path: Path) -> Any:
    return widen_buffers(blocks.file_source(_SAMPLE, str(path)))


def _bob(bench: Bench, key: RingSource, path: Path, samples: int, frames: int) -> Run:
    """With his replay window on the disk, and every verdict and payload sent as a message."""
    state = bench.folder / "bob.state"
    state.unlink(missing_ok=True)
    block, verdicts, data = (
        sca_bob(key, state=state),
        blocks.message_debug(),
        blocks.message_debug(),
    )
    top = new_flowgraph(_file_source(path), block)
    top.msg_connect(block, "verdicts", verdicts, "store")
    top.msg_connect(block, "payloads", data, "store")
    run = timed(samples, top.run)
    delivered = {pdu_bytes(data.get_message(i)) for i in range(data.num_messages())}
    require_all(len(delivered.intersection(payloads(frames))), frames)
    return run


def _front_end(path: Path, samples: int, is_tuned: bool) -> Run:
    taps = pulse_at(np.arange(-11, 12) / SAMPLES_PER_SYMBOL)
    # A threshold that nothing reaches, so that it spends no time on tags.
    correlator = digital.corr_est_cc(PREAMBLE.tolist(), 1, 0, 1e3, digital.THRESHOLD_ABSOLUTE)
    chain = [gr_filter.fft_filter_ccf(1, taps.tolist()), correlator]
    if is_tuned:
        chain = list(map(widen_buffers, chain))
    return timed(samples, new_flowgraph(_file_source(path), *chain, blocks.null_sink(_SAMPLE)).run)


def bob(bench: Bench, *, is_busy: bool, is_tuned: bool = False) -> Contest:
    """Bursts back to back, or a tenth of the time. A tuned front end has buffers like ours."""
    frames = bench.scaled(_FRAMES if is_busy else _SPARSE_FRAMES)
    gap_symbols = 0 if is_busy else 9 * BURST_SYMBOLS - 2 * GUARD_SYMBOLS
    path, samples = record(bench, "air.cf32", frames, gap_symbols / RATES.symbol_rate_hz)
    return Contest(
        partial(_bob, bench, bench.key, path, samples, frames),
        partial(_front_end, path, samples, is_tuned),
    )


def large_ring(bench: Bench) -> Contest:
    """Alice is one of the ring's senders."""
    keys = [*(Key.generate() for _ in range(bench.scaled(_RING_KEYS) - 1)), bench.key]
    members = [Member(f"sender {i}", fingerprint(key), key) for i, key in enumerate(keys)]
    # Among so many, two keys may share an id.
    lines = {member.key_id: member.line() for member in members}.values()
    ring, frames = bench.folder / "large.ring", bench.scaled(_FRAMES)
    replace_text(ring, "\n".join([RING_MARK, *lines]))
    recording = *record(bench, "air.cf32", frames), frames
    return Contest(
        partial(_bob, bench, ring, *recording), partial(_bob, bench, bench.key, *recording)
    )


def alice(bench: Bench) -> Contest:
    data = payloads(bench.scaled(2 * _FRAMES))
    symbols = len(data) * (BURST_SYMBOLS + 2 * GUARD_SYMBOLS - 1)

    def alice_into(sink: Any, sent: list[bytes]) -> Run:
        block = sca_alice(bench.key, state=bench.folder / "alice.state")
        top = new_flowgraph(block, sink)
        run = timed(SAMPLES_PER_SYMBOL * symbols, partial(send_all, block, sent, top))
        require_all(block.bursts_built(), len(sent))
        return run

    def pulse_filter() -> Run:
        shaper = gr_filter.interp_fir_filter_ccf(
            SAMPLES_PER_SYMBOL, pulse_taps(SAMPLES_PER_SYMBOL).tolist()
        )
        chain = (
            blocks.vector_source_c(PREAMBLE.tolist(), True),
            blocks.head(_SAMPLE, symbols),
            shaper,
        )
        top = new_flowgraph(*map(widen_buffers, chain), blocks.null_sink(_SAMPLE))
        return timed(SAMPLES_PER_SYMBOL * symbols, top.run)

    # Bob would take her cores, so he checks the same work in a run of its own.
    path = bench.folder / "air.cf32"
    alice_into(sink := blocks.file_sink(_SAMPLE, str(path)), data)
    sink.close()
    _bob(bench, bench.key, path, 0, len(data))
    return Contest(lambda: alice_into(blocks.null_sink(_SAMPLE), data), pulse_filter)
