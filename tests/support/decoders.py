"""FSK protocols, with other projects' decoders as the overlay's judges.

The encoders are ours. Each decoder reads a file, and uses no network.
"""

import binascii
import json
import re
import shutil
import tempfile
import wave
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from gnuradio.tagpla.overlay.settings import OverlaySettings
from scipy import ndimage, signal

from support import commands

TIME_S = 1_800_000_000.0
#: Of every burst, which leaves room for the tag and the noise in a file of eight bits.
AMPLITUDE = 0.5
AUDIO_HZ, SENSOR_HZ, SENSOR_BAUD = 48_000, 250_000, 1e6 / 58
_GAP_SYMBOLS = 384
FLAG = [0, 1, 1, 1, 1, 1, 1, 0]
# A UI frame from N0CALL to APRS.
_AX25_HEAD = bytes.fromhex("82a0a4a64040e09c6086829898e103f0")
_POCSAG_SYNC, _POCSAG_IDLE, _POCSAG_GENERATOR = 0x7CD215D8, 0x7A89C197, 0x769


class Protocol(NamedTuple):
    program: str
    rate_hz: float
    symbol_rate_hz: float
    #: Of a usual payload, in bytes.
    size: int
    #: From a random generator and a size.
    payload: Callable
    #: From a payload to a burst's samples.
    burst: Callable
    #: From samples at `rate_hz` to the payloads that the program gets.
    decode: Callable

    @property
    def needs_program(self):
        return pytest.mark.skipif(not shutil.which(self.program), reason=f"needs {self.program}")

    @property
    def gap(self):
        """`rtl_433` ignores all packets after a broken one, until 0.1 s has been silent."""
        if self.program == "rtl_433":
            return round(0.11 * self.rate_hz)
        return round(_GAP_SYMBOLS * self.rate_hz / self.symbol_rate_hz)

    @property
    def spacing_hz(self):
        """From one channel to the next."""
        return 250_000 if self.program == "rtl_433" else 25_000

    def payloads(self, count, size=None, seed=1):
        rng = np.random.default_rng(seed)
        return [self.payload(rng, size or self.size) for _ in range(count)]

    def stream(self, payloads):
        parts = [np.pad(self.burst(payload), (self.gap, 0)) for payload in payloads]
        return np.pad(np.concatenate(parts), (0, self.gap)).astype(np.complex64)

    def noise_power(self, snr_db):
        """A sample's, for this Es/N0 of the untagged signal."""
        return AMPLITUDE**2 * self.rate_hz / self.symbol_rate_hz / 10 ** (snr_db / 10)

    def settings(self, **more):
        own = {"sample_rate_hz": self.rate_hz, "symbol_rate_hz": self.symbol_rate_hz}
        return OverlaySettings.of(**{"host": "fsk", "time_s": TIME_S} | own | more)


def _bits(data, order="big"):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)


def frequency_modulated(cycles):
    """`cycles` is the frequency at each sample, in cycles a sample."""
    return (AMPLITUDE * np.exp(2j * np.pi * np.cumsum(cycles))).astype(np.complex64)


def gaussian_pulses(levels, sps, bandwidth_time):
    deviation = sps * np.sqrt(np.log(2)) / (2 * np.pi * bandwidth_time)
    return ndimage.gaussian_filter1d(np.repeat(np.asarray(levels, float), sps), deviation)


def hdlc(frame):
    """With its check sequence and stuffed bits, and without flags."""
    mirrored = np.packbits(_bits(frame, "little")).tobytes()
    check = (binascii.crc_hqx(mirrored, 0xFFFF) ^ 0xFFFF).to_bytes(2, "big")
    text = "".join(map(str, _bits(mirrored + check)))
    return [int(bit) for bit in text.replace("11111", "111110")]


def nrzi(bits):
    return np.cumsum(1 - np.array(bits)) % 2


def _ais_burst(payload):
    """ITU-R M.1371: 8 bits to ramp up, 24 of training, and the frame, in GMSK."""
    bits = nrzi([0, 1] * 16 + FLAG + hdlc(payload) + FLAG + [0, 1])
    burst = frequency_modulated(gaussian_pulses(2 * bits - 1, 5, 0.4) * 2400 / AUDIO_HZ)
    burst[:20] *= np.linspace(0, 1, 20)
    return burst


