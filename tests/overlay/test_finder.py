"""The overlay's front end, on streams whose bursts lie at known places."""

import numpy as np
import pytest
from gnuradio.tagpla.errors import ParameterError
from gnuradio.tagpla.overlay.finding import burst_finder
from gnuradio.tagpla.overlay.finding.reception import BurstReceiver
from gnuradio.tagpla.overlay.settings import OverlaySettings
from gnuradio.tagpla.overlay.tagging.tagger import Tagger
from gnuradio.tagpla.overlay.tagging.tagging_stream import TaggingStream
from gnuradio.tagpla.recordings import open_recording

from support import air, modems
from support.decoders import AMPLITUDE, PROTOCOLS, TIME_S, frequency_modulated, gaussian_pulses
from support.link import words
from support.paths import RECORDINGS, needs_recordings
from support.rates import most_by_chance
from support.signals import noise

POWER = AMPLITUDE**2
OFDM = OverlaySettings.of(host="ofdm")
DMR = RECORDINGS / "dmr_call_48k.sigmf-data"


def fsk(sps, **more):
    """Settings for 9,600 Bd at this many samples a symbol."""
    own = {"sample_rate_hz": 9600 * sps, "symbol_rate_hz": 9600, "time_s": TIME_S}
    return OverlaySettings.of(**{"host": "fsk", "covers": "sender"} | own | more)


def gmsk_bursts(count, sps, symbols=256, seed=1):
    rows = np.random.default_rng(seed).choice([-1, 1], (count, symbols))
    return [frequency_modulated(gaussian_pulses(row, sps, 0.4) / (4 * sps)) for row in rows]


def ofdm_bursts(count):
    """Of 12 symbols with 52 carriers, and with nothing in common."""
    bins = np.zeros((count, 12, 64), complex)
    phases = np.random.default_rng(1).integers(0, 4, (count, 12, 52))
    bins[..., np.r_[1:27, 38:64]] = 1j**phases
    symbols = np.fft.ifft(bins) * 64 * (POWER / 52) ** 0.5
    return list(np.concatenate([symbols[..., -16:], symbols], axis=2).reshape(count, -1))


def train(bursts, gap):
    """The stream, and each burst's start and stop."""
    stops = np.cumsum([gap + len(burst) for burst in bursts])
    samples = np.concatenate([*(np.pad(burst, (gap, 0)) for burst in bursts), np.zeros(gap)])
    return samples.astype(np.complex64), np.c_[stops - [len(burst) for burst in bursts], stops]


def tone(cycles, count):
    return np.exp(2j * np.pi * cycles * np.arange(count)).astype(np.complex64)


def found_in(samples, settings, chunk=50_000):
    receiver, bursts = BurstReceiver(settings), []
    for first in range(0, len(samples), chunk):
        settled, fresh = receiver.settled, receiver.feed(samples[first : first + chunk])
        assert all(burst.position >= settled for burst in fresh)
        bursts += fresh
    return bursts + receiver.flush()


def spans_of(bursts):
    return np.reshape([(b.position, b.position + b.sample_count) for b in bursts], (-1, 2))


def missed(bursts, spans, slack):
    """The numbers of the true `spans` that no burst matches at both ends."""
    errors = np.abs(spans_of(bursts)[None] - spans[:, None]).max(axis=2)
    return np.flatnonzero(~(errors <= slack).any(axis=1)).tolist()


def assert_exactly(bursts, spans, slack):
    assert missed(bursts, spans, slack) == [] and len(bursts) == len(spans)


def _drifting(count):
    return np.exp(2j * np.pi * np.cumsum(np.linspace(0.07, 0.07002, count)))


