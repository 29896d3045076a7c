"""The frame format, against a second transmitter that follows docs/frame-format.md."""

import binascii
import hashlib
import hmac
import itertools
import math
import struct
import zlib

import numpy as np
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.filter import firdes
from gnuradio.tagpla.link.frame.header import UnknownVersion, parse_header
from gnuradio.tagpla.link.frame.subkeys import Subkeys
from gnuradio.tagpla.recordings import open_recording

from support import link, plain_keys
from support.paths import FIXTURES


def bits_of(data):
    return [int(bit) for byte in data for bit in f"{byte:08b}"]


def shake(label, count):
    return bits_of(hashlib.shake_128(f"tagpla v1 {label}".encode()).digest(count // 8 + 1))[:count]


def qpsk(bits):
    return [
        complex(1 - 2 * a, 1 - 2 * b) / 2**0.5 for a, b in zip(bits[::2], bits[1::2], strict=True)
    ]


def coded(data, symbols):
    register, word = 0, []
    for bit in bits_of(data) + [0] * 6:
        register = (register << 1 | bit) & 127
        word += [(register & taps).bit_count() & 1 for taps in (109, 79)]
    size = len(word)
    stride = next(s for s in itertools.count(size * 382 // 1000) if math.gcd(s, size) == 1)
    spread = {index * stride % size: bit for index, bit in enumerate(word)}
    return qpsk([spread[i % size] ^ bit for i, bit in enumerate(shake("scrambler", 2 * symbols))])


def header_bytes(counter, size, version=1, flags=12, length=64, schedule=1, sequence=5):
    key_id = plain_keys.hkdf("fingerprint")[:4]
    fields = struct.pack(
        ">BB4sQIHHBb", version, flags, key_id, counter, sequence, size, length, schedule, 0
    )
    return fields + struct.pack(">H", binascii.crc_hqx(fields, 0xFFFF))


def plain_mac(header, payload):
    return hmac.digest(plain_keys.hkdf("sca alice-to-bob mac"), header + payload, "sha256")[:8]


def plain_burst(counter, payload, signed=None, version=2, high_flags=0, **fields):
    """`signed` is the payload that Alice authenticated, if Eve has put another in its place."""
    header = header_bytes(counter, len(payload) + (high_flags << 11), version, **fields)
    signed = payload if signed is None else signed
    digest = hashlib.sha256(header + signed * (version == 1)).digest()
    nonce = counter.to_bytes(8, "big") + header[2:6] + digest[:20]
    payload += plain_mac(header, signed) * (version > 1)
    size = 2 * (8 * (len(payload) + 4) + 6)
    rest = max((size + min(size, 1024)) // 2 - 64, 0)
    rest += -(128 + rest) % 15
    body = coded(payload + struct.pack(">I", zlib.crc32(payload)), 64 + rest)
    series = body[:64] + [-symbol for symbol in body[:64]]
    order, tag = (
        plain_keys.order("hardened", nonce, 64),
        plain_keys.tag("sca", "hardened", nonce, 64),
    )
    section = [0.9**0.5 * series[p] + 0.1**0.5 * t for p, t in zip(order, tag, strict=True)]
    data = coded(header, 330) + section + body[64:]
    symbols = [1 - 2 * bit for bit in bits_of(bytes.fromhex("1486a9d7a72483c8887ecbb817ef6b2c"))]
    for slot, pilot in enumerate(qpsk(shake("pilots", 2 * len(data) // 15))):
        symbols += [*data[15 * slot : 15 * slot + 15], pilot]
    pulses = np.zeros(4 * len(symbols), complex)
    pulses[::4] = symbols
    return np.pad(np.convolve(pulses, firdes.root_raised_cosine(1.4, 4, 1, 0.35, 65)), 160)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("size", [0, 16, 200])
def test_bob_reads_the_second_transmitter(key, size, version):
    payload = bytes(range(size))
    (verdict,) = link.receive(key, plain_burst(2**64 - 1, payload, version=version))
    assert (verdict.payload, verdict.counter, verdict.sequence) == (payload, 2**64 - 1, 5)
    assert (verdict.frame_version, verdict.mac_passed) == (version, {1: None, 2: True}[version])
    assert verdict.snr_db > 28 and verdict.p_value < 1e-100


def test_a_pdu_in_two_frames(key):
    bursts = (
        plain_burst(7, b"one and ", flags=32, high_flags=2),
        plain_burst(8, b"two", high_flags=1, sequence=6),
    )
    _, verdict = link.receive(key, np.concatenate(bursts))
    assert (verdict.payload, verdict.gap) == (b"one and two", None)


@pytest.mark.parametrize(("version", "tag_passed"), [(1, False), (2, True)])
def test_a_tag_lifted_onto_another_payload_is_rejected(key, version, tag_passed):
    (verdict,) = link.receive(key, plain_burst(7, b"pay Eve", b"pay Ann", version))
    assert (verdict.verdict, verdict.tag_passed) == ("rejected", tag_passed)
    assert (verdict.payload, verdict.unverified_payload) == (None, None)


def test_a_receipt(key):
    response = header_bytes(7, 3, version=2, flags=128 + 12)
    subkeys, secret = Subkeys(key, "tbcr"), plain_keys.hkdf("tbcr bob-to-alice bound receipt")
    for wants_start in (0, 1):
        expected = hmac.digest(secret, bytes([wants_start]) + response + b"abc", "sha256")[:8]
        assert subkeys.receipt(parse_header(response), b"abc", bool(wants_start)) == expected


def test_the_schedule_the_challenge_and_the_first_receipt(key):
    def stream(label, number, size):
        return plain_keys.labelled_stream(label, number.to_bytes(8, "big") + bytes(24), size)

    subkeys, response = Subkeys(key, "tbcr"), parse_header(header_bytes(7, 0, flags=128))
    assert subkeys.receipt(response, b"") == stream("tbcr bob-to-alice receipt", 5, 8)
    expected = qpsk(bits_of(stream("tbcr bob-to-alice challenge", 9, 16)))[:61]
    np.testing.assert_allclose(subkeys.challenges([9], 61)[0], expected, atol=1e-6)
    for schedule, group in itertools.product((2, 5), range(6)):
        word = int.from_bytes(stream("tbcr alice-to-bob schedule", group, 8), "little")
        tagged = [n for n in range(schedule) if subkeys.is_tagged(group * schedule + n, schedule)]
        assert tagged == [word % schedule]


def test_a_short_frame_takes_at_most_15_per_cent_longer_than_in_version_1(key):
    old, new = (len(link.transmit(key, [bytes(16)], frame_version=v)) for v in (1, 2))
    assert 4029 == old < new <= 1.15 * old


def test_another_version_is_named(key):
    (verdict,) = link.receive(key, plain_burst(7, b"", version=3))
    assert verdict.verdict == "corrupt" and "version" in verdict.reason
    with pytest.raises(UnknownVersion):
        parse_header(header_bytes(7, 0, version=3))


@pytest.mark.parametrize(
    "fields",
    [
        {"size": 1501},
        {"length": 3},
        {"length": 8193},
        {"schedule": 0},
        {"flags": 32},
        {"flags": 192},
        {"size": 1 << 11},
        {"size": 1 << 13, "version": 2},
    ],
)
def test_a_header_out_of_range_is_refused(fields):
    assert parse_header(header_bytes(7, 0)) is not None
    assert parse_header(header_bytes(7, **{"size": 0} | fields)) is None


@pytest.mark.parametrize("version", [1, 2])
def test_a_recording_of_each_version_opens(key, version):
    chunks = open_recording(FIXTURES / f"burst_v{version}_1Msps.cs8").chunks()
    verdicts = link.receive(key, np.concatenate(list(chunks)), sample_rate_hz=1e6)
    assert link.delivered(verdicts) == [b"version %d" % version]


@pytest.mark.parametrize("tag_power", [0.1, 0.99])
def test_no_sample_exceeds_full_scale(key, tag_power):
    sent = link.transmit(key, link.short_payloads(60), length=1024, tag_power=tag_power)
    assert 0.6 < np.abs(sent).max() < 1


def test_the_spectrum_stays_in_its_channel(key):
    sent = link.transmit(key, [bytes(1500)] * 2)
    power, frequencies = np.abs(np.fft.fft(sent)) ** 2, np.abs(np.fft.fftfreq(len(sent), 1 / 2e6))
    assert power[frequencies > 1.35 * 250e3].sum() < 1e-4 * power.sum()


@pytest.mark.parametrize("rate_hz", [2e6, 2.4e6])
def test_burst_tags_are_exact(key, rate_hz):
    alice = tagpla.sca_alice(key, state=link.MEMORY, sample_rate_hz=rate_hz, gap_s=0.001)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    link.feed(alice, [b"", bytes(1500), b"x"])
    top.connect(alice, sink)
    top.run(5000)
    tags = {
        name: [t for t in map(gr.tag_to_python, sink.tags()) if t.key == name]
        for name in ("tx_sob", "packet_len", "tx_eob")
    }
    ends = np.cumsum([tag.value for tag in tags["packet_len"]])
    assert len(ends) == 3 and ends[-1] == len(sink.data())
    assert (
        [t.offset for t in tags["tx_sob"]]
        == [t.offset for t in tags["packet_len"]]
        == [0, *ends[:-1]]
    )
    assert [t.offset for t in tags["tx_eob"]] == list(ends - 1)
    assert not np.any(sink.data()[-round(0.001 * rate_hz) :])