def _aprs_burst(payload):
    bits = nrzi(FLAG * 24 + hdlc(_AX25_HEAD + payload) + FLAG * 3)
    audio = np.sin(2 * np.pi * np.cumsum(np.repeat(1200 + 1000 * bits, 40)) / AUDIO_HZ)
    return frequency_modulated(audio * 3000 / AUDIO_HZ)


def _g3ruh_burst(payload):
    bits = [0] * 17
    for bit in nrzi(FLAG * 24 + hdlc(_AX25_HEAD + payload) + FLAG * 3).tolist():
        bits.append(bit ^ bits[-12] ^ bits[-17])
    levels = 2 * np.array(bits[17:]) - 1
    return frequency_modulated(gaussian_pulses(levels, 5, 0.5) * 3000 / AUDIO_HZ)


def _pocsag_word(data):
    """21 bits, their BCH(31, 21) remainder, and even parity."""
    remainder = data << 10
    for shift in range(20, -1, -1):
        if remainder >> (shift + 10):
            remainder ^= _POCSAG_GENERATOR << shift
    word = data << 10 | remainder
    return word << 1 | word.bit_count() % 2


def _pocsag_burst(payload):
    text = "".join(f"{letter:07b}"[::-1] for letter in payload)
    words = [_pocsag_word(1234 << 2 | 3)]
    for first in range(0, len(text), 20):
        words.append(_pocsag_word(1 << 20 | int(text[first : first + 20].ljust(20, "0"), 2)))
    words += [_POCSAG_IDLE] * (16 - len(words) % 16)
    data = b"\xaa" * 72
    for first in range(0, len(words), 16):
        batch = [_POCSAG_SYNC, *words[first : first + 16]]
        data += b"".join(word.to_bytes(4, "big") for word in batch)
    return frequency_modulated(gaussian_pulses(1 - 2.0 * _bits(data), 40, 1) * 4500 / AUDIO_HZ)


def _sensor_burst(frame):
    """As Fine Offset's sensors send: 58 µs a bit, and 35 kHz either side."""
    levels = 2.0 * _bits(b"\xaa" * 5 + b"\x2d\xd4" + frame + b"\0") - 1
    return signal.resample_poly(frequency_modulated(np.repeat(levels, 58) * 0.035), 1, 4)


def _wh24_burst(payload):
    """The payload is the station's number and its rain counter."""
    body = bytes([0x24, payload[0], 10, 0x62, 0x80, 55, 8, 2, *payload[1:], 0, 1, 0, 0, 9])
    check = 0
    for bit in _bits(body).tolist():
        check = (check << 1 & 255) ^ (0x31 if check >> 7 != bit else 0)
    return _sensor_burst(body + bytes([check, (sum(body) + check) % 256]))


