"""Each driver's own way to fail, played by the virtual radio behind the real SoapySDR and UHD."""

import json
import re
import sys

import numpy as np
import pytest

from support import ends, virtual_radio
from support.bursts import loud_runs, make_burst
from support.commands import TAGPLA, run
from support.modems import MODEMS, random_payloads
from support.paths import ROOT

air, start = virtual_radio.air, ends.start


def case(kind, *events, options=None, plan=None, **settings):
    return kind, events, settings, options or {}, plan or {"send": [2000]}


def play(air, cases, **environment):
    """Alice's report and her air for each case, and the standard error of the one process."""
    airs, plans = [air.another(str(number)) for number in range(len(cases))], []
    for own, (kind, events, settings, options, plan) in zip(airs, cases, strict=True):
        for event in events:
            own.inject("alice", event)
        radio, report = own.radio("alice", kind, **settings), str(own.folder / "report")
        common = {"radio": radio, "role": "alice", "report": report}
        plans.append(json.dumps(plan | common | {"options": {"freq_hz": 915e6} | options}))
    command = *air.prefix, sys.executable, "-m", "support.station", *plans
    errors = run(*command, cwd=ROOT / "tests", env=air.environment | environment).stderr
    return [(json.loads((own.folder / "report").read_text()), own) for own in airs], errors


def test_nothing_is_sent_unless_every_setting_took(air):
    refusals = [
        (case("pluto", options={"freq_hz": 144.5e6}), "tuned to 2450 MHz, not to 144.5 MHz"),
        (case("pluto", options={"freq_hz": 5.8e9}), "a stock Pluto takes 325 to 3800 MHz"),
        (case("pluto", "refuse-rate"), "runs at 30720000 S/s"),
        (case("pluto", "refuse-gain"), "gain is 79 dB, not the 58 asked for"),
        # A HackRF reads back what was asked. The quietest log level must not hide its complaint.
        (case("hackrf", "refuse-freq"), "refused --freq 915000000: the device refused"),
        (case("hackrf", "refuse-gain"), "refused a gain of 24 dB for transmitting"),
        (case("hackrf", "refuse-gain", options={"gain_db": 5}), "refused a gain of 5 dB"),
        (case("hackrf", "refuse-rate"), "refused --rate 8000000"),
        (case("soapy", freq_error="nan"), "tuned to nan MHz"),
        (case("soapy", "unlock"), "does not lock"),
        (case("uhd", freq_error=5e3), "tuned to 915.005 MHz"),
        (case("uhd", rate_step=4e6, options={"rate_hz": 6.4e6}), "runs at 8000000 S/s"),
        (case("uhd", gain_error=2), "gain is 57 dB"),
        (case("uhd", "unlock"), "does not lock"),
        (case("pluto-as-usrp", options={"freq_hz": 144.5e6}), "tuned to 2450 MHz"),
    ]
    healthy = [case("pluto", freq_error=-2, rate_error=-1), case("hackrf")]
    cases = [*healthy, *(refused for refused, _ in refusals)]
    results, _ = play(air, cases, SOAPY_SDR_LOG_LEVEL="FATAL")
    for report, own in results[: len(healthy)]:
        assert "error" not in report and len(loud_runs(own.radiated("alice"))) == 1
    for (report, own), (_, line) in zip(results[len(healthy) :], refusals, strict=True):
        assert re.match(f"InputError: .*{line}", report.get("error", "")), (line, report)
        assert "tx on" not in own.log("alice") and not len(own.radiated("alice"))


@pytest.mark.parametrize("command", ["alice --scheme sca --frames 20 --radio", "overlay tag"])
def test_a_command_on_the_wrong_band_fails_in_one_line(air, key_file, tmp_path, command):
    words = [*command.split(), air.radio("alice", "pluto"), "--key", key_file, "--freq", "144.5M"]
    if command == "overlay tag":
        (MODEMS["ofdm"].stream(random_payloads(1)) / 8).tofile(tmp_path / "in.cf32")
        words.insert(2, tmp_path / "in.cf32")
        words += ["--host", "ofdm", "--rate", "1M"]
    errors = run(*air.prefix, *TAGPLA, *words, status=2, env=air.environment).stderr
    assert errors.splitlines()[-1].startswith("tagpla: the radio is tuned to 2450 MHz")
    assert "tx on" not in air.log("alice")


