"""Files that are not plain samples are named, and samples are never taken for them."""

import bz2
import gzip
import io
import json
import lzma
import os
import struct
import threading

import numpy as np
import pytest
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.recordings import open_recording
from gnuradio.tagpla.recordings.other_kinds import HEAD_BYTES, refuse_other_kinds
from scipy.io import savemat

from support.paths import RECORDINGS, needs_recordings
from support.signals import noise

SAMPLES = 0.1 * noise(1, 500)
DATA = SAMPLES.tobytes()
PAIRS = SAMPLES.view(np.float32).reshape(-1, 2).tolist()
ROWS = "".join(f"{i:.5f},{q:.5f}\n" for i, q in PAIRS)


def saved(save, *arguments):
    save(stream := io.BytesIO(), *arguments)
    return stream.getvalue()


KINDS = {
    "gzip": gzip.compress(DATA),
    "bzip2": bz2.compress(DATA),
    "xz": lzma.compress(DATA),
    "NumPy": saved(np.save, SAMPLES),
    "archive": saved(np.savez, SAMPLES),
    "MATLAB": saved(savemat, {"x": SAMPLES}),
    # As in SatDump's ziq.cpp: compression, bits, rate, and the length of a note.
    "ZIQ": b"ZIQ_" + struct.pack("<?bQQ", True, 16, 2_000_000, 0) + b"\x28\xb5\x2f\xfd" + DATA,
    # As in its ziq2.cpp: a marker, then a packet's size and type, and the rate.
    "SatDump": b"ZIQ2\x1a\xcf\xfc\x1d" + struct.pack("<IBQ", 8, 0, 2_000_000) + DATA,
    "text": ROWS.encode(),
}
TEXTS = {
    "comma": ROWS,
    "Windows": ROWS.replace("\n", "\r\n"),
    "old Mac": ROWS.replace("\n", "\r"),
    "European": ROWS.replace(",", ";").replace(".", ","),
    "tabs": ROWS.replace(",", "\t"),
    "quoted": "".join(f'"{i:.3f}","{q:.3f}"\n' for i, q in PAIRS),
    "title": f"Mesure à 433 MHz, Измерение\n\nI,Q\n{ROWS}",
    "counts": "".join(f"{round(2000 * i)}, {round(2000 * q)}\n" for i, q in PAIRS),
    "one column": "".join(f"{round(2000 * i)}\n" for i, _ in PAIRS),
    "one line": ROWS.replace("\n", ","),
    "silence first": "0,0\n" * 5000 + ROWS,
    "savetxt": saved(np.savetxt, np.pad(SAMPLES, 200)).decode(),
    "MATLAB": ",".join(f"{i:.4f}{q:+.4f}i" for i, q in PAIRS),
    "JSON": json.dumps(PAIRS, indent=1),
    "a failed download": "<!DOCTYPE html>\n<html><head><title>Not found</title></head></html>\n",
}


@pytest.mark.parametrize("kind", KINDS)
def test_another_kind_of_file_is_named_whatever_its_ending(tmp_path, refusal, kind):
    meta = {"global": {"core:datatype": "cf32_le"}}
    (tmp_path / "b.sigmf-meta").write_text(json.dumps(meta))
    for name in "a.cf32", "a.unknown", "a.wav", "a.sdriq", "b.sigmf-data":
        (tmp_path / name).write_bytes(KINDS[kind])
        for flags in (), ("cs16", 2e6):
            assert kind in refusal(tmp_path / name, *flags).partition(name)[2]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
@pytest.mark.parametrize("layout", TEXTS)
def test_text_is_named_however_it_was_saved(tmp_path, refusal, layout, encoding):
    (tmp_path / "a.cs16").write_bytes(TEXTS[layout].encode(encoding, "replace"))
    assert "is text" in refusal(tmp_path / "a.cs16")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"RIFF\0\0\0\0WAVE".ljust(44), "has a WAV header"),
        (KINDS["ZIQ"], "ZIQ"),
        (KINDS["text"], "is text"),
    ],
    ids=["WAV", "ZIQ", "text"],
)
def test_the_same_in_a_pipe(tmp_path, read_all, data, words):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=(data,), daemon=True).start()
    with pytest.raises(InputError, match=words):
        read_all(tmp_path / "pipe", "cf32")


@pytest.mark.parametrize("dtype", ["u1", "<i2"])
@pytest.mark.parametrize("spread", [0, 0.4, 1, 3, 10])
def test_quiet_samples_on_any_dc_are_not_text(tmp_path, dtype, spread):
    hiss = spread * np.random.default_rng(1).normal(size=HEAD_BYTES // 2)
    for level in range(256):
        refuse_other_kinds(tmp_path, np.round(level + hiss).astype(int).astype(dtype).tobytes())


def test_samples_that_begin_like_a_byte_order_mark_are_not_text(tmp_path):
    counts = np.round(20 * noise(1, 2000).view(np.float32)).astype("<i2")
    (tmp_path / "a.cs16").write_bytes(b"\xff\xfe" + counts[1:].tobytes())
    assert open_recording(tmp_path / "a.cs16").sample_format == "cs16"


@needs_recordings
def test_no_stretch_of_a_real_recording_is_taken_for_another_kind():
    for path in RECORDINGS.glob("*.c*"):
        data = path.read_bytes()
        for start in range(0, len(data), 4 * HEAD_BYTES):
            for size in 64, HEAD_BYTES:
                refuse_other_kinds(path, data[start : start + size])
