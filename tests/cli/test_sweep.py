"""`alice --sweep`, and the report on it."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from support import ends, in_process, link
from support.in_process import output_of, refusal_of
from support.rates import assert_rate
from support.signals import noise

run, start, socket = in_process.run, ends.start, ends.socket


def table(capfd, name):
    output_of(capfd, f"report {name}")
    with Path("report.csv").open() as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def test_each_step_has_its_level(run):
    run("alice --radio file:a.cf32 --sweep -1:-21:10 --frames 4")
    steps = np.fromfile("a.cf32", np.complex64).reshape(3, -1)
    levels_db = 20 * np.log10(steps.std(axis=1) / 0.35 / (1040 / 1135.25) ** 0.5)
    assert levels_db == pytest.approx([-1, -11, -21], abs=0.15)


@pytest.mark.parametrize(("profile", "tag_power"), [("hardened", 0.01), ("paper", 0.1)])
def test_both_probabilities_follow_theory_and_silent_steps_count(run, capfd, profile, tag_power):
    options = f"--profile {profile} --tag-power {tag_power}"
    with link.seeded(1):
        run(f"alice --radio file:a.cf32 --sweep -30:0:6 --frames 203 {options}")
    sent = np.fromfile("a.cf32", np.complex64)
    (sent + link.noise_level(0.35, 18) * noise(1, len(sent))).tofile("a.cf32")
    bob = f"bob --radio file:a.cf32 --rate 2e6 --json --once --false-accept 0.1 {options}"
    Path("run.jsonl").write_text(run(bob).out)
    rows = table(capfd, "run.jsonl")
    assert [row["snr_db"] for row in rows] == pytest.approx(range(-12, 19, 6), abs=0.3)
    assert {(row["sent"], row["untagged_sent"]) for row in rows} == {(153, 50)}
    assert (rows[0]["missed"], rows[0]["accepted"], rows[0]["level_db"]) == (153, 0, -30)
    heard = rows[3:]
    false_accepts = sum(row["false_accepts"] for row in heard)
    if profile == "hardened":
        assert_rate(false_accepts, 150, 0.1)
        for row in heard:
            # The folded tag has 2L·ρt² times a symbol's SNR, and half of the noise is along it.
            shift = (4 * 64 * tag_power * 10 ** (row["snr_db"] / 10)) ** 0.5
            assert_rate(row["accepted"], 153, stats.nct.sf(stats.t.isf(0.1, 127), 127, shift))
    else:
        # Its threshold is for Rayleigh fading, where z deviations pass (1 − z/√(z² + 2))/2 of
        # the time. This channel is still, so the tail is the Gaussian one.
        still = stats.norm.sf((2 * 0.8**2 / (1 - 0.8**2)) ** 0.5)
        assert_rate(false_accepts, 150, still)
        assert heard[0]["false_accept_theory"] == pytest.approx(still, rel=0.1)
        assert [row["accepted"] for row in heard[1:]] == [153, 153]
    assert Path("report.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("profile", ["hardened", "paper"])
@pytest.mark.slow
def test_tbcr_sends_each_frame_once(start, socket, tmp_path, monkeypatch, capfd, profile):
    monkeypatch.chdir(tmp_path)
    options = "--profile", profile
    with Path("run.jsonl").open("w") as file:
        radio = f"{socket},snr_db=20"
        bob = start("bob", "tbcr", radio, *options, "--once", "--time-limit", 0.3, stdout=file)
        alice = start("alice", "tbcr", socket, *options, "--sweep=-40:0:40", "--frames", 8)
        assert "16 bursts" in alice.wait().errors
        bob.wait()
    silent, loud = table(capfd, "run.jsonl")
    assert (silent["sent"], silent["missed"], loud["accepted"], loud["missed"]) == (6, 6, 6, 0)
    assert loud["snr_db"] == pytest.approx(20, abs=1) and loud["untagged_sent"] == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--sweep -30:0", "FROM:TO:STEP"),
        ("--sweep -30:3:3", "from -100 to 0"),
        ("--sweep -30:0:0", "step of --sweep"),
        ("--sweep nan:0:1", "from -100 to 0"),
        ("--sweep -3:0:1 --frames 3", "--frames must"),
        ("--sweep -3:0:1 --schedule 2", "Drop --payload and --schedule"),
    ],
)
def test_a_bad_sweep_is_refused(run, options, words):
    assert words in run(f"alice --radio file:a.cf32 {options}", 2).err
    assert not Path("a.cf32").exists()


def test_two_sweeps_are_not_mixed(run, capfd):
    text = ""
    for _ in range(2):
        run("alice --radio file:a.sigmf --sweep 0:0:1 --frames 4")
        text += run("bob --radio file:a.sigmf --json").out
    Path("run.jsonl").write_text(text)
    assert "several sweeps" in refusal_of(capfd, "report run.jsonl")