#: From a stream, and which of its samples come after the event, to what is heard.
EVENTS = {
    "noise rises": lambda x, later: x + 0.15 * later * noise(2, len(x)),
    "noise falls": lambda x, later: x + 2 * ~later * noise(2, len(x)),
    "zeros before noise": lambda x, later: (x + 0.15 * noise(2, len(x))) * later,
    "gain rises": lambda x, later: x * np.where(later, 100, 1),
    "weak DC comes": lambda x, later: x + 0.25 * later,
    "strong DC comes": lambda x, later: x + 2j * later,
    "DC goes": lambda x, later: x + 2j * ~later,
    "weak carrier comes": lambda x, later: x + 0.25 * later * tone(0.07, len(x)),
    "strong carrier comes": lambda x, later: x + 2 * later * _drifting(len(x)),
    "carrier goes": lambda x, later: x + 2 * ~later * tone(-0.03, len(x)),
    "DC and two carriers come": lambda x, later: (
        x + later * (1 + 2 * tone(0.07, len(x)) + tone(-0.2, len(x)))
    ),
    "NaN": lambda x, later: np.where(later ^ np.roll(later, 300) & later, np.nan, x),
    "infinity": lambda x, later: np.where(later ^ np.roll(later, 1) & later, np.inf, x),
    "huge samples": lambda x, later: x + 1e12 * (later ^ np.roll(later, 50) & later),
}


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("is_in_burst", [False, True], ids=["in a gap", "in a burst"])
@pytest.mark.parametrize("name", ["ofdm", "fsk"])
def test_an_event_costs_only_the_bursts_beside_it(name, is_in_burst, event):
    settings, bursts = (OFDM, ofdm_bursts(24)) if name == "ofdm" else (fsk(10), gmsk_bursts(24, 10))
    clean, spans = train(bursts, 700)
    later = np.arange(len(clean)) >= spans[8, 1] + (-400 if is_in_burst else 200)
    found = found_in(EVENTS[event](air.noisy(clean, POWER / 300), later), settings)
    first = 9 if event in ("noise falls", "zeros before noise") else 0
    assert set(missed(found, spans, 20)) - set(range(first)) <= {8, 9}
    assert len(found) <= len(spans) + 2


def with_a_carrier_that_grows(seed):
    clean, spans = train(ofdm_bursts(24), 1500)
    gain = np.where(np.arange(len(clean)) < spans[7, 1] + 500, 1, 10)
    carrier = 0.5 * AMPLITUDE * tone(0.47, len(clean))
    return gain * (clean + 0.003 * AMPLITUDE * noise(seed, len(clean)) + carrier), spans


@pytest.mark.parametrize("seed", range(4))
def test_a_carrier_that_grows_is_soon_removed_down_to_the_noise_again(seed):
    heard, spans = with_a_carrier_that_grows(seed)
    later = [burst for burst in found_in(heard, OFDM) if burst.position > spans[8, 1]]
    assert_exactly(later, spans[9:], 20)
    assert min(burst.snr for burst in later) > 0.5 / 0.003**2


def test_chunking_changes_nothing_when_a_carrier_grows():
    heard, _ = with_a_carrier_that_grows(1)
    whole, cut = (found_in(heard, OFDM, chunk) for chunk in (len(heard), 997))
    assert np.array_equal(spans_of(whole), spans_of(cut))
    assert [burst.snr for burst in cut] == pytest.approx([burst.snr for burst in whole], rel=0.01)


def test_a_carrier_that_leaves_the_floor_as_it_was_is_removed_in_busy_traffic():
    clean, spans = train(ofdm_bursts(24), 700)
    later = np.arange(len(clean)) >= spans[8, 1] + 200
    background = np.where(later, tone(0.07, len(clean)), noise(2, len(clean)))
    heard = air.noisy(clean + 0.3 * AMPLITUDE * background, POWER / 300)
    assert [burst.snr for burst in found_in(heard, OFDM)[-8:]] == pytest.approx([300] * 8, rel=0.3)


