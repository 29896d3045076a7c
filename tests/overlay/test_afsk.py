"""The audio host, on Dire Wolf's own tones and through a simulated handheld."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.tagpla.overlay.frame_text import frame_text
from gnuradio.tagpla.overlay.hosts.afsk import Afsk
from gnuradio.tagpla.overlay.tagging.tagger import Tagger
from gnuradio.tagpla.overlay.tagging.tagging_stream import TaggingStream
from scipy import signal

from support import air, packet_radio
from support.link import words
from support.modems import received, tag, verify
from support.packet_radio import HEARD_HZ, needs_decoders, settings
from support.phase_hosts import CASES, PAYLOADS, afsk_burst, tagged
from support.rates import most_by_chance

AFSK = CASES["afsk"]
FRAMED = AFSK.settings(framing="hdlc")
#: Where Dire Wolf loses a fifth of untagged packets.
THRESHOLD_DB = 8.4


def texts(verdicts):
    return [frame_text(each.payload).removesuffix("<0x0a>") for each in verdicts if each.payload]


@needs_decoders
@pytest.mark.parametrize("radios", ["neither", pytest.param("both", marks=pytest.mark.slow)])
def test_at_their_threshold_the_decoders_lose_nothing_and_bob_accepts_all(key, radios):
    lines = packet_radio.lines(40, 20)
    plain = packet_radio.stream(lines, gap_s=0.1)
    carriers = [packet_radio.transmitted(x, radios) for x in (plain, tag(key, plain, settings()))]
    before, after = (packet_radio.heard(x, THRESHOLD_DB, radios) for x in carriers)
    ours = set(texts(verify(key, after, settings(HEARD_HZ, false_accept=1e-12))))
    for decode in packet_radio.DECODERS.values():
        untagged, theirs = set(decode(before)), set(decode(after))
        # Both had the same noise, so this is a sign test on the packets that only one gave.
        assert len(untagged - theirs) <= most_by_chance(len(untagged ^ theirs), 0.5)
        assert len(theirs - ours) <= most_by_chance(len(theirs), 0.01)
        assert len(theirs) > (20 if decode is packet_radio.direwolf else 2)


@needs_decoders
def test_with_no_framing_an_open_squelch_hides_no_end(key):
    payloads = [line.encode() for line in packet_radio.lines(8, 20)]
    plain = packet_radio.stream(packet_radio.lines(8, 20))
    sent = tag(key, plain, settings(framing=None), payloads)
    heard = packet_radio.heard(packet_radio.transmitted(sent), 10)
    verdicts = verify(key, heard, settings(HEARD_HZ, framing=None), payloads)
    assert [verdict.payload for verdict in verdicts] == payloads


def test_with_no_framing_weak_noise_does_not_pass_for_more_of_a_burst():
    heard = air.noisy(AFSK.stream(5 * PAYLOADS), 0.07).real.astype(np.complex64)
    clean, noisy = (received(x, AFSK.settings()) for x in (AFSK.stream(5 * PAYLOADS), heard))
    for one, other in zip(clean, noisy, strict=True):
        assert abs(one.position + one.length - other.position - other.length) < 10 * 20


@needs_decoders
def test_hf_packet_radio_bears_a_mistuned_sideband_receiver(key):
    lines, modem = packet_radio.lines(2, 5), settings(symbol_rate_hz=300, tones_hz=(1600, 1800))
    sent = tag(key, packet_radio.stream(lines, gap_s=0.3, options=("-B", "300")), modem)
    turns = 30 / packet_radio.SENT_HZ * np.arange(len(sent))
    heard = air.noisy(signal.hilbert(sent.real) * np.exp(2j * np.pi * turns), 0.05)
    assert texts(verify(key, heard.real.astype(np.complex64), modem)) == lines


@needs_decoders
@pytest.mark.parametrize(("rate_hz", "is_rough"), [(8000, True), (22_050, False)])
def test_a_modem_whose_phase_is_rough_is_named(rate_hz, is_rough):
    (burst,) = received(packet_radio.stream(packet_radio.lines(1), rate_hz), settings(rate_hz))
    assert ("too rough" in str(burst.host.objection(burst))) == is_rough


def test_frames_that_share_a_flag_each_get_a_verdict_and_a_damaged_one_costs_only_itself(key):
    frames = [payload[:15] for payload in PAYLOADS]
    sent = tag(key, np.pad(afsk_burst(frames), 3000), FRAMED)
    assert [verdict.payload for verdict in verify(key, AFSK.heard(sent), FRAMED)] == frames
    third = received(sent, FRAMED)[2]
    sent[third.position + 400 :][:200] = afsk_burst(b"")[:200]
    verdicts = verify(key, AFSK.heard(sent), FRAMED)
    assert [verdict.payload for verdict in verdicts] == [*frames[:2], None, *frames[3:]]
    assert "no frame with a good check sequence" in verdicts[2].reason


def test_a_frame_with_a_new_start_and_a_good_crc_is_refused_although_its_tag_is_whole(key):
    """The tag takes only the frame's end, which Eve keeps. Her change leaves the CRC as it was."""
    frame = bytes(range(1, 61))
    # This is the CRC's polynomial, in the order in which bits are sent.
    altered = bytes(a ^ b for a, b in zip(frame, b"\x11\x08\x01".ljust(60, b"\0"), strict=True))
    sent = tag(key, np.pad(afsk_burst(frame), 3000), FRAMED)
    forged = np.pad(afsk_burst(altered), 3000)
    ends = [signal.hilbert(x.real)[-9000:] for x in (sent, forged)]
    forged[-9000:] = (ends[0] * np.exp(1j * np.angle(np.vdot(*ends)))).real
    (verdict,) = verify(key, forged, FRAMED)
    assert (verdict.verdict, verdict.unverified_payload) == ("corrupt", altered)
    assert verdict.payload is None and "not made for this frame" in verdict.reason


