import csv
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.tagpla.cli import main

from support import link

SETTINGS = {
    "profile": "hardened",
    "length": 64,
    "tag_power": 0.1,
    "false_accept": 1e-6,
    "schedule": 1,
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def line(verdict, counter, snr_db, scheme="sca", **more):
    fields = {"verdict": verdict, "counter": counter, "sequence": counter, "snr_db": snr_db}
    return json.dumps(fields | SETTINGS | {"scheme": scheme, "fingerprint": "ab"} | more)


def report(*arguments):
    assert main(["report", *map(str, arguments)]) == 0
    with Path("report.csv").open() as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def counts(rows):
    return [(row["snr_db"], row["sent"], row["missed"], row["accepted"]) for row in rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_missed_frames_come_from_the_counters(encoding):
    lines = [
        line("accepted", 10, 2.1),
        line("rejected", 11, 1.9),
        line("corrupt", None, 2.0, fingerprint=None),
        line("accepted", 14, 5.0),
        line("replayed", 10, 30.0),
        line("rejected", 99, 9.0, fingerprint=None),
        line("accepted", 9_000_000, 5.2, sequence=77),
        "Bob: a summary that was caught in the same file",
        line("accepted", 15, 5.0)[:40],
    ]
    Path("v.jsonl").write_text("\r\n".join(lines), encoding)
    rows = report("v.jsonl")
    assert counts(rows) == [(2, 2, 0, 1), (3, 1, 1, 0), (4, 1, 1, 0), (5, 2, 0, 2)]
    # With no fading, theory reaches 90 % at 1.93 dB.
    assert 0.9 < rows[0]["theory"] < 0.915 and rows[0]["ci_low"] == pytest.approx(0.012579)
    assert Path("report.png").read_bytes().startswith(b"\x89PNG")


def test_tbcr_counts_timeouts_between_responses():
    words = ["timeout", "accepted", "timeout", "timeout", "accepted", "timeout"]
    lines = [
        line(w, n, None if w == "timeout" else 8, "tbcr", alice_snr_db=20)
        for n, w in enumerate(words)
    ]
    Path("v.jsonl").write_text("\n".join(lines))
    assert counts(report("v.jsonl")) == [(8, 4, 2, 2)]


def test_a_recording_and_its_json_lines_give_the_same_report(key, key_file, capfd):
    bursts = np.split(link.transmit(key, link.short_payloads(40)), 40)
    del bursts[5:8]
    link.impair(np.concatenate(bursts), 12).tofile("a.cf32")
    from_recording = report("a.cf32", "--key", key_file, "--step", 4)
    assert counts(from_recording) == [(12, 40, 3, 37)]
    main(["bob", "--scheme", "sca", "--key", key_file, "--radio", "file:a.cf32", "--json"])
    Path("v.jsonl").write_text(capfd.readouterr().out)
    assert report("v.jsonl", "--step", 4) == from_recording


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "none of Alice's frames"),
        ('{"rate": 1}\n{}', "line 1"),
        (line("accepted", 1, "=cmd()"), "line 1"),
        (f"{line('accepted', 1, 5)}\n{line('accepted', 2, 5, length=32)}", "different settings"),
    ],
)
def test_other_input_is_refused(capfd, text, complaint):
    Path("v.jsonl").write_text(text)
    assert main(["report", "v.jsonl"]) == 2
    assert complaint in capfd.readouterr().err


def test_every_line_is_read_or_named(capsys):
    one, two, three = (line("accepted", counter, 5.0) for counter in (1, 2, 3))
    Path("v.jsonl").write_text(f"Dec 22 10:00:01 host bob[7]: {one}\n{two}{three}\n{one[:30]}")
    assert counts(report("v.jsonl")) == [(5, 3, 0, 3)]
    assert "cut short" in capsys.readouterr().err
    Path("v.jsonl").write_text(f"{one}\n{two[1:]}\n{three}")
    assert main(["report", "v.jsonl"]) == 2 and "line 2" in capsys.readouterr().err
