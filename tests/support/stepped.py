"""The link's protocol with no samples, threads or clock: a test hands each burst over itself."""

import math

import numpy as np
from gnuradio.tagpla.core.detection import Detector
from gnuradio.tagpla.core.scheme import Observation
from gnuradio.tagpla.link.frame.framing import Framing, burst_symbols
from gnuradio.tagpla.link.frame.header import Kind
from gnuradio.tagpla.link.frame.layout import HEADER_SYMBOLS, data_of
from gnuradio.tagpla.link.protocol.arq import Challenger, Receipt, Responder
from gnuradio.tagpla.link.protocol.deframer import Deframer
from gnuradio.tagpla.link.protocol.frame_info import contents_of
from gnuradio.tagpla.link.protocol.freshness import OpenChallenge, replay_windows
from gnuradio.tagpla.link.protocol.senders import Sender, Senders
from gnuradio.tagpla.link.protocol.transmit_queue import TransmitQueue
from gnuradio.tagpla.link.protocol.verifier import Verifier
from gnuradio.tagpla.link.sync.burst import Burst
from gnuradio.tagpla.params import Conditions
from gnuradio.tagpla.verdicts.counters import Counters
from gnuradio.tagpla.verdicts.state_files import BobsFiles


class _Recording(Framing):
    """Keeps the header of the frame that it coded last."""

    def encode_all(self, headers, payloads):
        self.latest = headers[-1]
        return super().encode_all(headers, payloads)


def burst_of(header, frame, section):
    """As a perfect receiver would give it."""
    symbols = burst_symbols(frame.bits[None], section)
    return Burst(0, 0, 0, 1e-3, 1, 1e-3, header, data_of(symbols)[0, HEADER_SYMBOLS:])


def without_payload(burst):
    """All after the authentication section is lost."""
    body = burst.body.copy()
    body[burst.header.length * (2 if burst.header.kind == Kind.SCA else 1) :] = 1
    return burst._replace(body=body)


class Alice:
    def __init__(self, key, link, state=":memory:"):
        self.framing, self.queue = _Recording(key, link), TransmitQueue(link, lambda: None)
        self._counters = Counters(self.framing.subkeys.fingerprint, state)
        self._responder = Responder(self.framing, self.queue)
        self._deframer = Deframer(Senders(key, link), Kind.CHALLENGE)

    def send(self, payload, first=True, last=True):
        self.queue.put(payload, first, last, wait=False)

    def close(self):
        self._counters.file.close()

    def bursts(self):
        """SCA: all that she has."""
        sca, bursts = self.framing.scheme, []
        while packets := self.queue.peek(1):
            header = self.framing.header(Kind.SCA, self._counters.take(1)[0], *packets[0])
            frame = self.framing.encode(header, packets[0].payload)
            section = sca.series(frame.message[None], frame.nonce[None])
            if frame.is_tagged:
                section = sca.embed(section, frame.nonce[None])
            bursts.append(burst_of(header, frame, section))
            self.queue.take(1)
            self.queue.release()
        return bursts

    def answer(self, challenge):
        heard = self._deframer.hear([challenge])
        ((header, receipt, _),) = contents_of(heard.records)
        frame, section = self._responder.answer(header, receipt or b"", 30), heard.frames
        if frame is None or not len(frame.bits):
            return None
        if frame.is_tagged:
            section = self.framing.scheme.respond(section, frame.nonce[None], 1.0)
        return burst_of(self.framing.latest, frame, section)


class Bob:
    def __init__(self, key, link, state=":memory:"):
        senders, self._is_sca = Senders(key, link), link.scheme == "sca"
        self._framing = _Recording(key, link)
        senders._sender_of = lambda name, key: Sender(name, self._framing)
        self._files = BobsFiles([self._framing.subkeys.fingerprint], state, self._is_sca)
        self._open, self._challenger = OpenChallenge(), Challenger(senders, math.inf, None)
        freshness = replay_windows(self._files, link) if self._is_sca else self._open
        self._deframer = Deframer(senders, Kind.SCA if self._is_sca else Kind.RESPONSE)
        self._verifier = Verifier(senders, self._files, freshness)
        self._detector = Detector(self._framing.scheme, Conditions())

    def close(self):
        self._files.close()

    def challenge(self):
        section, frame = self._challenger.next_burst()
        self._open.replace(self._challenger.nonce, self._challenger.key_id, math.inf)
        return burst_of(self._framing.latest, frame, section)

    def hear(self, *bursts, detector=lambda *result: result):
        """`detector` may change the decisions and the statistics."""
        heard = self._deframer.hear(list(bursts))
        frames = heard.frames
        if self._is_sca:
            frames = self._framing.scheme.cancel(frames, heard.nonces)[0]
        with np.errstate(all="ignore"):
            seen = Observation(frames, heard.nonces, heard.challenges, heard.gains)
            verdicts = self._verifier.verify(*detector(*self._detector.test(seen)), heard.records)
        for v in verdicts:
            if not self._is_sca and v.verdict in ("accepted", "untagged"):
                receipt = v.receipt and Receipt(v.sequence, v.receipt, v.frame_version)
                self._challenger.answered(v.fingerprint, v.counter, receipt)
        return verdicts
