"""GNU Radio's own modems, unaltered, as the overlay's judges; and a channel for their bursts."""

import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, digital, gr
from gnuradio import filter as gr_filter
from gnuradio.tagpla.keys.ring import KeyRing
from gnuradio.tagpla.overlay.finding.burst_finder import BurstFinder
from gnuradio.tagpla.overlay.finding.reception import make_finder
from gnuradio.tagpla.overlay.settings import OverlaySettings
from gnuradio.tagpla.overlay.tagging.tagger import Tagger
from gnuradio.tagpla.overlay.verifying.verifier import OverlayVerifier
from scipy import signal

from support.link import through
from support.signals import noise

RATE_HZ, SPS, TIME_S, GAP = 1e6, 4, 1_800_000_000.0, 600
ACCESS_CODE = bytes.fromhex("acdda4e2f28c20fc")
# The preamble, and the access address of advertisements.
_BLE_HEAD = np.unpackbits(np.frombuffer(bytes.fromhex("aad6be898e"), np.uint8), bitorder="little")
TRAINING, TAIL = bytes.fromhex("9c63d1b7e2481d6a"), bytes.fromhex("5a3c96e1d2b4")


def random_payloads(count, size=100, seed=1):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for _ in range(count)]


def _run(source, *chain, sink):
    top = gr.top_block()
    top.connect(source, *chain, sink)
    top.run()
    return sink


def tagged_source(packets):
    starts = np.cumsum([0, *map(len, packets)])
    tags = [
        gr.python_to_tag([int(start), pmt.intern("packet_length"), pmt.from_long(len(packet))])
        for start, packet in zip(starts, packets, strict=False)
    ]
    return blocks.vector_source_b(list(b"".join(packets)), False, 1, tags)


def _roomy(block, size):
    """A tagged-stream block waits for ever for a packet that its buffer cannot hold."""
    if size > 400:
        block.set_min_output_buffer(1 << 15)
    return block


def _ofdm_bursts(payloads, bits=2):
    modulator = _roomy(digital.ofdm_tx(bps_payload=bits), len(payloads[0]))
    sink = _run(tagged_source(payloads), modulator, sink=blocks.vector_sink_c())
    starts = sorted(tag.offset for tag in sink.tags() if str(tag.key) == "packet_length")
    samples = np.array(sink.data(), np.complex64)
    return np.split(samples / samples.std(), starts[1:])


def _ofdm_packets(samples, size, bits=2):
    source = blocks.vector_source_c(np.pad(samples, (0, 2000)))
    sink = _run(
        source, _roomy(digital.ofdm_rx(bps_payload=bits), size), sink=blocks.vector_sink_b()
    )
    starts = sorted(tag.offset for tag in sink.tags() if str(tag.key) == "packet_length")
    return [bytes(part) for part in np.split(np.array(sink.data(), np.uint8), starts)[1:]]


def framed(payload):
    return TRAINING + ACCESS_CODE + payload + zlib.crc32(payload).to_bytes(4, "big") + TAIL


def _modulated(payloads, modulator):
    frames = [framed(payload) for payload in payloads]
    source = blocks.vector_source_b(list(b"".join(frames)) + [0] * 64)
    return np.array(_run(source, modulator, sink=blocks.vector_sink_c()).data(), np.complex64)


def _deframed(samples, size, *chain):
    """The packets whose CRC is good, after a stock correlator has marked the access codes."""
    code = "".join(f"{byte:08b}" for byte in ACCESS_CODE)
    marker = digital.correlate_access_code_bb(code, 8)
    sink = _run(blocks.vector_source_c(samples), *chain, marker, sink=blocks.vector_sink_b())
    marked = np.array(sink.data(), np.uint8)
    bodies = (
        np.packbits(marked[i:][: 8 * size + 32] & 1).tobytes() for i in np.flatnonzero(marked & 2)
    )
    return [body[:-4] for body in bodies if zlib.crc32(body[:-4]).to_bytes(4, "big") == body[-4:]]


def _gmsk_bursts(payloads):
    size = 8 * SPS * len(framed(payloads[0]))
    return list(
        _modulated(payloads, digital.gmsk_mod(SPS))[: size * len(payloads)].reshape(-1, size)
    )


