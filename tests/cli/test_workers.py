"""`bob --workers` gives the verdicts of one process."""

import multiprocessing
import os
import threading

import numpy as np
import pytest
from gnuradio.tagpla import processes
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.errors import Fault
from gnuradio.tagpla.flowgraphs import endpoints
from gnuradio.tagpla.link import segments
from gnuradio.tagpla.recordings import RecordingWriter, open_recording

from support import in_process, link
from support.commands import json_lines
from support.signals import noise

run = in_process.run


@pytest.fixture(autouse=True)
def jobs(monkeypatch):
    """Segments are short, so that many bursts lie across their ends. This counts them."""
    monkeypatch.setattr(segments, "_USUAL_STEP_SAMPLES", 20_000)
    monkeypatch.setattr(segments, "_STEP_PER_OVERLAP", 0)
    positions, take = set(), segments.SegmentReader.take
    monkeypatch.setattr(
        segments.SegmentReader,
        "take",
        lambda self, *a: positions.add(self.position) or take(self, *a),
    )
    return positions


def same_with_workers(run, jobs, options):
    alone, shared = (
        json_lines(run(f"bob {options} --json --workers {count}").out) for count in (1, 3)
    )
    assert len(jobs) > 3 and len(shared) == len(alone)
    for one, other in zip(alone, shared, strict=True):
        # Sums are taken in another order, and some fields are rounded.
        for name in "statistic", "snr_db", "relay_db", "cfo_hz":
            assert other.pop(name) == pytest.approx(one.pop(name), abs=0.11)
        assert other.pop("p_value") == pytest.approx(one.pop("p_value"), rel=1e-2)
        assert one == other
    return [line["verdict"] for line in shared]


@pytest.mark.parametrize(
    ("rate_hz", "cfo_hz"), [(2e6, 20e3), (2.048e6, -190e3)], ids=["centre", "off centre"]
)
def test_frames_foreign_bursts_and_replays(run, jobs, key, rate_hz, cfo_hz):
    payloads = [*link.short_payloads(20), bytes(1500), b"last"]
    ours = link.transmit(key, payloads, sample_rate_hz=rate_hz)
    foreign = link.transmit(Key(bytes(32)), payloads[:3], sample_rate_hz=rate_hz)
    sent = np.concatenate([ours, foreign, ours])
    link.impair(sent, 10, cfo_hz=cfo_hz, rate_hz=rate_hz).tofile("air.cf32")
    words = same_with_workers(run, jobs, f"--radio file:air.cf32 --rate {rate_hz} --search 200e3")
    assert words == ["accepted"] * 22 + ["rejected"] * 3 + ["replayed"] * 22


def test_bursts_with_lead_ins(run, jobs, key):
    sent = link.transmit(key, link.short_payloads(5), min_snr_db=-6, length=1024, covers="sender")
    link.impair(sent, -4, cfo_hz=30e3).tofile("air.cf32")
    options = "--radio file:air.cf32 --rate 2e6 --min-snr=-6 --length 1024 --covers sender"
    assert same_with_workers(run, jobs, options) == ["accepted"] * 5


def test_workers_that_are_not_forked(run, jobs, monkeypatch):
    monkeypatch.setattr(processes, "can_fork", lambda: False)
    run("alice --radio file:air.wav --frames 20")
    assert "20 accepted" in run("bob --radio file:air.wav --workers 2").err and jobs


@pytest.mark.parametrize(
    ("options", "has_workers"),
    [
        ("air.sigmf-data", True),
        ("air.sigmf-data --workers 1", False),
        ("air.sigmf-data --record copy.cf32", False),
        ("air.sigmf-data --offset 1e3", False),
        ("air.sigmf", False),
    ],
)
def test_a_long_recording_gets_workers_where_it_can(run, jobs, monkeypatch, options, has_workers):
    monkeypatch.setattr(endpoints, "_WORTH_FORKING_SAMPLES", 50_000)
    monkeypatch.setattr(endpoints, "usable_cores", lambda: 2)
    run(f"alice --radio file:{options.split()[0]} --frames 20")
    assert "20 accepted" in run(f"bob --radio file:{options}").err
    assert bool(jobs) == has_workers


def test_the_cause_of_a_failure_is_still_found(run, jobs, key):
    link.impair(link.transmit(key, link.short_payloads(20)), 20, cfo_hz=5e5).tofile("air.cf32")
    alone, shared = (run(f"bob --radio file:air.cf32 --rate 2e6 --workers {n}").err for n in (1, 2))
    assert shared == alone and "--search" in shared and jobs


def test_no_thread_of_the_command_runs_when_the_workers_are_forked(run, monkeypatch):
    run("alice --radio file:air.cs8 --frames 400")
    earlier, running = set(threading.enumerate()), []

    def context():
        running.append(set(threading.enumerate()) - earlier)
        return processes.worker_context()

    monkeypatch.setattr(segments, "worker_context", context)
    run("bob --radio file:air.cs8 --workers 2")
    assert running == [set()]


def die_in_the_middle_of_a_result(task, starts, results):
    os.write(results.fileno(), b"\0\1\0\0the start of 65,536 bytes")
    os._exit(1)


def fail(task, start):
    raise Fault("the disk is on fire")


@pytest.mark.parametrize(
    ("name", "fault", "complaint"),
    [("_work", die_in_the_middle_of_a_result, "give --workers 1"), ("_read_segment", fail, "fire")],
)
def test_a_worker_that_fails_is_an_error(run, monkeypatch, name, fault, complaint):
    monkeypatch.setattr(segments, name, fault)
    run("alice --radio file:air.cs8 --frames 20")
    assert complaint in run("bob --radio file:air.cs8 --workers 2", status=1).err
    assert not multiprocessing.active_children()


def test_bursts_that_overlap_come_in_the_same_order(run, jobs, key):
    long, short = (
        link.transmit(key, [data], seed) for seed, data in enumerate([bytes(1500), b"a"])
    )
    short = np.pad(3 * short, (40_000, len(long) - len(short) - 40_000))
    link.impair(np.tile(long + short, 2), 20).tofile("air.cf32")
    assert len(same_with_workers(run, jobs, "--radio file:air.cf32 --rate 2e6")) == 4


@pytest.mark.parametrize("count", [0, 33])
def test_a_wrong_number_of_workers(run, count):
    assert "--workers" in run(f"bob --radio file:air.cs8 --workers {count}", status=2).err


@pytest.mark.parametrize("name", ["air.cs16", "air.wav", "air.sigmf-data"])
def test_any_part_of_a_recording(tmp_path, name):
    writer = RecordingWriter(tmp_path / name, 1e6)
    writer.write(0.1 * noise(1, 1000))
    writer.close()
    recording = open_recording(tmp_path / name)
    whole = np.concatenate(list(recording.chunks()))
    assert recording.seekable_samples() == 1000
    for first, count in (0, 1000), (1, 7), (999, 1):
        assert np.array_equal(
            np.concatenate(list(recording.part(first, count))), whole[first:][:count]
        )
    with pytest.raises(Fault, match="cut short"):
        list(recording.part(990, 11))
