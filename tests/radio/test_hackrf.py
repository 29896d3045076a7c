"""Telling a HackRF's old buffers from new ones, and asking the real libhackrf for its version."""

import re

import numpy as np
import pytest
import SoapySDR
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.radio import hackrf


def noise(seed):
    return np.random.default_rng(seed).integers(-3, 4, 4096, np.int8)


def verdicts(*buffers):
    stale = hackrf.StaleBuffers()
    return [stale.is_stale(buffer) for buffer in buffers]


def test_a_buffer_from_the_lap_before_is_stale():
    assert verdicts(*map(noise, [*range(48), 0, 49])) == [False] * 48 + [True, False]


def test_memory_that_was_freed_meanwhile_or_never_written_is_stale():
    reused = np.concatenate([noise(9)[:32], noise(1)[32:]])
    assert verdicts(noise(1), reused, 0 * reused) == [False, True, True]


@pytest.mark.parametrize("offset", [(0, 0), (-1, 2)])
def test_silence_at_the_lowest_gain_is_not_stale(offset):
    silence = np.tile(np.array(offset, np.int8), 2048)
    late_burst = np.concatenate([silence[:-100], noise(1)[:100]])
    assert not any(verdicts(silence, silence, late_burst, silence))


def test_the_version_comes_from_the_library_that_the_driver_has_loaded():
    """Loading a module looks for no device."""
    modules = [module for module in SoapySDR.listModules() if "hackrf" in module.lower()]
    if not modules:
        pytest.skip("SoapyHackRF is not installed")
    SoapySDR.loadModule(modules[0])
    assert re.match(r"\d+\.\d+", hackrf._library_version("hackrf")[0])
    with pytest.raises(InputError, match="libhackrf of unknown version"):
        hackrf.check_can_take_turns("remote")
