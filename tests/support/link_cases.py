"""The cases in the manual's table of link performance. Each counts every frame sent.

`./run python tests/measure_link.py` runs them at length, and the tests run them short.
"""

import numpy as np
from gnuradio.tagpla.recordings import open_recording

from support import link
from support.paths import RECORDINGS

GROUP = 20
_CORNERS = [(50e3, 40), (-50e3, 40), (50e3, -40), (-50e3, -40)]


def _offsets(rng, index):
    """The four extremes first, then anywhere between them."""
    cfo_hz, ppm = _CORNERS[index] if index < 4 else rng.uniform(-1, 1, 2) * (50e3, 40)
    return {"cfo_hz": cfo_hz, "ppm": ppm}


def _sca_accepted(key, frames, snr_db, path=lambda rng: {}, interference=None, size=16):
    """Each group of 20 frames gets its own offsets, phase and DC, 20 dB above the signal."""
    rng, payloads = np.random.default_rng(1), [p.ljust(size) for p in link.short_payloads(frames)]
    sent = link.transmit(key, payloads)
    level = link.level_of(sent)
    received = np.concatenate(
        [
            link.impair(group, snr_db, index, 10 * level, **_offsets(rng, index), **path(rng))
            for index, group in enumerate(np.split(sent, frames // GROUP))
        ]
    )
    if interference is not None:
        received += level / 2 * np.resize(interference, len(received))
    return len(set(link.delivered(link.receive(key, received))) & set(payloads))


def sca_in_noise(key, frames, snr_db, size=16):
    return _sca_accepted(key, frames, snr_db, size=size)


def sca_with_echoes(key, frames, echoes):
    """At 15 dB. Each echo is 6 dB down, at any phase, and a quarter to two symbols late."""

    def path(rng):
        taps = np.eye(1, 9, dtype=complex)[0]
        taps[rng.choice(np.arange(1, 9), echoes, False)] = 0.5 * np.exp(
            2j * np.pi * rng.random(echoes)
        )
        return {"taps": taps}

    return _sca_accepted(key, frames, 15, path)


def recording(name):
    return np.concatenate(list(open_recording(RECORDINGS / name).chunks()))


def sca_under_recording(key, frames, name):
    """At 15 dB. The recording loops at 2 MS/s, with its mean power, DC apart, 6 dB below ours."""
    samples = recording(name)
    samples -= samples.mean()
    return _sca_accepted(key, frames, 15, interference=samples / samples.std())


def tbcr_in_noise(key, frames, snr_db, time_limit_s=2):
    """With 20 dB at Alice. The two directions share no offset, gain or phase."""
    rng, accepted = np.random.default_rng(1), 0
    for index in range(frames // GROUP):
        out, back = (
            {"snr_db": snr, "dc": 3.5, "gain": complex(*rng.normal(size=2)), **_offsets(rng, i)}
            for snr, i in ((20, index), (snr_db, index ^ 3))
        )
        options = {"bob_options": {"time_limit_s": time_limit_s}, "seed": index + 1}
        verdicts = link.exchange(key, link.short_payloads(GROUP), out, back, **options)
        accepted += link.words(verdicts).count("accepted")
    return accepted
