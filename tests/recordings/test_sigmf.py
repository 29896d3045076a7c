import bz2
import contextlib
import gzip
import hashlib
import io
import json
import lzma
import tarfile
import tracemalloc
import zipfile
import zlib
from functools import partial

import numpy as np
import pytest
import sigmf
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.recordings import open_recording, sigmf_meta

from support.paths import FIXTURES
from support.signals import noise

EXPECTED = [0.5 - 0.25j, -1, 0.125j]
DATA = np.array(EXPECTED, "<c8").tobytes()


def metadata(captures=({"core:sample_start": 0, "core:frequency": 915e6},), **fields):
    fields = {"datatype": "cf32_le", "sample_rate": 2.4e6, "version": "1.2.0", **fields}
    top = {f"core:{name}": value for name, value in fields.items()}
    document = {"global": top, "captures": captures, "annotations": []}
    return json.dumps(document, indent=2, ensure_ascii=False)


def pair(folder, text=None, data=DATA, encoding="utf-8"):
    (folder / "a.b.sigmf-meta").write_bytes((text or metadata()).encode(encoding))
    (folder / "a.b.sigmf-data").write_bytes(data)
    return folder / "a.b.sigmf-meta"


def tar(path, members):
    with tarfile.open(path, "w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return path


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("number", ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"])
def test_every_complex_datatype(tmp_path, read_all, number, order):
    kind, bits = number[0], int(number[1:])
    values = np.array(EXPECTED).view(float)
    if kind != "f":
        values = (values + (kind == "u")) * 2 ** (bits - 1)
    data = values.astype(f"{'<' if order == 'le' else '>'}{kind}{bits // 8}").tobytes()
    datatype = f"c{number}" if bits == 8 else f"c{number}_{order}"
    assert read_all(pair(tmp_path, metadata(datatype=datatype), data)).tolist() == EXPECTED


@pytest.mark.parametrize("name", ["a.b.sigmf-meta", "a.b.sigmf-data", "a.b"])
def test_either_file_or_the_base_name(tmp_path, name):
    pair(tmp_path)
    recording = open_recording(tmp_path / name)
    assert (recording.rate_hz, recording.freq_hz) == (2.4e6, 915e6)
    assert recording.paths == (tmp_path / "a.b.sigmf-data", tmp_path / "a.b.sigmf-meta")


def test_endings_in_capitals(tmp_path, read_all):
    (tmp_path / "A.SIGMF-META").write_text(metadata())
    (tmp_path / "A.SIGMF-DATA").write_bytes(DATA)
    assert read_all(tmp_path / "A.SIGMF-META").tolist() == EXPECTED
    assert read_all(tmp_path / "A").tolist() == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_metadata_as_editors_save_it(tmp_path, encoding):
    text = metadata(author="Zoë").replace("\n", "\r\n")
    assert open_recording(pair(tmp_path, text, encoding=encoding)).rate_hz == 2.4e6


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.dat"])
def test_a_dataset_with_headers_and_a_trailer(tmp_path, read_all, name):
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 1},
        {"core:sample_start": 2, "core:header_bytes": 5},
    ]
    (tmp_path / "a.sigmf-meta").write_text(metadata(captures, dataset="a.dat", trailing_bytes=9))
    (tmp_path / "a.dat").write_bytes(b"one" + DATA[:16] + b"other" + DATA[16:] + b"a trailer")
    assert read_all(tmp_path / name).tolist() == EXPECTED


def test_metadata_of_another_dataset_is_not_applied(tmp_path):
    pair(tmp_path)
    (tmp_path / "a.b.cs8").write_bytes(bytes(4))
    assert open_recording(tmp_path / "a.b.cs8").rate_hz is None


def test_flags_beat_metadata_even_where_it_is_wrong(tmp_path, read_all):
    path = pair(tmp_path, metadata(datatype="float", sample_rate="fast"))
    assert read_all(path, "cf32", 1e6).tolist() == EXPECTED
    assert open_recording(path, "cf32", 1e6).rate_hz == 1e6


@pytest.mark.parametrize(
    "text",
    ["", metadata()[:-9], metadata([{"core:frequency": "high"}]), metadata(num_channels=2)],
    ids=["empty", "cut", "bad field", "channels"],
)
def test_both_flags_beat_metadata_that_cannot_be_used(tmp_path, read_all, refusal, caplog, text):
    pair(tmp_path).write_text(text)
    archive = tar(tmp_path / "c.sigmf", {"c.sigmf-meta": text.encode(), "c.sigmf-data": DATA})
    for path in tmp_path / "a.b.sigmf-meta", tmp_path / "a.b.sigmf-data", archive:
        caplog.clear()
        assert refusal(path, "cf32").partition(": ")[2]
        assert read_all(path, "cf32", 1e6).tolist() == EXPECTED
        assert "by --format and --rate alone" in caplog.text


