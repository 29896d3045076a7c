import json
import signal
import struct
import subprocess
import sys
import tracemalloc
import wave
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.recordings import RecordingWriter, open_recording, written_paths
from scipy.io import wavfile
from sigmf import sigmffile

from support.paths import FIXTURES

SAMPLES = np.array([0.5 - 0.25j, -1, 0.125j], np.complex64)


def record(path, *pieces, **options):
    with closing(RecordingWriter(path, 2e6, **options)) as writer:
        for piece in pieces:
            writer.write(piece)
    writer.close()
    return path


@pytest.mark.parametrize(
    ("ending", "code", "expected"),
    [
        ("cs8", "b", [127, -128, 127, -128, 0, 127, 1, -1]),
        ("cu8", "B", [255, 0, 255, 0, 128, 255, 129, 127]),
        ("cs16", "h", [32767, -32768, 32767, -32768, 0, 32767, 164, -164]),
        ("cs32", "i", [2**31 - 1, -(2**31)] * 2 + [0, 2**31 - 1, 10737418, -10737418]),
    ],
)
def test_integers_round_and_clip(tmp_path, ending, code, expected):
    samples = np.array([1 - 1j, 3e38 - 1.01j, complex(np.nan, np.inf), 0.005 - 0.005j])
    data = record(tmp_path / f"a.{ending}", samples).read_bytes()
    assert list(struct.unpack(f"<8{code}", data)) == expected


def test_a_flag_beats_the_ending_and_an_old_file_is_overwritten(tmp_path):
    (tmp_path / "a.cs8").write_bytes(bytes(1000))
    path = record(tmp_path / "a.cs8", SAMPLES[::2], sample_format="cf32")
    assert path.read_bytes() == struct.pack("<4f", 0.5, -0.25, 0, 0.125)


@pytest.mark.parametrize(
    ("sample_format", "zero", "scale"),
    [(None, 0, 2**15), ("cu8", 128, 128), ("cs24", 0, 2**31), ("cf32", 0, 1)],
)
def test_scipy_reads_our_wav(tmp_path, sample_format, zero, scale):
    path = record(tmp_path / "a.wav", SAMPLES[:1], SAMPLES[1:], sample_format=sample_format)
    rate_hz, values = wavfile.read(path)
    assert rate_hz == 2e6
    assert ((values.astype(float) - zero) / scale @ [1, 1j]).tolist() == SAMPLES.tolist()


def test_wav_rounds_its_rate_with_a_warning(tmp_path, caplog):
    RecordingWriter(tmp_path / "a.wav", 1e7 / 3).close()
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert (file.getframerate(), file.getnchannels(), file.getnframes()) == (3333333, 2, 0)
    assert "whole rates" in caplog.text


@pytest.mark.filterwarnings("error:Found undeclared extensions")
@pytest.mark.parametrize("sample_format", [None, "cs16", "cu8"])
@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a.sigmf"])
def test_the_library_validates_and_reads_our_sigmf(tmp_path, read_all, name, sample_format):
    with closing(RecordingWriter(tmp_path / name, 2e6, 915e6, sample_format)) as writer:
        writer.annotate(2, 1, "late\x1b", {"p_value": np.nan, "snr_db": -np.inf, "counter": None})
        writer.write(SAMPLES[:1])
        writer.write(SAMPLES[1:])
        writer.annotate(np.int64(-1), 3, "early", {"counter": np.uint64(2**64 - 1)})
    assert set(tmp_path.iterdir()) == set(written_paths(tmp_path / name))

    theirs = sigmffile.fromfile(str(tmp_path / name))
    theirs.validate()
    assert theirs.read_samples().tolist() == read_all(tmp_path / name).tolist() == SAMPLES.tolist()
    assert theirs.get_global_field("core:sample_rate") == 2e6
    assert theirs.get_captures() == [{"core:sample_start": 0, "core:frequency": 915e6}]
    assert [list(annotation.values()) for annotation in theirs.get_annotations()] == [
        [0, 2, "early", 2**64 - 1],
        [2, 1, r"late\x1b"],
    ]


