import numpy as np
from gnuradio.tagpla.core.nonces import make_nonces
from gnuradio.tagpla.core.schemes import make_scheme
from gnuradio.tagpla.link.frame.coding import Code, codeword_bits, encode
from gnuradio.tagpla.link.frame.framing import Framing, burst_symbols, decode_frames
from gnuradio.tagpla.link.frame.header import Flag, Header, Kind, parse_header
from gnuradio.tagpla.link.frame.pulse import Rates, Shaper
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.sync.receiver import Receiver
from gnuradio.tagpla.params import Settings
from gnuradio.tagpla.recordings import RecordingWriter, open_recording
from hypothesis import given
from hypothesis import strategies as st

from support.signals import noise
from support.windows import Windows

COUNTERS = st.integers(0, 2**64 - 1)
HEADERS = st.builds(
    Header,
    st.sampled_from(Kind),
    st.integers(0, 255).map(Flag),
    st.integers(0, 2**32 - 1),
    COUNTERS,
    st.integers(0, 2**32 - 1),
    st.integers(0, 1500),
    st.integers(4, 8192),
    st.integers(1, 255),
    st.integers(-128, 127),
    st.just(2),
)
PAYLOADS = st.integers(0, 1500).flatmap(lambda size: st.binary(min_size=size, max_size=size))


@given(HEADERS, st.integers(0, 207))
def test_a_header_survives_packing_but_not_a_flipped_bit(header, bit):
    packed = bytearray(header.pack())
    assert parse_header(bytes(packed)) == header
    packed[bit // 8] ^= 1 << bit % 8
    assert parse_header(bytes(packed)) is None


@given(PAYLOADS.filter(len), st.integers(0, 2000))
def test_the_code(data, extra_bits):
    code, row = Code(), np.frombuffer(data, np.uint8)[None]
    bits = encode(row, codeword_bits(len(data)) + extra_bits)
    assert code.decode(1 - 2 * bits.astype(np.float32), len(data)).tobytes() == data


@given(st.integers(4, 300), COUNTERS, st.floats(1e-3, 0.9))
def test_folding_gives_the_message_back(key, length, counter, tag_power):
    sca, nonce = (
        make_scheme("sca", key, Settings("hardened", length, tag_power)),
        make_nonces([counter]),
    )
    message = noise(length, 1, length)
    _, read = sca.cancel(sca.embed(sca.series(message, nonce), nonce), nonce)
    np.testing.assert_allclose(read, message, atol=1e-4)


@given(
    st.lists(st.binary(max_size=80), min_size=1, max_size=3),
    st.lists(st.integers(0, 9000)),
    st.integers(0, 2000),
)
def test_any_chunking_of_a_stream(key, payloads, cuts, lead):
    framing, shaper = Framing(key, LinkSettings()), Shaper(Rates(1e6, 500e3))
    waves = [np.zeros(lead, np.complex64)]
    for counter, payload in enumerate(payloads):
        frame = framing.encode(framing.header(Kind.SCA, counter, 0, payload), payload)
        section = framing.scheme.series(frame.message[None], frame.nonce[None])
        waves.append(shaper.shape(burst_symbols(frame.bits[None], section))[0])
    stream, receiver = np.concatenate(waves), Receiver(Rates(1e6, 500e3))
    stream += 0.1 * noise(lead, len(stream))
    bursts = [burst for chunk in np.split(stream, sorted(cuts)) for burst in receiver.feed(chunk)]
    bodies = decode_frames(
        Code(), framing.scheme, [b.header for b in bursts], [b.body for b in bursts]
    )
    assert [body[:-8] for body in bodies] == payloads


@given(st.lists(st.lists(st.integers(0, 150) | COUNTERS, max_size=100), max_size=4))
def test_no_counter_is_admitted_twice_across_restarts(tmp_path_factory, runs):
    path, admitted = tmp_path_factory.mktemp("window") / "state", []
    for counters in runs:
        with Windows([bytes(8)], path) as windows:
            outcomes = windows.admit(bytes(8), counters)
        for counter, outcome in zip(counters, outcomes, strict=True):
            assert outcome != "spent" or counter <= max(admitted)
            admitted += [counter] * (outcome != "spent")
    assert len(admitted) == len(set(admitted))


@given(
    st.sampled_from(["cf32", "cs16", "cs8", "cu8", "wav", "sigmf-data", "sigmf"]),
    st.integers(1, 3000),
    st.integers(1, 4000),
)
def test_recordings(tmp_path_factory, ending, count, chunk):
    path, samples = tmp_path_factory.mktemp("rec") / f"a.{ending}", 0.15 * noise(count, count)
    writer = RecordingWriter(path, 1e6)
    writer.write(samples)
    writer.close()
    read = np.concatenate(list(open_recording(path).chunks(chunk)))
    np.testing.assert_allclose(read, samples, atol=0.012)
