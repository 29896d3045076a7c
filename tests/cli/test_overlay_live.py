"""`tagpla overlay` on pipes and radios.

A test that reads the clock allows it a minute, so none depends on the machine keeping up.
"""

import os
import signal
import subprocess
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.cli.overlay import sink, tag
from gnuradio.tagpla.flowgraphs import streams
from gnuradio.tagpla.overlay.payload_file import PayloadFeed
from gnuradio.tagpla.overlay.tagging import tagging_stream

from support import ends, virtual_radio
from support.commands import TAGPLA, json_lines
from support.in_process import refusal_of
from support.modems import MODEMS, random_payloads

air, socket = virtual_radio.air, ends.socket
PAYLOADS = random_payloads(3)
LINES = [f"{payload.hex()}\n" for payload in PAYLOADS]
OFDM = "--host ofdm --rate 1M"
BY_THE_CLOCK = "--tolerance 60"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent.txt").write_text("".join(LINES))
    (MODEMS["ofdm"].stream(PAYLOADS) / 8).tofile("in.cf32")


@pytest.fixture
def run(key_file, capfd):
    def run_command(command, status=0):
        result = main(f"overlay {command} --key {key_file}".split())
        captured = capfd.readouterr()
        assert result == status, captured.err
        return captured

    return run_command


@pytest.fixture
def start(key_file):
    started = []

    def start_command(command, prefix=(), **options):
        words = f"overlay {command} --key {key_file}".split()
        started.append(ends.End([*prefix, *TAGPLA, *words], **options))
        return started[-1]

    # A verdict that never comes then fails its own test, and leaves no process behind.
    watchdog = threading.Timer(150, lambda: [end.process.kill() for end in started])
    watchdog.start()
    yield start_command
    watchdog.cancel()
    for end in started:
        with end.process:
            end.process.kill()


@pytest.fixture
def fifo():
    """Makes a FIFO that holds `data`. It ends there, unless it `stays_open`."""
    held = []

    def make(name, data, stays_open=False):
        os.mkfifo(name)
        if stays_open:
            held.append(os.open(name, os.O_RDWR))
            os.write(held[-1], data)
            return held[-1]

        def write():
            with open(name, "wb") as pipe:  # noqa: PTH123
                pipe.write(data)

        return threading.Thread(target=write, daemon=True).start()

    yield make
    for descriptor in held:
        os.close(descriptor)


def words(result):
    return [line["verdict"] for line in json_lines(result.out)]


def test_a_running_decoder_feeds_verify_and_a_bad_line_costs_only_itself(run, fifo):
    run(f"tag in.cf32 out.cf32 {OFDM} --time 1e6 --payloads sent.txt")
    fifo("decoded", "".join([LINES[0], "Tuned to \x1b[2J\n", *LINES[1:]]).encode(), stays_open=True)
    result = run(f"verify out.cf32 {OFDM} --time 1e6 --payloads decoded --patience 200 --json")
    assert words(result) == ["accepted"] * 3
    assert "1 of the lines of --payloads unreadable" in result.err and "\x1b" not in result.err


def test_a_burst_that_the_decoder_missed_waits_no_longer_than_the_patience(run, fifo):
    run(f"tag in.cf32 out.cf32 {OFDM} --time 1e6 --payloads sent.txt")
    fifo("decoded", b"", stays_open=True)
    options = "--time 1e6 --payloads decoded --patience 0.05 --json --strict"
    result = run(f"verify out.cf32 {OFDM} {options}", status=3)
    assert words(result) == ["corrupt"] * 3