def test_we_write_format_version_1_1_which_only_adds_to_1_0(tmp_path):
    fields = {"verdict": "accepted", "p_value": 2.5e-19, "counter": 7}
    fields |= {"snr_db": 14.5, "cfo_hz": -1250.0, "covers": "payload"}
    with closing(RecordingWriter(tmp_path / "a.sigmf-meta", 2e6, 915e6)) as writer:
        writer.write(SAMPLES)
        writer.annotate(1, 2, "accepted", fields)
        writer.annotate(3, 0, "overflow", {"loss": "overflow"})
    written = json.loads((tmp_path / "a.sigmf-meta").read_text())
    first, second = (
        json.loads((FIXTURES / "recordings" / f"version_{version}.sigmf-meta").read_text())
        for version in ("1", "1_1")
    )
    assert written == second
    assert (written["captures"], written["annotations"][:1]) == (
        first["captures"],
        first["annotations"],
    )


def test_annotations_from_threads_come_out_sorted_in_flat_memory(tmp_path):
    writer = RecordingWriter(tmp_path / "a.sigmf-meta", 2e6)

    def annotate(first):
        for start in range(first, -1, -2):
            writer.annotate(start, 1, "a" * 200, {})

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(annotate, (1999, 1998)))
    tracemalloc.start()
    annotate(3999)
    writer.close()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    annotations = json.loads((tmp_path / "a.sigmf-meta").read_text())["annotations"]
    starts = [annotation["core:sample_start"] for annotation in annotations]
    assert starts == sorted([*range(2000), *range(1, 4000, 2)])
    assert peak < 2000 * 200 / 2


def test_a_killed_process_leaves_readable_recordings(tmp_path, read_all):
    names = ["a.cs16", "b.wav", "c.sigmf-meta", "d.sigmf"]
    script = """
import os, signal, sys
from gnuradio.tagpla.recordings import RecordingWriter
writers = [RecordingWriter(name, 1e6) for name in sys.argv[1:]]
for writer in writers:
    writer.write([0.5j] * 1001)
    writer.annotate(0, 1, "lost", {})
os.kill(os.getpid(), signal.SIGKILL)
"""
    status = subprocess.call([sys.executable, "-c", script, *names], cwd=tmp_path)
    assert status == -signal.SIGKILL
    for name in names:
        assert read_all(tmp_path / name).tolist() == [0.5j] * 1001
    for name in names[2:]:
        sigmffile.fromfile(str(tmp_path / name)).validate()
        assert open_recording(tmp_path / name).rate_hz == 1e6


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("gone/a.cf32", {}, "No such file"),
        ("gone/a.sigmf-data", {}, "No such file"),
        ("a" * 300 + ".sigmf-meta", {}, "too long"),
        (".", {"sample_format": "cs8"}, "Is a directory"),
        ("a.bin", {}, "--format"),
        ("a.sigmf.gz", {}, "only read"),
        ("a.wav", {"sample_format": "cs8"}, "cannot hold cs8"),
        ("a.sigmf", {"freq_hz": np.nan}, "--freq"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_come_at_once_and_leave_nothing(tmp_path, name, options, words):
    with pytest.raises(InputError, match=words):
        RecordingWriter(tmp_path / name, 2e6, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.cf32", "a.wav", "a.sigmf-data", "a.sigmf"])
def test_a_full_disk_is_a_fault(tmp_path, name):
    (tmp_path / name).symlink_to("/dev/full")
    with pytest.raises(Fault, match="No space left"):
        record(tmp_path / name, SAMPLES)


def test_a_closed_writer_takes_no_more(tmp_path):
    writer = RecordingWriter(tmp_path / "a.cf32", 2e6)
    writer.close()
    with pytest.raises(Fault, match="closed"):
        writer.write(SAMPLES)
