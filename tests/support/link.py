"""Whole Alices and Bobs in flowgraphs, and a channel that shares no code with them."""

import contextlib
import random
import tempfile
import threading
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, gr, tagpla

RATE_HZ, SYMBOL_RATE_HZ = 2e6, 500e3
MEMORY = ":memory:"


@contextlib.contextmanager
def seeded(seed):
    """Fix the counters, sequence numbers and nonces, which are otherwise new on each run."""
    rng = random.Random(seed)
    with (
        mock.patch("secrets.randbits", rng.getrandbits),
        mock.patch("secrets.randbelow", rng.randrange),
        mock.patch("time.time_ns", lambda: 1000 * seed),
    ):
        yield


def feed(alice, payloads):
    def send_all():
        for payload in payloads:
            alice.send(payload)
        alice.finish()

    threading.Thread(target=send_all, daemon=True).start()


def through(*chain, samples=None, most_items=10_000_000):
    """Run a chain of blocks, from `samples` if they are given; return its output if it has one."""
    top = gr.top_block()
    with tempfile.TemporaryDirectory() as folder:
        source, sink, chain = Path(folder, "in"), Path(folder, "out"), list(chain)
        has_output = chain[-1].output_signature().max_streams() != 0
        if samples is not None:
            np.asarray(samples, np.complex64).tofile(source)
            chain.insert(0, blocks.file_source(8, str(source)))
            chain[0].set_min_output_buffer(0, 1 << 18)
        if has_output:
            chain.append(blocks.file_sink(8, str(sink)))
        top.connect(*chain)
        top.run(most_items)
        if has_output:
            chain[-1].close()
            return np.fromfile(sink, np.complex64)
    return None


def transmit(key, payloads, seed=1, **options):
    """SCA Alice's samples."""
    with seeded(seed):
        alice = tagpla.sca_alice(key, **{"state": MEMORY} | options)
        feed(alice, payloads)
        return through(alice)


def receive(key, samples, most_items=10_000_000, **options):
    """SCA Bob's verdicts."""
    bob, verdicts = tagpla.sca_bob(key, **{"state": MEMORY} | options), []
    bob.subscribe(verdicts.append)
    through(bob, samples=samples, most_items=most_items)
    return verdicts


def delivered(verdicts):
    return [verdict.payload for verdict in verdicts if verdict.payload is not None]


def words(verdicts):
    return [verdict.verdict for verdict in verdicts]


def short_payloads(count):
    return [b"payload %8d" % number for number in range(count)]


def level_of(samples):
    """The RMS inside the bursts, measured: their pulses' tails hold next to no energy."""
    is_on = np.convolve(np.abs(samples[:400_000]), np.ones(8) / 8, "same") > 0.05
    return float(np.sqrt(np.sum(np.abs(samples[:400_000]) ** 2) / is_on.sum()))


def noise_level(level, snr_db, rate_hz=RATE_HZ):
    return level * (rate_hz / SYMBOL_RATE_HZ / 10 ** (snr_db / 10)) ** 0.5


def offsets(cfo_hz=0.0, ppm=0.0, taps=(1,), rate_hz=RATE_HZ):
    # Its own noise is drawn from a small pool, so ours is added separately.
    return channels.channel_model(0, cfo_hz / rate_hz, 1 + ppm * 1e-6, list(taps))


def impair(samples, snr_db, seed=1, dc=0.0, rate_hz=RATE_HZ, **path):
    """`samples` through GNU Radio's channel model, at a random phase, with noise and DC."""
    rng = np.random.default_rng(seed)
    moved = through(offsets(rate_hz=rate_hz, **path), samples=np.pad(samples, (0, 64)))
    noise = rng.standard_normal(2 * len(moved), np.float32).view(np.complex64) / 2**0.5
    noise *= noise_level(level_of(samples), snr_db, rate_hz)
    return moved * np.complex64(np.exp(2j * np.pi * rng.random())) + noise + np.complex64(dc)


def live_channel(top, source, snr_db, seed, gain=1.0, dc=0.0, tone=0.0, clips=False, **path):
    """The same for a running flowgraph, for bursts of RMS 0.35. Returns its last block."""
    adder = blocks.add_cc()
    top.connect(source, offsets(**path), adder)
    top.connect(
        analog.noise_source_c(analog.GR_GAUSSIAN, noise_level(0.35, snr_db), seed), (adder, 1)
    )
    if tone:
        top.connect(analog.sig_source_c(RATE_HZ, analog.GR_COS_WAVE, 83e3, tone), (adder, 2))
    last = blocks.multiply_const_cc(gain)
    top.connect(adder, blocks.add_const_cc(dc), last)
    if not clips:
        return last
    parts, joined = blocks.complex_to_float(), blocks.float_to_complex()
    top.connect(last, parts)
    for port in (0, 1):
        top.connect((parts, port), analog.rail_ff(-1, 1), (joined, port))
    return joined


def exchange(key, payloads, out, back, alice_key=None, seed=1, bob_options=None, **options):
    """TBCR Bob's verdicts on one challenge for each payload. `out` and `back` set the channels."""
    bob_options = {"challenges": len(payloads), "time_limit_s": 3} | (bob_options or {})
    with seeded(seed):
        top, verdicts = gr.top_block(), []
        alice = tagpla.tbcr_alice(alice_key or key, **options)
        bob = tagpla.tbcr_bob(key, **options, **bob_options)
        bob.subscribe(verdicts.append)
        # Alice has all her data before the first challenge, so that no response is idle.
        for payload in payloads:
            alice.send.__self__.on_payload(pdu(payload))
        top.connect(live_channel(top, bob, seed=2 * seed, **out), alice)
        top.connect(live_channel(top, alice, seed=2 * seed + 1, **back), bob)
        top.run()
    return verdicts


def pdu(payload):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload)))
