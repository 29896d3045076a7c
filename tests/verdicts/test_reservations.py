"""Bob's frames need not wait for the disk, and still none can pass twice."""

import itertools
import random
import threading
import types

import pytest
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.keys import state
from gnuradio.tagpla.verdicts import reservations
from gnuradio.tagpla.verdicts.replay import Claim, ReplayWindows
from gnuradio.tagpla.verdicts.state_files import BobsFiles

KEY = bytes(range(8))
PATIENCE_S = 20


class Bob:
    """His clock is `now`. A write waits while the disk's gate is shut, and fails if it is full."""

    def __init__(self, path, monkeypatch):
        self.path, self.now, self.writes, self.is_full = path, 0.0, 0, False
        self.gate, self.written, write = (
            threading.Event(),
            threading.Condition(),
            state.replace_text,
        )
        self.gate.set()

        def slow_write(*arguments):
            assert self.gate.wait(PATIENCE_S), "a frame waited for the disk"
            if self.is_full:
                raise OSError(28, "No space left on device")
            write(*arguments)
            with self.written:
                self.writes += 1
                self.written.notify_all()

        monkeypatch.setattr(state, "replace_text", slow_write)
        monkeypatch.setattr(reservations, "time", types.SimpleNamespace(monotonic=lambda: self.now))
        monkeypatch.setattr(reservations, "_POLL_S", 0.002)
        self.files = BobsFiles([KEY], path, holds=True)
        self.windows = ReplayWindows(self.files, {2: "test"})
        self.windows.reservations.start()

    def hear(self, *counters, after_s=0.01, **claim):
        self.now += after_s
        return self.windows.admit([Claim(KEY, 2, counter, **claim) for counter in counters])

    def stored(self):
        return state.read_state(self.path, "bob").get(f"{KEY.hex()}-test", ())

    def refused_after_a_crash(self, counters):
        window = self.stored()
        return [c for c in counters if c in window or (len(window) == 64 and c < window[0])]

    def wait_until(self, condition):
        with self.written:
            assert self.written.wait_for(condition, PATIENCE_S)


@pytest.fixture
def bob(tmp_path, monkeypatch):
    bob = Bob(tmp_path / "state", monkeypatch)
    yield bob
    bob.is_full = False
    bob.gate.set()
    bob.windows.reservations.stop()
    bob.files.close()


def test_a_busy_senders_frames_pass_while_the_disk_stalls(bob):
    for counter in range(50):
        bob.hear(counter)
    bob.wait_until(lambda: bob.stored()[-1] >= 70)
    bob.gate.clear()
    assert [bob.hear(counter) for counter in range(50, 70)] == [["new"]] * 20
    assert bob.hear(69, 3) == ["spent", "spent"]
    assert len(bob.refused_after_a_crash(range(70))) == 70


def test_a_crash_at_any_moment_refuses_all_that_was_accepted_and_little_more(bob):
    rng, counter, accepted, recent = random.Random(1), 1000, [], []
    for _ in range(400):
        counter += rng.choices([1, 2, 10**6], [50, 5, 1])[0]
        batch = [counter - rng.choices([0, 1, 5, 80], [20, 2, 2, 1])[0]]
        outcomes = bob.hear(*batch, after_s=rng.choices([0.02, 0.6, 1.1], [30, 1, 1])[0])
        accepted += itertools.compress(batch, (outcome != "spent" for outcome in outcomes))
        recent.append(bob.now)
        assert bob.refused_after_a_crash(accepted) == accepted
        assert len(bob.refused_after_a_crash(range(counter + 1, counter + 200))) <= 51
    assert len(set(accepted)) == len(accepted) > 300


def test_a_frame_waits_while_its_reservation_is_being_given_up(bob):
    for counter in range(20):
        bob.hear(counter)
    bob.wait_until(lambda: bob.stored()[-1] >= 28)
    bob.gate.clear()
    bob.now += 2
    (held,) = bob.windows.reservations._held.values()
    while held.stored[-1] > 19:
        threading.Event().wait(0.001)
    threading.Timer(0.05, bob.gate.set).start()
    assert bob.hear(20) == ["new"] and bob.gate.is_set()
    assert bob.stored() == tuple(range(21))


@pytest.mark.parametrize("ending", ["silence", "stop"])
def test_the_true_window_is_stored_in_the_end(bob, ending):
    for counter in range(30):
        bob.hear(counter)
    assert bob.stored()[-1] >= 29
    bob.wait_until(lambda: bob.stored()[-1] > 29)
    if ending == "stop":
        bob.windows.reservations.stop()
    else:
        bob.now += 1.1
        bob.wait_until(lambda: bob.stored()[-1] == 29)
    assert bob.stored() == tuple(range(30))


def test_a_slow_sender_reserves_nothing_and_costs_one_write_a_frame(bob):
    for counter in range(5):
        bob.hear(counter, after_s=2)
        assert bob.stored() == tuple(range(counter + 1))
    assert bob.writes == 5


def test_nothing_is_reserved_beyond_a_counter_from_a_wrong_clock(bob):
    bob.hear(10**18)
    bob.now += 2
    for counter in range(30):
        assert bob.hear(counter) == ["new"]
    assert bob.stored() == (*range(30), 10**18)


def test_a_frame_that_may_be_a_lucky_forgery_is_stored_at_once(bob):
    for counter in range(30):
        bob.hear(counter)
    assert bob.hear(30, false_accept=0.25, digest=7) == ["new"]
    assert state.read_state(bob.path, "bob")[f"{KEY.hex()}-test-unproven"] == ((30 << 32) + 7,)


def test_a_renewal_that_fails_stops_bob(bob):
    for counter in range(30):
        bob.hear(counter)
    bob.wait_until(lambda: bob.stored()[-1] > 40)
    bob.is_full = True
    bob.now += 2
    bob.windows.reservations._thread.join(PATIENCE_S)
    bob.is_full = False
    with pytest.raises(Fault, match="No space left"):
        bob.hear(30)


@pytest.mark.parametrize("true", [(1, 2), (0, 1, 2)])
def test_a_renewal_never_frees_what_frames_may_be_relying_on(true):
    slowing = reservations._Reservation(true, stored=(1, 2, 3, 4, 5, 6))
    assert set(slowing.renew(1)) >= {*slowing.stored, *true, 3}


def test_the_reservation_shrinks_when_a_sender_slows_down(bob):
    for counter in range(200):
        bob.hear(counter, after_s=0.005)
    bob.wait_until(lambda: bob.stored()[-1] > 280)
    for counter in range(200, 205):
        bob.hear(counter, after_s=0.4)
    bob.wait_until(lambda: 204 <= bob.stored()[-1] <= 206)


def test_a_key_with_a_reservation_stays_locked_however_many_others_are_heard(monkeypatch):
    """Otherwise freeing the reservation could undo what a second Bob had stored since."""
    monkeypatch.setattr(reservations, "time", types.SimpleNamespace(monotonic=lambda: 0.0))
    files = BobsFiles([KEY], None, holds=True, is_shared=True)
    windows = ReplayWindows(files, {2: "test"})
    windows.reservations.start()
    windows.admit([Claim(KEY, 2, 1)])
    windows.admit([Claim(number.to_bytes(8, "big"), 2, 1) for number in range(300)])
    with pytest.raises(InputError, match="another bob"):
        BobsFiles([KEY], None, holds=True)
    windows.reservations.stop()
    files.close()
