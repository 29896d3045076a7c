"""docs/first-contact.md, word for word, on virtual radios with 30 dB between them."""

import contextlib
import csv
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.tagpla.recordings import open_recording

from support import ends, virtual_radio
from support.paths import ROOT

air, start = virtual_radio.air, ends.start
PAGE = (ROOT / "docs" / "first-contact.md").read_text("utf-8")
PREPARE, SCA, TBCR, SWEEP = map(str.splitlines, re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL))


class Bench:
    """Two terminals."""

    def __init__(self, air, folder, kinds, stack):
        self._air, self._folder, self._kinds, self._stack = air, folder, kinds, stack
        self.loss_db = 30

    def type(self, line):
        end = "alice" if line.startswith("tagpla alice") else "bob"
        environment = self._air.environment | {
            "RADIO": self._air.radio(end, self._kinds[end], loss_db=self.loss_db),
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        }
        command = [*self._air.prefix, "sh", "-c", f"exec {line}"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        process = subprocess.Popen(command, cwd=self._folder, env=environment, **pipes)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def run(self, *lines):
        """Bob's line comes first, and he listens while the next one runs."""
        outputs, bob = [], None
        for line in lines:
            listening = self._air.log("bob").count("rx on")
            process = self.type(line)
            if line.startswith("tagpla bob"):
                self._air.wait_for("bob", "rx on", listening + 1)
                bob = process
                continue
            for each in filter(None, [process, bob]):
                outputs.append(each.communicate(timeout=120)[0])
                assert each.returncode == 0, outputs[-1]
            bob = None
        return outputs


@pytest.mark.parametrize(("hers", "his"), [("hackrf",) * 2, ("uhd",) * 2, ("hackrf", "rtlsdr")])
@pytest.mark.slow
@pytest.mark.alone
def test_the_manual_word_for_word(air, tmp_path, hers, his):
    with contextlib.ExitStack() as stack:
        bench = Bench(air, tmp_path, {"alice": hers, "bob": his}, stack)
        if his == "uhd":
            stack.callback(bench.type("sh -c 'while :; do :; done'").kill)
        assert re.search("^ok +it gives", bench.run(*PREPARE)[1], re.MULTILINE)

        alice, bob = bench.run(*SCA)
        snrs = [float(line.split()[4]) for line in bob.splitlines() if line.startswith("accepted")]
        assert len(snrs) >= 198 and np.median(snrs) > 24 and "cause" not in bob
        assert (alice + bob).count(" 915 MHz, ") == 2 and "warning" not in alice + bob
        assert max(int(line.split()[2]) for line in air.log("alice") if "dbm" in line) <= -20
        assert not [
            line for end in ("alice", "bob") for line in air.log(end) if "amplified" in line
        ]

        if his != "rtlsdr":
            alice, bob = bench.run(*TBCR)
            assert "Alice sent 10 bursts, and Bob acknowledged 10 payloads" in alice
            assert bob.count("\naccepted") == 10 and "cause" not in alice + bob

        bench.loss_db = {"hackrf": 37, "uhd": 55, "rtlsdr": 37}[his]
        bench.run(*SWEEP)
        with (tmp_path / "run.csv").open() as file:
            rates = [float(row["rate"]) for row in csv.DictReader(file)]
        assert len(rates) == 9 and rates[0] < 0.5 and min(rates[-4:]) > 0.9


def listen(start, air, tmp_path, kind, *options, **settings):
    """What Bob's radio gives while Alice sends at her defaults."""
    common = {"prefix": air.prefix, "env": air.environment}
    radio = air.radio("bob", kind, **{"loss_db": 30} | settings)
    options = "--freq", 915e6, "--record", tmp_path / "heard.sigmf", *options
    bob = start("bob", "sca", radio, *options, **common)
    air.wait_for("bob", "rx on")
    radio = air.radio("alice", kind.replace("rtlsdr", "hackrf"), loss_db=30)
    start("alice", "sca", radio, "--freq", 915e6, "--frames", 20, "--gap", 0.03, **common).wait()
    bob.process.send_signal(signal.SIGINT)
    bob.wait()
    samples = np.concatenate(list(open_recording(tmp_path / "heard.sigmf").chunks()))
    (tmp_path / "heard.sigmf").unlink()
    return bob, samples


@pytest.mark.parametrize("kind", ["hackrf", "uhd", "rtlsdr"])
@pytest.mark.slow
def test_the_default_gains_leave_room_for_an_error_of_12_db(start, air, tmp_path, kind):
    bob, samples = listen(start, air, tmp_path, kind, loss_db=18)
    assert np.abs(samples.view(np.float32)).max() < 0.9 and bob.words().count("accepted") >= 10


@pytest.mark.parametrize(("options", "aliases"), [((), False), (("--rate", 2e6), True)])
@pytest.mark.slow
@pytest.mark.alone
def test_at_2_ms_per_s_a_hackrf_lets_a_neighbour_alias_in(start, air, tmp_path, options, aliases):
    _, samples = listen(start, air, tmp_path, "hackrf", *options, tone_dbm=-20, tone_hz=2.1e6)
    rows = samples[: len(samples) // 200 * 200].reshape(-1, 200)
    # Bins are 10 kHz wide, and the bursts fill those from -30 to 30.
    powers = np.mean(np.abs(np.fft.fft(rows * np.hanning(200))) ** 2, axis=0)
    assert (powers[10] > 100 * powers[-10]) == aliases
