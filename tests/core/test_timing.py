import numpy as np
import pytest
from gnuradio.tagpla.core.timing_error import sample_late
from scipy.signal import upfirdn

from support.signals import noise

pytestmark = pytest.mark.gnuradio


def taps_of(pulse):
    from gnuradio.filter import firdes

    is_flat = pulse == "rectangular"
    taps = np.ones(8) if is_flat else np.array(firdes.root_raised_cosine(1, 8, 1, 0.35, 257))
    return taps / np.linalg.norm(taps)


@pytest.mark.parametrize("samples_late", range(5))
@pytest.mark.parametrize("pulse", ["root-raised-cosine", "rectangular"])
def test_it_matches_a_waveform_at_8_samples_a_symbol(pulse, samples_late):
    symbols, taps = noise(1, 3, 64), taps_of(pulse)
    matched = np.pad(upfirdn(taps, upfirdn(taps, symbols, up=8)), ((0, 0), (0, 8)))
    sampled = matched[:, len(taps) - 1 + samples_late :: 8][:, :64]
    assert sample_late(symbols, samples_late / 8, pulse) == pytest.approx(sampled, abs=0.01)
