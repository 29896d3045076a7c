"""Sends tagged packets through a channel to another project's decoder, and to Bob beside it."""

from typing import NamedTuple

import numpy as np
from gnuradio.tagpla.keys.ring import KeyRing
from gnuradio.tagpla.overlay.verifying.verifier import OverlayVerifier

from support import air, modems
from support.decoders import AMPLITUDE, PROTOCOLS

#: The Es/N0 at which each decoder loses about a fifth of untagged packets of the usual size.
THRESHOLDS_DB = {"ais": 15.3, "aprs": 18.0, "g3ruh": 12.6, "pocsag": 16.0, "wh24": 18.3}
THRESHOLDS_DB["flex"] = 18.6
#: The channels, and how far each one's mean SNR is over the threshold.
MARGINS_DB = {"threshold": 0, "fading": 12, "start lost": 3, "rate off": 3, "dongle": 3}


class Reception(NamedTuple):
    #: The packets that the decoder got, in order.
    decoded: list
    #: What Bob's front end gave, and his settings.
    bursts: list
    settings: object
    #: Every packet that was sent, by the time in the stream at which it began.
    sent: dict


def decoded_of(protocol, samples, payloads):
    """Those of `payloads` that the decoder finds in `samples`."""
    found = set(protocol.decode(samples))
    return [payload for payload in payloads if payload in found]


def receive(key, name, payloads, channel, seed=1):
    """What becomes of `payloads`, tagged in the protocol `name`, in a `channel` of `MARGINS_DB`."""
    protocol, snr_db = PROTOCOLS[name], THRESHOLDS_DB[name] + MARGINS_DB[channel]
    rate_hz, settings = protocol.rate_hz, protocol.settings()
    sent = modems.tag(key, protocol.stream(payloads), settings, payloads)
    starts_s = {
        start / rate_hz: each for (start, _), each in zip(air.spans(sent), payloads, strict=True)
    }
    if channel == "fading":
        sent = air.faded(sent, rate_hz, seed=seed)
    elif channel == "start lost":
        sent = air.start_lost(sent)
    elif channel == "rate off":
        sent = air.rate_off(sent, 0.005 if seed % 2 else -0.005)
    heard = narrow = air.noisy(sent, protocol.noise_power(snr_db), seed)
    if channel == "dongle":
        heard = air.through_dongle(narrow, rate_hz, AMPLITUDE**2, protocol.spacing_hz, seed)
        narrow = air.from_dongle(heard, rate_hz, AMPLITUDE**2)
        settings = protocol.settings(sample_rate_hz=air.DONGLE_HZ, offset_hz=air.DONGLE_OFFSET_HZ)
    bursts = modems.received(heard, settings)
    return Reception(decoded_of(protocol, narrow, payloads), bursts, settings, starts_s)


def accepted(key, reception):
    """The payloads that one verifier accepts. It keeps its lock on the sender's clock."""
    verifier = OverlayVerifier(KeyRing.of(key), reception.settings, ":memory:", False)
    for payload in reception.decoded:
        verifier.payloads.add(payload)
    verifier.payloads.close()
    verifier.add_bursts(reception.bursts)
    found = [verdict.payload for verdict, _ in verifier.verdicts() if verdict.payload]
    verifier.files.close()
    return found


def accepted_as_first(key, reception):
    """The same, with a new verifier for each burst."""
    found, starts_s = set(), list(reception.sent)
    for burst in reception.bursts:
        middle_s = (burst.position + burst.sample_count / 2) / reception.settings.sample_rate_hz
        payload = reception.sent[starts_s[np.searchsorted(starts_s, middle_s) - 1]]
        if payload in reception.decoded:
            found.update(accepted(key, reception._replace(bursts=[burst], decoded=[payload])))
    return found
