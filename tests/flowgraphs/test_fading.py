"""The blocks in running flowgraphs: the reference rates, and other people's signals."""

import numpy as np
import pytest
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.core.nonces import numbered
from gnuradio.tagpla.core.schemes import make_scheme
from gnuradio.tagpla.flowgraphs.fading import Scene, accepted_from_impostor, accepted_from_keyholder
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.recordings import open_recording

from support import reference
from support.paths import RECORDING_NAMES, RECORDINGS, needs_recordings
from support.rates import assert_rate, most_by_chance

FRAMES = 10_000


@pytest.fixture(scope="module")
def typical_key():
    """A key whose one `paper` SCA tag has ½‖T‖² = L, as Proposition 2 assumes."""
    keys = (Key(bytes([number] * 32)) for number in range(256))
    schemes = (make_scheme("sca", key, Settings("paper")) for key in keys)
    return next(s.key for s in schemes if np.count_nonzero(s.folded_tags(numbered(0, 1))) == 32)


@pytest.mark.parametrize(("scheme", "profile"), reference.DETECTION)
def test_alice_is_accepted_at_the_reference_rate(typical_key, scheme, profile):
    for snr_db, rate in zip(reference.SNRS_DB, reference.DETECTION[scheme, profile], strict=True):
        scene = Scene(typical_key, Settings(profile), Conditions(snr_db), FRAMES, seed=snr_db)
        assert_rate(accepted_from_keyholder(scheme, scene, typical_key), FRAMES, rate, 5e-5)


@pytest.mark.parametrize(("sender", "amplitude"), [("random", 1), ("loud", 10)])
def test_forgers_pass_paper_but_not_hardened(typical_key, sender, amplitude):
    sent = amplitude * np.random.default_rng(1).choice([-1, 1], (FRAMES, 128)).astype(np.complex64)
    snr_db = {"random": 20, "loud": 0}[sender]
    for profile, rate in (
        ("paper", reference.PAPER_SCA_FORGERS[sender][snr_db]),
        ("hardened", 0.01),
    ):
        scene = Scene(
            typical_key, Settings(profile, false_accept=0.01), Conditions(snr_db), FRAMES, 1
        )
        assert_rate(accepted_from_impostor("sca", scene, sent), FRAMES, rate)


def frames_of(name, length):
    """At least 4,000 frames. A short file is repeated, under new tags and new fades."""
    samples = np.concatenate(list(open_recording(RECORDINGS / name).chunks()))
    frames = samples[: len(samples) // length * length].reshape(-1, length)
    frames = frames[np.abs(frames).max(axis=1) > 0]
    return np.tile(frames, (-(-4000 // len(frames)), 1))


@needs_recordings
@pytest.mark.parametrize("name", RECORDING_NAMES)
@pytest.mark.parametrize(("scheme", "length"), [("sca", 128), ("tbcr", 64)])
def test_a_recording_as_an_impostor(key, name, scheme, length):
    sent = frames_of(name, length)
    for target in (1e-2, 1e-6):
        # At this SNR Bob tests the recording itself, not our noise.
        scene = Scene(key, Settings(false_accept=target), Conditions(150), len(sent), seed=1)
        assert accepted_from_impostor(scheme, scene, sent) <= most_by_chance(len(sent), target)


@needs_recordings
@pytest.mark.parametrize("name", RECORDING_NAMES)
@pytest.mark.parametrize(("scheme", "profile"), reference.DETECTION)
def test_a_recording_as_message_or_challenge(typical_key, name, scheme, profile):
    frames = frames_of(name, 64)
    frames = frames / np.sqrt(np.mean(np.abs(frames) ** 2, axis=1, keepdims=True))
    scene = Scene(typical_key, Settings(profile), Conditions(10), len(frames), 2, frames)
    count = accepted_from_keyholder(scheme, scene, typical_key)
    assert_rate(count, len(frames), reference.DETECTION[scheme, profile][2])
