import os
import struct
import subprocess
import sys
import threading
import tracemalloc
import zlib

import numpy as np
import pytest
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.recordings import open_recording

from support.paths import RECORDINGS, needs_recordings


@pytest.mark.parametrize(
    ("ending", "data"),
    [
        ("cf32", struct.pack("<4f", 0.5, -0.25, -1, 0)),
        ("cs16", struct.pack("<4h", 16384, -8192, -32768, 0)),
        ("cs8", struct.pack("4b", 64, -32, -128, 0)),
        ("cu8", struct.pack("4B", 192, 96, 0, 128)),
    ],
)
def test_full_scale_is_one(tmp_path, read_all, caplog, ending, data):
    path = tmp_path / f"a.{ending}"
    path.write_bytes(data)
    assert read_all(path).tolist() == [0.5 - 0.25j, -1]
    assert read_all(path).dtype == np.complex64
    assert not caplog.messages

    path.write_bytes(data[:-1])
    assert read_all(path).tolist() == [0.5 - 0.25j]
    assert ["last sample is cut" in message for message in caplog.messages] == [True]


def test_chunks_have_the_size_asked_for(tmp_path):
    np.arange(10, dtype=np.complex64).tofile(tmp_path / "a.cf32")
    chunks = open_recording(tmp_path / "a.cf32").chunks(samples_per_chunk=4)
    assert [chunk.tolist() for chunk in chunks] == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9]]


