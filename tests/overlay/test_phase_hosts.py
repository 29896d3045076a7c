"""What holds for every host whose tag is on the phase."""

import numpy as np
import pytest
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.errors import ParameterError
from gnuradio.tagpla.keys.ring import KeyRing
from gnuradio.tagpla.overlay.demodulation import phase_error
from gnuradio.tagpla.overlay.demodulation.resampling import Resampler
from gnuradio.tagpla.overlay.finding.reception import make_finder
from gnuradio.tagpla.overlay.tagging.tagger import Tagger
from gnuradio.tagpla.overlay.tagging.tagging_stream import TaggingStream
from gnuradio.tagpla.overlay.tags import Tags, angle_test, fold
from gnuradio.tagpla.overlay.verifying.verifier import OverlayVerifier
from scipy import stats

from support.link import words
from support.modems import received, verify
from support.paths import FIXTURES
from support.phase_hosts import CASES, PAYLOADS, tagged
from support.rates import most_by_chance
from support.signals import noise

each_host = pytest.mark.parametrize("name", CASES)


def accepted(key, name, samples, payloads=PAYLOADS, **options):
    case = CASES[name]
    verdicts = verify(key, case.heard(samples), case.settings(**options), payloads)
    return [verdict.payload for verdict in verdicts if verdict.verdict == "accepted"]


@each_host
def test_only_alices_own_fresh_packets_pass(key, wrong_key, name, tmp_path):
    case, sent = CASES[name], tagged(key, name)
    assert accepted(key, name, sent) == PAYLOADS
    assert accepted(key, name, case.stream()) == accepted(wrong_key, name, sent) == []
    assert accepted(key, name, sent, time_s=case.settings().time_s + 10) == []
    first, again = (
        words(verify(key, sent, case.settings(), PAYLOADS, tmp_path / "state")) for _ in range(2)
    )
    assert (first, again) == (["accepted"] * len(PAYLOADS), ["replayed"] * len(PAYLOADS))


@each_host
def test_a_tag_that_is_lifted_onto_an_altered_packet_is_refused(key, name):
    """Eve has no noise, and copies the tag exactly. She changes one bit of each payload."""
    case, sent = CASES[name], tagged(key, name)
    altered = [payload[:-1] + bytes([payload[-1] ^ 1]) for payload in PAYLOADS]
    forged = case.stream(altered)
    bursts = received(forged, case.settings())
    for burst, payload, verdict in zip(
        bursts, PAYLOADS, verify(key, sent, case.settings(), PAYLOADS), strict=True
    ):

        def draw(count, power, burst=burst, payload=payload, time_ms=verdict.counter):
            return Tags(key, burst.host).values(count, time_ms, payload) * power**0.5

        added = burst.level * burst.host.tag_waveform(burst, draw)
        forged[burst.position :][: burst.length] += added[burst.margin : -burst.margin]
    assert words(verify(key, forged, case.settings(), altered)) == ["corrupt"] * len(altered)


@each_host
@pytest.mark.parametrize("share", [0.3, 0.7])
def test_a_splice_of_two_tagged_packets_is_refused(key, name, share):
    case, sent = CASES[name], tagged(key, name)
    spliced, spans, payloads = sent.copy(), case.spans(), []
    for index in range(0, len(spans), 2):
        (start, stop), (other, _) = spans[index : index + 2]
        size, cut = round(share * (stop - start)), round(share * len(PAYLOADS[index]))
        spliced[start : start + size] = sent[other : other + size]
        payloads.append(PAYLOADS[index + 1][:cut] + PAYLOADS[index][cut:])
    assert accepted(key, name, spliced, payloads + PAYLOADS[1::2]) == PAYLOADS[1::2]


