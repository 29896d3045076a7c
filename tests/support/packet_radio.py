"""APRS audio from Dire Wolf's own modulator, a simulated FM handheld, and two foreign decoders."""

import re
import shutil
import tempfile
import wave
from pathlib import Path

import numpy as np
import pytest
from gnuradio.tagpla.overlay.settings import OverlaySettings
from scipy import ndimage, signal

from support import air, commands
from support.decoders import TIME_S

#: Alice's sound card, and Bob's. The radios are simulated at Bob's rate.
SENT_HZ, HEARD_HZ = 44_100, 48_000
CLOCK_ERROR = 500e-6
#: Whether the transmitter has pre-emphasis, and the receiver de-emphasis.
RADIOS = {"both": (1, 1), "neither": (0, 0), "pre-emphasis": (1, 0), "de-emphasis": (0, 1)}
_DEVIATION_HZ, _CHANNEL_HZ = 3000, 12_000
_VOICE_BAND = signal.butter(4, (300, 3000), "bandpass", fs=HEARD_HZ, output="sos")
# 6 dB an octave from 300 Hz up.
_DE_EMPHASIS = signal.butter(1, 300, fs=HEARD_HZ)[1]

needs_decoders = pytest.mark.skipif(
    not (shutil.which("atest") and shutil.which("multimon-ng")),
    reason="needs direwolf and multimon-ng",
)


def settings(rate_hz=SENT_HZ, **more):
    own = {"host": "afsk", "sample_rate_hz": rate_hz, "framing": "hdlc", "time_s": TIME_S}
    return OverlaySettings.of(**own | more)


def lines(count, size=40, seed=1):
    """Packets as a TNC's monitor shows them, with `size` letters of text."""
    letters = np.random.default_rng(seed).integers(97, 123, (count, size), np.uint8)
    return [f"N0CALL-7>APRS,WIDE1-1:>{row.tobytes().decode()}" for row in letters]


def write_wav(path, audio, rate_hz):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, rate_hz, 0, "NONE", ""))
        file.writeframes(as_counts(audio).tobytes())


def read_wav(path):
    with wave.open(str(path)) as file:
        assert (file.getnchannels(), file.getsampwidth()) == (1, 2)
        return np.frombuffer(file.readframes(file.getnframes()), "<i2") / np.float32(32768)


def as_counts(audio):
    return np.rint(32768 * np.real(audio)).clip(-32768, 32767).astype("<i2")


def transmissions(texts, rate_hz=SENT_HZ, options=()):
    """What `gen_packets` makes of each of the `texts`, with no silence around it."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "in.txt").write_text("\n".join(texts) + "\n")
        arguments = "-r", str(rate_hz), *options, "-o", "out.wav", "in.txt"
        commands.run("gen_packets", *arguments, cwd=folder, errors="replace")
        audio = read_wav(Path(folder) / "out.wav")
    return [audio[start:stop] for start, stop in air.spans(audio, rate_hz // 200)]


def stream(texts, rate_hz=SENT_HZ, gap_s=0.2, options=()):
    """The transmissions with silence between, as the complex samples that the overlay takes."""
    gap = round(gap_s * rate_hz)
    parts = [np.pad(audio, (gap, 0)) for audio in transmissions(texts, rate_hz, options)]
    return np.pad(np.concatenate(parts), (0, gap)).astype(np.complex64)


def transmitted(audio, radios="both"):
    """The carrier of a handheld that is given `audio` at `SENT_HZ`, and keyed 30 ms beyond it."""
    audio = signal.resample_poly(audio.real, 160, 147)
    places = np.arange(0, len(audio) - 1, 1 + CLOCK_ERROR)
    audio = ndimage.map_coordinates(audio, [places])
    is_keyed = ndimage.maximum_filter1d(np.abs(audio) > 0.01, round(0.06 * HEARD_HZ))
    if RADIOS[radios][0]:
        audio = signal.lfilter(_DE_EMPHASIS, 1, audio)
    limited = np.clip(3 * audio / np.percentile(np.abs(audio[is_keyed]), 99), -1, 1)
    # A limited tone's fundamental is 4/π of the limit.
    cycles = signal.sosfilt(_VOICE_BAND, limited) * np.pi / 4 * _DEVIATION_HZ / HEARD_HZ
    return (is_keyed * np.exp(2j * np.pi * np.cumsum(cycles))).astype(np.complex64)


def heard(carrier, cnr_db, radios="both", seed=1):
    """The audio of a receiver with an open squelch. `cnr_db` is over the noise in its channel."""
    noisy = air.noisy(carrier, HEARD_HZ / _CHANNEL_HZ / 10 ** (cnr_db / 10), seed)
    taps = signal.firwin(63, _CHANNEL_HZ / 2, fs=HEARD_HZ).astype(np.float32)
    narrow = signal.oaconvolve(noisy, taps, "same")
    audio = np.angle(narrow[1:] * narrow[:-1].conj())
    if RADIOS[radios][1]:
        audio = signal.lfilter([0.2], _DE_EMPHASIS, audio)
    return (0.5 * signal.sosfilt(_VOICE_BAND, audio)).clip(-1, 1).astype(np.complex64)


def direwolf(audio, rate_hz=HEARD_HZ):
    """The packets that Dire Wolf decodes, as `lines` writes them."""
    with tempfile.TemporaryDirectory() as folder:
        write_wav(Path(folder) / "audio.wav", audio, rate_hz)
        text = commands.run("atest", "-B", "1200", "audio.wav", cwd=folder, errors="replace").stdout
    return re.findall(r"N0CALL-7>APRS,WIDE1-1:>[a-z]+", text)


def multimon(audio):
    """The same for `multimon-ng`."""
    with tempfile.TemporaryDirectory() as folder:
        as_counts(signal.resample_poly(audio.real, 147, 320)).tofile(Path(folder) / "audio.raw")
        command = "multimon-ng", "-q", "-t", "raw", "-A", "audio.raw"
        text = commands.run(*command, cwd=folder, errors="replace").stdout
    return re.findall(r"N0CALL-7>APRS,WIDE1-1:>[a-z]+", text)


DECODERS = {"direwolf": direwolf, "multimon-ng": multimon}