def test_retuning_is_a_warning(tmp_path, caplog):
    captures = [{"core:sample_start": n, "core:frequency": 1e6 * (n + 1)} for n in range(2)]
    assert open_recording(pair(tmp_path, metadata(captures))).freq_hz == 1e6
    assert "retuned" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (metadata(datatype="ri16_le"), "real-valued"),
        (metadata(datatype="\x1b[2J" * 500), r"core:datatype is '\x1b[2J"),
        (metadata(num_channels=2), "2 channels"),
        (metadata(sample_rate=float("nan")), "core:sample_rate is nan"),
        (metadata(sample_rate="2e6"), "core:sample_rate"),
        (metadata(trailing_bytes=-1), "core:trailing_bytes"),
        (metadata(trailing_bytes=1000), "holds no samples"),
        (metadata(dataset="../a.dat"), "with no folder"),
        (metadata(dataset="a.dat"), "put a.dat there"),
        (metadata(captures=[3]), "captures"),
        (metadata()[:-9], "not JSON"),
        ("[" * 100_000, "not JSON"),
        (metadata(description="a" * (3 << 20)), "a value of over 2 MiB"),
        (metadata() + metadata(), "expected the end"),
        ("[]", '"global"'),
    ],
    ids=lambda value: value[:20],
)
def test_bad_metadata(tmp_path, refusal, text, words):
    message = refusal(pair(tmp_path, text))
    assert words in message
    assert len(message) < len(str(tmp_path)) + 200


def test_countless_entries_are_refused(tmp_path, refusal, monkeypatch):
    monkeypatch.setattr("gnuradio.tagpla.recordings.json_stream.MOST_VALUES", 50)
    assert "over 50 entries" in refusal(pair(tmp_path, metadata([{}] * 50)))


def test_oversized_metadata_is_refused_unread(tmp_path, refusal):
    with pair(tmp_path).open("r+b") as file:
        file.truncate(sigmf_meta.MAX_METADATA_BYTES + 1)
    assert "512 MiB" in refusal(tmp_path / "a.b")


def test_samples_without_their_metadata(tmp_path, refusal, read_all):
    pair(tmp_path).unlink()
    assert "--format and --rate" in refusal(tmp_path / "a.b.sigmf-data")
    assert read_all(tmp_path / "a.b.sigmf-data", "cf32").tolist() == EXPECTED


@pytest.mark.parametrize("ending", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_the_librarys_archives_whole_and_damaged(tmp_path, read_all, ending):
    path = tmp_path / "out" / f"c{ending}"
    path.parent.mkdir()
    sigmf.sigmffile.fromfile(str(pair(tmp_path))).archive(str(path))
    assert read_all(path).tolist() == EXPECTED
    assert open_recording(path.parent / "c").rate_hz == 2.4e6
    assert list(path.parent.iterdir()) == [path]

    whole = path.read_bytes()
    for place in np.random.default_rng(0).integers(1, min(len(whole), 6000), 40):
        for damaged in (whole[:place], whole[:place] + b"\xa5" + whole[place + 1 :]):
            path.write_bytes(damaged)
            with contextlib.suppress(InputError, Fault):
                assert len(read_all(path)) == len(EXPECTED)


def test_an_archive_from_macos_with_a_named_dataset(tmp_path, read_all):
    text = metadata([{"core:sample_start": 0, "core:header_bytes": 2}], dataset="a.dat")
    members = {"a/._a.sigmf-meta": b"?", "a/a.sigmf-meta": text.encode(), "a/a.dat": b"hi" + DATA}
    assert read_all(tar(tmp_path / "a.sigmf", members)).tolist() == EXPECTED


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"a.txt": b""}, "holds 0 recordings"),
        ({"a.sigmf-meta": b"", "b.sigmf-meta": b""}, "holds 2 recordings"),
        ({"\x1b.sigmf-meta": metadata().encode()}, "lacks its samples"),
        (dict.fromkeys(map(str, range(1001)), b""), "more than 1000 entries"),
        ({"a" * (1 << 21): b""}, "a header claims"),
    ],
)
def test_bad_archives(tmp_path, refusal, members, words):
    assert words in refusal(tar(tmp_path / "a.sigmf", members))


def test_a_recording_of_format_version_1_still_opens(read_all):
    path = FIXTURES / "recordings" / "version_1.sigmf-meta"
    assert read_all(path).tolist() == EXPECTED
    assert (open_recording(path).rate_hz, open_recording(path).freq_hz) == (2e6, 915e6)


def test_samples_are_counted_from_the_offset(tmp_path, read_all):
    captures = [{"core:sample_start": 100 + n, "core:header_bytes": 1} for n in (0, 2)]
    path = pair(tmp_path, metadata(captures, offset=100), b"a" + DATA[:16] + b"b" + DATA[16:])
    assert read_all(path).tolist() == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (metadata(sha512=hashlib.sha512(DATA).hexdigest().upper()), None),
        (metadata(sha512="00" * 64), "checksum"),
        (metadata([{"core:sample_start": 9}]), "describes sample 9"),
        (metadata().replace("[]", '[{"core:sample_start": 7}]'), "describes sample 7"),
    ],
    ids=range(4),
)
def test_metadata_is_checked_against_the_samples(tmp_path, read_all, caplog, text, words):
    assert read_all(pair(tmp_path, text)).tolist() == EXPECTED
    assert words in caplog.text if words else not caplog.messages


