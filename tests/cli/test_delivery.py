"""What `bob --output` writes, what it says of the rest, and what Alice is told."""

import fcntl
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio.tagpla.keys.ring_editing import add_key
from gnuradio.tagpla.recordings import RecordingWriter

from support import ends, in_process, link
from support.commands import TAGPLA, json_lines, tagpla

run, start, socket = in_process.run, ends.start, ends.socket
BOB = "bob --radio file:air.cf32 --rate 2e6 --output out"


def bursts(key, payloads, **options):
    return np.split(link.transmit(key, payloads, **options), len(payloads))


@pytest.mark.parametrize(
    ("heard", "status", "words"),
    [
        ([0, 1, 2], 0, "with no gap"),
        ([0, 1, 1, 0, 2], 0, "with no gap"),
        ([0, 2], 3, "gap after byte 1: 1 frame is missing"),
        ([1, 2], 3, "gap after byte 0: the start"),
        ([0, 2, 1], 3, "left out"),
    ],
)
def test_single_pdus_are_accounted_for(key, run, heard, status, words):
    sent = bursts(key, [b"0", b"1", b"2"])
    np.concatenate([sent[index] for index in heard]).tofile("air.cf32")
    assert words in run(f"{BOB} --strict", status).err
    assert Path("out").read_text() == ("012" if not status else "02" if 0 in heard else "12")
    run(BOB)


def test_strict_refuses_an_empty_output_and_needs_one(run):
    np.zeros(9000, np.complex64).tofile("air.cf32")
    assert "No data came" in run(f"{BOB} --strict", 3).err
    assert "Give --output" in run("bob --radio file:air.cf32 --strict", 2).err


def test_an_old_transfer_is_left_out_and_does_not_end_the_run(key, run):
    old, new = link.transmit(key, [b"OPEN"], seed=1), link.transmit(key, [b"SHUT"], seed=10**6)
    np.concatenate([new, old]).tofile("air.cf32")
    captured = run(f"{BOB} --strict", 3)
    assert Path("out").read_bytes() == b"SHUT" and "late" in captured.out
    new.tofile("air.cf32")
    run(f"{BOB} --state s")
    np.concatenate([old, link.transmit(key, [b"NEXT"], seed=10**7)]).tofile("air.cf32")
    run(f"{BOB} --state s --once")
    assert Path("out").read_bytes() == b"NEXT"


def test_in_version_1_a_lucky_forgery_does_not_block_the_output(key, run):
    real = bursts(key, link.short_payloads(9), frame_version=1)
    lucky = link.transmit(key, [b"!"], seed=10**6, frame_version=1)
    np.concatenate([*real[:2], lucky, *real[2:]]).tofile("air.cf32")
    assert "sent before data" in run(f"{BOB} --strict", 3).err
    assert Path("out").read_bytes().replace(b"!", b"") == b"".join(link.short_payloads(9))


def test_a_schedule_loses_data_only_in_version_1_and_says_so(key, run):
    for version, status in (2, 0), (1, 3):
        sent = link.transmit(key, link.short_payloads(6), schedule=3, frame_version=version)
        sent.tofile("air.cf32")
        assert ("Upgrade Alice" in run(f"{BOB} --schedule 3 --strict", status).err) == (
            version == 1
        )
        assert Path("out").stat().st_size == {2: 96, 1: 32}[version]


def test_tbcr_with_a_schedule_delivers_what_it_acknowledges(start, socket, tmp_path):
    options = "--schedule", 4
    bob = start("bob", "tbcr", socket, *options, "--output", tmp_path / "out", "--once", "--strict")
    assert "8 payloads" in start("alice", "tbcr", socket, *options, "--frames", 8).wait().errors
    assert "128 bytes, with no gap" in bob.wait().errors


@pytest.mark.parametrize("reason", ["another sender", "no MAC"])
def test_tbcr_acknowledges_nothing_that_the_output_leaves_out(
    start, socket, tmp_path, key, wrong_key, reason
):
    add_key(tmp_path / "ring", key, "Ann")
    add_key(tmp_path / "ring", wrong_key, "Bea")
    his, hers = ["--from", "Bea"], []
    if reason == "no MAC":
        his, hers = ["--from", "Ann", "--schedule", 255], ["--schedule", 255, "--frame-version", 1]
    his += ["--key", tmp_path / "ring", "--output", tmp_path / "out", "--time-limit", 0.3]
    alice, bob = (
        start("alice", "tbcr", socket, *hers, "--frames", 9),
        start("bob", "tbcr", socket, *his),
    )
    bob.read_until("accepted" if reason == "another sender" else "untagged", 4)
    errors = alice.stop().errors
    assert f"acknowledged {(tmp_path / 'out').stat().st_size // 16} payloads" in errors
    assert (tmp_path / "out").stat().st_size <= 16


def test_a_piped_radio_keeps_its_replay_window(key, key_file):
    words = "bob", "--scheme", "sca", "--key", key_file, "--radio", "file:/dev/stdin", "--json"
    options = {"input": link.transmit(key, [b"x"]).tobytes(), "text": False}
    runs = [
        tagpla(*words, "--format", "cf32", *state, **options)
        for state in ([], [], ["--state", ":memory:"])
    ]
    assert [json_lines(r.stdout)[0]["verdict"] for r in runs] == [
        "accepted",
        "replayed",
        "accepted",
    ]
    assert b"can be replayed" in runs[2].stderr


@pytest.mark.parametrize("output", [("--output", "-"), ("--json",), ("--record", "/dev/stdout")])
@pytest.mark.slow
def test_a_signal_stops_bob_while_nothing_reads_his_output(key, key_file, tmp_path, output):
    link.transmit(key, [bytes(400)] * 40).tofile(tmp_path / "air.cf32")
    if output[0] == "--record":
        (tmp_path / "out.cf32").symlink_to(output[1])
        output = "--record", "out.cf32"
    reader, writer = os.pipe()
    fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)
    words = "bob", "--scheme", "sca", "--key", key_file, "--radio", "file:air.cf32", *output
    with subprocess.Popen([*TAGPLA, *words], cwd=tmp_path, stdout=writer, stderr=-1) as bob:
        try:
            # He has far more to write than the pipe holds.
            os.read(reader, 1)
            time.sleep(1)
            bob.send_signal(signal.SIGTERM)
            assert bob.wait(60) == 1
        finally:
            bob.kill()
            os.close(reader), os.close(writer)


@pytest.mark.parametrize("where", ["--freq 915e6", "--offset 1e6"])
def test_a_signal_off_the_centre_of_a_recording(key, run, where):
    sent = link.transmit(key, link.short_payloads(30), sample_rate_hz=8e6)
    writer = RecordingWriter("air.sigmf", 8e6, 914e6)
    writer.write(3 + sent * np.exp(2j * np.pi * np.arange(len(sent)) / 8))
    writer.close()
    assert "30 accepted" in run(f"bob --radio file:air.sigmf {where} --record r.sigmf-meta").err
    assert "915000000" in Path("r.sigmf-meta").read_text()
    assert "outside the recording" in run("bob --radio file:air.sigmf --freq 433e6").err