def test_a_bad_line_for_tag_shifts_no_other(run, fifo):
    fifo("packets", "".join([LINES[0], "oops\n", LINES[2]]).encode())
    said = run(f"tag in.cf32 out.cf32 {OFDM} --time 1e6 --payloads packets").err
    assert "Tagged 2 of 3" in said and "1 of the lines" in said
    result = run(f"verify out.cf32 {OFDM} --time 1e6 --payloads sent.txt --json")
    assert words(result) == ["accepted", "corrupt", "accepted"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_pipe_is_read_like_a_file_but_for_its_bad_lines(fifo, tmp_path, encoding):
    text = f"01 from Zoë 2\r\n\r\n{'ab' * 2**20}\r\n02 from\r\n03"
    fifo("lines", text.encode(encoding))
    feed, lines = PayloadFeed(tmp_path / "lines"), []
    while not feed.has_ended:
        lines += feed.take(1)
    assert lines == [(b"\1", "Zoë 2"), (None, None), (None, None), (b"\3", None)]
    assert (feed.good_lines, feed.bad_lines) == (2, 2)


def test_a_pipe_is_remembered_and_a_file_is_not(run, fifo, tmp_path):
    run(f"tag in.cf32 out.cf32 {OFDM} --time 1e6")
    for name, verdict in (("a.cf32", "accepted"), ("b.cf32", "replayed")):
        fifo(name, (tmp_path / "out.cf32").read_bytes())
        assert words(run(f"verify {name} {OFDM} --time 1e6 --json")) == [verdict] * 3
    assert words(run(f"verify out.cf32 {OFDM} --time 1e6 --json")) == ["accepted"] * 3


def test_a_wrong_channel_leaves_the_output_alone(run, tmp_path):
    os.mkfifo("modem.cf32")
    said = run(f"tag modem.cf32 sent.txt {OFDM} --format cf32 --offset 2M", status=2).err
    assert "--offset puts the channel outside" in said
    assert (tmp_path / "sent.txt").read_text() == "".join(LINES)


def test_a_pipe_into_a_recording_gets_a_time(run, fifo, tmp_path):
    fifo("modem.cf32", (tmp_path / "in.cf32").read_bytes())
    run(f"tag modem.cf32 out.sigmf-data {OFDM}")
    assert (
        words(run("verify out.sigmf-data --host ofdm --tolerance 0.01 --json")) == ["accepted"] * 3
    )


@pytest.mark.slow
def test_a_lone_burst_passes_through_standard_streams_and_ctrl_c_ends_both(start, fifo):
    """No sample follows the burst, and every pipe stays open."""
    burst = np.pad(MODEMS["ofdm"].bursts(PAYLOADS[:1])[0] / 8, (600, 0)).astype(np.complex64)
    packets = fifo("packets", b"", stays_open=True)
    fifo("decoded", f"{LINES[0].strip()} from anyone\n".encode(), stays_open=True)
    alice = start(f"tag - - {OFDM} --format cf32 --payloads packets", stdin=subprocess.PIPE)
    options = f"{OFDM} --format cf32 --payloads decoded --patience 200 {BY_THE_CLOCK} --json"
    bob = start(f"verify - {options}", stdin=alice.process.stdout)
    os.write(alice.process.stdin.fileno(), burst.tobytes())
    os.write(packets, LINES[0].encode())
    bob.read_until("accepted")
    assert bob.stop().errors == "Bob: 1 accepted.\n"
    assert alice.stop(signal.SIGTERM).errors == "Tagged 1 of 1 bursts.\n"


@pytest.mark.slow
def test_both_commands_over_zeromq(start, run, socket):
    options = f"{OFDM} --payloads sent.txt"
    bob = start(f"verify {socket},snr_db=30,seed=1 {options} {BY_THE_CLOCK} --json --strict")
    assert "Tagged 3 of 3" in run(f"tag in.cf32 {socket} {options}").err
    bob.read_until("accepted", 3)
    assert bob.stop().errors == "Bob: 3 accepted.\n"


@pytest.mark.parametrize(("kind", "rate"), [("uhd", 1e6), ("hackrf", 2e6)])
@pytest.mark.slow
@pytest.mark.alone
def test_both_commands_through_the_drivers(start, air, kind, rate):
    """Alice repeats herself until Bob has accepted three, since a busy machine loses some."""
    spread = round(rate / 1e5)
    frame = np.pad(MODEMS["fsk"].bursts(PAYLOADS[:1])[0], 2000)
    frame = (
        0.5 * np.interp(np.arange(0, len(frame), 4 / spread), range(len(frame)), frame)
    ).astype(np.complex64)
    options = f"--host fsk --symbol-rate 100k --rate {rate} --freq 915M"
    on_air = {"prefix": air.prefix, "env": air.environment}
    heard = air.radio("bob", kind, path_gain=0.3, dc=0.4)
    bob = start(f"verify {heard} {options} {BY_THE_CLOCK} --json", **on_air)
    air.wait_for("bob", "rx on")
    np.tile(np.pad(frame, (0, round(0.05 * rate))), 10).tofile("modem.cf32")
    script = "while cat modem.cf32; do :; done"
    with subprocess.Popen(["sh", "-c", script], stdout=subprocess.PIPE) as modem:
        command = f"tag - {air.radio('alice', kind)} --format cf32 {options}"
        alice = start(command, stdin=modem.stdout, **on_air)
        modem.stdout.close()
        bob.read_until("accepted", 3)
        assert "Tagged " in alice.stop().errors and not air.is_transmitting("alice")
    assert " accepted" in bob.stop().errors
    assert "transmitting: 915 MHz" in alice.errors
    assert f"receiving: {915 - rate / 5e6:g} MHz" in bob.errors


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("tag in.cf32 hackrf", "OUT hackrf needs a frequency"),
        ("tag in.cf32 uhd:type=soapy,driver=virtual", "OUT uhd: needs a frequency"),
        ("tag hackrf hackrf --freq 915M", "IN would hear OUT"),
        ("verify soapy:", "IN soapy: needs a driver's name"),
        ("verify zmq:99999", "the port in IN must"),
        ("verify - --payloads - --format cf32", "both want standard input"),
    ],
)
def test_a_mistake_names_its_argument(capsys, key_file, command, cause):
    refusal = refusal_of(capsys, f"overlay {command} {OFDM} --key {key_file}")
    assert cause in refusal and "--radio" not in refusal


