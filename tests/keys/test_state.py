import fcntl
import os
import shutil
from unittest import mock

import pytest
from gnuradio.tagpla.core.keys import fingerprint
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.link.protocol.freshness import OpenChallenge
from gnuradio.tagpla.verdicts.counters import Counters
from gnuradio.tagpla.verdicts.replay import Claim

from support.paths import FIXTURES
from support.windows import Windows


@pytest.fixture
def path(tmp_path):
    return tmp_path / "link.state"


def taken(key, path, count, clock_us):
    counters = Counters(fingerprint(key), path)
    with mock.patch("time.time_ns", lambda: 1000 * clock_us):
        result = [*counters.take(count), *counters.take(1)]
    counters.file.close()
    return result


def admitted(key, path, counters, profile="hardened"):
    with Windows([fingerprint(key)], path, profile=profile) as windows:
        return windows.admit(fingerprint(key), counters)


def test_counters_never_repeat_even_if_the_clock_goes_back(key, path):
    first, second, third = (
        taken(key, path, n, clock) for n, clock in ((3, 500), (2**20 + 5, 0), (1, 0))
    )
    assert first == [500, 501, 502, 503]
    assert first[-1] < second[0] and second[-1] < third[0]


def test_the_clock_covers_for_a_lost_file(key, path):
    before = taken(key, path, 3, clock_us=500)
    path.unlink()
    assert taken(key, path, 3, clock_us=600)[0] > before[-1]


def test_the_window(key, path):
    outcomes = admitted(key, path, [0, 0, 5000, 5002, 5001, 5001])
    assert outcomes == ["new", "spent", "new", "new", "late", "spent"]
    assert set(admitted(key, path, list(range(6000, 6126, 2)))) == {"new"}
    # The 64 highest are now 5002 and those 63.
    assert admitted(key, path, [5001, 4999, 5003, 5002, 6001]) == [
        "spent",
        "spent",
        "late",
        "spent",
        "late",
    ]


def test_lucky_forgeries_with_huge_counters_do_not_lock_alice_out(key, path):
    admitted(key, path, [*range(100), *range(2**64 - 63, 2**64)])
    assert "spent" not in admitted(key, path, list(range(100, 400)))
    assert set(admitted(key, path, [*range(400), 2**64 - 1])) == {"spent"}


def test_more_keys_than_open_files_keep_their_windows():
    fingerprints = [number.to_bytes(8, "big") for number in range(300)]
    with Windows(fingerprints, None) as windows:
        for expected in ("new", "spent"):
            assert [windows.admit(f, [7]) for f in fingerprints] == [[expected]] * 300


def test_keys_and_profiles_have_windows_of_their_own(key, wrong_key, path):
    assert admitted(key, path, [9000], "paper") == admitted(wrong_key, path, [9000]) == ["new"]
    assert admitted(key, path, [1]) == ["new"]
    assert admitted(wrong_key, path, [9000]) == ["spent"]


def test_the_default_file_goes_by_the_key(key, state_home):
    assert admitted(key, None, [3]) + admitted(key, "", [3]) == ["new", "spent"]
    assert len(list((state_home / "tagpla").glob("*.bob.state"))) == 1


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_version_1_opens(key, path, encoding):
    path.write_text((FIXTURES / "bob_v1.state").read_text(), encoding, newline="\r\n")
    assert admitted(key, path, [1000, 998, 999]) == ["spent", "spent", "late"]
    shutil.copy(FIXTURES / "alice_v1.state", path)
    assert taken(key, path, 1, clock_us=0)[0] == 0x1003E9


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda text: "", "damaged"),
        (lambda text: text[:-12], "damaged"),
        (lambda text: text.replace(" 3e8", " 2e8"), "damaged"),
        (lambda text: text.replace("v1", "v3"), "newer tagpla"),
        (lambda text: text.replace("bob", "alice"), "alice's state"),
        (lambda text: (FIXTURES / "key_v1.key").read_text(), "is a key"),
    ],
)
def test_a_bad_file_stops_the_start_and_is_left_alone(key, path, damage, complaint):
    text = damage((FIXTURES / "bob_v1.state").read_text())
    path.write_text(text)
    with pytest.raises(InputError, match=complaint):
        admitted(key, path, [1])
    assert path.read_text() == text