def _gmsk_packets(samples, size):
    channel = gr_filter.fir_filter_ccf(1, gr_filter.firdes.low_pass(1, SPS, 0.6, 0.2))
    return _deframed(samples, size, channel, digital.gmsk_demod(SPS))


def ble_frame(payload):
    """An advertisement on channel 37 of Bluetooth Low Energy, as its bits go on the air."""
    bits = np.unpackbits(
        np.frombuffer(bytes([2, len(payload)]) + payload, np.uint8), bitorder="little"
    )
    check = 0x555555
    for bit in bits.tolist():
        check = (check << 1 & 0xFFFFFF) ^ (0x65B if check >> 23 != bit else 0)
    bits = np.append(bits, [check >> place & 1 for place in range(23, -1, -1)])
    return np.concatenate([_BLE_HEAD, bits ^ _ble_whitening(len(bits))]).astype(np.uint8)


def _ble_whitening(count):
    state, bits = 64 | 37, []
    for _ in range(count):
        bits.append(state & 1)
        state = state >> 1 ^ (0x44 if state & 1 else 0)
    return np.array(bits, np.uint8)


def _ble_bursts(payloads):
    """Three more bits let the modulator's filter empty."""
    rows = np.array([np.pad(ble_frame(payload), (0, 3), "edge") for payload in payloads])
    modulator = digital.gfsk_mod(SPS, np.pi / 2 / SPS, 0.5, do_unpack=False)
    source = blocks.vector_source_b(rows.ravel().tolist())
    samples = np.array(_run(source, modulator, sink=blocks.vector_sink_c()).data(), np.complex64)
    return list(samples.reshape(len(rows), -1))


def _ble_packets(samples, size):
    channel = gr_filter.fir_filter_ccf(1, gr_filter.firdes.low_pass(1, SPS, 0.6, 0.2))
    # The first bits of the access address may be lost while the clock locks.
    marker = digital.correlate_access_code_bb("".join(map(str, _BLE_HEAD[8:])), 3)
    chain = channel, digital.gfsk_demod(SPS, np.pi / 2 / SPS), marker
    sink = _run(blocks.vector_source_c(samples), *chain, sink=blocks.vector_sink_b())
    marked, payloads = np.array(sink.data(), np.uint8), []
    for first in np.flatnonzero(marked & 2):
        bits = marked[first:][: 8 * (size + 5)] & 1
        payload = np.packbits(bits ^ _ble_whitening(len(bits)), bitorder="little").tobytes()[2:-3]
        if np.array_equal(ble_frame(payload)[len(_BLE_HEAD) :], bits):
            payloads.append(payload)
    return payloads


def _qpsk():
    return digital.constellation_qpsk().base()


def _psk_bursts(payloads):
    symbols = np.unpackbits(np.frombuffer(b"".join(map(framed, payloads)), np.uint8))
    source = blocks.vector_source_b((symbols.reshape(-1, 2) @ [2, 1]).tolist())
    # In the order of their phases, for the differential code.
    points = digital.chunks_to_symbols_bc(np.exp(0.5j * np.pi * (np.arange(4) + 0.5)).tolist())
    sink = _run(source, digital.diff_encoder_bb(4), points, sink=blocks.vector_sink_c())
    rows = np.pad(np.reshape(sink.data(), (len(payloads), -1)), ((0, 0), (0, 12)))
    taps = gr_filter.firdes.root_raised_cosine(SPS, SPS, 1, 0.35, 11 * SPS)
    shaped = through(gr_filter.interp_fir_filter_ccf(SPS, taps), samples=rows.ravel())
    return list(shaped.reshape(len(payloads), -1))


def _psk_packets(samples, size):
    taps = gr_filter.firdes.root_raised_cosine(1, SPS, 1, 0.35, 11 * SPS)
    chain = (
        gr_filter.fir_filter_ccf(1, taps),
        digital.symbol_sync_cc(digital.TED_GARDNER, SPS, 0.03, 1.0, 1.0, 0.002, 1),
        digital.costas_loop_cc(0.04, 4),
        analog.agc_cc(0, 1, 1),
        digital.constellation_decoder_cb(_qpsk()),
        digital.map_bb([2, 3, 1, 0]),
        digital.diff_decoder_bb(4),
        blocks.unpack_k_bits_bb(2),
    )
    return _deframed(samples, size, *chain)


