"""`alice` and `bob` on recordings."""

import contextlib
import shlex
import time
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.tagpla.recordings import RecordingWriter, open_recording

from support import in_process, link
from support.commands import json_lines, tagpla
from support.paths import RECORDING_NAMES, RECORDINGS, needs_recordings

run = in_process.run
LINES = b"tagpla 00000001\ntagpla 00000002\ntagpla 00000003\n"


def test_once_writes_nothing_after_the_last_frame(key, run):
    link.transmit(key, [b"one", b"two", b"three"]).tofile("three.cf32")
    run("bob --radio file:three.cf32 --rate 2e6 --once --output data")
    assert Path("data").read_bytes() == b"one"


def words(captured):
    return [line["verdict"] for line in json_lines(captured.out)]


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("a.cf32", ""),
        ("A.CS16", ""),
        ("a.cs8", ""),
        ("a.cu8", ""),
        ("a.wav", "--rate 2.4e6"),
        ("a.sigmf-data", "--rate 2.048e6"),
        ("a.sigmf", "--rate 1e6"),
        ("'my capture_433.92M_1024k.cu8'", ""),
    ],
)
def test_what_alice_writes_bob_reads_with_no_flags(run, name, rate):
    run(f"alice --radio file:{name} --frames 3 {rate}")
    assert words(run(f"bob --radio file:{name} --output out --json")) == ["accepted"] * 3
    assert Path("out").read_bytes() == LINES


def test_a_file_touches_no_state_unless_it_is_named(run, state_home):
    run("alice --radio file:a.cf32 --frames 2")
    for state, word in (
        ("", "accepted"),
        ("", "accepted"),
        ("--state s", "accepted"),
        ("--state s", "replayed"),
    ):
        assert words(run(f"bob --radio file:a.cf32 --json {state}")) == [word] * 2
    assert not list(state_home.rglob("*.bob.*"))


def test_counters_go_on_from_run_to_run(run):
    counters = []
    for _ in range(2):
        run("alice --radio file:a.cf32 --frames 2")
        counters += [v["counter"] for v in json_lines(run("bob --radio file:a.cf32 --json").out)]
    assert counters == sorted(set(counters)) and len(counters) == 4


def test_a_gap_is_reported_and_nothing_forged_is_written(run, wrong_key):
    run("alice --radio file:a.cf32 --frames 3")
    first, _, third = np.split(np.fromfile("a.cf32", np.complex64), 3)
    np.concatenate([first, link.transmit(wrong_key, [b"forged"]), third]).tofile("a.cf32")
    captured = run("bob --radio file:a.cf32 --output out")
    assert Path("out").read_bytes() == LINES[:16] + LINES[32:]
    assert "gap after byte 16: 1 frame is missing" in captured.err
    assert "2 accepted, 1 rejected" in captured.err and "sent under another key" in captured.out


def test_a_pipe_in_and_a_pipe_out(key_file, tmp_path):
    data, common = bytes(range(256)) * 20, ["--scheme", "sca", "--key", key_file]
    common += ["--radio", f"file:{tmp_path}/a.cs16"]
    tagpla("alice", *common, input=data, text=False)
    assert tagpla("bob", *common, "--output", "-", text=False).stdout == data


def test_the_recording_is_valid_sigmf_and_plays_again(run):
    run("alice --radio file:a.cs16 --frames 3 --gap 0.01 --rate 2.4e6")
    lines = json_lines(
        run("bob --radio file:a.cs16 --rate 2.4e6 --freq 433e6 --record r.sigmf-meta --json").out
    )
    recording = sigmf.fromfile("r.sigmf-meta")
    recording.validate()
    notes = [
        (a["core:sample_start"], a["core:label"], a["tagpla:counter"])
        for a in recording.get_annotations()
    ]
    assert (
        notes == [(line["sample"], "accepted", line["counter"]) for line in lines]
        and len(notes) == 3
    )
    assert recording.get_captures()[0]["core:frequency"] == 433e6
    assert words(run("bob --radio file:r.sigmf-data --json")) == ["accepted"] * 3


def test_a_recording_has_the_time_and_a_copy_keeps_it(run):
    run("alice --radio file:a.cs16 --frames 3 --gap 0.01")
    before_s = time.time()
    run("bob --radio file:a.cs16 --record r.sigmf-meta")
    # The first samples come all at once, and are dated by their length.
    assert before_s - 1 < open_recording("r.sigmf-meta").time_s < time.time()
    with contextlib.closing(RecordingWriter("two.sigmf", 2e6, time_s=1000.0)) as writer:
        writer.write(next(open_recording("a.cs16").chunks()))
        writer.begin_capture(500, 2000.0)
    run("bob --radio file:two.sigmf --record copy.sigmf-meta")
    copy = sigmf.fromfile("copy.sigmf-meta")
    copy.validate()
    assert [(each["core:sample_start"], each["core:datetime"]) for each in copy.get_captures()] == [
        (0, "1970-01-01T00:16:40.000000Z"),
        (500, "1970-01-01T00:33:20.000000Z"),
    ]