def test_a_slight_rise_before_a_weak_preamble_does_not_split_the_burst():
    clean, spans = train([modems.MODEMS["ofdm"].bursts([bytes(range(100))])[0]] * 60, 2000)
    levels = np.full(len(clean), 0.01)
    for start, lead in zip(spans[:, 0], range(100, 400, 5), strict=True):
        levels[start - lead : start] *= 1.25
    assert_exactly(found_in(clean + levels * noise(1, len(clean)), OFDM), spans, 20)


def test_dc_is_removed_and_a_signals_own_line_at_dc_is_not():
    protocol = PROTOCOLS["aprs"]
    clean, spans = train([protocol.burst(each) for each in protocol.payloads(3)], 8000)
    assert abs(clean[slice(*spans[0])].mean()) > 0.1 * AMPLITUDE
    found = found_in(air.noisy(clean, POWER / 1000) + 1.5, protocol.settings())
    assert_exactly(found, spans, 4)
    for burst in found:
        heard = burst.samples[burst.margin : -burst.margin] * burst.level
        errors = heard - clean[burst.position :: burst.decimation][: burst.length]
        assert np.mean(np.abs(errors) ** 2) < 1.2 * POWER / 1000


def test_a_long_run_of_equal_symbols_is_no_carrier():
    levels = np.r_[np.random.default_rng(1).choice([-1, 1], 128), np.ones(3000)]
    clean, spans = train([frequency_modulated(gaussian_pulses(levels, 5, 0.4) / 20)] * 2, 1000)
    assert_exactly(found_in(air.noisy(clean, POWER / 100), fsk(5)), spans, 3)


@pytest.mark.parametrize("name", ["ais", "aprs", "pocsag", "wh24"])
@pytest.mark.parametrize("cycles", [0, 0.01, -0.23])
def test_with_no_offset_each_burst_is_found_once_and_uncut_wherever_it_lies(name, cycles):
    protocol = PROTOCOLS[name]
    bursts = [air.resampled(protocol.burst(each)[20:], 3) for each in protocol.payloads(3)]
    clean, spans = train(bursts, 3 * protocol.gap)
    heard = air.noisy(clean * tone(cycles, len(clean)), POWER / 300)
    found = found_in(heard, protocol.settings(sample_rate_hz=3 * protocol.rate_hz))
    assert_exactly(found, spans, 2 * protocol.rate_hz / protocol.symbol_rate_hz)
    # A filter that cut the signal would take power from it.
    assert [burst.level for burst in found] == pytest.approx([AMPLITUDE] * 3, rel=0.02)


def test_with_no_offset_a_strong_carrier_elsewhere_hides_nothing():
    clean, spans = train(gmsk_bursts(5, 100), 20_000)
    heard = air.noisy(clean, POWER) + 10 * AMPLITUDE * tone(0.21, len(clean))
    assert_exactly(found_in(heard, fsk(100)), spans, 50)


def crowded(bursts, sps, cycles):
    """At `cycles`, with DC 10 dB over them. A neighbour 25 kHz away sends bursts 20 dB over."""
    clean, spans = train(bursts, 100 * sps)
    others = train(gmsk_bursts(3 * len(bursts), sps, 150, seed=2), 70 * sps)[0][: len(clean)]
    own = clean * tone(cycles, len(clean))
    return own, 10 * others * tone(cycles + 25 / 9.6 / sps, len(clean)) + 1.6j, spans


@pytest.mark.parametrize("bandwidth_hz", [None, 16e3])
def test_eight_bits_with_dc_and_a_neighbour_cost_nothing(bandwidth_hz):
    own, others, spans = crowded(gmsk_bursts(6, 250), 250, -0.13)
    counts = 12 * air.noisy(own + others, POWER * 250 / 10**1.4)
    heard = counts.view(np.float32).round().clip(-128, 127).view(np.complex64)
    found = found_in(heard, fsk(250, offset_hz=-0.13 * 2.4e6, bandwidth_hz=bandwidth_hz))
    assert_exactly(found, spans, 250)
    assert {burst.decimation for burst in found} == {50}


