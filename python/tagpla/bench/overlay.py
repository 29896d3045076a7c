"""The overlay's verifier, against the stock OFDM receiver on the same samples."""

from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks

from ..blocks.common.messages import to_pdu
from ..flowgraphs import stock_ofdm
from ..flowgraphs.running import new_flowgraph
from ..verdicts.verdict import ACCEPTED, Verdict
from .captures import SAMPLE_BYTES
from .timing import Bench, Contest, Run, require_all, timed

_PACKETS, _SNR_DB = 4000, 25


def _source(path: Path) -> Any:
    return blocks.file_source(SAMPLE_BYTES, str(path))


def overlay(bench: Bench, has_foreign: bool = False) -> Contest:
    """Alice's packets, whose PDUs wait ready; or nine untagged ones for each, and no PDUs."""
    rng, count = np.random.default_rng(1), bench.scaled(_PACKETS)
    payloads = [rng.bytes(stock_ofdm.PACKET_BYTES) for _ in range(count)]
    bursts = stock_ofdm.sent_bursts(None, payloads)
    own = slice(None, None, 10 if has_foreign else 1)
    bursts[own] = stock_ofdm.sent_bursts(bench.key, payloads)[own]
    samples, path = stock_ofdm.on_air(bursts, _SNR_DB), bench.folder / "air.cf32"
    samples.tofile(path)

    def ours() -> Run:
        (state := bench.folder / "bob.state").unlink(missing_ok=True)
        covers, verdicts = "sender" if has_foreign else "payload", list[Verdict]()
        bob = stock_ofdm.verifier(bench.key, state=state, covers=covers)
        bob.subscribe(verdicts.append)
        top = new_flowgraph(_source(path), bob)
        top.msg_connect(bob, "verdicts", blocks.message_debug(), "store")
        for payload in payloads * (not has_foreign):
            bob._worker.on_decoded(to_pdu(pmt.PMT_NIL, payload))
        run = timed(len(samples), top.run)
        require_all(sum(v.verdict == ACCEPTED for v in verdicts), len(payloads[own]))
        return run

    def stock() -> Run:
        sink = blocks.vector_sink_b()
        run = timed(len(samples), new_flowgraph(_source(path), stock_ofdm.receiver(), sink).run)
        require_all(len(sink.data()) // stock_ofdm.PACKET_BYTES, count)
        return run

    return Contest(ours, stock)