@pytest.mark.parametrize(("kind", "dtype", "scale"), [("f32", "f4", 1), ("i16", "i2", 3000)])
def test_a_wrong_byte_order_is_noticed(tmp_path, caplog, kind, dtype, scale):
    values = scale * (np.repeat(noise(1, 4000), 4) + noise(2, 16_000) / 30).view(np.float32)
    for order, is_wrong in (">", False), ("<", True):
        data = values.astype(order + dtype).tobytes()
        open_recording(pair(tmp_path, metadata(datatype=f"c{kind}_be"), data))
        assert ("looks like" in caplog.text) == is_wrong


def packed(folder, way, meta, data):
    if way in ("gz", "bz2", "xz"):
        whole = tar(folder / "a.sigmf", {"a.sigmf-meta": meta, "a.sigmf-data": data}).read_bytes()
        compress = {
            "gz": gzip.compress,
            "bz2": bz2.compress,
            "xz": partial(lzma.compress, preset=0),
        }
        # In two streams, as parallel compressors write.
        parts = map(compress[way], (whole[:700], whole[700:]))
        (path := folder / f"a.sigmf.{way}").write_bytes(b"".join(parts))
        return path
    with zipfile.ZipFile(folder / "a.sigmf.zip", "w", getattr(zipfile, way)) as archive:
        archive.writestr("a.sigmf-meta", meta)
        archive.writestr("a.sigmf-data", data)
    return folder / "a.sigmf.zip"


@pytest.mark.parametrize("way", ["gz", "bz2", "xz", "ZIP_DEFLATED", "ZIP_BZIP2", "ZIP_LZMA"])
def test_a_small_archive_takes_little_memory(tmp_path, way):
    text = metadata([{"core:sample_start": 0, "core:header_bytes": 3}])
    meta = text.replace("[]", f"[{' ' * (32 << 20)}]").encode()
    path = packed(tmp_path, way, meta, bytes(3 + (32 << 20)) + DATA)
    tracemalloc.start()
    try:
        ends = [(len(chunk), chunk[-3:].tolist()) for chunk in open_recording(path).chunks()]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sum(size for size, _ in ends) == (4 << 20) + 3 and ends[-1][1] == EXPECTED
    assert peak < 24 << 20


def test_an_archive_that_asks_for_a_huge_dictionary_is_refused(tmp_path, refusal):
    path = packed(tmp_path, "ZIP_LZMA", metadata().encode(), DATA)
    path.write_bytes(path.read_bytes().replace(b"\x5d\0\0\x80\0", b"\x5d\0\0\0\x40"))
    assert "128 MiB of memory" in refusal(path)


def test_damage_inside_an_lzma_member_is_noticed(tmp_path, refusal):
    path = packed(tmp_path, "ZIP_LZMA", metadata().encode(), DATA)
    crc = zlib.crc32(DATA).to_bytes(4, "little")
    path.write_bytes(path.read_bytes().replace(crc, bytes(4)))
    assert "CRC" in refusal(path)


def test_a_zip_of_countless_entries_is_refused_unlisted(tmp_path, refusal):
    with zipfile.ZipFile(tmp_path / "a.sigmf.zip", "w") as archive:
        for number in range(300):
            archive.writestr(str(number).ljust(8000), b"")
    assert "a header claims" in refusal(tmp_path / "a.sigmf.zip")


@pytest.mark.parametrize(
    ("captures", "time_s", "breaks"),
    [
        ([(0, 10, None), (2000, 40.5, None), (3000, 5, None)], 10, ((2000, 30.5), (3000, -5))),
        # Some recorders date every block, though none is missing.
        ([(0, 10, None), (2000, 12.0004, None), (3000, None, None)], 10, ()),
        ([(0, None, None), (2000, 40, None)], 38, ()),
        ([(0, 10, 700), (500, None, 1700), (800, None, 2000)], 10, ((500, 1.0),)),
        ([(0, None, None), (500, None, 1000), (600, 20, 1100)], 18.9, ((500, 1.0),)),
    ],
)
@pytest.mark.parametrize("offset", [0, 100])
def test_each_capture_has_its_own_time(tmp_path, captures, time_s, breaks, offset):
    segments = [
        {
            "core:sample_start": start + offset,
            "core:datetime": seconds and f"1970-01-01T00:00:{seconds:07.4f}Z",
            "core:global_index": index and index + offset,
        }
        for start, seconds, index in captures
    ]
    text = metadata(segments, sample_rate=1000, offset=offset)
    recording = open_recording(pair(tmp_path, text, bytes(8 * 4000)))
    assert (recording.time_s, recording.breaks) == (pytest.approx(time_s), breaks)
