"""The overlay's verifier on GNU Radio's own OFDM modem."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks

from ..blocks.common.messages import to_pdu
from ..core.keys import Key
from ..flowgraphs import stock_ofdm
from ..flowgraphs.running import new_flowgraph
from ..keys.key_file import KeySource, published_key
from ..verdicts.verdict import ACCEPTED, Verdict
from .captures import SAMPLE_BYTES, Capture, write_ring
from .timing import Bench, Contest, Run, require_all, timed

_PACKETS = 4000
_SNR_DB = 25
_RING_KEYS = 10_000


class _Traffic(NamedTuple):
    """A recording, Alice's key, and the payloads of those bursts in it that are hers."""

    capture: Capture
    key: Key
    payloads: list[bytes]


def _traffic(bench: Bench, has_foreign: bool) -> _Traffic:
    # With the key fixed too, no run is void because chance has cost it one packet.
    rng, count, key = np.random.default_rng(1), bench.scaled(_PACKETS), published_key(0)
    payloads = [rng.bytes(stock_ofdm.PACKET_BYTES) for _ in range(count)]
    bursts = stock_ofdm.sent_bursts(None, payloads)
    own = slice(None, None, 10 if has_foreign else 1)
    bursts[own] = stock_ofdm.sent_bursts(key, payloads)[own]
    samples, path = stock_ofdm.on_air(bursts, _SNR_DB), bench.folder / "air.cf32"
    samples.tofile(path)
    return _Traffic(Capture(path, len(samples), count), key, payloads[own])


def _source(path: Path) -> Any:
    return blocks.file_source(SAMPLE_BYTES, str(path))


def _verify(bench: Bench, traffic: _Traffic, keys: KeySource, metadata: Any) -> Run:
    """The PDUs wait ready, each with `metadata`. With `None` there are none."""
    (state := bench.folder / "bob.state").unlink(missing_ok=True)
    covers, verdicts = "sender" if metadata is None else "payload", list[Verdict]()
    bob = stock_ofdm.verifier(keys, state=state, covers=covers)
    bob.subscribe(verdicts.append)
    top = new_flowgraph(_source(traffic.capture.path), bob)
    top.msg_connect(bob, "verdicts", blocks.message_debug(), "store")
    if metadata is not None:
        for payload in traffic.payloads:
            bob._worker.on_decoded(to_pdu(metadata, payload))
    run = timed(traffic.capture.samples, top.run)
    require_all(sum(each.verdict == ACCEPTED for each in verdicts), len(traffic.payloads))
    return run


def overlay(bench: Bench, has_foreign: bool = False) -> Contest:
    """Alice's packets with their PDUs; or nine untagged ones for each of hers, and no PDUs."""
    traffic = _traffic(bench, has_foreign)
    capture, metadata = traffic.capture, None if has_foreign else pmt.PMT_NIL

    def stock() -> Run:
        sink = blocks.vector_sink_b()
        top = new_flowgraph(_source(capture.path), stock_ofdm.receiver(), sink)
        run = timed(capture.samples, top.run)
        require_all(len(sink.data()) // stock_ofdm.PACKET_BYTES, capture.frames)
        return run

    return Contest(partial(_verify, bench, traffic, traffic.key, metadata), stock)


def claimed_sender(bench: Bench) -> Contest:
    """Each PDU names Alice, whose key is the last of a large ring; against her key alone."""
    traffic = _traffic(bench, has_foreign=False)
    others = [Key.generate() for _ in range(bench.scaled(_RING_KEYS) - 1)]
    ring = write_ring(bench, [*others, traffic.key])
    metadata = pmt.to_pmt({"claimed_sender": f"sender {len(others)}"})
    return Contest(
        partial(_verify, bench, traffic, ring, metadata),
        partial(_verify, bench, traffic, traffic.key, pmt.PMT_NIL),
    )