class Modem(NamedTuple):
    options: dict
    bursts: Callable
    packets: Callable
    #: In cycles a sample.
    band_edge: float
    #: Of the channel: the noise's band over the one that the SNR is for, and the echoes.
    noise_band: float = SPS
    cfo_hz: float = 1e3
    taps: tuple = (1,)

    def stream(self, payloads, gap=GAP):
        parts = [np.pad(burst, (gap, 0)) for burst in self.bursts(payloads)]
        return np.pad(np.concatenate(parts), (0, gap))

    def channel(self, samples, snr_db, seed=1, ppm=30):
        """The SNR is a sample's for OFDM, and Es/N0 for the others, of the untagged signal."""
        taps = np.array(self.taps) / np.linalg.norm(self.taps)
        model = channels.channel_model(0, self.cfo_hz / RATE_HZ, 1 + ppm * 1e-6, taps.tolist())
        moved = through(model, samples=np.pad(samples, (0, 16)))
        return moved + np.float32(self.noise_band / 10 ** (snr_db / 10)) ** 0.5 * noise(
            seed, len(moved)
        )

    def settings(self, **more):
        return OverlaySettings.of(
            **{"sample_rate_hz": RATE_HZ, "time_s": TIME_S} | self.options | more
        )


MODEMS = {
    "ofdm": Modem({"host": "ofdm"}, _ofdm_bursts, _ofdm_packets, 0.42, 1, 21e3, (1, 0.25j, -0.1)),
    "fsk": Modem(
        {"host": "fsk", "symbol_rate_hz": RATE_HZ / SPS}, _gmsk_bursts, _gmsk_packets, 0.15
    ),
    "psk": Modem(
        {"host": "psk", "symbol_rate_hz": RATE_HZ / SPS},
        _psk_bursts,
        _psk_packets,
        0.17,
        cfo_hz=300,
    ),
}

#: Bluetooth Low Energy's 1 Mb/s, on the stock GFSK blocks, with the carrier 12 kHz off.
BLE = Modem(
    {"host": "fsk", "sample_rate_hz": 4e6, "symbol_rate_hz": 1e6},
    _ble_bursts,
    _ble_packets,
    0.15,
    cfo_hz=12e3 * RATE_HZ / 4e6,
)

BPSK_OFDM = MODEMS["ofdm"]._replace(
    bursts=partial(_ofdm_bursts, bits=1), packets=partial(_ofdm_packets, bits=1)
)


def out_of_band_db(samples, edge):
    cycles, powers = signal.welch(samples, 1, "blackmanharris", 1024, return_onesided=False)
    return 10 * np.log10(powers[np.abs(cycles) > edge].sum() / powers.sum())


def bursts_in(samples, host):
    finder = BurstFinder(host)
    return finder.feed(samples) + finder.flush()


def received(samples, settings, is_tagging=False):
    """The bursts that Bob's front end gives."""
    receiver = make_finder(settings, is_tagging=is_tagging)
    return receiver.feed(samples) + receiver.flush()


def tag(key, samples, settings, payloads=None):
    tagger, tagged = Tagger(key, settings), samples.copy()
    bursts = (
        received(samples, settings, is_tagging=True)
        if tagger.host.own_finder()
        else [
            part for burst in bursts_in(samples, tagger.host) for part in burst.host.frames(burst)
        ]
    )
    for burst, payload in zip(bursts, payloads or [None] * len(bursts), strict=True):
        tagger.add_tag(tagged, 0, burst, payload)
    return tagged


def verify(key, samples, settings, payloads=None, state=":memory:", is_live=False):
    has_frames = settings.make_host().reads_frames
    covers = settings.covers if has_frames else "sender" if payloads is None else "payload"
    settings = OverlaySettings(**vars(settings) | {"covers": covers})
    verifier = OverlayVerifier(KeyRing.of(key), settings, state, is_live)
    for payload in payloads or []:
        verifier.payloads.add(payload)
    verifier.payloads.close()
    verifier.add_bursts(received(samples, settings))
    verdicts = [verdict for verdict, _ in verifier.verdicts()]
    verifier.files.close()
    return verdicts