RETUNING = """
import pathlib, sys, time
from gnuradio import gr, tagpla
from support.bursts import burst_source, make_burst

address, stem, setter, value, event = sys.argv[1:]
radio, top = tagpla.transceiver(address, end="alice", freq_hz=915e6), gr.top_block()
top.connect(burst_source([make_burst(50_000)], repeat=True), radio)
top.start()
on_air = pathlib.Path(f"{stem}.air")

def wait_for_more():
    size = on_air.stat().st_size
    while on_air.stat().st_size <= size:
        time.sleep(0.001)

wait_for_more()
radio.set_freq_hz(433e6)
wait_for_more()
pathlib.Path(f"{stem}.{event}").touch()
try:
    getattr(radio, setter)(float(value))
except RuntimeError as error:
    print(on_air.stat().st_size, error)
    top.wait()
top.stop()
"""


@pytest.mark.parametrize(
    ("kind", "change", "line"),
    [
        ("pluto", "set_freq_hz 144.5e6 none", "Give a Frequency (freq_hz) that it can tune"),
        ("uhd", "set_freq_hz 868e6 refuse-freq", "refused Frequency (freq_hz) 868000000"),
        ("hackrf", "set_tx_gain_db 3 refuse-gain", "refused a gain of 3 dB"),
    ],
)
def test_a_change_waits_for_the_air_and_one_that_fails_ends_the_flowgraph(air, kind, change, line):
    words = RETUNING, air.radio("alice", kind), air.folder / "alice", *change.split()
    command = *air.prefix, sys.executable, "-c", *words
    result = run(*command, status=1, cwd=ROOT / "tests", env=air.environment)
    size, _, error = result.stdout.splitlines()[-1].partition(" ")
    assert line in error and line in result.stderr.splitlines()[-1]
    assert (air.folder / "alice.air").stat().st_size == int(size)
    assert "tx freq 433000000" in air.log("alice")
    assert "tx changed while sending" not in air.log("alice")


def test_a_transceiver_warns_of_the_amplifier_by_grcs_names(air):
    script = "import sys; from gnuradio import tagpla\n"
    script += "tagpla.transceiver(sys.argv[1], end='alice', freq_hz=915e6, gain_db=24)"
    command = *air.prefix, sys.executable, "-c", script, air.radio("alice", "hackrf")
    errors = run(*command, env=air.environment).stderr
    assert "Gain (gain_db) 24 switches on" in errors and "Give TX Gain (tx_gain_db) to" in errors
    assert "--" not in errors


STARTING = """
import pathlib, sys
from gnuradio import gr, tagpla
from support.bursts import burst_source, make_burst

radio, top = tagpla.transceiver(sys.argv[1], end="alice", freq_hz=915e6), gr.top_block()
pathlib.Path(sys.argv[2]).touch()
top.connect(burst_source([make_burst(2000)]), radio)
top.run()
"""


def test_a_transceiver_that_loses_its_lock_before_it_starts_sends_nothing(air):
    words = "-c", STARTING, air.radio("alice", "soapy"), air.folder / "alice.unlock"
    options = {"cwd": ROOT / "tests", "env": air.environment}
    errors = run(*air.prefix, sys.executable, *words, status=1, **options).stderr
    assert "Try another Frequency (freq_hz)" in errors.splitlines()[-1]
    assert "tx on" not in air.log("alice")


def test_only_a_libhackrf_that_fills_its_transfers_may_take_turns(air):
    both_ways = {"expect": 2000, "answer": 2000, "count": 0}
    old, new = ["2018.01.1", "2021.03.1", "git-fd073e39", "unknown"], ["2022.09.1", "2026.01.3"]
    cases = [case("hackrf", plan=both_ways, libhackrf=release) for release in old + new]
    results, _ = play(air, [*cases, case("hackrf", libhackrf="2021.03.1")])
    errors = [report.get("error", "").partition(" may transmit")[0] for report, _ in results]
    assert errors == [f"InputError: libhackrf {release}" for release in old] + [""] * 3
    assert len(loud_runs(results[-1][1].radiated("alice"))) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("release", "stray"), [("2021.03.1", True), ("2022.09.1", False)])
