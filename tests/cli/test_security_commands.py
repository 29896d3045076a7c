"""`ring`, `eve` and `attacks`; kills; and outputs that go wrong."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.tagpla.cli import main

from support import ends
from support.commands import TAGPLA, json_lines, run
from support.paths import ROOT

start = ends.start


@pytest.fixture
def tagpla(key_file, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run_command(command, status=0):
        result, captured = main(shlex.split(command)), capfd.readouterr()
        assert result == status, captured.err
        return captured

    return run_command


def test_a_ring_from_first_key_to_revocation(tagpla):
    name = '=1+1, "Zoë" <b>'
    tagpla("keygen b.key")
    tagpla(f"ring add site.ring '{name}' shared.key")
    tagpla("ring add site.ring Bea b.key")
    assert Path("site.ring").stat().st_mode & 0o777 == 0o600
    tagpla("alice --scheme sca --key shared.key --radio file:a.sigmf-data --frames 1")
    bob = "bob --scheme sca --key site.ring --radio file:a.sigmf-data"
    assert name in tagpla(f"{bob} --record r.sigmf-data").out
    assert json.loads(Path("r.sigmf-meta").read_text())["annotations"][0]["tagpla:sender"] == name
    assert "--from" in tagpla(f"{bob} --output out", status=2).err
    for sender, data in (("bea", b""), (name, b"tagpla 00000001\n")):
        tagpla(f"{bob} --output out --from '{sender}'")
        assert Path("out").read_bytes() == data
    tagpla(f"ring revoke site.ring '{name}'")
    assert "revoked key" in tagpla(bob).out
    listed = json_lines(tagpla("ring list site.ring --json").out)
    assert [(line["name"], line["revoked"]) for line in listed] == [(name, True), ("Bea", False)]


@pytest.mark.parametrize(
    ("attack", "profile", "word"),
    [
        ("recount", "paper", "accepted"),
        ("recount", "hardened", "rejected"),
        ("replay", "hardened", "replayed"),
    ],
)
def test_eve_on_a_recording(tagpla, attack, profile, word):
    link = f"--scheme sca --key shared.key --profile {profile}"
    tagpla(f"alice {link} --radio file:a.cs16 --frames 3")
    tagpla(f"bob {link} --radio file:a.cs16 --state s")
    assert "made 3 attempts" in tagpla(f"eve a.cs16 --attack {attack} --radio file:e.cf32").err
    verdicts = json_lines(tagpla(f"bob {link} --radio file:e.cf32 --state s --json").out)
    assert [line["verdict"] for line in verdicts] == [word] * 3


@pytest.mark.parametrize(("profile", "word"), [("paper", "accepted"), ("hardened", "rejected")])
@pytest.mark.slow
def test_eve_answers_a_live_bob(start, tmp_path, profile, word):
    socket, heard = f"zmq:ipc://{tmp_path}/s", tmp_path / "heard.sigmf-data"
    options = ("--profile", profile, "--time-limit", 1.5)
    alice = start("alice", "tbcr", socket, "--frames", 70, "--profile", profile)
    start("bob", "tbcr", f"{socket},snr_db=25", *options, "--record", heard, "--once").wait()
    alice.wait()
    bob = start("bob", "tbcr", f"{socket},snr_db=25", *options)
    run(*TAGPLA, "eve", heard, "--attack", "learn", "--radio", socket, "--frames", 2)
    bob.read_until(word)
    assert "accepted" not in bob.stop().words() or profile == "paper"


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("eve a.cf32 --attack loud --radio hackrf", "never transmits"),
        ("eve a.cf32 --attack loud --radio file:a.cf32", "would overwrite"),
        ("eve a.cf32 --attack learn --radio file:e.cf32", "needs 64 frames"),
        ("eve a.cf32 --attack reflect --radio file:e.cf32", "no attack on that"),
        ("eve a.cf32 --attack loud --radio file:e.cf32 --rate 3e6", "none of Alice's"),
        ("ring add r 'a#b' shared.key", "no #"),
        ("ring add shared.key Ann shared.key", "does not begin"),
        ("ring revoke missing Ann", "cannot read"),
        ("ring", "ACTION"),
        ("attacks --scheme sca --attack late", "Drop --scheme"),
        ("attacks --relay-roc x.gif", ".png"),
        (
            "bob --scheme sca --key shared.key --radio file:a.cf32 --relay-limit nan",
            "--relay-limit must",
        ),
    ],
)
def test_a_mistake_gets_one_line(tagpla, command, complaint):
    tagpla("alice --scheme sca --key shared.key --radio file:a.cf32 --frames 1")
    (line,) = [line for line in tagpla(command, status=2).err.splitlines() if "warning" not in line]
    assert complaint in line


def test_the_table_of_attacks(tagpla):
    rows = json_lines(tagpla("attacks --scheme sca --attack lift --trials 10 --json").out)
    assert [(r["profile"], r["without"], r["accepted"], r["trials"]) for r in rows] == [
        ("paper", None, 10, 10),
        ("hardened", "mac", 10, 10),
        ("hardened", None, 0, 10),
        ("hardened", None, 0, 10),
        ("hardened", "cover", 10, 10),
    ]


def test_the_relay_roc(tagpla):
    assert "10 of 10" in tagpla("attacks --scheme sca --trials 10 --relay-roc roc.png").out
    assert Path("roc.png").read_bytes().startswith(b"\x89PNG")


def test_a_closed_pipe_is_one_line_and_status_1(tagpla, key_file):
    tagpla("alice --scheme sca --key shared.key --radio file:a.sigmf-data --frames 3")
    command = [*TAGPLA, "bob", "--scheme", "sca", "--key", key_file, "--radio", "file:a.sigmf-data"]
    with subprocess.Popen(
        [*command, "--json"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as bob:
        bob.stdout.close()
        errors = bob.stderr.read()
    assert bob.returncode == 1 and errors.count(b"\n") == 1 and b"closed it" in errors


@pytest.mark.slow
@pytest.mark.alone
def test_kills_at_random_moments():
    result = json.loads(run(sys.executable, ROOT / "tests" / "kills.py", 8).stdout)
    assert result["alice"]["repeated"] == result["bob"]["repeated"] == 0