def test_the_tag_never_raises_the_peak(key):
    assert np.abs(tagged(key, "afsk")).max() <= np.abs(AFSK.stream()).max() + 1e-6


@pytest.mark.parametrize("framing", [None, "hdlc"])
def test_no_sample_is_held_for_a_fifth_of_a_second(key, framing):
    frames, modem = [bytes(200), PAYLOADS[0]], AFSK.settings(framing=framing)
    plain, tagger = AFSK.stream(frames), Tagger(key, modem)
    stream, parts, held = TaggingStream(tagger), [], []
    for chunk in np.array_split(plain, len(plain) // 240):
        stream.feed(chunk)
        while stream.bursts:
            stream.tag_next(frames[tagger.tagged])
        parts.append(stream.take(stream.ready).copy())
        held.append(stream.held / modem.sample_rate_hz)
    # The delay is there from the start, so that a sound card never runs dry when a packet begins.
    assert 0.15 < held[20] <= max(held) < 0.185 and tagger.tagged == 2
    stream.flush()
    sent = np.concatenate([*parts, stream.take(stream.ready)])
    assert [each.payload for each in verify(key, sent, modem, frames)] == frames


def test_when_a_modem_stops_its_last_flags_leave_at_once_but_half_a_frame_waits(key):
    for audio, expected in ((afsk_burst(PAYLOADS[0]), 0), (afsk_burst(PAYLOADS[0])[:4000], 3600)):
        stream = TaggingStream(Tagger(key, FRAMED))
        stream.feed(audio)
        stream.idle(0.05)
        while stream.bursts:
            stream.tag_next(None)
        stream.take(stream.ready)
        assert stream.held >= expected if expected else not stream.held


def test_a_frame_that_was_mostly_sent_on_before_its_tag_is_not_counted_as_tagged(key, caplog):
    plain, tagger = AFSK.stream(PAYLOADS[:1]), Tagger(key, FRAMED)
    (burst,) = received(plain, FRAMED)
    first = burst.position + burst.length - 1000
    tagger.add_tag(plain[first:], first, burst, None)
    assert (tagger.tagged, tagger.untagged) == (0, 1) and "had been sent on" in caplog.text


def test_with_the_sender_alone_covered_no_frame_is_passed_on(key):
    modem = AFSK.settings(framing="hdlc", covers="sender")
    sent = tag(key, AFSK.stream(), modem)
    verdicts = verify(key, sent, modem)
    assert words(verdicts) == ["accepted"] * 6 and not any(each.payload for each in verdicts)
    assert words(verify(key, sent, FRAMED)) == ["corrupt"] * 6


def test_endless_flags_cost_no_frame_and_with_no_framing_are_dropped(key, caplog):
    """The frame lies across the moment at which the finder has to make room."""
    modem = AFSK.settings(framing="hdlc", sample_rate_hz=12_000)
    plain = np.pad(afsk_burst(PAYLOADS[0], 12_000, flags=3490), 1000)
    sent = tag(key, plain, modem)
    (verdict,) = verify(key, sent[200_000:], replace(modem, time_s=modem.time_s + 200 / 12))
    assert [each.payload for each in (verdict, *verify(key, sent, modem))] == 2 * PAYLOADS[:1]
    assert "too long" not in caplog.text
    received(plain, AFSK.settings(sample_rate_hz=12_000))
    assert "too long" in caplog.text


def test_damaged_frames_in_a_row_are_each_reported_and_read_only_a_few_times(monkeypatch):
    lengths, frames = [], Afsk.frames
    monkeypatch.setattr(Afsk, "frames", lambda host, b: lengths.append(b.length) or frames(host, b))
    monkeypatch.setattr("support.decoders.hdlc", lambda frame: [0, 1, 1] * 40)
    audio = np.pad(afsk_burst(40 * [b""]), 3000)
    assert [burst.frame for burst in received(audio, FRAMED)] == 40 * [None]
    assert sum(lengths) < 3 * len(audio)


@pytest.mark.parametrize("hum_hz", [0, 50, 100, 250.3])
def test_dc_hum_or_ctcss_that_is_stronger_than_the_data_costs_nothing(key, hum_hz):
    sent = tag(key, AFSK.stream(), FRAMED)
    heard = AFSK.heard(sent) + 3 * np.cos(2 * np.pi * hum_hz / 24_000 * np.arange(len(sent)))
    assert [each.payload for each in verify(key, heard.astype(np.complex64), FRAMED)] == PAYLOADS
