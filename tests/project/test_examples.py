"""Every example flowgraph and script, compiled and run."""

import os
import re
import signal
import subprocess
import sys

import pytest
import yaml

from support import examples, virtual_radio
from support.commands import grc_environment, run
from support.examples import APPS, EXAMPLES, counts_in, printed_counts
from support.rates import assert_rate

air = virtual_radio.air
compiled = examples.compiled
RADIO_EXAMPLES = [name for name in EXAMPLES if name.endswith(("usrp", "hackrf"))]
pytestmark = pytest.mark.xdist_group("examples")


def test_there_is_one_for_each_end_scheme_and_radio(compiled):
    assert len(RADIO_EXAMPLES) == 8
    for name in EXAMPLES:
        assert "What to try" in (APPS / f"{name}.grc").read_text()
        assert (compiled / f"{name}.py").is_file()


@pytest.mark.parametrize(("scheme", "expected"), [("sca", 0.969), ("tbcr", 0.933)])
def test_the_headless_examples_tell_alice_from_eve(compiled, scheme, expected):
    """They draw a new key and new noise on each run, so the tolerance is wider than usual."""
    script = compiled / f"{scheme}_headless.py"
    assert_rate(printed_counts(script)["Bob"]["accepted"], 10_000, expected, rounding=0.005)
    assert printed_counts(script, "--sender", "wrong-key")["Bob"]["rejected"] >= 9_997


@pytest.mark.parametrize(("scheme", "least"), [("sca", 9_500), ("tbcr", 9_100)])
def test_the_released_simulations_still_run(compiled, scheme, least):
    counts = printed_counts(compiled / "released" / f"{scheme}_simulated.py")["Bob"]
    assert sum(counts.values()) == 10_000 and counts["accepted"] > least


STOCK_CHAIN_DRIVER = """
from sca_stock_chain import sca_stock_chain
top = sca_stock_chain()
top.run()
sent, heard = (bytes(sink.data()) for sink in (top.sent, top.bits))
print(sum(heard[i : i + 64] in sent for i in range(0, len(heard), 64)), end=" ")
print(top.counter.counts()["accepted"])
"""


def test_the_released_stock_chain_still_recovers_the_message(compiled):
    printed = run(sys.executable, "-c", STOCK_CHAIN_DRIVER, cwd=compiled / "released").stdout
    assert min(map(int, printed.splitlines()[-1].split())) >= 495


def test_the_links(compiled):
    assert printed_counts(compiled / "sca_link.py")["Bob"] == {"accepted": 200}
    # A busy computer can make a response miss its half second.
    assert printed_counts(compiled / "tbcr_link.py")["Bob"]["accepted"] >= 40


def test_the_playback(compiled):
    assert printed_counts(compiled / "playback.py")["Bob"] == {"accepted": 20, "replayed": 20}


@pytest.mark.parametrize("name", RADIO_EXAMPLES)
def test_a_radio_example_needs_both_key_and_frequency(compiled, air, key_file, name):
    device = ["--device", air.radio("alice", "uhd" if "usrp" in name else "hackrf")]
    given = ["--key-file", key_file] if "alice" in name else ["--freq", "915M"]
    command = [*air.prefix, sys.executable, compiled / f"{name}.py", *device, *given]
    assert "Set the Key file" in run(*command, status=1, env=air.environment).stderr
    assert air.log("alice") == []


def test_no_example_lets_a_driver_choose_its_stages_or_has_a_sink_that_is_not_read_back():
    graphs = [yaml.safe_load((APPS / f"{name}.grc").read_text("utf-8")) for name in EXAMPLES]
    blocks = [block for graph in graphs for block in graph["blocks"]]
    assert not [b for b in blocks if b["id"].startswith(("soapy", "uhd", "iio", "osmosdr"))]
    radios = [block["parameters"] for block in blocks if block["id"] == "tagpla_transceiver"]
    assert len(radios) >= 12 and not [each for each in radios if {"gain_db", "amplifier"} & {*each}]


def exchange(air, scripts, options):
    """Run Bob and Alice until he has printed her line, and then stop both."""

    def start(end):
        command = [*air.prefix, sys.executable, scripts[end], *options[end]]
        environment = air.environment | {"QT_QPA_PLATFORM": "offscreen"}
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)

    with start("bob") as bob, start("alice") as alice:
        try:
            assert any("68 65 6c 6c 6f 0a" in line for line in bob.stdout)
        finally:
            for end in (alice, bob):
                end.send_signal(signal.SIGTERM)
        assert counts_in(bob.stdout.read().rpartition("Bob:")[2])["accepted"] >= 1
    assert (alice.returncode, bob.returncode) == (0, 0)
    assert not air.is_transmitting("alice") and not air.is_transmitting("bob")