class Ether:
    """Stands for the radio's flowgraph and for the clock, which moves only while one waits."""

    def __init__(self):
        self.now_s, self.pieces, self.is_idle = 0.0, [], True
        self.finish = self.stop = self.close = lambda: None

    def sleep(self, seconds):
        self.now_s += seconds

    def monotonic(self):
        return self.now_s

    def send(self, piece):
        self.pieces.append((self.now_s, piece.copy()))


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_radio_gets_whole_bursts_each_when_it_is_due(run, monkeypatch, noise):
    ether, burst = Ether(), MODEMS["ofdm"].bursts(PAYLOADS[:1])[0] / 8
    # The second and third end beside the edges of the chunks in which IN is read.
    starts = [600, 2**18 - len(burst) - 300, 2**19 - 500, 2_000_000]
    samples = noise * np.random.default_rng(1).standard_normal(4_010_000).view(complex)
    for first in starts:
        samples[first : first + len(burst)] += burst
    samples.astype(np.complex64).tofile("in.cf32")
    radio = SimpleNamespace(rate_hz=1e6, losses=None, close=lambda: None)
    monkeypatch.setattr(sink, "open_named", lambda *_: radio)
    monkeypatch.setattr(streams, "Talker", lambda _: ether)
    for module in tagging_stream, tag:
        monkeypatch.setattr(module, "time", ether)
    run(f"tag in.cf32 zmq: {OFDM}")
    assert all(np.abs(piece[[0, -1]]).max() < 0.01 for _, piece in ether.pieces)
    times_s = [time_s for time_s, piece in ether.pieces if np.abs(piece).max() > 0.1]
    assert times_s == pytest.approx([0, 0.16, 0.42, 1.9], abs=0.01)
    sent = sum(len(piece) for _, piece in ether.pieces)
    assert sent == len(samples) if noise else sent < 700_000
