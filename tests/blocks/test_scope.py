"""The Sender Switch, and the Tag Scope's counts and plots."""

import math

import numpy as np
import pmt
import pytest
from gnuradio import gr, tagpla
from gnuradio.tagpla.gui.plots import Plots
from gnuradio.tagpla.gui.scoreboard import Outcome, Scoreboard
from matplotlib.figure import Figure

from support.companion import qt_application
from support.flowgraphs import run_block, source_of
from support.rates import assert_rate
from support.signals import noise


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_the_switch_gives_each_senders_frames(scheme):
    tagged, untagged = noise(1, 2, 40, 128 if scheme == "sca" else 64)
    sent = {
        sender: run_block(tagpla.sender_switch(scheme=scheme, sender=sender), tagged, untagged)[0]
        for sender in ("alice", "untagged", "wrong-key", "both")
    }
    assert np.array_equal(sent["alice"], tagged) and np.array_equal(sent["untagged"], untagged)
    assert np.array_equal(sent["both"][::2], tagged[::2])
    assert np.array_equal(sent["both"][1::2], sent["wrong-key"][1::2])
    assert np.mean(np.abs(sent["wrong-key"]) ** 2) == pytest.approx(1, abs=0.1)
    assert not np.isin(sent["wrong-key"], [tagged, untagged]).any()


def sca_run(shared, frames, snr_db):
    """Alice and Eve in turn, with no noise if `snr_db` is large. It returns the scope."""
    top, options = gr.top_block(), {"settings": shared}
    messages = np.random.default_rng(1).choice([-1, 1], (frames, 64)).astype(np.complex64)
    interleaver, switch = tagpla.ssg_interleaver(**options), tagpla.sender_switch(**options)
    channel = tagpla.fading_channel(128, snr_db=snr_db, seed=1)
    equalizer, folder = tagpla.ideal_equalizer(128), tagpla.ssc_folder(**options)
    detector = tagpla.authenticator_detector(snr_db=snr_db, **options)
    scope = tagpla.tag_scope(snr_db=snr_db, label="Bob", **options)
    top.connect(*source_of(messages), interleaver, tagpla.tag_embedder(**options), switch)
    top.connect(switch, channel, equalizer, folder, detector)
    for source, sink in (interleaver, switch), ((channel, 1), equalizer), (folder, scope):
        top.connect(source, (sink, 1))
    top.connect(equalizer, scope)
    top.msg_connect(switch, "senders", scope, "senders")
    top.msg_connect(detector, "verdicts", scope, "verdicts")
    top.run()
    return scope


def test_the_papers_theory_holds_for_alice_and_for_eve(key):
    view = sca_run(tagpla.settings(key, profile="paper"), 6000, 15)._view()
    assert view.theory["wrong-key"] > view.theory["untagged"]
    for sender in "alice", "wrong-key":
        counts = view.counts[sender]
        assert sum(counts.values()) == 3000
        # Eve's key is new in each process, and theory takes her stray symbols to be Gaussian.
        assert_rate(counts.get("accepted", 0), sum(counts.values()), view.theory[sender], 0.02)


def test_what_is_left_is_alices_tag_or_eves_message(key, capsys):
    symbols = sca_run(tagpla.settings(key), 20, 150)._view().symbols
    powers = {each.sender: np.mean(np.abs(each.residual) ** 2) for each in symbols}
    assert powers["alice"] == pytest.approx(0.1, abs=0.001) and powers["wrong-key"] > 0.25
    printed = capsys.readouterr().out
    assert printed == "Bob, from alice: 10 accepted\nBob, from wrong-key: 10 rejected\n"


def test_frames_with_no_verdict_are_lost_and_a_late_verdict_takes_that_back():
    board = Scoreboard(10, 64)
    for counter in 7, 3, 9, 4:
        board.add_sender(counter, "alice", 0)
    board.add_verdict(9, "accepted", 8, 5)
    assert board.counts() == {"alice": {"lost": 2, "accepted": 1}}
    board.add_verdict(3, "rejected", 1, 5)
    board.add_verdict(99, "rejected", 1, 5)
    board.add_sender(5, "alice", 10)
    assert board.counts() == {
        "alice": {"lost": 2, "accepted": 1, "rejected": 1},
        "anyone": {"rejected": 1},
    }


def test_frames_from_before_a_change_do_not_count():
    board = Scoreboard(10, 64)
    board.add_sender(1, "alice", 0)
    board.clear()
    board.add_sender(2, "alice", 0)
    for counter in 1, 2:
        board.add_verdict(counter, "accepted", 8, 5)
    assert board.counts() == {"alice": {"accepted": 1}}


def test_a_statistic_that_is_missing_or_huge_does_not_spoil_the_plot():
    figure = Figure()
    values = [*[10.0] * 96, math.nan, math.inf, -math.inf, 1e30]
    outcomes = [Outcome("alice", "accepted", value, 5) for value in values]
    Plots(figure, 100, None).show(outcomes, [])
    low, high = figure.axes[0].get_ylim()
    assert -5 < low < 0 and 10 < high < 20


@pytest.mark.parametrize("profile", ["hardened", "paper"])
@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_the_window_survives_the_ends_of_each_range_and_shows_a_label_as_text(key, scheme, profile):
    from PyQt5 import QtCore, QtWidgets

    qt_application()
    label = "<b>Bob</b> $x_$"
    scope = tagpla.tag_scope(key, scheme=scheme, profile=profile, snr_db=0, label=label)
    scope.on_verdict(pmt.to_pmt({"verdict": "timeout"}))
    for snr_db, tag_power in (-60, 1e-6), (-60, 0.99), (150, 1e-6), (150, 0.99):
        scope.set_snr_db(snr_db)
        scope.set_tag_power(tag_power)
        scope.widget().refresh()
        assert all(0 <= rate <= 1 for rate in scope._view().theory.values())
    assert not scope.widget().grab().isNull()
    (title,) = (w for w in scope.widget().findChildren(QtWidgets.QLabel) if w.text() == label)
    assert title.textFormat() == QtCore.Qt.PlainText


def test_a_message_that_is_no_verdict_is_dropped_and_counted():
    scope = tagpla.tag_scope(scheme=None)
    scope.on_verdict(pmt.intern("hello"))
    scope.on_sender(pmt.to_pmt({"counter": 1, "sender": "mallory"}))
    assert scope.messages_dropped() == 2 and scope.counts() == {}
