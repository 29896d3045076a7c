import struct
import wave

import numpy as np
import pytest
from gnuradio.tagpla.recordings import open_recording
from gnuradio.tagpla.recordings.formats import CS16
from gnuradio.tagpla.recordings.wav import wav_header
from scipy.io import wavfile

EXPECTED = [0.5 - 0.25j, -1, 0.125j]
VALUES = np.array([[0.5, -0.25], [-1, 0], [0, 0.125]])
PCM16 = (VALUES * 32768).astype("<i2").tobytes()


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body


def fmt(code=1, channels=2, bits=16, extra=b""):
    align = channels * bits // 8
    fields = struct.pack("<HHIIHH", code, channels, 2_000_000, 2_000_000 * align, align, bits)
    return chunk(b"fmt ", fields + extra)


def riff(*chunks, kind=b"RIFF"):
    return chunk(kind, b"WAVE" + b"".join(chunks))


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_pcm_from_the_standard_library(tmp_path, read_all, width):
    counts = [int(value * 2 ** (8 * width - 1)) + 128 * (width == 1) for value in VALUES.flat]
    with wave.open(str(tmp_path / "a.WAV"), "wb") as file:
        file.setparams((2, width, 2_048_000, 0, "NONE", ""))
        file.writeframes(b"".join(n.to_bytes(width, "little", signed=width > 1) for n in counts))
    assert read_all(tmp_path / "a.WAV").tolist() == EXPECTED
    assert open_recording(tmp_path / "a.WAV").rate_hz == 2_048_000


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_from_scipy_under_any_ending(tmp_path, read_all, dtype):
    wavfile.write(tmp_path / "a.cs8", 48000, VALUES.astype(dtype))
    assert read_all(tmp_path / "a.cs8").tolist() == EXPECTED


@pytest.mark.parametrize("container", ["FORMAT_WAV", "FORMAT_RF64"])
@pytest.mark.parametrize("encoding", ["FORMAT_PCM_24", "FORMAT_FLOAT"])
@pytest.mark.gnuradio
def test_gnu_radios_sink(tmp_path, read_all, caplog, container, encoding):
    from gnuradio import blocks, gr

    top, container, encoding = gr.top_block(), getattr(blocks, container), getattr(blocks, encoding)
    sink = blocks.wavfile_sink(str(tmp_path / "a.wav"), 2, 96000, container, encoding, False)
    for port in range(2):
        top.connect(blocks.vector_source_f(VALUES[:, port]), (sink, port))
    top.run()
    sink.close()
    np.testing.assert_allclose(read_all(tmp_path / "a.wav"), EXPECTED, atol=1e-6)
    assert not caplog.messages


LAYOUTS = {
    "extensible": riff(
        fmt(0xFFFE, extra=struct.pack("<HHIH14x", 22, 16, 3, 1)), chunk(b"data", PCM16)
    ),
    "chunk after": riff(fmt(), chunk(b"data", PCM16), chunk(b"LIST", b"INFOtext")),
    "odd chunk": riff(chunk(b"bext", b"abc") + b"\0", fmt(), chunk(b"data", PCM16)),
    "odd chunk unpadded": riff(fmt(), chunk(b"bext", b"abc"), chunk(b"data", PCM16)),
    "XML in auxi": riff(fmt(), chunk(b"auxi", b"<?xml " + b"a" * 90), chunk(b"data", PCM16)),
    "streamed": riff(fmt(), chunk(b"data", PCM16, 0xFFFFFFFF)),
    "many data chunks": riff(
        fmt(), *(chunk(b"kiwi", bytes(10)) + chunk(b"data", PCM16[i : i + 4]) for i in (0, 4, 8))
    ),
    "a list of them": riff(
        fmt(), chunk(b"LIST", b"wavl" + chunk(b"data", PCM16[:4]) + chunk(b"data", PCM16[4:]))
    ),
    "joined files": riff(fmt(), chunk(b"data", PCM16[:4])) + riff(fmt(), chunk(b"data", PCM16[4:])),
    "24 bits in 32": riff(
        fmt(bits=32)[:-2] + b"\x18\0", chunk(b"data", (VALUES * 2**31).astype("<i4").tobytes())
    ),
    "thousands of chunks first": riff(chunk(b"JUNK", b"") * 5000, fmt(), chunk(b"data", PCM16)),
    "RF64": riff(
        chunk(b"ds64", struct.pack("<QQQI", 0, len(PCM16), 3, 0)),
        fmt(),
        chunk(b"data", PCM16, 0xFFFFFFFF),
        chunk(b"LIST", b"INFO"),
        kind=b"RF64",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, read_all, caplog, layout):
    (tmp_path / "a.wav").write_bytes(LAYOUTS[layout])
    assert read_all(tmp_path / "a.wav").tolist() == EXPECTED
    assert open_recording(tmp_path / "a.wav").freq_hz is None
    assert not caplog.messages


@pytest.mark.parametrize("stated", [0, 4, 4000])
def test_a_stale_size_gives_way_to_the_files_length(tmp_path, read_all, caplog, stated):
    (tmp_path / "a.wav").write_bytes(riff(fmt(), chunk(b"data", PCM16, stated)))
    assert read_all(tmp_path / "a.wav").tolist() == EXPECTED
    assert f"states {stated} bytes" in caplog.text


def test_the_header_beats_the_name_and_a_flag_beats_both(tmp_path, caplog):
    time = struct.pack("<8H", 2024, 1, 2, 2, 3, 4, 5, 0)
    auxi = chunk(b"auxi", time + time + struct.pack("<I", 7_100_500) + bytes(128))
    path = tmp_path / "a_7100kHz_1050k.wav"
    path.write_bytes(riff(fmt(), auxi, chunk(b"data", PCM16)))
    assert open_recording(path, rate_hz=1e6).rate_hz == 1e6
    assert not caplog.messages
    recording = open_recording(path)
    assert (recording.rate_hz, recording.freq_hz) == (2e6, 7_100_500)
    assert "--rate 1050000" in caplog.text


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (riff(fmt(channels=1), chunk(b"data", PCM16)), "has 1 channel,"),
        (riff(fmt(code=7, bits=8), chunk(b"data", PCM16)), "uncompressed PCM or float"),
        (riff(fmt(), chunk(b"data", b"")), "holds no samples"),
        (riff(fmt())[:30], "cut or damaged"),
        (riff(fmt(), chunk(b"data", PCM16), fmt(bits=8), chunk(b"data", PCM16)), "part-way"),
        (PCM16, "--format"),
    ],
)
def test_refusals(tmp_path, refusal, data, words):
    (tmp_path / "a.wav").write_bytes(data)
    assert words in refusal(tmp_path / "a.wav")