def test_unguarded_an_old_libhackrf_radiates_what_it_heard(air, start, release, stray):
    radio = air.radio("bob", "hackrf", libhackrf=release)
    plan = {"radio": radio, "options": {"freq_hz": 915e6}, "role": "bob", "reckless": True}
    plan |= {"expect": 2000, "answer": 3000, "report": str(air.folder / "report")}
    command = [*air.prefix, sys.executable, "-m", "support.station"]
    options = {"cwd": ROOT / "tests", "env": air.environment}
    bob = ends.End([*command, json.dumps(plan)], **options)
    with bob.process:
        try:
            air.wait_for("bob", "rx flowing")
            plan = {"radio": air.radio("alice", "hackrf"), "options": plan["options"]}
            plan |= {"role": "alice", "send": [2000], "report": str(air.folder / "hers")}
            while bob.process.poll() is None:
                run(*command, json.dumps(plan), **options)
        finally:
            bob.process.kill()
    assert (np.count_nonzero(air.radiated("bob")) > 3000) == stray


def test_a_hackrf_prints_no_letters_and_a_pluto_counts_its_tears(air):
    lengths = [300_000]
    cases = case("hackrf"), case("pluto", plan={"send": lengths}, stalls_every=10)
    ((healthy, _), (stalled, own)), errors = play(air, cases)
    assert healthy["losses"] == {} and [e for e in errors.splitlines() if "banner" not in e] == []
    # The burst fills 74 buffers. A busy machine may add stalls of its own.
    pieces = loud_runs(own.radiated("alice"))
    assert len(pieces) - 1 == own.log("alice").count("tx torn") >= 7
    assert stalled["losses"]["underflow"] >= 7
    assert np.diff(pieces).sum() == len(make_burst(*lengths))


def test_alices_summary_tells_of_torn_bursts(air, start):
    radio, options = air.radio("alice", "pluto", stalls_every=1), ("--freq", 915e6, "--frames", 5)
    alice = start("alice", "sca", radio, *options, prefix=air.prefix, env=air.environment).wait()
    # Every buffer is late, so a busy machine can add no tear.
    tears = air.log("alice").count("tx torn")
    assert tears >= 5 and f"ran out of samples {tears} times, which tears a burst" in alice.errors


MISPLACED = """
import sys
from gnuradio.tagpla.radio.address import open_radio
from gnuradio.tagpla.radio.interface import RadioOptions

for address in sys.argv[1:]:
    radio, seen = open_radio(address, RadioOptions(freq_hz=915e6), "bob", True, False), []
    while len(seen) < 52:
        samples = radio._receiver.read()
        seen += [hash(samples.tobytes()) * bool(samples.any())] if len(samples) else []
    print(len(set(seen) - {0}), radio.losses.counts["overflow"])
    radio.close()
"""


def test_a_misplaced_buffer_is_dropped_and_counted(air):
    """In the ring's first lap it is empty, and afterwards it has been heard before."""
    airs = {read: air.another(str(read)) for read in (5, 50)}
    radios = [own.radio("bob", "hackrf", misplaces=read) for read, own in airs.items()]
    output = run(*air.prefix, sys.executable, "-c", MISPLACED, *radios, env=air.environment).stdout
    for line, own in zip(output.splitlines(), airs.values(), strict=True):
        assert "rx misplaced" in own.log("bob")
        assert line == f"52 {1 + own.log('bob').count('rx overflow')}"


AMPLIFIED_RECEIVER = """
import sys, time
from gnuradio import gr, tagpla
from support.bursts import burst_source, make_burst, Collector

options = {"freq_hz": 915e6, "amplifier": True, "tx_gain_db": 10}
radio, top = tagpla.transceiver(sys.argv[1], scheme="tbcr", **options), gr.top_block()
top.connect(burst_source([make_burst(50_000)], repeat=True), radio, Collector())
top.start()
while "tx on" not in open(sys.argv[2]).read():
    time.sleep(0.01)
radio.set_rx_gain_db(60)
top.stop()
top.wait()
"""


@pytest.mark.slow
def test_a_receivers_gain_never_amplifies_the_transmitter(air):
    radio = air.radio("bob", "hackrf", always_switches=1)
    words = "-c", AMPLIFIED_RECEIVER, radio, air.folder / "bob.log"
    run(*air.prefix, sys.executable, *words, cwd=ROOT / "tests", env=air.environment)
    assert "rx gain VGA 22" in air.log("bob") and "tx amplified" not in air.log("bob")
