"""One end of a test link, as a process that uses a radio the way the commands do.

    python -m support.station PLAN...

The plans run one after another. Each is JSON, with `radio`, `options`, `role` and `report` (a
path), and some of

    send    lengths of bursts to send at once; with `repeat`, until SIGTERM
    scale   what those bursts are multiplied by
    expect  the length of the peer's bursts. The station ends when it has heard `count` of them
    answer  the length of a burst to send for each one heard
    dc      the receiver's DC offset
    hasty   give up on a silent device after 1 s
    reckless  take turns whatever the libhackrf

SIGTERM stops the flowgraph, and SIGUSR1 makes a block in it fail.
"""

import json
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
from gnuradio import gr
from gnuradio.tagpla.blocks.common.base import SAMPLE, WORK_DONE, SyncBlock
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.radio import hackrf, hardware
from gnuradio.tagpla.radio.address import open_radio
from gnuradio.tagpla.radio.interface import RadioOptions

from .bursts import Feed, burst_source, loud_runs, make_burst


class Ear(SyncBlock):
    """Finds unbroken bursts of the expected length, and compares them with what was sent."""

    def __init__(self, plan, feed):
        super().__init__([SAMPLE], [])
        self.heard = []
        self.must_fail = False
        self._plan, self._feed = plan, feed
        self._expected = make_burst(plan["expect"])
        self._rest = np.zeros(0, np.complex64)

    def work(self, inputs, outputs):
        if self.must_fail:
            raise Fault("a block failed")
        samples = np.concatenate([self._rest, inputs[0] - np.float32(self._plan.get("dc", 0))])
        self._rest = samples[:0]
        for start, end in loud_runs(samples):
            if end == len(samples):
                self._rest = samples[start:]
            elif end - start == len(self._expected):
                self._on_burst(samples[start:end])
        if len(self.heard) < self._plan.get("count", 1):
            return len(inputs[0])
        self._feed.bursts.put(None)
        return WORK_DONE

    def _on_burst(self, burst):
        carrier = burst / self._expected
        step = float(np.angle(np.vdot(carrier[:-10], carrier[10:]))) / 10
        self.heard.append({"cycles_per_sample": step / 2 / np.pi, "at": time.monotonic()})
        if "answer" in self._plan:
            self._feed.bursts.put(make_burst(self._plan["answer"]))


def run(plan, report):
    receive, transmit = "expect" in plan, "send" in plan or "answer" in plan
    options = RadioOptions(**plan["options"])
    radio = open_radio(plan["radio"], options, plan["role"], receive, transmit)
    report.update(rate_hz=radio.rate_hz, freq_hz=radio.freq_hz, turnaround_s=radio.turnaround_s)
    report["settings"] = radio.settings
    top, feed = gr.top_block(), Feed()
    bursts = [plan.get("scale", 1) * make_burst(length) for length in plan.get("send", [])]
    if receive:
        ear = Ear(plan, feed)
        report["heard"] = ear.heard
        signal.signal(signal.SIGUSR1, lambda *_: setattr(ear, "must_fail", True))
        top.connect(radio.source(), ear)
    if "answer" in plan:
        for burst in bursts:
            feed.bursts.put(burst)
        top.connect(feed.block, radio.sink())
    elif transmit:
        source = burst_source(bursts, plan.get("repeat", False))
        top.connect(source, radio.sink())
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=top.stop).start())
    try:
        top.run()
    finally:
        radio.close()
        radio.close()
        report["losses"] = radio.losses.counts
    if plan.get("repeat"):
        report["taken"] = source.nitems_written(0)


def carry_out(plan):
    report = {}
    if plan.get("reckless"):
        hackrf.check_can_take_turns = lambda driver: None
    if plan.get("hasty"):
        hardware._PATIENCE_S = 1.0
    try:
        run(plan, report)
    except Fault as error:
        report["error"] = f"Fault: {error}"
    except InputError as error:
        report["error"] = f"InputError: {error}"
    Path(plan["report"]).write_text(json.dumps(report))


if __name__ == "__main__":
    for text in sys.argv[1:]:
        carry_out(json.loads(text))