def test_a_long_file_streams_in_flat_memory(tmp_path):
    with (tmp_path / "a.cs16").open("wb") as file:
        file.truncate(1 << 27)
    tracemalloc.start()
    count = sum(map(len, open_recording(tmp_path / "a.cs16").chunks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 1 << 25
    assert peak < 1 << 24


def test_a_pipe_hands_over_what_it_has_and_may_split_a_sample():
    outlet, inlet = os.pipe()
    data = struct.pack("<4h", 16384, 0, 0, -16384)
    chunks = open_recording(f"/dev/fd/{outlet}", "cs16").chunks()
    os.write(inlet, data[:7])
    assert next(chunks).tolist() == [0.5]
    os.write(inlet, data[7:])
    os.close(inlet)
    assert [chunk.tolist() for chunk in chunks] == [[-0.5j]]
    os.close(outlet)


def test_a_mislabelled_fifo_is_noticed_as_it_streams(tmp_path, read_all):
    path = tmp_path / "a.cu8"
    os.mkfifo(path)
    data = np.random.default_rng(0).normal(0, 5, 20000).round().astype(np.int8).tobytes()
    threading.Thread(target=path.write_bytes, args=(data,), daemon=True).start()
    with pytest.raises(InputError, match="--format cs8"):
        read_all(path)


def test_standard_input_is_read_without_gnu_radio_or_sigmf():
    script = (
        "import sys; from gnuradio.tagpla.recordings import open_recording;"
        "print(*next(open_recording('/dev/stdin', 'cs8').chunks()),"
        "{'gnuradio.gr', 'sigmf'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], input=b"\x40\x20") == (
        b"(0.5+0.25j) set()\n"
    )


def test_flags_beat_the_name(tmp_path):
    path = tmp_path / "a_868M_250k.cu8"
    path.write_bytes(bytes(8))
    recording = open_recording(path, "CI16_LE", 1e6)
    assert (recording.sample_format, recording.rate_hz, recording.freq_hz) == ("cs16", 1e6, 868e6)
    assert recording.paths == (path,)


@pytest.mark.parametrize(
    ("name", "data", "flags", "words"),
    [
        ("gone\x1b[2J\n.cf32", None, {}, r"gone\x1b[2J\n.cf32 does not exist"),
        ("a" * 300, None, {}, "too long"),
        (".", None, {}, "is a folder"),
        ("a.cf32", b"", {}, "is empty"),
        ("a.cf32", bytes(7), {}, "holds no samples"),
        ("a.bin", bytes(8), {}, "--format"),
        ("a.cu8.gz", bytes(8), {}, "--format"),
        ("a.cf32", bytes(8), {"sample_format": "rf32"}, "--format"),
        ("a.cf32", bytes(8), {"rate_hz": 0}, "--rate"),
        ("a.cf32", bytes(8), {"rate_hz": float("nan")}, "--rate"),
        ("a.sdriq", bytes(range(64)), {}, "damaged SDRangel header"),
    ],
)
def test_refusals(tmp_path, refusal, name, data, flags, words):
    if data is not None:
        (tmp_path / name).write_bytes(data)
    assert words in refusal(tmp_path / name, **flags)


@pytest.mark.skipif(os.geteuid() == 0, reason="root can read every file")
def test_an_unreadable_file(tmp_path, refusal):
    (tmp_path / "a.cu8").write_bytes(bytes(8))
    (tmp_path / "a.cu8").chmod(0)
    assert "permissions" in refusal(tmp_path / "a.cu8")


@pytest.mark.parametrize(("bits", "code"), [(16, "h"), (24, "i")])
def test_sdrangel(tmp_path, read_all, bits, code):
    header = struct.pack("<IQQII", 2_400_000, 5_800_000_000, 1, bits, 0)
    samples = struct.pack(f"<2{code}", 2 ** (bits - 2), -(2 ** (bits - 1)))
    path = tmp_path / "a.sdriq"
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + samples)
    assert (open_recording(path).rate_hz, open_recording(path).freq_hz) == (2.4e6, 5.8e9)
    assert read_all(path).tolist() == [0.5 - 1j]


def sdrangel_header(bits):
    fields = struct.pack("<IQQII", 48_000, 433_920_000, 1_500_000_000, bits, 0)
    return fields + struct.pack("<I", zlib.crc32(fields))


@pytest.mark.parametrize(
    ("header", "bits", "lost"),
    [
        (sdrangel_header(16)[:20], 16, 3),
        (sdrangel_header(16)[:24], 16, 2),
        (sdrangel_header(24)[:24], 24, 1),
        (sdrangel_header(24)[:-1] + b"?", 24, 0),
        (sdrangel_header(24), 16, 0),
        (sdrangel_header(16), 24, 0),
        (sdrangel_header(99), 16, 0),
    ],
    ids=["oldest", "old", "old 24-bit", "spoilt", "says 24", "says 16", "says 99"],
)
def test_flags_beat_any_sdrangel_header(tmp_path, read_all, header, bits, lost):
    flag, dtype = ("cs16", "<i2") if bits == 16 else ("cs32", "<i4")
    counts = np.arange(20) << bits - 6
    (path := tmp_path / "a.sdriq").write_bytes(header + counts.astype(dtype).tobytes())
    assert (read_all(path, flag, 1e6).view(np.float32) * 32).tolist() == [*range(2 * lost, 20)]
    assert open_recording(path, flag, 1e6).rate_hz == 1e6


def test_nothing_is_believed_of_a_spoilt_sdrangel_header(tmp_path):
    (tmp_path / "a.sdriq").write_bytes(b"?" + sdrangel_header(16)[1:] + bytes(8))
    recording = open_recording(tmp_path / "a.sdriq", "cs16")
    assert (recording.rate_hz, recording.freq_hz) == (None, None)


def test_portapack(tmp_path):
    (tmp_path / "BBD_0001.C16").write_bytes(bytes(8))
    (tmp_path / "BBD_0001.TXT").write_bytes(b"center_frequency=433920000\r\nsample_rate=500000\r\n")
    recording = open_recording(tmp_path / "BBD_0001.C16")
    assert (recording.rate_hz, recording.freq_hz) == (500e3, 433.92e6)


@needs_recordings
@pytest.mark.parametrize(
    ("name", "count", "rate_hz"),
    [
        ("dmr_call_48k.sigmf-data", 81600, 48e3),
        ("dump1090_modes1.cu8", 356868, None),
        ("dumpvdl2_model_1050k.wav", 395544, 44100),
        ("openofdm_radiated_11n_6.5mbps.cs16", 169040, None),
        ("srsran_lte_1.92M.cf32", 9601, 1.92e6),
        ("urh_enocean.cf32", 49100, None),
        ("urh_homematic.cs16", 117396, None),
        ("urh_ook_overshoot.cs8", 311736, None),
    ],
)
def test_real_recordings(caplog, name, count, rate_hz):
    recording = open_recording(RECORDINGS / name)
    assert (sum(map(len, recording.chunks())), recording.rate_hz) == (count, rate_hz)
    assert ["--rate 1050000" in text for text in caplog.messages] == [True] * ("vdl2" in name)
