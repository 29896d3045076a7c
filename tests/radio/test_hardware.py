"""The UHD and SoapySDR radios, each in a process that drives the virtual radio."""

import contextlib
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from support import virtual_radio
from support.bursts import PATIENCE_S, loud_runs, make_burst
from support.paths import ROOT

air = virtual_radio.air
every_kind = pytest.mark.parametrize("kind", ["hackrf", "soapy", "uhd"])
both_stacks = pytest.mark.parametrize("kind", ["hackrf", "uhd"])


class Endpoint:
    def __init__(self, air, role, kind, settings=None, options=None, **plan):
        self._report = air.folder / f"{role}.json"
        plan |= {
            "radio": air.radio(role, kind, **settings or {}),
            "options": {"freq_hz": 915e6, **(options or {})},
            "role": role,
            "report": str(self._report),
        }
        self.process = subprocess.Popen(
            [*air.prefix, sys.executable, "-m", "support.station", json.dumps(plan)],
            cwd=ROOT / "tests",
            env=air.environment | {"GR_CONF_LOG_LOG_FILE": "stderr"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def report(self):
        """Wait for the end, which must be clean and leave standard output empty."""
        stdout, stderr = self.process.communicate(timeout=PATIENCE_S)
        assert (self.process.returncode, stdout) == (0, ""), stderr
        return json.loads(self._report.read_text()) | {"stderr": stderr}


@pytest.fixture
def start(air):
    stations = []

    def start_station(*args, **named):
        stations.append(Endpoint(air, *args, **named))
        return stations[-1]

    yield start_station
    for station in stations:
        station.process.kill()
        station.process.communicate()


def bursts_on_air(air, end):
    samples = air.radiated(end)
    return [samples[first:last] for first, last in loud_runs(samples)]


def without_carrier_phase(burst, sent):
    return burst * np.exp(-1j * np.angle(np.vdot(sent, burst)))


@every_kind
def test_every_burst_leaves_whole_and_the_settings_reach_the_device(air, start, kind):
    lengths = [2000, 250_000, *range(40_000, 40_030), 2001]
    options = {"rate_hz": 2.4e6, "gain_db": 20, "antenna": "TX/RX"}
    report = start("alice", kind, options=options, send=lengths).report()
    sent = np.concatenate([make_burst(length) for length in lengths])
    bursts = bursts_on_air(air, "alice")
    assert set(np.cumsum([len(burst) for burst in bursts])) <= set(np.cumsum(lengths))
    np.testing.assert_allclose(
        without_carrier_phase(np.concatenate(bursts), sent), sent, atol=0.012
    )
    assert (report["rate_hz"], report["freq_hz"]) == (2.4e6, 915e6)
    settings = {"tx rate 2400000", "tx freq 915000000", "tx antenna TX/RX"}
    settings.add(f"tx gain {'PGA' if kind == 'uhd' else 'VGA'} 20")
    assert settings <= set(air.log("alice"))
    assert "rx on" not in air.log("alice")
    assert not air.is_transmitting("alice")
    assert [line for line in report["stderr"].splitlines() if "banner" not in line] == []
    if kind == "uhd":
        ends = [line for line in air.log("alice") if line.startswith("tx burst")]
        assert ends == [f"tx burst {length}" for length in lengths]


@both_stacks
def test_a_lone_burst_arrives(air, start, kind):
    options = {"rate_hz": 2.048e6}
    bob = start("bob", kind, {"cfo_hz": 20_480, "dc": 0.3}, options, expect=2000, dc=0.3)
    air.wait_for("bob", "rx on")
    start("alice", kind, options=options, send=[2000]).report()
    (heard,) = bob.report()["heard"]
    assert heard["cycles_per_sample"] == pytest.approx(0.01, abs=1e-4)
    assert "tx on" not in air.log("bob")


def test_a_sample_above_full_scale_is_clipped_not_wrapped(air, start):
    start("alice", "hackrf", options={"rate_hz": 8e6}, send=[2000], scale=6).report()
    (burst,) = bursts_on_air(air, "alice")
    corners = make_burst(2000) / 0.35 * np.sqrt(2)
    np.testing.assert_allclose(without_carrier_phase(burst, corners), corners, atol=0.01)


def exchange(air, start, alice_kind, bob_kind, turns, rate_hz=2e6, **settings):
    """Bob never repeats a challenge, so one lost burst fails the test."""
    options = {"rate_hz": rate_hz}
    alice = start("alice", alice_kind, settings, options, expect=2000, answer=3000, count=turns)
    air.wait_for("alice", "rx on")
    bob = start(
        "bob", bob_kind, settings, options, send=[2000], expect=3000, answer=2000, count=turns
    )
    reports = alice.report(), bob.report()
    assert [len(report["heard"]) for report in reports] == [turns, turns]
    assert not air.is_transmitting("alice")
    assert not air.is_transmitting("bob")
    return reports


@pytest.mark.parametrize(("deaf_s", "rate_hz"), [(0.01, 5e6), (0.2, 2e6)])
def test_hackrfs_take_turns_with_a_new_phase_each_time(air, start, deaf_s, rate_hz):
    _, bob = exchange(air, start, "hackrf", "hackrf", 2, rate_hz, deaf_s=deaf_s)
    switches = [line for line in air.log("alice") if line.endswith((" on", " off"))]
    assert switches[:8] == 2 * ["rx on", "rx off", "tx on", "tx off"]
    first, second = bursts_on_air(air, "alice")
    assert not np.array_equal(first, second)
    # The default turnaround, or four buffers in flight and four lost.
    least_s = max(0.35, 8 * 131_072 / rate_hz)
    challenge_end, response = (
        loud_runs(air.radiated("bob"))[0, 1],
        loud_runs(air.radiated("alice"))[0, 0],
    )
    assert (response - challenge_end) / rate_hz >= least_s
    assert bob["turnaround_s"] >= least_s


@pytest.mark.parametrize("kinds", [("uhd", "hackrf"), ("hackrf", "soapy")])
def test_turnaround_waits_for_a_peer_that_is_deaf_for_longer(air, start, kinds):
    reports = exchange(air, start, *kinds, turns=1, rate_hz=4e6, deaf_s=0.3, turnaround=0.8)
    assert all(report["turnaround_s"] >= 0.8 for report in reports)
    (_, challenge_end), (next_challenge, _) = loud_runs(air.radiated("bob"))
    ((response, response_end),) = loud_runs(air.radiated("alice"))
    assert min(response - challenge_end, next_challenge - response_end) >= 0.8 * 4e6


@pytest.mark.parametrize("kind", ["soapy", "uhd"])
def test_full_duplex_radios_never_stop_receiving(air, start, kind):
    exchange(air, start, kind, kind, turns=20)
    assert air.log("alice").count("rx on") == 1


@both_stacks
def test_a_stop_closes_a_transmitter_that_the_device_has_paced(air, start, kind):
    began = time.monotonic()
    alice = start("alice", kind, options={"rate_hz": 2e6}, send=[50_000], repeat=True)
    air.wait_for("alice", "tx on")
    while not air.radiated("alice").any():
        time.sleep(0.05)
    alice.process.terminate()
    # The device's queue and ours hold some five million samples between them.
    assert alice.report()["taken"] < 2e6 * (time.monotonic() - began) + 5e6
    assert not air.is_transmitting("alice")
    assert air.log("alice")[-1] == "close"


@pytest.mark.parametrize("kind", ["soapy", "uhd"])
def test_an_error_in_another_block_closes_the_transmitter(air, start, kind):
    alice = start("alice", kind, send=[50_000], repeat=True, expect=2000)
    air.wait_for("alice", "tx on")
    alice.process.send_signal(signal.SIGUSR1)
    assert alice.report()["error"] == "Fault: a block failed"
    assert not air.is_transmitting("alice")


@pytest.mark.parametrize(
    ("kind", "event", "line"),
    [
        ("hackrf", "vanish", "has not been transmitting"),
        ("hackrf", "fail", "failed while transmitting: STREAM_ERROR"),
        ("uhd", "fail", "has not been transmitting"),
    ],
)
def test_a_transmitter_that_goes_is_a_fault(air, start, kind, event, line):
    alice = start("alice", kind, send=[50_000], repeat=True, hasty=True)
    air.wait_for("alice", "tx on")
    air.inject("alice", event)
    assert alice.report()["error"].startswith(f"Fault: the radio {line}")
    assert not air.is_transmitting("alice")


@both_stacks
def test_overflows_are_counted_and_a_receiver_that_goes_is_a_fault(air, start, kind):
    bob = start("bob", kind, expect=2000, hasty=True)
    for count in (1, 2, 3):
        air.wait_for("bob", "rx flowing", count)
        air.inject("bob", "overflow")
    air.wait_for("bob", "rx flowing", 4)
    air.inject("bob", "vanish")
    report = bob.report()
    assert report["losses"] == {"overflow": 3}
    assert report["error"].startswith("Fault: the radio has not been receiving")


@both_stacks
def test_a_receiver_uses_the_rate_that_the_driver_chose(start, kind):
    report = start(
        "bob", kind, {"rate_step": 4e6}, {"rate_hz": 6.4e6}, expect=2000, count=0
    ).report()
    assert report["rate_hz"] == 8e6
    assert "runs at 8000000 S/s, not the 6400000 asked for" in report["stderr"]


def test_an_antenna_goes_to_the_direction_that_has_it(air, start):
    start("bob", "uhd", options={"antenna": "RX2"}, expect=2000, answer=2000, count=0).report()
    assert [line for line in air.log("bob") if "antenna" in line] == ["rx antenna RX2"]


@pytest.mark.parametrize(
    ("kind", "options", "line"),
    [
        ("hackrf", {"freq_hz": 915}, "--freq must be a number from 1e+06 to 6e+09 Hz"),
        ("hackrf", {"rate_hz": 1e6}, "--rate for a HackRF must be a number from 2e+06 to 2e+07"),
        ("hackrf", {"gain_db": 62}, "--gain must be a number from 0 to 61 dB"),
        (
            "hackrf",
            {"tx_gain_db": 48},
            "--tx-gain without --amplifier must be a number from 0 to 47",
        ),
        ("hackrf", {"antenna": "RX2"}, "--antenna must be one of TX/RX"),
        ("uhd", {"freq_hz": 915}, "--freq must be a number from"),
        ("uhd", {"tx_gain_db": 90}, "--tx-gain must be a number from 0 to 89.75 dB"),
        ("uhd", {"bandwidth_hz": 60e6}, "--bandwidth must be a number from 0 to 5.6e+07"),
        ("uhd", {"rate_hz": 70e6}, "the radio refused --rate 70000000"),
        ("rtlsdr", {}, "this radio cannot transmit"),
    ],
)
def test_a_setting_that_the_device_lacks_is_refused(air, start, kind, options, line):
    report = start("alice", kind, options=options, send=[2000]).report()
    assert report["error"].startswith(f"InputError: {line}")
    assert "tx on" not in air.log("alice")
    assert air.log("alice")[-1] == "close"


@both_stacks
@pytest.mark.slow
def test_a_transmitter_that_runs_dry_inside_a_burst_is_counted(air, start, kind):
    alice = start("alice", kind, options={"rate_hz": 4e6}, send=[12_000_000])
    air.wait_for("alice", "tx on")
    while not (air.folder / "alice.air").stat().st_size:
        time.sleep(0.01)
    air.inject("alice", "stall")
    assert alice.report()["losses"]["underflow"] >= 1
    assert len(bursts_on_air(air, "alice")) >= 2


def test_the_empty_buffers_around_a_hackrfs_bursts_are_no_loss(air, start):
    assert start("alice", "hackrf", send=[2000] * 3).report()["losses"] == {}


def test_a_slow_b200_is_not_given_more_than_a_nonce_can_wait_for(air, start):
    """Its 256 frames hold 2.6 s at this rate. A busy machine only makes the queue shorter."""
    options = {"rate_hz": 200e3, "symbol_rate_hz": 50e3}
    start("alice", "uhd", options=options, send=[10_000] * 24).report()
    queued_ms = [int(line.split()[-1]) for line in air.log("alice") if "queued ms" in line]
    # Half a second, and then the burst itself.
    assert len(queued_ms) == 24 and max(queued_ms) <= 500 + 50


def test_a_pluto_gives_no_word_of_overflows(air, start):
    bob = start("bob", "pluto", expect=2000)
    air.wait_for("bob", "rx flowing")
    time.sleep(1.5)
    bob.process.send_signal(signal.SIGSTOP)
    # Longer than the device's four buffers, which hold 0.11 s.
    time.sleep(0.3)
    bob.process.send_signal(signal.SIGCONT)
    air.wait_for("bob", "rx overflow")
    # The lag shows after a whole second of it, and a second may just have begun.
    time.sleep(2.2)
    # A busy machine may overflow again, and lose a burst.
    while bob.process.poll() is None:
        start("alice", "pluto", {"tx_mtu": 0}, send=[2000]).report()
        with contextlib.suppress(subprocess.TimeoutExpired):
            bob.process.wait(2)
    report = bob.report()
    assert len(report["heard"]) == 1 and report["losses"]["overflow"] >= 1


@pytest.mark.parametrize(
    ("options", "stages", "is_warned"),
    [
        ({}, "VGA 24, AMP 0", False),
        ({"tx_gain_db": 47, "gain_db": 0}, "VGA 47, AMP 0", False),
        ({"tx_gain_db": 50, "amplifier": True}, "VGA 36, AMP 14", False),
        ({"gain_db": 32}, "VGA 18, AMP 14", True),
    ],
)
def test_a_hackrfs_amplifier_is_on_only_when_asked_for(air, start, options, stages, is_warned):
    report = start("alice", "hackrf", {"left_amplifier_on": 1}, options, send=[2000]).report()
    assert stages in report["settings"][0]
    assert ("tx amplified" in air.log("alice")) == stages.endswith("14")
    assert ("switches on the HackRF's amplifier" in report["stderr"]) == is_warned