@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_radio_examples_on_the_virtual_device(compiled, air, key_file, scheme, radio):
    scripts, options = {}, {}
    for end in "alice", "bob":
        device = air.radio(end, radio.replace("usrp", "uhd"), loss_db=30).removeprefix("uhd:")
        scripts[end] = compiled / f"{scheme}_{end}_{radio}.py"
        options[end] = ["--key-file", key_file, "--freq", "915M", "--device", device]
    if radio == "hackrf":
        # Left to divide these, its driver would switch the amplifier on.
        options["alice"] += ["--gain", "24", *["--rx-gain", "52"] * (scheme == "tbcr")]
        options["bob"] += (
            ["--gain", "52"] if scheme == "sca" else ["--gain", "24", "--rx-gain", "52"]
        )
    exchange(air, scripts, options)
    assert not [line for line in air.log("alice") + air.log("bob") if "amplified" in line]
    if radio == "hackrf":
        assert "tx gain VGA 24" in air.log("alice") and "rx gain VGA 28" in air.log("bob")


@pytest.mark.parametrize(
    "radio", [*(pytest.param(kind, marks=pytest.mark.slow) for kind in ("uhd", "hackrf")), "zmq"]
)
@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_the_named_blocks_on_each_radio(compiled, air, key_file, scheme, radio):
    scripts, options = {}, {}
    for end in "alice", "bob":
        scripts[end], options[end] = compiled / f"{scheme}_{end}_radio.py", ["--key-file", key_file]
        if radio == "zmq":
            options[end] += ["--radio", f"zmq:ipc://{air.folder}/socket,snr_db=20,cfo_hz=20e3"]
        else:
            options[end] += ["--radio", air.radio(end, radio, loss_db=30), "--freq", "915M"]
    exchange(air, scripts, options)


@pytest.mark.parametrize(
    ("end", "left_out", "complaint"),
    [
        ("alice", "--radio", "Set the Radio and the Key file"),
        ("bob", "--key-file", "Set the Radio and the Key file"),
        ("alice", "--freq", "freq"),
    ],
)
def test_the_named_blocks_need_a_radio_a_key_and_a_frequency(
    compiled, air, key_file, end, left_out, complaint
):
    options = {"--radio": air.radio(end, "hackrf"), "--key-file": key_file, "--freq": "915M"}
    del options[left_out]
    command = *air.prefix, sys.executable, compiled / f"tbcr_{end}_radio.py"
    environment = air.environment | {"QT_QPA_PLATFORM": "offscreen"}
    result = run(*command, *(f"{n}={v}" for n, v in options.items()), status=1, env=environment)
    assert complaint in result.stderr.splitlines()[-1] and air.log(end) == []


LIVE_VIEW_DRIVER = """
import queue
from PyQt5 import Qt
import live_view

application, view, verdicts = Qt.QApplication([]), live_view.live_view(), queue.Queue()
for name in ("hardened", "paper"):
    getattr(view, f"bob_{name}").subscribe(lambda v, name=name: verdicts.put((name, v)))
view.start()

def until(profile, wanted, count=10):
    while count:
        application.processEvents()
        name, verdict = verdicts.get(timeout=60)
        count -= name == profile and wanted(verdict)

until("hardened", lambda v: v.verdict == "accepted")
view.set_cfo_khz(-40), view.set_snr_db(9), view.set_tag_power(0.4)
# At 9 dB, a tag of 0.1 would give a statistic near 14.
until("hardened", lambda v: v.statistic and v.statistic > 22 and v.snr_db < 11 and v.cfo_hz < -39e3)
view.set_attack("recount")
until("hardened", lambda v: v.verdict == "rejected")
view.set_profile(1)
until("paper", lambda v: v.verdict == "accepted")
view.set_attack("replay")
until("paper", lambda v: v.verdict == "replayed")
live_view.snippets_main_after_init(view)
view.timer.start(0)
application.processEvents()
assert 0 < sum(int(bar.text()) for bar in view.bars) <= 100
view.stop(), view.wait()
print("done")
"""


def test_the_live_view_follows_its_controls(compiled):
    environment = grc_environment(compiled) | {"QT_QPA_PLATFORM": "offscreen"}
    assert (
        "done" in run(sys.executable, "-c", LIVE_VIEW_DRIVER, cwd=compiled, env=environment).stdout
    )


def test_the_live_view_says_when_there_is_no_display():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    result = run(sys.executable, APPS / "tagpla", "demo", "--gui", status=2, env=environment)
    assert "needs a display" in result.stderr


def test_the_simulated_script():
    lines = run(sys.executable, APPS / "simulate_link.py").stdout.splitlines()
    assert lines == [f"accepted b'reading {number}'" for number in range(5)]


def test_the_transmitter_and_the_receiver(key_file, tmp_path):
    radio = f"file:{tmp_path}/air.sigmf-data"
    run(sys.executable, APPS / "transmit.py", key_file, radio, input="open\ndance\nclose\n")
    first, again = (run(sys.executable, APPS / "receive.py", key_file, radio) for _ in range(2))
    assert first.stdout == "valve: open\nignored: accepted\nvalve: close\n"
    assert again.stdout == "ignored: replayed\n" * 3


