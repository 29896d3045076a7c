"""Two processes: over ZeroMQ, and through the real driver stacks on the virtual radio."""

import signal
import subprocess
import time

import numpy as np
import pytest
import sigmf

from support import ends, virtual_radio
from support.commands import tagpla

air, start, socket = virtual_radio.air, ends.start, ends.socket
FREQ = ("--freq", "915e6")


def random_file(path, size):
    path.write_bytes(np.random.default_rng(size).bytes(size))
    return path


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
@pytest.mark.slow
@pytest.mark.alone
def test_a_megabyte_arrives_byte_for_byte(start, socket, tmp_path, scheme):
    sent, output = random_file(tmp_path / "sent", 1_000_000), tmp_path / "output"
    bob = start(
        "bob", scheme, f"{socket},snr_db=20,cfo_hz=33e3,ppm=40", "--output", output, "--once"
    )
    # An SCA Alice only sends, and her options would add a second channel.
    outward = ",snr_db=20,cfo_hz=-33e3,ppm=-40" if scheme == "tbcr" else ""
    alice = start("alice", scheme, socket + outward, "--payload", sent)
    assert "1000000 bytes, with no gap" in bob.wait().errors
    assert output.read_bytes() == sent.read_bytes()
    assert {"sca": "667 bursts", "tbcr": "667 payloads"}[scheme] in alice.wait().errors


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_standard_input_goes_as_it_comes(start, socket, tmp_path, scheme):
    bob = start("bob", scheme, socket, "--output", tmp_path / "output", "--once")
    alice = start("alice", scheme, socket, stdin=subprocess.PIPE)
    for line in ("one\n", "two\n"):
        alice.process.stdin.write(line)
        alice.process.stdin.flush()
        while not (tmp_path / "output").exists() or line not in (tmp_path / "output").read_text():
            bob.read_until("accepted")
    alice.process.stdin.close()
    alice.wait()
    assert "8 bytes, with no gap" in bob.wait().errors


@pytest.mark.slow
def test_a_live_bob_remembers_across_a_kill(start, socket, tmp_path):
    start("alice", "sca", f"file:{tmp_path}/old.cf32", "--frames", 2).wait()
    play = ["eve", tmp_path / "old.cf32", "--attack", "replay", "--radio", socket]
    bob = start("bob", "sca", socket)
    tagpla(*play)
    bob.read_until("accepted", 2)
    assert "another bob" in start("bob", "sca", socket).wait(status=2).errors
    bob.process.kill()
    bob.process.wait()
    bob = start("bob", "sca", socket)
    tagpla(*play)
    start("alice", "sca", socket, "--frames", 1).wait()
    bob.read_until("accepted")
    assert bob.words() == ["replayed", "replayed", "accepted"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_gives_a_summary_and_a_whole_recording(start, socket, tmp_path, number):
    alice = start("alice", "tbcr", socket, "--frames", 10**9)
    bob = start("bob", "tbcr", f"{socket},snr_db=15", "--record", tmp_path / "heard.sigmf-data")
    bob.read_until("accepted", 3)
    assert "Alice sent" in alice.stop(number).errors
    bob.read_until("timeout")
    assert " accepted, " in bob.stop(number).errors
    recording = sigmf.fromfile(str(tmp_path / "heard.sigmf-meta"))
    recording.validate()
    assert sorted(a["core:label"] for a in recording.get_annotations()) == sorted(bob.words())


def on_air(start, air, role, scheme, kind, *arguments, **settings):
    radio = air.radio(role, kind, **settings)
    return start(role, scheme, radio, *FREQ, *arguments, prefix=air.prefix, env=air.environment)


@pytest.mark.parametrize(
    ("scheme", "kind", "rate", "deaf_s"),
    [
        ("sca", "hackrf", 2e6, 0.05),
        ("sca", "uhd", 2.048e6, 0.05),
        ("sca", "soapy", 2.4e6, 0.05),
        ("tbcr", "hackrf", 2e6, 0.2),
        ("tbcr", "hackrf", 2e6, 0.01),
        ("tbcr", "uhd", 2e6, 0.05),
    ],
)
def test_both_schemes_pass_through_the_drivers(start, air, tmp_path, scheme, kind, rate, deaf_s):
    """The DC offset is 20 dB above the signal, and the first and the last burst both count."""
    sent, output = random_file(tmp_path / "sent", 3100), tmp_path / "output"
    heard = {"path_gain": 0.15, "dc": 0.525, "deaf_s": deaf_s}
    first, second = ("bob", "alice") if scheme == "sca" else ("alice", "bob")
    arguments = {
        "alice": ["--payload", sent],
        "bob": ["--output", output, "--once", "--time-limit", 20],
    }
    started = {}
    for role, cfo_hz in ((first, 2e4), (second, -2e4)):
        options = [*arguments[role], "--rate", rate]
        started[role] = on_air(start, air, role, scheme, kind, *options, cfo_hz=cfo_hz, **heard)
        if role == first:
            air.wait_for(first, "rx on")
    assert started["bob"].wait().words() == ["accepted"] * 3
    started["alice"].wait()
    assert output.read_bytes() == sent.read_bytes()
    assert not air.is_transmitting("alice") and not air.is_transmitting("bob")


def test_the_rate_that_the_driver_picks_is_used(start, air):
    bob = on_air(start, air, "bob", "sca", "soapy", "--once", rate_step=1.2e6)
    air.wait_for("bob", "rx on")
    air.inject("bob", "overflow")
    on_air(start, air, "alice", "sca", "soapy", "--frames", 2, "--rate", 2.4e6).wait()
    assert bob.wait().words() == ["accepted"] * 2
    assert "2400000" in bob.errors and "dropped samples 1 times" in bob.errors


@pytest.mark.slow
@pytest.mark.alone
def test_a_recording_takes_the_time_again_after_an_overflow(start, air, tmp_path):
    path = tmp_path / "heard.sigmf-data"
    bob = on_air(start, air, "bob", "sca", "soapy", "--record", path)
    while not (path.exists() and path.stat().st_size):
        assert bob.process.poll() is None
        time.sleep(0.01)
    air.inject("bob", "overflow")
    air.wait_for("bob", "rx overflow")
    bob.stop()
    recording = sigmf.fromfile(str(path), skip_checksum=True)
    losses = {note["core:sample_start"] for note in recording.get_annotations()}
    dated = {
        each["core:sample_start"] for each in recording.get_captures() if each["core:datetime"]
    }
    assert losses and dated == {0, *losses}


@pytest.mark.parametrize("kind", ["hackrf", "uhd"])
def test_a_signal_closes_the_transmitter(start, air, kind):
    alice = on_air(start, air, "alice", "sca", kind, "--frames", 10**9)
    air.wait_for("alice", "tx on")
    assert "Alice sent" in alice.stop(signal.SIGTERM).errors
    assert not air.is_transmitting("alice")


def test_a_radio_that_fails_is_an_error_not_a_verdict(start, air):
    bob = on_air(start, air, "bob", "sca", "hackrf")
    air.wait_for("bob", "rx on")
    air.inject("bob", "fail")
    assert bob.wait(status=1).verdicts == []
    assert bob.errors.splitlines()[-1].startswith("tagpla: the radio failed")