@each_host
def test_every_hypothesis_has_a_uniform_p_value_under_a_foreign_key(key, wrong_key, name):
    case, p_values = CASES[name], []
    for burst in received(case.heard(tagged(wrong_key, name)), case.settings()):
        ((values, priors),) = burst.host.residuals(burst)
        assert len(values) == len(priors) and priors.min() > 0 and priors.sum() <= 1
        for row in np.concatenate(fold(values)):
            tags = Tags(key, burst.host).of_sender(len(p_values), 1 + 200 // len(values))
            p_values += list(angle_test(tags, row)[1])
    assert len(p_values) > 2000 and stats.kstest(p_values, "uniform").pvalue > 1e-3


@each_host
@pytest.mark.parametrize("covers", ["sender", "payload"])
def test_with_every_hypothesis_counted_forgers_keep_to_a_loose_target(wrong_key, name, covers):
    case = CASES[name]
    # Under a framing, a frame's own payload gets the largest share.
    settings = case.settings(covers=covers, false_accept=0.3, tolerance_s=0.1, framing="hdlc")
    bursts, passed = received(case.heard(tagged(wrong_key, name)), settings), 0
    for number in range(12):
        verifier = OverlayVerifier(KeyRing.of(Key(bytes([number] * 32))), settings, ":memory:")
        for payload in PAYLOADS:
            verifier.payloads.add(payload)
        verifier.payloads.close()
        verifier.add_bursts(bursts)
        passed += sum(verdict.tag_passed for verdict, _ in verifier.verdicts())
    assert len(bursts) == 6 and passed <= most_by_chance(72, 0.3)


@each_host
@pytest.mark.parametrize("framing", [None, "hdlc"])
def test_chunking_changes_nothing_at_either_end(key, name, framing):
    case, outputs, found = CASES[name], [], []
    plain, settings = case.stream(PAYLOADS[:3]), case.settings(framing=framing)
    for size in (len(plain), 997):
        stream, parts = TaggingStream(Tagger(key, settings)), []
        for first in range(0, len(plain) + size, size):
            stream.feed(plain[first : first + size]) if first < len(plain) else stream.flush()
            while stream.bursts:
                stream.tag_next(b"")
            parts.append(stream.take(stream.ready).copy())
        outputs.append(np.concatenate(parts))
        heard, finder = case.heard(outputs[0]), make_finder(settings)
        chunks = np.split(heard, range(size, len(heard), size))
        bursts = [burst for chunk in chunks for burst in finder.feed(chunk)] + finder.flush()
        found.append([(burst.position, burst.sample_count) for burst in bursts])
    assert np.abs(outputs[0] - plain).max() > 0.05
    np.testing.assert_allclose(*outputs, atol=1e-4)
    assert found[0] == found[1] and len(found[0]) == 3


@each_host
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 1e9])
def test_bad_samples_cost_only_their_burst(key, name, value):
    case, sent = CASES[name], tagged(key, name).copy()
    start, stop = case.spans()[2]
    sent[(start + stop) // 2 :][:500:50] = value
    assert set(PAYLOADS) - set(accepted(key, name, sent)) <= {PAYLOADS[2]}


@each_host
def test_noise_silence_and_a_carrier_give_no_tagged_burst(key, name):
    for samples in (noise(1, 200_000), np.zeros(50_000), np.ones(50_000), np.zeros(0)):
        verdicts = verify(key, samples.astype(np.complex64), CASES[name].settings())
        assert "accepted" not in words(verdicts) and len(verdicts) <= 1


@each_host
def test_recordings_of_version_1_verify(key, name):
    counts = np.fromfile(FIXTURES / f"overlay_v1_{name}_phase.cs8", np.int8) / np.float32(64)
    verdicts = verify(key, counts.view(np.complex64), CASES[name].settings(), PAYLOADS[:1])
    assert [verdict.payload for verdict in verdicts] == PAYLOADS[:1]


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("afsk", {"tones_hz": 1200}, "tones_hz must be 2 numbers"),
        ("afsk", {"tones_hz": (1200, np.nan)}, "tones_hz must be a number"),
        ("afsk", {"tones_hz": (1200, 1300)}, "tones_hz must lie 480 to"),
        ("afsk", {"symbol_rate_hz": 9600}, "symbol_rate_hz must be at most 1600"),
        ("afsk", {"symbol_rate_hz": 0}, "symbol_rate_hz must be a number"),
        ("afsk", {"sample_rate_hz": 4000}, "sample_rate_hz must be at least 5600"),
        ("afsk", {"framing": "kiss"}, "framing must be one of hdlc"),
        ("fsk", {"tag_on": "frequency"}, "tag_on must be one of amplitude, phase"),
        ("lora", {"spreading_factor": None}, "spreading_factor must be given"),
        ("lora", {"spreading_factor": 6}, "spreading_factor must be a whole number from 7 to 12"),
        ("lora", {"bandwidth_hz": None}, "bandwidth_hz must be given"),
        ("lora", {"bandwidth_hz": 500e3}, "bandwidth_hz must be from"),
        ("lora", {"offset_hz": 70e3}, "offset_hz puts the channel outside"),
    ],
)
def test_a_wrong_option_is_named(name, options, named):
    with pytest.raises(ParameterError, match=named):
        CASES[name].settings(**options).make_host()


def test_least_squares_agrees_with_numpy_and_gives_zeros_for_nan():
    columns, target = noise(1, 1300).reshape(13, 100), noise(2, 100)
    expected = np.linalg.lstsq(columns.T, target, rcond=None)[0]
    np.testing.assert_allclose(phase_error.least_squares(columns, target), expected, atol=1e-4)
    target[5] = np.nan
    assert not phase_error.least_squares(columns, target).any()


def test_the_resampler_passes_a_tone_in_its_channel_and_stops_one_beside_it():
    resampler, places = Resampler(0.05, 80), 200 + 7.31 * np.arange(100)
    inside, beside = (np.exp(2j * np.pi * f * np.arange(1200)) for f in (0.23, 0.28))
    expected = np.exp(2j * np.pi * 0.03 * places)
    np.testing.assert_allclose(resampler.at(inside[50:], places, 0.2, 50), expected, atol=0.02)
    assert np.abs(resampler.at(beside, places, 0.2)).max() < 0.003
