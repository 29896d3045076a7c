"""A whole Bob and a whole Alice, against GNU Radio's own C++ filters."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital
from gnuradio import filter as gr_filter

from ..blocks.common.base import widen_buffers
from ..blocks.common.messages import pdu_bytes
from ..blocks.link.alice import sca_alice
from ..blocks.link.bob import sca_bob
from ..core.keys import Key
from ..flowgraphs.running import new_flowgraph
from ..keys.key_file import save_key
from ..keys.ring import RingSource
from ..link.frame.layout import PREAMBLE
from ..link.frame.pulse import GUARD_SYMBOLS, Rates, pulse_at, pulse_taps
from ..link.frame.settings import LinkSettings
from ..verdicts.verdict import ACCEPTED
from .captures import (
    BURST_SYMBOLS,
    SAMPLE_BYTES,
    Capture,
    payloads,
    record,
    send_all,
    write_ring,
)
from .timing import Bench, Contest, Run, require_all, timed

_FRAMES = 4000
_SPARSE_FRAMES = 1000
_COMMAND_FRAMES = 2900
_RING_KEYS = 10_000
_SENDERS = 100
_SPS = int(Rates().samples_per_symbol)
_HACKRF = LinkSettings(sample_rate_hz=20e6)
_TIMED_COMMAND = """
import sys, time, gnuradio.tagpla.cli.bob, gnuradio.tagpla.cli as cli
start = time.perf_counter()
cli.main()
print(time.perf_counter() - start, file=sys.stderr)
"""


def _file_source(path: Path) -> Any:
    return widen_buffers(blocks.file_source(SAMPLE_BYTES, str(path)))


def _bob(bench: Bench, key: RingSource, capture: Capture) -> Run:
    """With his replay window on the disk, and every verdict and payload sent as a message."""
    path, samples, frames = capture
    state = bench.folder / "bob.state"
    state.unlink(missing_ok=True)
    block, verdicts, data = (
        sca_bob(key, sample_rate_hz=bench.rates.sample_rate_hz, state=state),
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


def _front_end(capture: Capture, is_tuned: bool) -> Run:
    path, samples, _ = capture
    taps = pulse_at(np.arange(-11, 12) / _SPS)
    # A threshold that nothing reaches, so that it spends no time on tags.
    correlator = digital.corr_est_cc(PREAMBLE.tolist(), 1, 0, 1e3, digital.THRESHOLD_ABSOLUTE)
    chain = [gr_filter.fft_filter_ccf(1, taps.tolist()), correlator]
    if is_tuned:
        chain = list(map(widen_buffers, chain))
    return timed(
        samples, new_flowgraph(_file_source(path), *chain, blocks.null_sink(SAMPLE_BYTES)).run
    )


def _capture(bench: Bench, frames: int, is_busy: bool) -> Capture:
    gap_symbols = 0 if is_busy else 9 * BURST_SYMBOLS - 2 * GUARD_SYMBOLS
    return record(bench, "air.cf32", bench.scaled(frames), gap_symbols / bench.rates.symbol_rate_hz)


def bob(bench: Bench, *, is_busy: bool, is_tuned: bool = False) -> Contest:
    """Bursts back to back, or a tenth of the time. A tuned front end has buffers like ours."""
    capture = _capture(bench, _FRAMES if is_busy else _SPARSE_FRAMES, is_busy)
    return Contest(
        partial(_bob, bench, bench.key, capture),
        partial(_front_end, capture, is_tuned),
    )


def _command(bench: Bench, capture: Capture) -> Run:
    """In a new process. Like the baseline's, its time leaves out the loading of libraries."""
    key_path, lines = bench.folder / "bench.key", bench.folder / "verdicts.jsonl"
    if not key_path.exists():
        save_key(bench.key, key_path)
    options = [f"--key={key_path}", f"--radio=file:{capture.path}", "--scheme=sca", "--json"]
    options.append(f"--rate={bench.rates.sample_rate_hz}")
    with lines.open("wb") as output:
        command = [sys.executable, "-c", _TIMED_COMMAND, "bob", *options]
        errors = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, check=False).stderr
    verdicts = [json.loads(line)["verdict"] for line in lines.read_bytes().splitlines()]
    require_all(verdicts.count(ACCEPTED), capture.frames)
    return Run(capture.samples / float(errors.split()[-1]))


def bob_command(bench: Bench) -> Contest:
    """`tagpla bob --json` on a minute of bursts like those of `bob-sparse`."""
    capture = _capture(bench, _COMMAND_FRAMES, is_busy=False)
    return Contest(partial(_command, bench, capture), partial(_front_end, capture, False))


def oversampled_bob(bench: Bench) -> Contest:
    """A HackRF's full sample rate, at the default symbol rate."""
    return bob(replace(bench, size=bench.size / 4, link=_HACKRF), is_busy=True)


def large_ring(bench: Bench, *, has_many_senders: bool = False) -> Contest:
    """One of the ring's keys sends, or a hundred take turns frame by frame."""
    keys = [bench.key, *(Key.generate() for _ in range(bench.scaled(_RING_KEYS) - 1))]
    ring = write_ring(bench, keys)
    alone = heard = record(bench, "air.cf32", bench.scaled(_FRAMES))
    if has_many_senders:
        heard = record(bench, "many.cf32", alone.frames // 4, keys=keys[: bench.scaled(_SENDERS)])
    return Contest(partial(_bob, bench, ring, heard), partial(_bob, bench, bench.key, alone))


def alice(bench: Bench) -> Contest:
    data = payloads(bench.scaled(2 * _FRAMES))
    symbols = len(data) * (BURST_SYMBOLS + 2 * GUARD_SYMBOLS - 1)

    def alice_into(sink: Any, sent: list[bytes]) -> Run:
        block = sca_alice(bench.key, state=bench.folder / "alice.state")
        top = new_flowgraph(block, sink)
        run = timed(_SPS * symbols, partial(send_all, block, sent, top))
        require_all(block.bursts_built(), len(sent))
        return run

    def pulse_filter() -> Run:
        shaper = gr_filter.interp_fir_filter_ccf(_SPS, pulse_taps(_SPS).tolist())
        chain = (
            blocks.vector_source_c(PREAMBLE.tolist(), True),
            blocks.head(SAMPLE_BYTES, symbols),
            shaper,
        )
        top = new_flowgraph(*map(widen_buffers, chain), blocks.null_sink(SAMPLE_BYTES))
        return timed(_SPS * symbols, top.run)

    # Bob would take her cores, so he checks the same work in a run of its own.
    path = bench.folder / "air.cf32"
    alice_into(sink := blocks.file_sink(SAMPLE_BYTES, str(path)), data)
    sink.close()
    _bob(bench, bench.key, Capture(path, 0, len(data)))
    return Contest(lambda: alice_into(blocks.null_sink(SAMPLE_BYTES), data), pulse_filter)
