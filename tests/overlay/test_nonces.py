"""Alice's nonces: near her clock, and never used twice under a key."""

import shutil
import subprocess
import sys

import pytest
from gnuradio.tagpla.core.keys import fingerprint
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.keys import state
from gnuradio.tagpla.keys.key_file import load_key, throwaway_key
from gnuradio.tagpla.overlay.tagging.nonces import GivenNonces, LiveNonces

from support.paths import FIXTURES

NOW_MS, HOUR_MS = 1_800_000_000_000, 3_600_000


@pytest.fixture(autouse=True)
def writes(monkeypatch):
    """The texts that went to the disk. A test's folder need not outlast a power cut."""
    texts = []
    monkeypatch.setattr("time.time_ns", lambda: NOW_MS * 10**6)
    monkeypatch.setattr(
        state, "replace_text", lambda path, text: texts.append(path.write_text(text))
    )
    return texts


@pytest.fixture
def name(key):
    return fingerprint(key)


@pytest.fixture
def path(name):
    path = state.state_path(None, name, "tagger")
    path.parent.mkdir()
    return path


def taken(nonces, times_ms):
    return [nonces.take(time_ms, time_ms + 1000) for time_ms in times_ms]


def lateness(nonces, times_ms):
    return {nonce - time_ms for nonce, time_ms in zip(nonces, times_ms, strict=True)}


@pytest.mark.parametrize("step_ms", [HOUR_MS, -HOUR_MS, 5000, -5000, -900])
def test_nonces_follow_a_clock_that_jumps_and_is_put_right(name, step_ms):
    """The wrong clock runs for long enough that the right one meets the times that it used."""
    times = [NOW_MS + ms + (step_ms if 6000 <= ms < 12_000 else 0) for ms in range(0, 24_000, 50)]
    nonces = taken(LiveNonces(name), times)
    assert len(set(nonces)) == len(times) and lateness(nonces, times) <= {0, 1, 2, 3}


def test_runs_that_crash_repeat_no_nonce_and_restart_at_once(name):
    times = range(NOW_MS, NOW_MS + 100, 10)
    runs = [taken(LiveNonces(name), times) for _ in range(4)]
    assert len({nonce for run in runs for nonce in run}) == 40
    assert all(lateness(run, times) <= {0, 1, 2, 3} for run in runs)


def test_runs_that_close_give_back_what_they_did_not_use(name):
    for start_ms in range(NOW_MS, NOW_MS + 400, 20):
        nonces = LiveNonces(name)
        assert taken(nonces, [start_ms]) == [start_ms]
        nonces.close()


@pytest.mark.parametrize("count", [2, 6])
def test_taggers_that_share_a_key_share_no_nonce(name, count):
    taggers, times = [LiveNonces(name) for _ in range(count)], range(NOW_MS, NOW_MS + 3000, 20)
    nonces = [taken(tagger, [time_ms])[0] for time_ms in times for tagger in taggers]
    assert None not in nonces and len(set(nonces)) == len(nonces)


def test_another_process_finds_the_times_used(name):
    first = taken(LiveNonces(name), [NOW_MS])
    program = (
        "from gnuradio.tagpla.overlay.tagging.nonces import LiveNonces\n"
        f"print(LiveNonces({name!r}).take({NOW_MS}, {NOW_MS + 1000}))"
    )
    second = int(subprocess.check_output([sys.executable, "-c", program]))
    assert (first, second) == ([NOW_MS], NOW_MS + 1)


def test_a_thousand_bursts_a_second_need_few_writes(name, writes):
    times = range(NOW_MS, NOW_MS + 3000)
    nonces = taken(LiveNonces(name), times)
    assert nonces == sorted(set(nonces)) and max(lateness(nonces, times)) < 20
    assert len(writes) < 40


def test_a_clock_that_stands_still_runs_out_of_nonces(name):
    nonces = taken(LiveNonces(name), [NOW_MS] * 1100)
    used = [nonce for nonce in nonces if nonce is not None]
    assert len(set(used)) == len(used) > 990 and max(used) <= NOW_MS + 1000


def test_a_given_time_is_obeyed_and_its_second_use_is_named(name, caplog):
    times = [5000, 5000, 5010, 9000]
    for is_again, later_ms in (False, 0), (False, 4001), (True, 0):
        nonces = GivenNonces(name)
        expected = [later_ms + ms for ms in (5000, 5001, 5010, 9000)]
        assert taken(nonces, [later_ms + ms for ms in times]) == expected
        nonces.close()
        assert ("tagged before" in caplog.text) == is_again


def test_live_and_given_times_keep_out_of_each_others_way(name, caplog):
    taken(LiveNonces(name), [NOW_MS])
    start_ms = GivenNonces(name).reserve_free(NOW_MS, 5000)
    assert NOW_MS < start_ms <= NOW_MS + 1000
    assert GivenNonces(name).reserve_free(NOW_MS, 10) == start_ms + 5001
    assert taken(LiveNonces(name), [NOW_MS + 2000]) == [None]
    assert not caplog.text
    taken(GivenNonces(name), [NOW_MS])
    assert "tagged before" in caplog.text


def test_closing_frees_nothing_that_another_tagger_has_used(name):
    first, second = GivenNonces(name), GivenNonces(name)
    taken(first, [NOW_MS])
    taken(second, [NOW_MS + 100])
    first.close()
    assert taken(LiveNonces(name), [NOW_MS + 100]) != [NOW_MS + 100]


def test_a_throwaway_key_leaves_no_file_and_still_repeats_nothing(state_home):
    name = fingerprint(load_key(throwaway_key("nonces")))
    assert taken(LiveNonces(name), [NOW_MS]) != taken(LiveNonces(name), [NOW_MS])
    assert not list(state_home.iterdir())


def test_a_home_that_cannot_be_written_draws_a_warning(name, state_home, caplog):
    (state_home / "tagpla").write_text("a file, where the folder should be")
    assert [taken(LiveNonces(name), [NOW_MS]) for _ in range(2)] == [[NOW_MS], [NOW_MS + 1]]
    assert "not being recorded" in caplog.text


def test_a_damaged_file_is_refused_at_the_start(name, path):
    path.write_text((FIXTURES / "tagger_v1.state").read_text().replace("given", "gives"))
    with pytest.raises(InputError, match=r"damaged.*delete it"):
        LiveNonces(name)


def test_a_file_of_version_1_still_counts(name, path):
    """It holds the given times from 1,000 to 2,000 ms, and the first lane from 4,000 to 4,499."""
    shutil.copy(FIXTURES / "tagger_v1.state", path)
    assert taken(LiveNonces(name), [1500, 4100]) == [2001, 4101]
