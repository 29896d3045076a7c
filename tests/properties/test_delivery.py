"""Eve drops, delays, repeats, reorders and damages bursts, and either end restarts.

The model is only the list of what Alice was given. Throughout:

- Whatever Bob hands on is one of her PDUs, whole.
- It is the one after the last, or Bob says that it is not.
- Nothing that Alice counts as acknowledged is undelivered.
- No authenticated frame counts twice, even across a restart.
"""

import itertools
import tempfile
from pathlib import Path

import pytest
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.protocol.reassembly import OrderedStream
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from support import link, stepped

#: Alice's frame version and Bob's.
VERSIONS = [(None, None), (1, None), (1, 1), (2, 2)]
SIZES = st.sampled_from([4, 4, 4, 1500, 1501, 3200])
#: How far back in the list of all bursts ever sent.
AGES = st.integers(0, 2) | st.integers(0, 30)


class Link(RuleBasedStateMachine):
    def __init__(self, key, hers, his):
        super().__init__()
        self.key, self.hers, self.his = key, hers, his
        self.folder, self.seed = tempfile.TemporaryDirectory(), link.seeded(1)
        self.seed.__enter__()
        self.alice = self.bob = None
        #: Each PDU, with the run of Alice that had it. Its first bytes are its place in this list.
        self.given, self.runs = [], 0
        self.to_bob, self.to_alice = [], []
        self.delivered, self.counted = set(), set()
        self.restart_alice()
        self.restart_bob()

    @rule()
    def restart_alice(self):
        if self.alice:
            self.alice.close()
        self.alice = stepped.Alice(self.key, self.hers, Path(self.folder.name, "alice"))
        self.runs, self.first_of_run = self.runs + 1, len(self.given)

    @rule()
    def restart_bob(self):
        if self.bob:
            self.bob.close()
        self.bob = stepped.Bob(self.key, self.his, Path(self.folder.name, "bob"))
        self.latest, self.stream, self.written = {}, OrderedStream(), []

    @rule(size=SIZES, arrives=st.booleans())
    def send(self, size, arrives):
        pdu = len(self.given).to_bytes(4, "big") * 800
        self.given.append((pdu[: min(size, self.alice.queue.largest)], self.runs))
        self.alice.send(self.given[-1][0])
        if self.hers.scheme == "sca":
            self.to_bob += (bursts := self.alice.bursts())
            if arrives:
                self.hear(*bursts)

    @rule(steps=st.integers(1, 3), turns=st.integers(1, 3))
    def take_turns(self, steps, turns):
        """TBCR's exchange, whose last turn breaks off after some of its three steps."""
        for turn in range(turns * (self.hers.scheme == "tbcr")):
            self.to_alice.append(self.bob.challenge())
            if steps > 1 or turn < turns - 1:
                self.reach_alice(0)
            if steps > 2 or turn < turns - 1:
                self.reach_bob([0], False)

    @rule(age=AGES)
    def reach_alice(self, age):
        if self.to_alice:
            self.to_bob.append(self.alice.answer(self.to_alice[~(age % len(self.to_alice))]))

    @rule(ages=st.lists(AGES, min_size=1, max_size=3), is_damaged=st.booleans())
    def reach_bob(self, ages, is_damaged):
        if self.to_bob:
            bursts = [self.to_bob[~(age % len(self.to_bob))] for age in ages]
            self.hear(*map(stepped.without_payload, bursts) if is_damaged else bursts)

    def hear(self, *bursts):
        for verdict in self.bob.hear(*bursts):
            if verdict.covers:
                assert verdict.counter not in self.counted
                self.counted.add(verdict.counter)
            for port in ("payload", "unverified_payload"):
                if (data := getattr(verdict, port)) is not None:
                    self.check_delivery(port, verdict, data)
            if data := self.stream.add(verdict)[0]:
                self.written.append(int.from_bytes(data[:4], "big"))

    def is_next(self, before, index):
        """Nothing on the air shows a loss at the end of a run, or in version 1 at its start."""
        run = self.given[index][1]
        if before is not None and self.given[before][1] == run:
            return index == before + 1
        is_first = index == 0 or self.given[index - 1][1] != run
        return (before is None or before < index) and (is_first or self.hers.frame_version == 1)

    def check_delivery(self, port, verdict, data):
        index = int.from_bytes(data[:4], "big")
        assert data == self.given[index][0]
        assert port == "payload" or self.his.covers == "sender" or verdict.frame_version == 1
        self.delivered.add(index)
        if verdict.is_stale:
            assert verdict.late
            return
        assert verdict.gap or self.is_next(self.latest.get(port), index)
        self.latest[port] = index

    @invariant()
    def a_receipt_means_delivered(self):
        if self.hers.scheme == "tbcr":
            acknowledged = range(self.first_of_run, self.first_of_run + self.alice.queue.done)
            assert set(acknowledged) <= self.delivered

    @invariant()
    def the_output_is_in_order_or_has_a_gap(self):
        pairs = itertools.pairwise([None, *self.written])
        assert self.stream.gaps or all(self.is_next(*pair) for pair in pairs)
        if self.hers.frame_version != 1:
            assert self.written == sorted(set(self.written))

    def teardown(self):
        """Once Eve leaves the link alone, it recovers: TBCR delivers all, and SCA what is new."""
        try:
            self.send(3200, arrives=True)
            for _ in range(4 * (len(self.given) - self.first_of_run + 1)):
                self.take_turns(3, 1)
            first = self.first_of_run if self.hers.scheme == "tbcr" else len(self.given) - 1
            assert set(range(first, len(self.given))) <= self.delivered
            assert self.alice.queue.done == len(self.given) - self.first_of_run
        finally:
            self.alice.close()
            self.bob.close()
            self.seed.__exit__(None, None, None)
            self.folder.cleanup()


@pytest.mark.parametrize("versions", VERSIONS, ids=str)
@pytest.mark.parametrize("schedule", [1, 3])
@pytest.mark.parametrize("covers", ["payload", "sender"])
@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_delivery(key, scheme, covers, schedule, versions):
    ends = [
        LinkSettings(scheme=scheme, covers=covers, schedule=schedule, frame_version=version)
        for version in versions
    ]
    budget = settings(max_examples=settings().max_examples // 6, stateful_step_count=30)
    run_state_machine_as_test(lambda: Link(key, *ends), settings=budget)
