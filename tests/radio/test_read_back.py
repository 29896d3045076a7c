"""What may be read back from a healthy device, and what keeps a transmitter silent."""

import re
from math import inf, nan
from types import SimpleNamespace

import pytest
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.radio import uhd
from gnuradio.tagpla.radio.parameter_names import named_as_parameters

from support.front_ends import Plain, tuned

TX, RX = True, False


@pytest.mark.parametrize(
    ("name", "errors", "options", "line"),
    [
        ("Pluto", {"freq": 1535e6}, {}, "2450 MHz, not to 915 MHz.*--freq.*325 to 3800 MHz"),
        ("B200", {"freq": -101}, {}, "tuned to 914.999899 MHz"),
        ("B200", {"freq": nan}, {}, "tuned to nan MHz"),
        ("N210", {"rate": 100e6 / 49 - 2.048e6}, {"rate_hz": 2.048e6}, "2040816.327 S/s.*that one"),
        ("B200", {"rate": 50}, {"rate_hz": 2e6}, "runs at 2000050 S/s"),
        ("Pluto", {"rate": 28.32e6}, {}, "30720000 S/s, not at --rate 2400000"),
        ("B200", {"rate": -45e3}, {}, "runs at 1955000 S/s"),
        ("B200", {"rate": nan}, {}, "runs at nan S/s"),
        ("Pluto", {"rate": -2.4e6}, {}, "runs at 0 S/s"),
        ("B200", {"gain": 0.75}, {}, "gain is 55.75 dB, not the 55 asked for.*--tx-gain"),
        ("B200", {"gain": 1}, {"gain_db": 10}, "gain is 11 dB, not the 10"),
        ("Lime", {"gain": 2}, {}, "gain is 22 dB"),
        ("unknown", {"gain": nan}, {}, "gain is nan dB"),
        ("unknown", {"gain": -inf}, {}, "gain is -inf dB"),
        ("HackRF", {"AMP": 14, "VGA": -14}, {}, "AMP gain is 14 dB, not the 0"),
    ],
)
@pytest.mark.parametrize("has_receiver", [False, True])
def test_a_transmitter_that_reads_back_wrong_is_refused(name, errors, options, line, has_receiver):
    with pytest.raises(InputError, match=line):
        tuned([Plain(RX)] * has_receiver + [Plain(TX, **errors)], name, **options)


@pytest.mark.parametrize(
    ("name", "errors", "options"),
    [
        # Each loses a fraction of a hertz, or a step of its synthesiser.
        ("Pluto", {"freq": -4, "rate": -1}, {"rate_hz": 65_105, "symbol_rate_hz": 1e4}),
        ("Lime", {"freq": 50}, {}),
        # The nearest steps: 42 dB for a Lime's 40.6, and whole decibels for a bladeRF.
        ("Lime", {"gain": 1.4}, {"tx_gain_db": 40.6}),
        ("bladeRF", {"gain": 0.5}, {"tx_gain_db": 30.5}),
        ("Pluto", {"gain": -0.9}, {"tx_gain_db": 30.9}),
        # The rate that a refusal names is taken.
        ("N210", {"rate": 100e6 / 49 - 2040816.327}, {"rate_hz": 2040816.327}),
    ],
)
def test_a_healthy_transmitters_steps_pass_in_silence(caplog, name, errors, options):
    tuned([Plain(TX, **errors)], name, **options)
    assert caplog.messages == []


def test_with_no_rate_given_the_nearest_divider_of_an_n310_will_do(caplog):
    assert "2.016129 MS/s" in tuned([Plain(TX, rate=125e6 / 62 - 2e6)], "N310").tunings[0].summary
    assert "not the 2000000 asked for" in caplog.text


def test_a_setting_that_does_no_harm_draws_only_a_warning(caplog):
    tuned([Plain(RX, freq=9e3, gain=9), Plain(TX, gain=-9)], "B200")
    for words in ("tuned to 915.009 MHz", "receiving is 54 dB", "transmitting is 46 dB"):
        assert words in caplog.text


@pytest.mark.parametrize("errors", [{"freq": 301e3}, {"freq": nan}, {"rate": nan}])
def test_a_receiver_that_could_not_hear_is_refused(errors):
    with pytest.raises(InputError, match=r"the radio (is tuned|runs at)"):
        tuned([Plain(RX, **errors)], "B200")


@pytest.mark.parametrize("moved", ["freq", "rate", "gain"])
def test_a_later_setting_cannot_move_an_earlier_one_unseen(moved):
    receiver, transmitter = Plain(RX), Plain(TX)
    write = receiver.set_gain
    receiver.set_gain = lambda gain_db: (write(gain_db), transmitter.errors.update({moved: 1e3}))
    with pytest.raises(InputError, match="not"):
        tuned([receiver, transmitter], "B200")


def test_a_synthesiser_has_time_to_lock_but_must(monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    end, answers = Plain(TX), [False, True, True]
    end.is_unlocked = answers.pop
    tuned([end], "X310")
    end.is_unlocked = lambda: True
    with pytest.raises(InputError, match="does not lock at 915 MHz"):
        tuned([end], "X310")


@pytest.mark.parametrize("error", ["freq", "rate", "gain"])
@pytest.mark.parametrize("change", [{"freq_hz": 433e6}, {"tx_gain_db": 3}, {"rx_gain_db": 3}, None])
def test_everything_is_read_back_at_each_change_and_each_start(error, change):
    end = Plain(TX)
    tuner = tuned([end], "B200")
    end.errors[error] = 1e3
    with pytest.raises(Fault, match="not"):
        tuner.retune(**change) if change else tuner.prepare(end)


def test_a_value_that_one_direction_lacks_changes_neither():
    receiver, transmitter = Plain(RX), Plain(TX, gains=(0, 60))
    tuner = tuned([receiver, transmitter], "B200")
    with pytest.raises(InputError, match="--gain must be a number from 0 to 60"):
        tuner.retune(gain_db=65)
    tuner.retune(freq_hz=433e6)
    assert (receiver.given["gain"], transmitter.given["gain"]) == (45, 55)


def test_a_hackrfs_gain_is_never_rounded_up():
    end = Plain(TX)
    tuned([end], "HackRF", tx_gain_db=24.9)
    assert end.given["VGA"] == 24


def test_a_block_speaks_of_its_own_parameters_and_a_command_of_its_flags(caplog):
    def warn_and_refuse():
        tuned([Plain(RX)], "B200", amplifier=True)
        tuned([Plain(TX)], "HackRF", tx_gain_db=60)

    line = "TX Gain (tx_gain_db) without Amplifier (amplifier) must be"
    with pytest.raises(InputError, match=re.escape(line)), named_as_parameters():
        warn_and_refuse()
    with pytest.raises(InputError, match="--tx-gain without --amplifier must be"):
        warn_and_refuse()
    names = [message.removesuffix(" has no effect on a B200") for message in caplog.messages]
    assert names == ["Amplifier (amplifier)", "--amplifier"]


@pytest.mark.parametrize(
    ("front_end", "policy"), [("FE-TX2", "POLICY_AUTO"), ("SoapyRF", "POLICY_NONE")]
)
def test_only_a_true_usrp_makes_up_its_oscillators_error_digitally(front_end, policy):
    requests = []
    usrp = SimpleNamespace(
        get_usrp_info=lambda _: {"tx_subdev_name": front_end},
        set_center_freq=lambda request, _: requests.append(request),
    )
    uhd._FrontEnd(usrp, TX).set_freq(915e6)
    assert [(each.target_freq, each.dsp_freq_policy.name) for each in requests] == [(915e6, policy)]
