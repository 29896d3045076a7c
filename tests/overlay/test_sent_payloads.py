"""Which payload each of Alice's bursts gets, when payloads or bursts are lost or late."""

import numpy as np
import pytest
from gnuradio.tagpla.overlay.tagging.packets import Packet
from gnuradio.tagpla.overlay.tagging.sent_payloads import SentPayloads

COUNT, CELL, TICK_S = 30, 16, 0.005
EQUAL = [100] * COUNT
VARIED = np.random.default_rng(1).integers(20, 400, COUNT).tolist()
ALL = list(range(COUNT))


def burst_of(size):
    """That of a modem with three symbols of 80 samples before every 12 bytes' one."""
    return Packet(0, 80 * (3 + -(-size // 12)), burst="samples")


def paired(sizes, payload_times, burst_times, has_identity=False, others=()):
    """The number in each burst's payload. A time of `None` loses that payload or burst."""
    events = [(time_s, 1, packet, None) for time_s, packet in others]
    for number, size in enumerate(sizes):
        identity = number if has_identity else None
        events.append((payload_times[number], 0, bytes([number]) * size, identity))
        events.append((burst_times[number], 1, burst_of(size), identity))
    events = sorted((event for event in events if event[0] is not None), key=lambda e: e[:2])
    payloads, now_s, slots = SentPayloads(CELL), 0.0, 0
    for time_s, is_packet, item, identity in [*events, (events[-1][0] + 10, 0, b"x", None)]:
        while now_s < time_s:
            # As in the block, time passes in ticks only while a burst waits.
            payloads.decide()
            step_s = min(TICK_S if len(payloads.decided) < slots else np.inf, time_s - now_s)
            payloads.pass_time(step_s, is_idle=True)
            now_s += step_s
        (payloads.add_packet if is_packet else payloads.add_payload)(item, identity)
        slots += is_packet and item.burst is not None
    return [data and data[0] for data in payloads.decided]


def every(period_s, delay_s=0.0, **changes):
    """Times for each packet. `n5=None` loses the sixth, and `n5=2` delays it by two seconds."""
    times = [period_s * number + delay_s for number in ALL]
    for name, late_s in changes.items():
        number = int(name[1:])
        times[number] = None if late_s is None else times[number] + late_s
    return times


def without(*lost):
    return [number for number in ALL if number not in lost]


def with_none(*lost):
    return [None if number in lost else number for number in ALL]


@pytest.mark.parametrize("sizes", [EQUAL, VARIED])
@pytest.mark.parametrize(
    ("payload_times", "burst_times"),
    [
        (every(0), every(0.3)),
        (every(0), every(2, 5)),
        (every(0.1), every(0.1, 0.2)),
        (every(0.1), every(0.1, 3)),
        (every(0.3, 0.1), every(0.3)),
        (every(0, 2), every(0)),
        (every(1, n9=0.7), every(1)),
        (every(0.2), every(0.2, n9=0.4, n10=0.2)),
    ],
)
def test_delays_alone_change_nothing(sizes, payload_times, burst_times, caplog):
    assert paired(sizes, payload_times, burst_times) == ALL and not caplog.text


@pytest.mark.parametrize("period_s", [0.1, 0.7, 5])
@pytest.mark.parametrize("delay_s", [0.002, -0.002])
def test_pauses_tell_what_was_lost(period_s, delay_s, caplog):
    payloads = every(period_s, 1, n5=None, n6=None, n20=None)
    bursts = every(period_s, 1 + delay_s, n12=None, n13=None, n14=None, n25=None)
    expected = [None if number in (5, 6, 20) else number for number in without(12, 13, 14, 25)]
    assert paired(EQUAL, payloads, bursts) == expected
    assert "had no burst of its own" in caplog.text


def test_a_modem_with_a_steady_delay_is_learnt():
    assert paired(EQUAL, every(2), every(2, 0.2, n12=None)) == without(12)


def test_the_very_first_payload_or_burst_may_be_lost():
    assert paired(EQUAL, every(2), every(2, n0=None)) == without(0)
    assert paired(EQUAL, every(0.5, n0=None), every(0.5)) == with_none(0)


def test_a_payload_that_comes_after_its_burst_has_left_costs_only_itself():
    assert paired(EQUAL, every(5, n7=4), every(5)) == with_none(7)


def test_a_backlog_of_late_payloads_shifts_none_that_follow():
    payloads = [0] * 10 + [4] * 20
    bursts = [0] * 13 + [4] * 17
    assert paired(EQUAL, payloads, bursts) == with_none(10, 11, 12)


@pytest.mark.parametrize("lost", [(1,), (5,), (12,), (12, 13), (9, 20)])
def test_lengths_tell_what_was_lost_in_a_backlog(lost):
    """A neighbour of about the same length hides a loss until the next burst that differs."""
    gone = every(0, **{f"n{number}": None for number in lost})
    for sizes, most_wrong in (VARIED, 3), ([20, 300, 80, 700, 40, 160] * 5, 0):
        results = paired(sizes, every(0), gone), paired(sizes, gone, every(0))
        for result, expected in zip(results, (without(*lost), with_none(*lost)), strict=True):
            wrong = sum(got != wanted for got, wanted in zip(result, expected, strict=True))
            assert wrong <= (most_wrong if lost[0] > 5 else 3) and result[-5:] == ALL[-5:]


def test_a_lone_burst_in_another_mode_keeps_its_payload():
    bursts = [(0, burst_of(50 if number == 12 else 100)) for number in ALL]
    assert paired(EQUAL, every(0, -1), [None] * COUNT, others=bursts) == ALL


def test_a_modem_that_changes_its_mode_keeps_its_order(caplog):
    halved = [(0, burst_of(size // 2)) for size in VARIED[15:]]
    assert paired(VARIED, every(0, -2), [-1] * 15 + [None] * 15, others=halved) == ALL
    assert "does not fit" in caplog.text


def test_of_two_frames_in_a_burst_the_first_is_tagged_or_a_warning_says_not(caplog):
    def firsts(period_s):
        times = [period_s * (number // 2) for number in ALL]
        return paired(EQUAL, times, [None if n % 2 else time for n, time in enumerate(times)])

    assert firsts(2) == ALL[::2] and "shares a burst" in caplog.text
    assert "pile up" not in caplog.text
    firsts(0.2)
    assert "pile up" in caplog.text


def test_an_identity_tells_what_nothing_else_can():
    payloads, bursts = every(0, n3=None, n29=None), every(0, n8=None, n9=None)
    expected = [None if number in (3, 29) else number for number in without(8, 9)]
    assert paired(EQUAL, payloads, bursts, has_identity=True) == expected


@pytest.mark.parametrize("place", [0, 10])
@pytest.mark.parametrize("length", [150, 400])
def test_a_click_or_padding_takes_no_payload(place, length):
    click = Packet(0, length, has_payload=False)
    assert paired(EQUAL, every(0), every(1e-4), others=[(1e-4 * place - 5e-5, click)]) == ALL


@pytest.mark.parametrize("sizes", [EQUAL, VARIED, [1, *EQUAL[1:]]])
@pytest.mark.parametrize("place", [0, 10])
def test_a_packet_that_was_passed_over_takes_its_own(sizes, place):
    passed = burst_of(sizes[place])._replace(burst=None, has_payload=False)
    bursts = every(1e-4, **{f"n{place}": None})
    assert paired(sizes, every(0), bursts, others=[(1e-4 * place, passed)]) == without(place)
