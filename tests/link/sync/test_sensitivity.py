"""What the link must achieve, through whole flowgraphs."""

import numpy as np
import pytest
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.theory import tbcr

from support import link
from support import link_cases as cases
from support.paths import RECORDING_NAMES, needs_recordings
from support.rates import most_by_chance
from support.signals import noise


def test_the_test_channel_has_the_snr_that_it_claims(key):
    sent = link.transmit(key, [bytes(1500)] * 4)
    assert link.level_of(sent) == pytest.approx(0.35, rel=0.005)
    quiet = link.impair(np.pad(sent, (0, 100_000)), snr_db=3)[-90_000:]
    assert 10 * np.log10(4 * 0.35**2 / np.var(quiet)) == pytest.approx(3, abs=0.1)


def test_sca_at_3_db(key):
    assert cases.sca_in_noise(key, 400, snr_db=3) >= 0.9 * 400


def test_tbcr_within_2_db_of_theory(key):
    assert tbcr.detection(Settings(), Conditions(7.1 - 2, 20, "none")) < 0.9
    assert cases.tbcr_in_noise(key, 120, snr_db=7.1) >= 0.9 * 120


@pytest.mark.parametrize("echoes", [1, 2])
def test_echoes(key, echoes):
    assert cases.sca_with_echoes(key, 400, echoes) >= 0.99 * 400


@needs_recordings
@pytest.mark.parametrize("name", RECORDING_NAMES)
def test_under_a_real_signal(key, name):
    assert 400 - cases.sca_under_recording(key, 400, name) <= most_by_chance(400, 0.01)


@needs_recordings
@pytest.mark.parametrize("name", RECORDING_NAMES)
def test_a_real_signal_alone_gets_no_verdict(key, name):
    assert link.receive(key, cases.recording(name)) == []


@pytest.mark.parametrize("level", [0, 1e-30, 1, 1e30])
def test_noise_gets_no_verdict(key, level):
    assert link.receive(key, np.float32(level) * noise(1, 2_000_000)) == []
