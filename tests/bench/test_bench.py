"""That `bench` measures what it says. No test here depends on a speed."""

from pathlib import Path

import pytest
from gnuradio.tagpla.bench.catalogue import DELAYS, SPEEDS
from gnuradio.tagpla.bench.delays import free_ports
from gnuradio.tagpla.bench.timing import Contest, Run, alternate
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.core.sca import HardenedSca

from support.commands import json_lines, tagpla
from support.paths import ROOT


@pytest.mark.slow
@pytest.mark.alone
def test_every_speed():
    lines = json_lines(tagpla("bench", "--quick", "--json").stdout)
    assert [line["case"] for line in lines] == list(SPEEDS)
    for line in lines:
        assert line["ratio"] == pytest.approx(
            line["samples_per_s"] / line["baseline_samples_per_s"]
        )
        assert ("peak_mb" in line) == (line["case"] in ("long-recording", "bob-weak"))


def test_every_delay():
    lines = json_lines(tagpla("bench", "--delays", "--quick", "--json").stdout)
    assert [line["case"] for line in lines] == list(DELAYS)
    assert all(0 < line["median_ms"] <= line["p99_ms"] for line in lines)


def test_no_outgoing_connection_can_be_given_a_port_of_the_bench():
    setting = Path("/proc/sys/net/ipv4/ip_local_port_range")
    if not setting.exists():
        pytest.skip("only Linux says here which ports it gives out")
    low, high = map(int, setting.read_text().split())
    assert not any(low - 1 <= free_ports() <= high for _ in range(100))


def test_the_table(capfd):
    assert main(["bench", "simulate-tbcr", "--quick", "--runs", "2"]) == 0
    heading, row = capfd.readouterr().out.splitlines()
    assert heading.split()[3:5] == ["ratio", "spread"] and row.split()[5::2][:2] == ["to", "0.50"]


def test_runs_alternate_and_the_first_does_not_count():
    speeds = iter([1000, 1, 2, 4, 9, 3, 5, 5])

    def run():
        return Run(next(speeds))

    assert alternate(Contest(run, run), 3) == {
        "samples_per_s": 5,
        "baseline_samples_per_s": 4,
        "ratio": 1,
        "ratio_low": 0.5,
        "ratio_high": 3,
    }


@pytest.mark.parametrize("case", ["bob-busy", "alice", "sca-blocks", "simulate-sca"])
def test_a_case_that_skips_work_is_void(case, monkeypatch, capfd):
    monkeypatch.setattr(HardenedSca, "embed", lambda self, frames, nonces: frames)
    assert main(["bench", case, "--quick", "--json"]) == 1
    printed = capfd.readouterr()
    assert printed.out == "" and "void" in printed.err


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("bob", "bob-sparse"),
        ("verdict", "--delays"),
        ("--runs 0", "--runs"),
        ("--delays --runs 2", "--runs"),
    ],
)
def test_bad_usage(words, cure, capfd):
    assert main(["bench", *words.split()]) == 2
    assert cure in capfd.readouterr().err


def test_the_manual_has_every_case():
    page = (ROOT / "docs" / "speed.md").read_text()
    assert [name for name in (*SPEEDS, *DELAYS) if f"`{name}`" not in page] == []