@pytest.mark.parametrize("bandwidth_hz", [None, 20e3])
def test_the_tagger_tags_its_own_channel_and_leaves_the_neighbour_alone(key, bandwidth_hz):
    own, others, spans = crowded(gmsk_bursts(4, 100, 400), 100, 0.2)
    settings = fsk(100, offset_hz=192e3, bandwidth_hz=bandwidth_hz)
    stream = TaggingStream(tagger := Tagger(key, settings))
    stream.feed(plain := own + others)
    stream.flush()
    while stream.bursts:
        stream.tag_next(None)
    sent = stream.take(len(plain) + 1)
    assert (tagger.tagged, tagger.untagged, len(sent)) == (4, 0, len(plain))
    tag = sent - plain
    assert np.abs(np.array(air.spans(tag, 5000))[:, 1] - spans[:, 1]).max() < 50
    powers = np.abs(np.fft.fft(tag)) ** 2
    assert powers[np.abs(np.fft.fftfreq(len(tag)) - 0.2) > 0.02].sum() < 1e-3 * powers.sum()
    assert words(modems.verify(key, air.noisy(sent, POWER), settings)) == ["accepted"] * 4


def test_ofdm_is_filtered_to_a_given_width():
    clean, spans = train([air.resampled(burst, 4) for burst in ofdm_bursts(10)], 2000)
    others = np.roll(clean, 2500) * tone(-0.15, len(clean))
    heard = air.noisy(clean * tone(0.2, len(clean)) + 10 * others, POWER / 30)
    options = {"fft_length": 256, "prefix_length": 64, "offset_hz": 0.8e6, "bandwidth_hz": 0.9e6}
    assert_exactly(found_in(heard, OverlaySettings.of(sample_rate_hz=4e6, **options)), spans, 20)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"offset_hz": 480e3}, "offset_hz .* within ±475200 Hz"),
        ({"offset_hz": -400e3, "bandwidth_hz": 200e3}, "offset_hz .* within ±380000 Hz"),
        ({"bandwidth_hz": 1e6}, "bandwidth_hz must be from 9600 to 960000 Hz"),
        ({"bandwidth_hz": 12.5}, "bandwidth_hz must be from 9600 to 960000 Hz"),
    ],
)
def test_a_channel_that_cannot_be_is_refused(options, cure):
    with pytest.raises(ParameterError, match=cure):
        BurstReceiver(fsk(100, **options))


@pytest.mark.parametrize(("name", "count", "snr_db"), [("aprs", 40, 35), ("ais", 200, 27)])
def test_fades_split_no_burst_that_stays_above_the_noise(name, count, snr_db):
    protocol = PROTOCOLS[name]
    clean, spans = train([protocol.burst(each) for each in protocol.payloads(count)], 4000)
    gains = air.faded(np.ones(len(clean)), protocol.rate_hz)
    heard = air.noisy(clean * gains, protocol.noise_power(snr_db))
    lost = missed(
        found_in(heard, protocol.settings()), spans, 8 * protocol.rate_hz / protocol.symbol_rate_hz
    )
    assert sum(np.abs(gains[start:stop]).min() < 0.2 for start, stop in spans) > count / 8
    assert len(lost) <= most_by_chance(count, 0.03)


@pytest.mark.parametrize("name", ["ofdm", "fsk"])
def test_the_shortest_gap_parts_bursts_that_have_no_preamble(name):
    settings, bursts = (OFDM, ofdm_bursts(50)) if name == "ofdm" else (fsk(5), gmsk_bursts(50, 5))
    clean, spans = train(bursts, 80 if name == "ofdm" else 40)
    assert_exactly(found_in(air.noisy(np.pad(clean, 999), POWER / 1000), settings), spans + 999, 4)


@pytest.mark.parametrize("sps", [5, 50])
def test_weak_bursts_are_found_with_their_edges_within_a_symbol(sps):
    clean, spans = train(gmsk_bursts(60, sps), 100 * sps)
    found = found_in(air.noisy(clean, POWER * sps / 10**1.1), fsk(sps))
    assert_exactly(found, spans, 5 * sps)
    assert np.sqrt(np.mean((spans_of(found) - spans) ** 2)) < 0.6 * sps


