"""How long one waits, in seconds: for a verdict, a TBCR exchange, tagged audio, and the command."""

import contextlib
import os
import secrets
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

import numpy as np

from ..arrays import Frames
from ..blocks.link.bob import sca_bob
from ..errors import Fault
from ..flowgraphs.endpoints import BobFlowgraph, Endpoint
from ..flowgraphs.running import new_flowgraph
from ..keys.key_file import save_key
from ..keys.state import IN_MEMORY
from ..link.frame.settings import LinkSettings
from ..radio.address import open_radio
from ..radio.interface import RadioOptions
from ..radio.live_blocks import BATCH_S, ChunkSource
from ..recordings import open_recording
from ..verdicts.verdict import ACCEPTED, TIMEOUT, Verdict
from .captures import CFO_HZ, record
from .overlay_phase import AUDIO_HZ, aprs_audio
from .timing import Bench, require_all

_BURSTS = 300
# No multiple of a radio's batch, so that bursts end at every point of one.
_GAP_S = 0.0213
_STARTS = 20
_APRS_PACKETS = 20
# As a sound card hands them over.
_AUDIO_CHUNK_S = 0.01
_LOOPBACK = "127.0.0.1"
# Below those that any system gives to outgoing connections. A socket that keeps trying one of
# those can be given that very port, connect to itself, and keep the listener from binding it.
_PORTS = range(20_000, 32_000, 2)
_TAGPLA = [sys.executable, "-c", "import sys, gnuradio.tagpla.cli as c; sys.exit(c.main())"]


def verdict(bench: Bench) -> list[float]:
    """From a lone burst's last sample, with samples handed over as a live radio's are."""
    frames, rate_hz = bench.scaled(_BURSTS), bench.rates.sample_rate_hz
    path = record(bench, "air.cf32", frames, _GAP_S).path
    chunks = list(open_recording(path).chunks(round(BATCH_S * rate_hz)))
    start_s, delays = 0.0, []

    def in_real_time() -> Iterator[Frames]:
        nonlocal start_s
        start_s, given = time.perf_counter(), 0
        for chunk in chunks:
            given += len(chunk)
            time.sleep(max(start_s + given / rate_hz - time.perf_counter(), 0))
            yield chunk

    def note(verdict: Verdict) -> None:
        if verdict.verdict == ACCEPTED:
            end_s = np.sum([verdict.sample, verdict.sample_count]) / rate_hz
            delays.append(time.perf_counter() - start_s - end_s)

    bob, radio = sca_bob(bench.key, state=bench.folder / "bob.state"), in_real_time()
    bob.subscribe(note)
    new_flowgraph(ChunkSource(lambda: next(radio, None)), bob).run()
    require_all(len(delays), frames)
    return delays


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_LOOPBACK, port)) == 0


def free_ports() -> int:
    """The first of two in a row."""
    for _ in _PORTS:
        port = secrets.choice(_PORTS)
        with socket.socket() as first, socket.socket() as second, contextlib.suppress(OSError):
            first.bind((_LOOPBACK, port))
            second.bind((_LOOPBACK, port + 1))
            return port
    raise Fault(f"no port from {_PORTS.start} to {_PORTS.stop} is free. Check the loopback device.")


def round_trip(bench: Bench) -> list[float]:
    """From one verdict to the next, with Alice in another process. Bob challenges again at once."""
    frames, key_path = 1 + bench.scaled(_BURSTS), bench.folder / "bench.key"
    port = free_ports()
    address = f"zmq:{port},snr_db=25,cfo_hz={CFO_HZ}"
    save_key(bench.key, key_path)
    options = ["--scheme=tbcr", f"--key={key_path}", f"--radio={address}", f"--frames={frames}"]
    times: list[float] = []
    with contextlib.ExitStack() as ends:
        alice = subprocess.Popen([*_TAGPLA, "alice", *options], stderr=subprocess.DEVNULL)
        ends.enter_context(alice)
        ends.callback(alice.terminate)
        # She listens once she has started, and Bob would warn of her absence until then.
        while not _is_listening(port + 1) and alice.poll() is None:
            time.sleep(BATCH_S)
        radio = open_radio(address, RadioOptions(), "bob", receive=True, transmit=True)
        ends.callback(radio.close)
        bob = BobFlowgraph(Endpoint(bench.key, LinkSettings(scheme="tbcr"), radio, IN_MEMORY))

        def note(verdict: Verdict) -> None:
            if verdict.payload is not None:
                times.append(time.perf_counter())
            if len(times) == frames or (verdict.verdict == TIMEOUT and alice.poll() is not None):
                bob.leave()

        bob.listen(note)
    require_all(len(times), frames)
    return list(np.diff(times))


def audio_pipe(bench: Bench) -> list[float]:
    """From a sample's own time to when it leaves `overlay tag`, which reads audio in real time."""
    rng, count = np.random.default_rng(1), bench.scaled(_APRS_PACKETS)
    audio = np.concatenate([aprs_audio(rng) for _ in range(count)])
    data, size = (16_000 * audio).astype("<i2").tobytes(), 2 * round(_AUDIO_CHUNK_S * AUDIO_HZ)
    save_key(bench.key, key_path := bench.folder / "bench.key")
    modem = f"overlay tag - - --host afsk --framing hdlc --rate {AUDIO_HZ} --key".split()
    tagger = subprocess.Popen(
        [*_TAGPLA, *modem, str(key_path)],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"XDG_STATE_HOME": str(bench.folder)},
    )
    assert tagger.stdin and tagger.stdout and tagger.stderr
    source, delays, received = tagger.stdin, [], 0

    def play() -> None:
        with contextlib.suppress(OSError), source:
            for first in range(0, len(data), size):
                time.sleep(max(start_s + (first + size) / 2 / AUDIO_HZ - time.perf_counter(), 0))
                source.write(data[first : first + size])

    with tagger:
        # A sample of silence comes back once the command has started.
        source.write(bytes(2))
        tagger.stdout.read(2)
        start_s = time.perf_counter()
        threading.Thread(target=play, daemon=True).start()
        while block := tagger.stdout.read(len(data)):
            delays.append(time.perf_counter() - start_s - received / 2 / AUDIO_HZ)
            received += len(block)
        is_whole = f"Tagged {count} of {count}".encode() in tagger.stderr.read()
    require_all(count if is_whole else 0, count)
    return delays


def start_up(bench: Bench) -> list[float]:
    def help_s() -> float:
        start = time.perf_counter()
        subprocess.run([*_TAGPLA, "--help"], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    return [help_s() for _ in range(bench.scaled(_STARTS))]