def test_the_module_needs_no_qt():
    script = (
        "import sys; from gnuradio import tagpla; [getattr(tagpla, n) for n in tagpla.__all__];"
    )
    script += "print([m for m in sys.modules if m.startswith(('PyQt', 'gi', 'gnuradio.qtgui'))])"
    assert run(sys.executable, "-c", script).stdout == "[]\n"


STOCK_SOAPY = """
import sys
from gnuradio import gr, soapy, tagpla

key, sender, receiver = sys.argv[1:]
top, alice, bob = gr.top_block(), tagpla.sca_alice(key, gap_s=0.07), tagpla.sca_bob(key)
source = soapy.source(receiver, "fc32", 1, "", "", [""], [""])
sink = soapy.sink(sender, "fc32", 1, "", "", [""], [""])
for block in (source, sink):
    block.set_sample_rate(0, 2e6)
bob.subscribe(lambda verdict: verdict.payload == b"9" and (print("heard"), top.stop()))
top.connect(alice, sink)
top.connect(source, bob)
for number in range(12):
    alice.send(b"%d" % number)
top.run()
"""


def test_stock_soapy_blocks_carry_the_link(air, key_file):
    devices = [air.radio(end, "hackrf").removeprefix("soapy:") for end in ("alice", "bob")]
    result = run(
        *air.prefix, sys.executable, "-c", STOCK_SOAPY, key_file, *devices, env=air.environment
    )
    assert "heard" in result.stdout


STOCK_UHD = """
import sys
from gnuradio import gr, tagpla, uhd

key, sender, receiver = sys.argv[1:]
top, alice, bob = gr.top_block(), tagpla.sca_alice(key, gap_s=0.01), tagpla.sca_bob(key)
stream = uhd.stream_args(cpu_format="fc32", channels=[0])
source, sink = uhd.usrp_source(receiver, stream), uhd.usrp_sink(sender, stream, "packet_len")
for block in (source, sink):
    block.set_samp_rate(2e6)
bob.subscribe(lambda verdict: verdict.payload and (print("heard"), top.stop()))
top.connect(alice, sink)
top.connect(source, bob)
for number in range(1000):
    alice.send(b"%d" % number)
top.run()
"""


def test_stock_uhd_blocks_carry_the_link(air, key_file):
    devices = [air.radio(end, "uhd").removeprefix("uhd:") for end in ("alice", "bob")]
    result = run(
        *air.prefix, sys.executable, "-c", STOCK_UHD, key_file, *devices, env=air.environment
    )
    assert "heard" in result.stdout


TRANSCEIVERS = """
import sys
from gnuradio import gr, tagpla

key, hers, his = sys.argv[1:]
top, alice, bob = gr.top_block(), tagpla.sca_alice(key, gap_s=0.01), tagpla.sca_bob(key)
radio = tagpla.transceiver(his, freq_hz=915e6, rx_gain_db=40)
bob.subscribe(lambda v: v.payload and (print(v.snr_db, radio.losses()["underflow"]), top.stop()))
top.connect(alice, tagpla.transceiver(hers, end="alice", freq_hz=915e6))
top.connect(radio, bob)
for number in range(100):
    alice.send(b"%d" % number)
top.run()
"""


def test_a_transceiver_at_the_default_rate_runs_a_hackrf_at_8_ms_per_s(air, key_file):
    radios = [air.radio(end, "hackrf", loss_db=30) for end in ("alice", "bob")]
    command = *air.prefix, sys.executable, "-c", TRANSCEIVERS, key_file, *radios
    result = run(*command, env=air.environment)
    assert float(result.stdout.split()[0]) > 18 and result.stderr.count("8 MS/s, filter 1.75") == 2
    assert {"tx rate 8000000", "tx gain VGA 24"} <= set(air.log("alice"))
    assert {"rx rate 8000000", "rx gain LNA 16", "rx gain VGA 24"} <= set(air.log("bob"))


RETUNING = """
import sys
from gnuradio import tagpla

radio = tagpla.transceiver(sys.argv[1], scheme="tbcr", freq_hz=915e6)
radio.set_freq_hz(433e6)
radio.set_tx_gain_db(11)
radio.close()
"""


@pytest.mark.parametrize("kind", ["uhd", "hackrf"])
def test_a_transceivers_sliders_reach_the_driver(air, kind):
    run(*air.prefix, sys.executable, "-c", RETUNING, air.radio("bob", kind), env=air.environment)
    assert {"rx freq 433000000", "tx freq 433000000"} <= set(air.log("bob"))
    assert any(re.fullmatch(r"tx gain \w+ 11", line) for line in air.log("bob"))