def test_signed_bytes_under_an_unsigned_name_are_noticed(run):
    run("alice --radio file:a.cu8 --format cs8 --frames 30")
    assert "--format cs8" in run("bob --radio file:a.cu8", status=2).err
    assert words(run("bob --radio file:a.cu8 --format cs8 --json")) == ["accepted"] * 30


def test_paper_says_that_it_is_not_safe(run):
    for command in ("alice --frames 1", "bob"):
        captured = run(f"{command} --radio file:a.cf32 --profile paper")
        assert "not safe against a forger" in captured.err
    assert "accepted" in captured.out and "not authenticated" in captured.out


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dtype", "actual", "claimed"), [("<c8", "cf32", "cf64"), ("<c16", "cf64", "cf32")]
)
def test_floats_of_the_other_width_are_not_blamed_on_the_signal(key, run, dtype, actual, claimed):
    link.impair(link.transmit(key, [b"one", b"two"]), 20).astype(dtype).tofile("a.raw")
    said = run(f"bob --radio file:a.raw --rate 2e6 --format {claimed}").err
    assert f"Likely cause: the recording looks like {actual}, not {claimed}. Give --format" in said


@needs_recordings
@pytest.mark.parametrize("name", RECORDING_NAMES)
def test_nothing_in_a_real_recording_is_accepted(run, name):
    captured = run(f"bob --radio file:{shlex.quote(str(RECORDINGS / name))} --rate 2e6 --json")
    assert captured.out == "" and "Likely cause" in captured.err


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("bob --radio file:a.cf32 --rate 48e3", "--rate must be from 675000"),
        ("bob --radio file:a.cf32 --symbol-rate 0", "--symbol-rate must"),
        ("bob --radio file:a.cf32 --output a.cf32", "would overwrite"),
        ("bob --radio file:a.cf32 --record ./a.cf32", "would overwrite"),
        ("bob --radio file:a.cf32 --output shared.key", "which --key names"),
        ("bob --radio file:a.cf32 --output s --state s", "would overwrite"),
        ("bob --radio file:a.cf32 --output data --covers sender", "authenticates any"),
        ("bob --radio file:a.cf32 --output - --json", "both want"),
        ("bob --radio file:a.cf32 --output no/folder", "cannot write --output"),
        ("bob --radio file:a.cf32 --output no/folder --record old.cf32", "cannot write --output"),
        ("bob --radio file:a.cf32 --output data --record no/folder.cf32", "no/folder"),
        ("bob --radio file:a.cf32 --scheme tbcr", "cannot answer"),
        ("bob --radio file:missing.cf32 --output data", "missing.cf32"),
        ("bob --radio zmq:ipc://s --offset 1e5", "is for a recording"),
        ("bob --radio file:a.cf32 --offset 2e6", "--offset must"),
        ("bob --radio file:a.cf32 --frame-version 3", "--frame-version must"),
        ("bob --radio a.cf32", "put file: before"),
        ("alice --radio file:a.cf32 --payload a.cf32", "would overwrite"),
        ("alice --radio file:a.cf32 --payload missing", "cannot read --payload"),
        ("alice --radio file:a.cf32 --frames 0", "--frames must"),
        ("alice --radio file:a.cf32 --frames 1 --schedule 0", "--schedule must"),
        ("alice --radio file:a.cf32 --frames 1 --symbol-rate 5e6", "--rate must"),
        ("alice --radio file:a.cf32 --frames 1 --state data", "no state file"),
        ("alice --radio soapy:driver=virtual --frames 1", "--freq"),
    ],
)
def test_a_mistake_gets_one_line_and_loses_nothing(run, command, complaint):
    run("alice --radio file:a.cf32 --frames 1")
    for name in ("data", "old.cf32"):
        Path(name).write_text("precious")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    errors = [line for line in run(command, status=2).err.splitlines() if "warning" not in line]
    assert len(errors) == 1 and complaint in errors[0]
    assert {path: path.read_bytes() for path in before} == before


def test_a_full_disk_under_the_output_is_a_fault(run):
    run("alice --radio file:a.sigmf-data --frames 1")
    assert "No space" in run("bob --radio file:a.sigmf-data --output /dev/full", status=1).err


def test_an_odd_length_draws_no_warning_from_gnu_radio(run):
    options = "--radio file:odd.sigmf-data --length 797"
    results = run(f"alice {options} --frames 2"), run(f"bob {options}")
    assert not any("warning" in result.out + result.err for result in results)
