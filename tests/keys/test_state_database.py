"""The one file that holds the state of all of Bob's rings."""

import contextlib
import io
import shutil
import sqlite3

import pytest
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.keys import state_database
from gnuradio.tagpla.verdicts.replay import Claim, ReplayWindows
from gnuradio.tagpla.verdicts.state_files import BobsFiles

from support.paths import FIXTURES

A, B = bytes([0xAA] * 8), bytes([0xBB] * 8)
RING, ALONE = True, False


@pytest.fixture
def database(state_home):
    (state_home / "tagpla").mkdir()
    return state_home / "tagpla" / "rings.sqlite.bob.state"


@contextlib.contextmanager
def bob(keys, is_ring, state=None):
    with contextlib.closing(BobsFiles(keys, state, True, is_ring)) as files:
        windows = ReplayWindows(files, {2: "hardened-2-payload"})
        yield lambda *frames: windows.admit([Claim(key, 2, counter) for key, counter in frames])


def heard(is_ring, *frames, state=None):
    with bob({key for key, _ in frames}, is_ring, state) as admit:
        return admit(*frames)


def test_many_senders_share_one_private_file(database):
    frames = [(number.to_bytes(8, "big"), 5) for number in range(400)]
    assert heard(RING, *frames, *frames) == ["new"] * 400 + ["spent"] * 400
    assert list(database.parent.glob("*.state")) == [database]
    assert database.stat().st_mode & 0o077 == 0
    assert set(heard(RING, *frames)) == {"spent"}


@pytest.mark.parametrize("first", [RING, ALONE])
def test_a_key_that_moves_between_a_ring_and_its_own_file_keeps_its_window(first):
    for turn, is_ring in enumerate([first, not first, first, not first]):
        counters = range(40 * turn + 40)
        outcomes = heard(is_ring, *((A, counter) for counter in counters))
        assert outcomes == ["spent"] * 40 * turn + ["new"] * 40


def test_what_an_older_release_adds_to_a_keys_own_file_counts_too(database, tmp_path):
    heard(RING, (A, 10), (A, 30))
    heard(ALONE, (A, 20), (A, 40), state=tmp_path / "unaware")
    shutil.copy(tmp_path / "unaware", database.with_name(f"{A.hex()}.bob.state"))
    assert heard(RING, *((A, n) for n in (10, 20, 30, 40, 25))) == ["spent"] * 4 + ["late"]


@pytest.mark.parametrize("name", ["rings.sqlite.bob.state", f"{A.hex()}.bob.state"])
def test_naming_either_file_reads_both(database, name, monkeypatch, tmp_path):
    heard(ALONE, (A, 1))
    heard(RING, (A, 2))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    outcomes = heard(ALONE, (A, 1), (A, 2), (A, 3), state=database.with_name(name))
    assert outcomes == ["spent", "spent", "new"] and not list(tmp_path.iterdir())


def test_naming_the_database_before_it_exists_reads_the_keys_own_file_too(database):
    heard(ALONE, (A, 1))
    assert heard(RING, (A, 1), (A, 2), state=database) == ["spent", "new"]
    assert heard(ALONE, (A, 2)) == ["spent"]


def test_only_sqlite_opens_the_database(database, monkeypatch):
    """Closing it anywhere else would drop this process's locks, and let two Bobs write at once."""
    heard(RING, (A, 1))
    opened, real_open = [], io.open
    for name in "io.open", "builtins.open":
        monkeypatch.setattr(
            name, lambda file, *a, **k: opened.append(file) or real_open(file, *a, **k)
        )
    assert heard(RING, (A, 1), (B, 1), state=database) == ["spent", "new"]
    assert str(database) not in map(str, opened)


@pytest.mark.parametrize("is_ring", [RING, ALONE])
def test_more_new_senders_in_one_batch_than_files_can_be_held(is_ring):
    keys = [number.to_bytes(8, "big") for number in range(300)]
    with contextlib.closing(BobsFiles(keys, None, True, is_ring)) as files:
        for key in keys:
            files.note_upgrade(key, 2)
        outcomes = ReplayWindows(files, {2: "test"}).admit([Claim(key, 2, 1) for key in keys])
    assert outcomes == ["new"] * 300
    with contextlib.closing(BobsFiles([], None, False)) as files:
        assert all(map(files.is_upgraded, keys))


