"""Frames that both ends read from the signal itself."""

import numpy as np
import pytest
from gnuradio.tagpla.core.keys import fingerprint
from gnuradio.tagpla.keys.ring import KeyRing, Member
from gnuradio.tagpla.overlay.demodulation.hdlc import find_frames
from gnuradio.tagpla.overlay.frame_text import frame_text, source_names
from gnuradio.tagpla.overlay.tagging.tagger import Tagger
from gnuradio.tagpla.overlay.tagging.tagging_stream import TaggingStream

from support import air, decoders
from support.decoders import PROTOCOLS
from support.modems import received, tag, verify
from support.overlay_bob import numbered_key, ring_of
from support.phase_hosts import CASES, afsk_burst

# N0CALL-7 to APRS, by WIDE1-1 and WIDE2-2.
ADDRESSES = "82a0a4a64040e0" + "9c60868298986e" + "ae92888a624062" + "ae92888a644065"
BEACON = bytes.fromhex(ADDRESSES + "03f0") + b">hello"
REPEATED = BEACON[:20] + b"\xe2" + BEACON[21:]


def test_a_frame_is_read_in_either_polarity_and_any_wrong_bit_spoils_it():
    frame = b"\xff\xff\x7e\x00 stuffing"
    bits = [1, 0, *decoders.FLAG, *decoders.hdlc(frame), *decoders.FLAG, 1]
    levels = 2 * decoders.nrzi(bits) - 1
    assert find_frames(levels) == find_frames(-levels) == [(2, len(bits) - 1, frame)]
    for index in range(10, len(bits) - 9):
        damaged = levels.copy()
        damaged[index] *= -1
        assert not any(found.data for found in find_frames(damaged))
    assert find_frames(np.zeros(0)) == []


@pytest.mark.parametrize(
    ("frame", "text", "names"),
    [
        (BEACON, "N0CALL-7>APRS,WIDE1-1,WIDE2-2:>hello", ["N0CALL-7", "N0CALL"]),
        (REPEATED, "N0CALL-7>APRS,WIDE1-1*,WIDE2-2:>hello", ["WIDE1-1", "WIDE1"]),
        # An AIS position report from the MMSI 244660000.
        (bytes([4]) + (244660000 << 2).to_bytes(4, "big"), "043a54dc80", ["244660000"]),
    ],
)
def test_a_frames_text_and_sender(frame, text, names):
    assert (frame_text(frame), source_names(frame)) == (text, names)


def test_any_bytes_give_one_printable_line():
    assert frame_text(BEACON[:30] + b"\x1b[2J\n\xff").endswith(":<0x1b>[2J<0x0a><0xff>")
    rng = np.random.default_rng(1)
    for size in range(60):
        for frame in (rng.bytes(size), BEACON[:size], BEACON[:28] + rng.bytes(size)):
            assert frame_text(frame).isascii() and frame_text(frame).isprintable()
            assert source_names(frame)


@pytest.mark.parametrize("name", ["ais", "g3ruh"])
@pytest.mark.parametrize("tag_on", ["amplitude", "phase"])
def test_fsk_needs_no_list_of_payloads(key, name, tag_on):
    protocol = PROTOCOLS[name]
    payloads, settings = protocol.payloads(5), protocol.settings(framing="hdlc", tag_on=tag_on)
    heard = air.noisy(tag(key, protocol.stream(payloads), settings), protocol.noise_power(18))
    frames = [verdict.payload for verdict in verify(key, heard, settings)]
    assert [frame[-protocol.size :] for frame in frames] == payloads


@pytest.mark.parametrize("has_bounds", [False, True])
def test_each_frame_of_one_burst_is_tagged_off_centre_too(key, has_bounds):
    frames = PROTOCOLS["ais"].payloads(3, 40)
    bits = [0, 1] * 16 + decoders.FLAG
    for frame in frames:
        bits += decoders.hdlc(frame) + decoders.FLAG
    levels = 2 * decoders.nrzi([*bits, 0, 1]) - 1
    burst = decoders.frequency_modulated(decoders.gaussian_pulses(levels, 25, 0.4) / 100 + 0.217)
    settings = CASES["fsk"].settings(framing="hdlc", sample_rate_hz=240e3, offset_hz=0.217 * 240e3)
    stream = TaggingStream(Tagger(key, settings), has_bounds)
    stream.feed(np.pad(burst, 9000), [range(9000, 9000 + len(burst))])
    stream.flush()
    while stream.bursts:
        stream.tag_next(None)
    heard = air.noisy(stream.take(stream.held), 0.05)
    assert [verdict.payload for verdict in verify(key, heard, settings)] == frames


def test_half_a_minute_of_frames_in_one_burst(key):
    frames = PROTOCOLS["ais"].payloads(150, 255)
    bits = [bit for frame in frames for bit in decoders.hdlc(frame) + decoders.FLAG]
    levels = 2 * decoders.nrzi(4 * decoders.FLAG + bits + decoders.FLAG) - 1
    burst = decoders.frequency_modulated(decoders.gaussian_pulses(levels, 5, 0.4) / 20)
    bursts = received(np.pad(burst, 2000), CASES["fsk"].settings(framing="hdlc"))
    assert [each.frame for each in bursts] == frames


def test_frames_with_no_gap_between_their_length_tags_count_as_tagged(key):
    bursts = [PROTOCOLS["ais"].burst(frame)[20:] for frame in PROTOCOLS["ais"].payloads(4)]
    stops = 2000 + np.cumsum([len(burst) for burst in bursts])
    tagger = Tagger(key, settings := CASES["fsk"].settings(framing="hdlc"))
    stream = TaggingStream(tagger, has_bounds=True)
    bounds = [range(stop - len(burst), stop) for burst, stop in zip(bursts, stops, strict=True)]
    stream.feed(np.pad(np.concatenate(bursts), 2000), bounds)
    stream.flush()
    while stream.bursts:
        stream.tag_next(None)
    passed = [each for each in verify(key, stream.take(stream.held), settings) if each.payload]
    assert tagger.tagged == len(passed) == 4


def test_a_frame_is_accepted_once(key, tmp_path):
    settings = CASES["afsk"].settings(framing="hdlc")
    sent = tag(key, np.pad(afsk_burst(BEACON), 3000), settings)
    verdicts = verify(key, np.tile(sent, 2), settings, state=tmp_path / "state")
    verdicts += verify(key, sent, settings, state=tmp_path / "state")
    assert [(each.verdict, each.payload) for each in verdicts] == [
        ("accepted", BEACON),
        *2 * [("replayed", None)],
    ]


def test_the_call_sign_finds_its_key_in_a_large_ring_and_never_names_the_sender(key):
    settings = CASES["afsk"].settings(framing="hdlc")
    plain = np.pad(afsk_burst(BEACON), 3000)
    ring = KeyRing([*ring_of(300).members(), Member("n0call", fingerprint(key), key)])
    (own,) = verify(ring, tag(key, plain, settings), settings)
    (other,) = verify(ring, tag(numbered_key(1), plain, settings), settings)
    assert (own.payload, own.sender) == (BEACON, "n0call")
    assert (other.payload, other.sender) == (BEACON, "unit 1")
