"""The profiles of devices that the virtual radio does not play, on a front end of plain values."""

import pytest
from gnuradio.tagpla.radio.interface import RadioOptions
from gnuradio.tagpla.radio.profiles import HACKRF, hackrf_stages, profile_of
from gnuradio.tagpla.radio.tuning import set_rate

from support.front_ends import Plain, tuned


def summary(names, end, **options):
    return tuned([end], *names, **options).tunings[0].summary


@pytest.mark.parametrize(
    ("names", "name"),
    [
        (["HackRF", "HackRF One"], "HackRF"),
        (["B205mini"], "B200"),
        (["b200", "B210"], "B200"),
        (["N210r4"], "N2x0 or X3x0"),
        (["USRP2"], "N2x0 or X3x0"),
        (["X310"], "N2x0 or X3x0"),
        (["RTLSDR", "R820T"], "RTL-SDR"),
        (["PlutoSDR", "ADALM-PLUTO"], "Pluto"),
        (["FT601", "LimeSDR-Mini"], "Lime"),
        (["bladeRF", "bladerf2"], "bladeRF"),
        (["Airspy", "Airspy"], "Airspy (no profile)"),
    ],
)
def test_a_device_is_known_by_the_names_that_its_driver_gives(names, name):
    assert profile_of(*names).name == name


@pytest.mark.parametrize("name", ["X310", "unknown"])
def test_a_transmitter_of_unknown_power_starts_at_its_lowest_gain(name):
    assert "gain -12 dB" in summary([name], Plain(True, gains=(-12, 31.5)))


def test_an_unknown_receiver_starts_in_the_middle():
    assert "gain 20 dB" in summary(["unknown"], Plain(False, gains=(0, 40)))


@pytest.mark.parametrize(
    ("filters", "options", "words"),
    [
        ([(2e5, 56e6)], {}, "filter 1.275 MHz"),
        ([(2e5, 56e6)], {"symbol_rate_hz": 1e6}, "filter 1.95 MHz"),
        ([(5e6, 40e6), (50e6, 130e6)], {}, "filter 5 MHz"),
        ([(1.75e6,) * 2, (2.5e6,) * 2, (3.5e6,) * 2], {"bandwidth_hz": 2e6}, "filter 2.5 MHz"),
        ([(0, 0)], {}, "MS/s, gain"),
    ],
)
def test_the_filter_is_the_narrowest_that_will_do(filters, options, words):
    assert words in summary(["Lime"], Plain(False, filters=filters), **options)


def test_a_slow_link_keeps_a_rate_that_its_receiver_can_take():
    rates = [set_rate([Plain(False)], HACKRF, RadioOptions(symbol_rate_hz=r)) for r in (2e4, 1e4)]
    assert rates == [8e6, 2e6]


@pytest.mark.parametrize("amplifier", [False, True])
def test_every_gain_of_a_hackrf_falls_on_its_real_steps(amplifier):
    for gain_db in range(103 + 14 * amplifier):
        stages = hackrf_stages(False, gain_db, amplifier)
        assert stages["LNA"] in range(0, 41, 8) and stages["VGA"] in range(0, 63, 2)
        assert gain_db - sum(stages.values()) in (0, 1) and (amplifier or not stages["AMP"])
