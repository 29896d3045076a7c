"""Kills `alice` and `bob` at random moments: `./run python tests/kills.py [KILLS]`.

Each run is a fork that calls the command, so that kills fall in its work and not its imports.
"""

import json
import os
import random
import signal
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio.tagpla import throwaway_key
from gnuradio.tagpla.cli import alice, bob, main  # noqa: F401
from gnuradio.tagpla.files import own_neighbour

from support import link

KEY = throwaway_key()
RNG = random.Random(1)


def run_and_kill(role, *arguments, output):
    """Kill it some time after it first opens its state. True if it had not ended by then."""
    lock = own_neighbour(Path(f"{role}.state"), "lock")
    lock.unlink(missing_ok=True)
    child = os.fork()
    if not child:
        os.dup2(os.open(output, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
        common = ["--scheme", "sca", "--key", KEY, "--state", f"{role}.state", "--rate", "2e6"]
        # With no clock to fall back on, and a write for every few frames, the file alone is tested.
        with (
            mock.patch("time.time_ns", lambda: 0),
            mock.patch("gnuradio.tagpla.verdicts.counters._RESERVED_AT_ONCE", 4),
        ):
            os._exit(main([role, *common, *arguments]))
    deadline = time.monotonic() + 15
    while not lock.exists() and time.monotonic() < deadline:
        time.sleep(0.001)
    time.sleep(RNG.uniform(0, 0.5))
    os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert lock.exists(), f"{role} never took its lock"
    assert status in (0, -signal.SIGKILL), f"{role} ended with status {status}"
    return status != 0


def kill_alice(kills):
    counters = []
    for _ in range(kills):
        Path("air.cf32").write_bytes(b"")
        assert run_and_kill(
            "alice", "--radio", "file:air.cf32", "--frames", "1000000", output=os.devnull
        )
        samples = np.fromfile("air.cf32", np.complex64, Path("air.cf32").stat().st_size // 8)
        verdicts = link.receive(KEY, np.pad(samples, (0, 1)))
        counters += [v.counter for v in verdicts if v.verdict in ("accepted", "replayed")]
    return {"kills": kills, "frames": len(counters), "repeated": len(counters) - len(set(counters))}


def kill_bob(kills):
    """Each run hears the last 30 frames that he dealt with, and then new ones."""
    accepted, replayed, done, position = [], 0, 0, 0
    while done < kills:
        first = max(position - 30, 0)
        # The seed is the first counter, so these frames are as genuine as last time.
        link.transmit(KEY, link.short_payloads(400), seed=first).tofile("air.cf32")
        done += run_and_kill("bob", "--radio", "file:air.cf32", "--json", output="verdicts")
        lines = [json.loads(line) for line in Path("verdicts").read_text().split("\n")[:-1]]
        accepted += [line["counter"] for line in lines if line["verdict"] == "accepted"]
        replayed += sum(line["verdict"] == "replayed" for line in lines)
        position = max([position, *(line["counter"] for line in lines)])
    repeated = len(accepted) - len(set(accepted))
    return {"kills": kills, "frames": len(accepted), "replays": replayed, "repeated": repeated}


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        link.transmit(KEY, [b"loads what the first frame needs"])
        print(json.dumps({"alice": kill_alice(count), "bob": kill_bob(count)}))