def test_only_an_ordinary_file_will_do(key, path):
    os.mkfifo(path)
    with pytest.raises(InputError, match="not an ordinary file"):
        Counters(fingerprint(key), path)


def test_a_second_user_is_refused_even_through_a_link(key, path, tmp_path):
    first = Counters(fingerprint(key), path)
    (tmp_path / "link").symlink_to(path)
    with pytest.raises(InputError, match="another alice"):
        Counters(fingerprint(key), tmp_path / "link")
    first.file.close()


def test_a_full_disk_admits_nothing_and_loses_nothing(key, path):
    admitted(key, path, [5])
    with (
        Windows([fingerprint(key)], path) as window,
        mock.patch("os.fsync", side_effect=OSError(28, "No space")),
        pytest.raises(Fault, match="No space"),
    ):
        window.admit(fingerprint(key), [6])
    assert admitted(key, path, [5, 6]) == ["spent", "new"]


def test_a_challenge_is_good_once_and_in_time():
    challenge = OpenChallenge()

    def admit(*nonces, fingerprint=bytes(8), is_authentic=True):
        return challenge.admit([Claim(fingerprint, 2, n, is_authentic) for n in nonces])

    with mock.patch("time.monotonic", lambda: 10):
        assert admit(7) == ["spent"]
        assert challenge.replace(7, 0, deadline_s=10) is None
        assert admit(7, fingerprint=b"other id") == ["spent"]
        assert admit(7, 7, is_authentic=False) == ["new", "new"]
        assert admit(6, 7, 7) == ["spent", "new", "spent"]
        assert challenge.replace(8, 0, deadline_s=9.99) is None
        assert admit(8) == ["spent"]
        assert challenge.replace(9, 0, deadline_s=11) == 8


def test_a_counter_from_a_wrong_clock_makes_no_frame_late(key, path):
    year = 365 * 86_400 * 10**6
    assert admitted(key, path, [11 * year, 5, 9 * year, 6]) == ["new", "new", "late", "late"]


def test_the_advice_for_a_damaged_file_is_safe(key, path):
    path.write_text("damaged")
    with pytest.raises(InputError, match=r"change the key.*older copy.*would pass again"):
        admitted(key, path, [1])


def test_the_users_files_beside_the_state_are_left_alone(key, path):
    neighbours = [path.with_name(f"{path.name}.{ending}") for ending in ("new", "lock", "tmp")]
    for neighbour in neighbours:
        neighbour.write_text("mine")
    admitted(key, path, [1])
    assert [neighbour.read_text() for neighbour in neighbours] == ["mine"] * 3


def test_a_running_process_of_the_first_release_keeps_its_file(key, path):
    with path.with_name(f"{path.name}.lock").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="another bob"):
            admitted(key, path, [1])


def test_counters_end_before_they_wrap(key, path):
    with pytest.raises(Fault, match="used up"):
        taken(key, path, 1, clock_us=2**64 - 2**19)


def test_bob_holds_his_file_from_the_start_and_again_after_a_pause(key, path):
    with Windows([fingerprint(key)], path) as first:
        for _ in range(2):
            with pytest.raises(InputError, match="another bob"):
                Windows([fingerprint(key)], path)
            first.thing.close()
            first.thing.open()


def test_only_a_challenge_with_no_answer_at_all_times_out():
    challenge = OpenChallenge()
    challenge.note_answer(1)
    challenge.replace(1, 0, 0)
    challenge.note_answer(2)
    assert challenge.replace(2, 0, 0) == 1
    challenge.note_answer(2)
    assert challenge.replace(None, 0, 0) is None
