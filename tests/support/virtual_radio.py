"""Builds the virtual radio, and gives each test an air of its own.

Take the fixture with `air = virtual_radio.air`. Start each end as
`[*air.prefix, PROGRAM, ...]` with `env=air.environment` and `--radio air.radio(END, KIND)`.
"""

import fcntl
import functools
import os
import shutil
import subprocess
import time

import numpy as np
import pytest

from .paths import ROOT

#: The driver stack for each kind of radio, and the model that the device plays.
KINDS = {
    "hackrf": "soapy:driver=virtual,model=hackrf",
    "pluto": "soapy:driver=virtual,model=pluto",
    "pluto-as-usrp": "uhd:type=soapy,driver=virtual,model=pluto",
    "soapy": "soapy:driver=virtual,model=duplex",
    "uhd": "uhd:type=soapy,driver=virtual,model=b200",
    "rtlsdr": "soapy:driver=virtual,model=rtlsdr",
}
_PEERS = {"alice": "bob", "bob": "alice"}
_FULL_SCALE = 127 * 128


def _build(folder):
    folder.mkdir(exist_ok=True)
    plug_in = folder / "libvirtual.so"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not plug_in.exists():
            flags = "-std=c++17", "-O3", "-fcx-limited-range", "-Wall", "-shared", "-fPIC"
            source = ROOT / "tests" / "virtual_radio" / "virtual_radio.cpp"
            draft = folder / "draft"
            subprocess.run(["g++", *flags, source, "-o", draft, "-lSoapySDR"], check=True)
            draft.rename(plug_in)
    return folder


@functools.cache
def _without_network():
    for prefix in (["unshare", "--net"], ["unshare", "--net", "--map-root-user"]):
        if shutil.which("unshare") and not subprocess.call(
            [*prefix, "true"], stderr=subprocess.DEVNULL
        ):
            return prefix
    return []


class Air:
    """What an Alice and a Bob share."""

    def __init__(self, folder, plug_in_folder):
        self.folder = folder
        #: Runs a command with no network, where the system allows. It keeps the process id.
        self.prefix = _without_network()
        self.environment = {**os.environ, "SOAPY_SDR_PLUGIN_PATH": str(plug_in_folder)}
        self._epoch = time.clock_gettime(time.CLOCK_MONOTONIC)

    def another(self, name):
        """An air that shares nothing with this one but the plug-in."""
        (self.folder / name).mkdir()
        return Air(self.folder / name, self.environment["SOAPY_SDR_PLUGIN_PATH"])

    def radio(self, end, kind, **settings):
        """The `--radio` string for "alice" or "bob". Settings shape what that end hears:

        loss_db       the path loss. With it, gains, noise, DC and oscillator are the device's own
        path_gain     without `loss_db`: what the peer's samples are multiplied by (1)
        noise         RMS of the converter's noise (the device's, or 0.01)
        ppm           the oscillator's error (the device's worst, or 0)
        cfo_hz, dc    a further frequency offset (0); a constant offset (the device's, or 0)
        tone_dbm      a neighbour's carrier, `tone_hz` from the centre (none)
        tx_mtu        the transmit buffer that the driver states (the true one)
        rate_step     the rate is rounded up to a multiple of this (any rate is taken)
        freq_error, rate_error, gain_error    added to what is asked, and read back so (0)
        deaf_s        HackRF: how long it is deaf or mute after each switch (0.05)
        libhackrf     HackRF: a release in models.hpp (2022.09.1)
        misplaces     HackRF: the number of the read that gives an old buffer (none)
        left_amplifier_on    HackRF: as a program that was killed may have (0)
        always_switches      HackRF: the driver writes the amplifier even while idle, as in git (0)
        stalls_every  Pluto: the host lets the queue run dry after this many buffers (never)

        Options of the radio itself, such as `turnaround`, may be given too.
        """
        fields = {"air": self.folder, "epoch": self._epoch, "end": end, "peer": _PEERS[end]}
        pairs = (f"{name}={value}" for name, value in (fields | settings).items())
        return ",".join([KINDS[kind], *pairs])

    def log(self, end):
        """Lines such as "open", "rx rate 2000000", "tx on", "tx burst 2000" and "close"."""
        path = self.folder / f"{end}.log"
        return path.read_text().splitlines() if path.exists() else []

    def wait_for(self, end, line, count=1):
        deadline = time.monotonic() + 60
        while self.log(end).count(line) < count:
            assert time.monotonic() < deadline, f"{end} never logged {line!r}: {self.log(end)}"
            time.sleep(0.01)

    def is_transmitting(self, end):
        return self.log(end).count("tx on") > self.log(end).count("tx off")

    def inject(self, end, event):
        """One "overflow" or "stall"; or, for good, "vanish" (timeouts) or "fail" (errors).

        Also for good: "refuse-freq", "refuse-rate" and "refuse-gain", which each driver takes in
        its own way; and "unlock", which only a sensor shows.
        """
        (self.folder / f"{end}.{event}").touch()

    def radiated(self, end):
        """Every sample that `end` has put on the air, from the moment the air was made."""
        parts = np.fromfile(self.folder / f"{end}.air", np.int16)
        return (parts / np.float32(_FULL_SCALE)).view(np.complex64)


@pytest.fixture
def air(tmp_path_factory):
    run_folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run_folder = run_folder.parent
    plug_in_folder = _build(run_folder / "virtual_radio")
    folder = tmp_path_factory.mktemp("air")
    yield Air(folder, plug_in_folder)
    # These reach hundreds of megabytes. The logs stay, for a test that failed.
    for track in folder.rglob("*.air"):
        track.unlink()