def test_noise_alone_gives_no_burst():
    for settings in (OFDM, fsk(4), fsk(100)):
        assert found_in(noise(1, 1_000_000), settings) == []


@needs_recordings
def test_a_real_radios_ramps_are_placed_alike_with_and_without_noise():
    samples = np.concatenate(list(open_recording(DMR).chunks()))
    settings = fsk(5, symbol_rate_hz=4800)
    clean = found_in(samples, settings)
    # DMR sends a burst every 60 ms.
    assert len(clean) == 26 and np.abs(np.diff(spans_of(clean), axis=0) - 2880).max() <= 5
    heard = air.noisy(samples, clean[0].level ** 2 / 10)
    assert_exactly(found_in(heard, settings), spans_of(clean), 10)


def test_the_limit_on_a_bursts_length_counts_decimated_samples(monkeypatch, caplog):
    monkeypatch.setattr(burst_finder, "MOST_BURST_SAMPLES", 20_000)
    clean, spans = train(gmsk_bursts(2, 100, 2000), 20_000)
    assert_exactly(found_in(air.noisy(clean, POWER / 10), fsk(100)), spans, 50)
    assert not caplog.text


def test_a_caller_that_holds_the_input_can_lower_that_limit(caplog):
    clean, _ = train(gmsk_bursts(1, 100, 2000), 20_000)
    receiver = BurstReceiver(fsk(100), max_samples=100_000)
    assert receiver.feed(air.noisy(clean, POWER / 10)[:200_000]) == []
    assert receiver.settled > 190_000 and "too long to hold" in caplog.text


def test_noise_that_stays_up_becomes_the_floor_with_a_warning(caplog):
    receiver = BurstReceiver(OFDM)
    assert receiver.feed(np.pad(noise(1, 30_000), (1000, 0))) == []
    assert not receiver.is_in_burst and "new noise floor" in caplog.text


def test_an_endless_signal_is_skipped_with_a_warning_and_is_not_kept(monkeypatch, caplog):
    monkeypatch.setattr(burst_finder, "MOST_BURST_SAMPLES", 20_000)
    clean, spans = train(gmsk_bursts(1, 5, 20_000) + gmsk_bursts(3, 5, seed=2), 1000)
    heard, receiver = air.noisy(clean, POWER / 100), BurstReceiver(fsk(5))
    assert receiver.feed(heard[:90_000]) == [] and receiver.settled > 89_000
    assert "with no gap" in caplog.text
    assert_exactly(receiver.feed(heard[90_000:]) + receiver.flush(), spans[1:], 3)


def test_chunking_changes_nothing_among_steps_and_neighbours():
    own, others, spans = crowded(gmsk_bursts(12, 64), 64, 0)
    later = np.arange(len(own)) > spans[3, 1] + 500
    heard = air.noisy(own, POWER) + others
    heard += later * (0.5 + tone(0.003, len(own)))
    whole = found_in(heard, fsk(64), len(heard))
    assert len(missed(whole, spans, 640)) <= 2
    for chunk in (997, 30_001):
        cut = found_in(heard, fsk(64), chunk)
        for one, other in zip(
            *(sorted(each, key=lambda b: b.position) for each in (whole, cut)), strict=True
        ):
            assert one.position == other.position and np.array_equal(one.samples, other.samples)


def test_positions_go_on_after_a_flush():
    clean, spans = train(gmsk_bursts(2, 100), 10_001)
    heard, receiver = air.noisy(clean, POWER / 10), BurstReceiver(fsk(100))
    found = receiver.feed(heard[: spans[0, 1]]) + receiver.flush()
    assert receiver.settled == spans[0, 1] and not receiver.is_in_burst
    assert_exactly(found + receiver.feed(heard[spans[0, 1] :]) + receiver.flush(), spans, 50)
