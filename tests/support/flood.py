"""Forgeries at a tag target of 0.25, each hundred just ahead of one of Alice's own frames."""

from typing import NamedTuple

import numpy as np
from gnuradio.tagpla.link.frame.framing import encode_frames
from gnuradio.tagpla.link.frame.header import Flag
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.protocol.reassembly import OrderedStream

from support import link, stepped
from support.signals import noise

_A_ROUND = 100


class Outcome(NamedTuple):
    forgeries: int
    #: Those whose tag was tested. The others were downgrades.
    tested: int
    tags_passed: int
    sent: bytes
    delivered: bytes
    gaps: int


def _forgeries(rng, real):
    """Under Alice's own next counter and sequence number, and far ahead of them."""
    headers = []
    for index in range(_A_ROUND):
        leap = 0 if index % 2 else int(rng.integers(1 << 30))
        counter = real.counter + leap * (real.kind == 0)
        header = real._replace(counter=counter, sequence=(real.sequence + leap) % 2**32)
        if index % 10 == 0:
            header = header._replace(version=1, flags=Flag(12))
        headers.append(header._replace(heard_snr_db=index))
    return forge(rng, headers)


def forge(rng, headers):
    """Bursts that need no key: noise stands for the tag, and random bytes for the MAC."""
    frames = encode_frames(headers, [rng.bytes(h.body_bytes) for h in headers])
    sections = noise(int(rng.integers(1 << 60)), len(headers), 128 if headers[0].kind == 0 else 64)
    return [
        stepped.burst_of(header, frame, section[None] * np.float32(0.3))
        for header, frame, section in zip(headers, frames, sections, strict=True)
    ]


def run(key, scheme, count):
    settings, rng = LinkSettings(false_accept=0.25, scheme=scheme), np.random.default_rng(1)
    stream, forged, delivered = OrderedStream(), [], b""
    payloads = link.short_payloads(count // _A_ROUND + 1)
    with link.seeded(1):
        alice, bob = stepped.Alice(key, settings), stepped.Bob(key, settings)
        for index, payload in enumerate(payloads):
            alice.send(payload)
            real = alice.bursts()[0] if scheme == "sca" else alice.answer(bob.challenge())
            verdicts = bob.hear(*(_forgeries(rng, real.header) if index else []), real)
            delivered += b"".join(stream.add(verdict)[0] for verdict in verdicts)
            forged += [verdict.tag_passed for verdict in verdicts[:-1]]
    stream.end()
    tested = len(forged) - forged.count(None)
    return Outcome(
        len(forged), tested, forged.count(True), b"".join(payloads), delivered, stream.gaps
    )