FLOATS = chunk(b"data", VALUES.astype("<f4").tobytes())
WRONG_HEADERS = {
    "another format": riff(fmt(), FLOATS),
    "an unknown type": riff(fmt(code=7, bits=8), FLOATS),
    "one channel": riff(fmt(3, channels=1, bits=32), FLOATS),
    "all zeros": riff(chunk(b"fmt ", bytes(16)), FLOATS),
    "no fmt chunk": riff(FLOATS),
    "a spoilt size": riff(chunk(b"fmt ", bytes(16), 9999), FLOATS),
    "a spoilt mark": riff(fmt(), FLOATS, kind=b"\xff" * 4),
    "a change part-way": riff(
        fmt(), chunk(b"data", FLOATS[8:16]), fmt(bits=8), chunk(b"data", FLOATS[16:])
    ),
    "none": FLOATS[8:],
}


@pytest.mark.parametrize("header", WRONG_HEADERS)
def test_flags_beat_any_header(tmp_path, read_all, caplog, header):
    (tmp_path / "a.wav").write_bytes(WRONG_HEADERS[header])
    assert read_all(tmp_path / "a.wav", "cf32", 1e6).tolist() == EXPECTED
    assert open_recording(tmp_path / "a.wav", "cf32", 1e6).rate_hz == 1e6
    assert ("I and Q need 2" in caplog.text) == (header in ("one channel", "all zeros"))


def test_our_header_turns_into_rf64_past_four_gibibytes():
    header = wav_header(CS16, 2_000_000, 5 << 30)
    sizes = struct.pack("<QQQI", (5 << 30) + 72, 5 << 30, 5 << 28, 0)
    assert header == chunk(
        b"RF64", b"WAVE" + chunk(b"ds64", sizes) + fmt() + chunk(b"data", b"", 2**32 - 1), 2**32 - 1
    )
    assert len(header) == len(wav_header(CS16, 2_000_000, None))


def test_bytes_in_no_chunk_are_reported(tmp_path, read_all, caplog):
    data = riff(fmt(), chunk(b"data", PCM16), chunk(b"kiwi", b""), b"\xff" * 400)
    (tmp_path / "a.wav").write_bytes(data)
    assert read_all(tmp_path / "a.wav").tolist() == EXPECTED
    assert "last 400 bytes" in caplog.text


@pytest.mark.parametrize("chunk_samples", [1, 7, 512, 9999])
def test_short_chunks_are_gathered_in_order(tmp_path, chunk_samples):
    values = np.arange(4000, dtype="<i2")
    parts = (chunk(b"data", part.tobytes()) for part in np.split(values, [2, 10, 3000, 3002]))
    (tmp_path / "a.wav").write_bytes(riff(fmt(), *parts))
    chunks = list(open_recording(tmp_path / "a.wav").chunks(chunk_samples))
    assert (np.concatenate(chunks).view(np.float32) * 32768 == values).all()
    assert max(map(len, chunks)) <= chunk_samples