def _flex_burst(payload):
    body = len(payload).to_bytes(2, "big") + payload
    return _sensor_burst(body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big"))


def fm_audio(samples, cutoff_hz):
    """What an FM receiver gives after its channel filter, from samples at 48 kHz."""
    narrow = signal.oaconvolve(samples, signal.firwin(63, cutoff_hz, fs=AUDIO_HZ), "same")
    return np.angle(narrow[1:] * narrow[:-1].conj()) * 10_000


def _output(name, write, *command):
    """What `command` prints for the file that `write` makes."""
    with tempfile.TemporaryDirectory() as folder:
        write(str(Path(folder) / name))
        return commands.run(*command, name, cwd=folder, errors="replace").stdout


def _atest(samples, cutoff_hz, mode):
    def write(path):
        with wave.open(path, "wb") as file:
            file.setparams((1, 2, AUDIO_HZ, 0, "NONE", ""))
            file.writeframes(fm_audio(samples, cutoff_hz).astype("<i2").tobytes())

    return _output("audio.wav", write, "atest", "-B", mode, "-h")


def _ax25_payloads(text):
    frames = []
    for offset, row in re.findall(r"^  ([0-9a-f]{3}): ((?: [0-9a-f]{2})+)", text, re.MULTILINE):
        if offset == "000":
            frames.append(b"")
        frames[-1] += bytes.fromhex(row)
    return [frame[len(_AX25_HEAD) :] for frame in frames if frame.startswith(_AX25_HEAD)]


def _ais_payloads(samples):
    payloads = []
    for letters in re.findall(r"!AIVDM,1,1,,\w?,([0-w]+),\d\*", _atest(samples, 7200, "AIS")):
        sixes = [ord(letter) - (48 if letter < "`" else 56) for letter in letters]
        bits = np.unpackbits(np.array(sixes, np.uint8)[:, None], axis=1)[:, 2:].ravel()
        payloads.append(np.packbits(bits[: len(bits) // 8 * 8]).tobytes())
    return payloads


def _pocsag_payloads(samples):
    audio = signal.resample_poly(fm_audio(samples, 6500), 147, 320).clip(-32767, 32767)
    command = "multimon-ng", "-q", "-t", "raw", "-a", "POCSAG1200", "-f", "alpha"
    text = _output("audio.raw", audio.astype("<i2").tofile, *command)
    return [letters.encode() for letters in re.findall(r"Alpha: +([a-z]+)", text)]


def _rtl_433(samples, *options):
    counts = (samples.astype(np.complex64).view(np.float32) * 128 + 128).round().clip(0, 255)
    command = "rtl_433", "-c", "/dev/null", "-F", "json", *options, "-r"
    text = _output("air_250k.cu8", counts.astype(np.uint8).tofile, *command)
    return [json.loads(line) for line in text.splitlines() if line.startswith("{")]


def _wh24_payloads(samples):
    rain_steps_mm = {"Fineoffset-WH24": 0.3, "Fineoffset-WH65B": 0.254}
    return [
        bytes([row["id"]]) + round(row["rain_mm"] / step_mm).to_bytes(2, "big")
        for row in _rtl_433(samples, "-R", "78")
        if (step_mm := rain_steps_mm.get(row.get("model")))
    ]


def _flex_payloads(samples):
    flex = "n=any,m=FSK_PCM,s=58,l=58,r=20000,preamble={24}aa2dd4"
    payloads = []
    for row in _rtl_433(samples, "-R", "0", "-X", flex):
        digits = row["rows"][0]["data"]
        data = bytes.fromhex(digits + "0" * (8 + len(digits) % 2))
        size = int.from_bytes(data[:2], "big")
        if size and binascii.crc_hqx(data[: size + 4], 0xFFFF) == 0:
            payloads.append(data[2 : size + 2])
    return payloads


def dmr_calls(samples):
    """What `dsdccx` reports of the DMR in `samples`, ten times a second."""
    with tempfile.TemporaryDirectory() as folder:
        fm_audio(samples, 6000).astype("<i2").tofile(Path(folder) / "audio.raw")
        options = "-fr -n -T 3 -i audio.raw -o /dev/null -M calls.txt"
        commands.run("dsdccx", *options.split(), cwd=folder, errors="replace")
        lines = (Path(folder) / "calls.txt").read_text().splitlines()
    return [line.partition(":")[2] for line in lines]


def _any_bytes(rng, size):
    return rng.bytes(size)


def _letters(rng, size):
    return rng.integers(ord("a"), ord("z") + 1, size, np.uint8).tobytes()


def _ais_message(rng, size):
    """Of type 8, a binary broadcast, which may have up to 126 bytes."""
    return bytes([8 << 2]) + rng.bytes(size - 1)


def _aprs_payloads(samples):
    return _ax25_payloads(_atest(samples, 6000, "1200"))


def _g3ruh_payloads(samples):
    return _ax25_payloads(_atest(samples, 7800, "9600"))


PROTOCOLS = {
    "ais": Protocol("atest", AUDIO_HZ, 9600, 21, _ais_message, _ais_burst, _ais_payloads),
    "aprs": Protocol("atest", AUDIO_HZ, 1200, 30, _letters, _aprs_burst, _aprs_payloads),
    "g3ruh": Protocol("atest", AUDIO_HZ, 9600, 30, _letters, _g3ruh_burst, _g3ruh_payloads),
    "pocsag": Protocol(
        "multimon-ng", AUDIO_HZ, 1200, 30, _letters, _pocsag_burst, _pocsag_payloads
    ),
    "wh24": Protocol("rtl_433", SENSOR_HZ, SENSOR_BAUD, 3, _any_bytes, _wh24_burst, _wh24_payloads),
    "flex": Protocol(
        "rtl_433", SENSOR_HZ, SENSOR_BAUD, 30, _any_bytes, _flex_burst, _flex_payloads
    ),
}
