"""The record of used times, against a plain set of them."""

import contextlib
import dataclasses
import shutil

import numpy as np
import pytest
from gnuradio.tagpla.core.keys import fingerprint
from gnuradio.tagpla.verdicts import spans
from gnuradio.tagpla.verdicts.replay import SpentTimes
from gnuradio.tagpla.verdicts.state_files import BobsFiles
from gnuradio.tagpla.verdicts.verdict import Draft, Verdict

from support.paths import FIXTURES

NOW_MS, HOUR_MS = 1_800_000_000_000, 3_600_000


@contextlib.contextmanager
def spent_times(key, path):
    with contextlib.closing(BobsFiles([fingerprint(key)], path, holds=True)) as files:
        yield (spent := SpentTimes(files, "overlay-sender"))
        spent.save()


def test_a_draft_has_the_fields_of_a_verdict():
    assert Draft.__annotations__ == {each.name: each.type for each in dataclasses.fields(Verdict)}


@pytest.mark.parametrize("limit", [60, 5000])
def test_spans_hold_every_time_and_no_other_while_there_is_room(limit):
    rng, held, used = np.random.default_rng(1), (), set()
    for first in rng.integers(limit, size=200).tolist():
        last = first + int(rng.integers(3))
        held = spans.with_span(held, first, last, first)
        used.update(range(first, last + 1))
        assert len(held) <= 2 * spans.MAX_SPANS and list(held) == sorted(held)
        assert all(spans.contains(held, time) for time in used)
        if limit < 2 * spans.MAX_SPANS:
            assert {time for time in range(-2, limit + 5) if spans.contains(held, time)} == used


def test_a_clock_that_was_an_hour_fast_costs_nothing_once_it_is_right(key, tmp_path):
    name, path = fingerprint(key), tmp_path / "state"
    # Forty days of traffic by day, whose nights are all longer than the clock's error.
    before = [NOW_MS - hour * HOUR_MS for hour in range(960, 0, -1) if hour % 24 < 10]
    before += range(NOW_MS - 50_000, NOW_MS, 100)
    wrong = range(NOW_MS + HOUR_MS, NOW_MS + HOUR_MS + 50_000, 100)
    after = range(NOW_MS + 50_000, NOW_MS + 100_000, 100)
    for times in before, wrong, after:
        with spent_times(key, path) as spent:
            for time_ms in times:
                assert not spent.has(name, time_ms)
                spent.add(name, time_ms)
    with spent_times(key, path) as spent:
        assert all(spent.has(name, time_ms) for time_ms in (*before, *wrong, *after))


@pytest.mark.parametrize("name", ["overlay_bob_ae7ef07.state", "overlay_bob_spans.state"])
def test_stored_state_still_refuses_what_was_accepted(key, name, tmp_path):
    """Each Bob accepted 100 bursts, a second apart. The older one kept only the last 64."""
    shutil.copy(FIXTURES / name, path := tmp_path / "state")
    for later_ms in NOW_MS + 100_000, NOW_MS + 101_000:
        with spent_times(key, path) as spent:
            assert all(spent.has(fingerprint(key), NOW_MS + 1000 * i) for i in range(100))
            assert not spent.has(fingerprint(key), later_ms)
            spent.add(fingerprint(key), later_ms)