def test_bobs_share_the_file_but_never_a_key():
    with bob([A], RING) as one, bob([B], RING) as other:
        assert one((A, 1)) + other((B, 1)) + one((A, 2)) == ["new"] * 3
        for is_ring in RING, ALONE:
            with pytest.raises(InputError, match="another bob is using"):
                heard(is_ring, (A, 1))
    assert heard(RING, (A, 1), (A, 2), (B, 1)) == ["spent"] * 3


def test_nothing_is_written_once_the_keys_are_let_go():
    with bob([A], RING) as admit:
        admit((A, 1))
    with pytest.raises(Fault, match="after it was closed"):
        admit((A, 2))


@pytest.mark.parametrize("holds", [True, False])
def test_a_key_that_has_sent_a_mac_is_known_to_every_later_bob(holds):
    with contextlib.closing(BobsFiles([A], None, holds, RING)) as files:
        files.note_upgrade(A, 2)
        files.store({})
    with contextlib.closing(BobsFiles([A, B], None, False, ALONE)) as files:
        assert files.is_upgraded(A) and not files.is_upgraded(B)


def test_version_1_opens(database):
    shutil.copy(FIXTURES / "rings_v1.state", database)
    outcomes = heard(RING, (A, 7), (A, 2**64 - 2), (B, 9), (B, 8), (B, 10))
    assert outcomes == ["spent", "spent", "spent", "late", "new"]


def changed(statement):
    def change(path):
        with contextlib.closing(sqlite3.connect(path)) as connection:
            connection.executescript(statement)

    return change


def rewritten(change):
    return lambda path: path.write_bytes(change(path.read_bytes()))


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (rewritten(lambda data: b""), "is damaged"),
        (rewritten(lambda data: data[:4096]), "is damaged"),
        (rewritten(lambda data: b"some text\n" * 99), "is damaged"),
        (rewritten(lambda data: data.replace(b"aaaa-hard", b"aaab-hard", 1)), "is damaged"),
        # The page of rows says that it has one fewer.
        (rewritten(lambda d: d[:4100] + bytes([d[4100] - 1]) + d[4101:]), "is damaged"),
        (changed("UPDATE entries SET numbers = '1'"), "is damaged"),
        (changed("PRAGMA application_id = 1"), "is damaged"),
        (changed("DROP TABLE entries"), "cannot read"),
        (changed("PRAGMA user_version = 2"), "needs a newer tagpla"),
        (lambda path: (path.unlink(), path.symlink_to("gone")), "cannot read"),
    ],
)
@pytest.mark.parametrize("is_ring", [RING, ALONE])
def test_a_damaged_file_stops_the_start_and_is_left_as_it_is(database, damage, complaint, is_ring):
    shutil.copy(FIXTURES / "rings_v1.state", database)
    damage(database)
    before = database.exists() and database.read_bytes()
    with pytest.raises(InputError, match=complaint):
        BobsFiles([B], None, True, is_ring)
    assert before == (database.exists() and database.read_bytes())


def test_damage_that_comes_while_bob_runs_is_found_when_he_needs_the_row(database):
    heard(RING, (A, 1))
    with bob([A], RING) as admit:
        changed("UPDATE entries SET numbers = '0'")(database)
        with pytest.raises(InputError, match="is damaged"):
            admit((A, 1))


def test_a_write_that_fails_accepts_nothing(database, monkeypatch):
    monkeypatch.setattr(state_database, "_PATIENCE_S", 0.01)
    with bob([A], RING) as admit:
        admit((A, 1))
        with contextlib.closing(sqlite3.connect(database)) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(Fault, match="cannot write the state file"):
                admit((A, 2))
        assert admit((A, 1), (A, 2)) == ["spent", "new"]
