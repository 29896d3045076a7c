from fractions import Fraction

import numpy as np
import pytest
from gnuradio.tagpla.link.frame.resampling import Polyphase, Resampler
from scipy.signal import firwin, upfirdn

from support.signals import noise


@pytest.mark.parametrize("chunk", [1, 61, 100_000])
@pytest.mark.parametrize("ratio", ["1", "1/2", "1/20", "4", "5/12", "125/256", "512/125"])
def test_a_stream_in_any_chunking_is_resampled_as_scipy_does(ratio, chunk):
    ratio = Fraction(ratio)
    up, down = ratio.numerator, ratio.denominator
    half = down * -(-5 * max(up, down) // down)
    taps, samples = (
        up * firwin(2 * half + 1, 0.9 / max(up, down)),
        noise(1, min(300 * chunk, 25_000)),
    )
    resampler = Resampler(Polyphase(taps, ratio))
    result = np.concatenate(
        [resampler.feed(samples[i : i + chunk]) for i in range(0, len(samples), chunk)]
    )
    np.testing.assert_allclose(
        result, upfirdn(taps, samples, up, down)[half // down :][: len(result)], atol=1e-5
    )
    # It keeps back no more than half of the filter and two inputs.
    assert len(result) >= len(samples) * ratio - half / down - 2 * ratio - 1
