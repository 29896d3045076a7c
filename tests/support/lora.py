"""A LoRa transmitter of our own, a channel for it, and SoftLoRa as its judge.

The coding is the one that SoftLoRa undoes: an explicit header, the rate 4/5 and a CRC. It has no
optimisation for low data rates, which SoftLoRa does not decode.
"""

import binascii
import logging
from typing import NamedTuple

import numpy as np
from gnuradio.tagpla.overlay.settings import OverlaySettings
from scipy import ndimage, signal

from support import air
from support.decoders import TIME_S

CARRIER_HZ = 868.1e6
_HEADER_CHECKS = (0xF00, 0x8E1, 0x49A, 0x257, 0x12F)


def _whitened(payload):
    state, bytes_out = 0xFF, []
    for byte in payload:
        bytes_out.append(byte ^ state)
        state = (state << 1 & 255) | (state & 0xB8).bit_count() % 2
    return bytes(bytes_out)


def _nibbles(payload):
    header = len(payload) << 4 | 0b0011
    check = sum((header & mask).bit_count() % 2 << 4 - i for i, mask in enumerate(_HEADER_CHECKS))
    crc = binascii.crc_hqx(payload[:-2], 0) ^ int.from_bytes(payload[-2:], "big")
    body = _whitened(payload) + crc.to_bytes(2, "little")
    head = [header >> 8, header >> 4 & 15, header & 15, check >> 4, check & 15]
    return head + [nibble for byte in body for nibble in (byte & 15, byte >> 4)]


def _block(nibbles, rows, columns):
    """The Hamming code, the diagonal interleaver, and Gray's code undone."""
    words = []
    for nibble in nibbles + [0] * (rows - len(nibbles)):
        a, b, c, d = (nibble >> i & 1 for i in range(4))
        checks = [a ^ b ^ c ^ d] if columns == 5 else [a ^ b ^ c, b ^ c ^ d, a ^ b ^ d, a ^ c ^ d]
        words.append([a, b, c, d, *checks])
    bits = [[words[(i - j - 1) % rows][i] for j in range(rows)] for i in range(columns)]
    return (np.cumsum(bits, axis=1) % 2 @ (1 << np.arange(rows)[::-1])).tolist()


def symbols_of(payload, factor):
    nibbles = _nibbles(payload)
    symbols = [4 * symbol for symbol in _block(nibbles[: factor - 2], factor - 2, 8)]
    for first in range(factor - 2, len(nibbles), factor):
        symbols += _block(nibbles[first : first + factor], factor, 5)
    return (np.array(symbols) + 1) % (1 << factor)


class Mode(NamedTuple):
    factor: int
    bandwidth_hz: float = 125e3
    #: The samples a chip, which need not be whole.
    oversampling: float = 2
    upchirps: int = 8

    @property
    def rate_hz(self):
        return self.oversampling * self.bandwidth_hz

    @property
    def chirp_samples(self):
        return self.oversampling * (1 << self.factor)

    def settings(self, **more):
        own = {"host": "lora", "sample_rate_hz": self.rate_hz, "time_s": TIME_S}
        own |= {"spreading_factor": self.factor, "bandwidth_hz": self.bandwidth_hz}
        return OverlaySettings.of(**own | more)

    def burst(self, payload):
        """With the sync word 0x12, at unit amplitude."""
        size, data = 1 << self.factor, symbols_of(payload, self.factor)
        symbols = np.array([0] * self.upchirps + [8, 16, 0, 0, 0, *data])
        data_start = self.upchirps + 4.25
        times = np.arange(round((data_start + len(data)) * self.chirp_samples)) / self.chirp_samples
        is_down = (times >= self.upchirps + 2) & (times < data_start)
        numbers, within = np.divmod(times + 0.75 * (times >= data_start), 1)
        shifts = symbols[numbers.astype(int)] / size
        turns = size * (
            within**2 / 2 + (shifts - 0.5) * within - np.maximum(within + shifts - 1, 0)
        )
        return np.exp(2j * np.pi * np.where(is_down, -turns, turns)).astype(np.complex64)

    def stream(self, payloads, gap_chirps=12.3):
        gap = round(gap_chirps * self.chirp_samples)
        parts = [np.pad(self.burst(payload), (gap, 0)) for payload in payloads]
        return np.pad(np.concatenate(parts), (0, gap))

    def off_tune(self, samples, ppm, drift_hz_per_s=0):
        """From a transmitter whose one crystal is off by `ppm`, and which warms in each burst."""
        times_s = np.zeros(len(samples))
        for start, stop in air.spans(samples, 10):
            times_s[start:stop] = np.arange(stop - start) / self.rate_hz
        drifted = samples * np.exp(1j * np.pi * drift_hz_per_s * times_s**2).astype(np.complex64)
        places = np.arange(0, len(samples) - 1, 1 + 1e-6 * ppm)
        moved = ndimage.map_coordinates(signal.resample_poly(drifted, 2, 1), [2 * places], order=3)
        turns = 1e-6 * ppm * CARRIER_HZ / self.rate_hz * np.arange(len(moved))
        return (moved * np.exp(2j * np.pi * turns)).astype(np.complex64)

    def noisy(self, samples, snr_db, seed=1):
        """The SNR is over the noise in the signal's own bandwidth."""
        return air.noisy(samples, self.oversampling / 10 ** (snr_db / 10), seed)

    def decode(self, samples, algorithm="xhonneux"):
        """The payloads that SoftLoRa finds with a good CRC."""
        from softlora import DecoderSettings, LoRaDecoder

        logging.getLogger("softlora").setLevel(logging.CRITICAL)
        options = DecoderSettings(sync_algorithm=algorithm)
        decoder = LoRaDecoder(
            self.factor, self.bandwidth_hz, self.rate_hz, CARRIER_HZ, settings=options
        )
        packets = decoder.decode_iq(samples)
        return [bytes(each.payload_bytes) for each in packets if each.ok and each.crc_valid]
