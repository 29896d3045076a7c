import math

import pytest
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.theory.costs import SCA, SUP, TBCR


@pytest.mark.parametrize("snr_db", [-20, 0, 30, 80])
@pytest.mark.parametrize("data", [160, 1600])
def test_bandwidth_ratios_are_the_papers_three_formulas(snr_db, data):
    noise = 10 ** (-snr_db / 10)
    delta = math.log2(1 + 0.9 / (noise + 0.1)) / math.log2(1 + 1 / noise)
    printed = [
        1 - (1 - delta) * 64 / data,
        1 - 64 / (data + 128),
        1 - (2 - delta) * 64 / (data + 64),
    ]
    ours = [s.bandwidth_ratio(Settings(), Conditions(snr_db), data) for s in (SUP, TBCR, SCA)]
    assert ours == pytest.approx(printed)


def test_the_papers_worked_example():
    case = Settings(length=32), Conditions(0), 960
    ratios = [scheme.bandwidth_ratio(*case) / SUP.bandwidth_ratio(*case) for scheme in (TBCR, SCA)]
    # The paper's text has 0.9722 for the first.
    assert ratios == pytest.approx([0.9732, 0.9677], abs=5e-5)
    delays = [part for scheme in (SUP, TBCR, SCA) for part in scheme.delay(32, 96, 10)]
    assert delays == pytest.approx([10, 10, 10.67, 11, 10.33, 10], abs=5e-3)
    energies = [scheme.airtime_ratio(32, 960) for scheme in (SUP, TBCR, SCA)]
    assert energies == pytest.approx([1, 1.067, 1.033], abs=5e-4)
    assert SCA.keys == 2 * TBCR.keys == 2 * SUP.keys


def test_a_series_longer_than_the_data_is_padding():
    assert SCA.airtime_ratio(length=400, data_symbols=100) == 8
