"""Frames shaped as IEEE 802.11a's at 20 MS/s, and the error vector magnitude of their data."""

import numpy as np

_CARRIERS = np.r_[-26:0, 1:27]
# The standard's training sequences, from the lowest carrier to the highest.
_SHORT_SIGNS = "+-+--+--++++"
_LONG_SIGNS = "++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++"
TRAINING_SAMPLES = 320
_GAP = 500


def _signs(text):
    return np.array([1 if sign == "+" else -1 for sign in text])


def _symbols(values, carriers=_CARRIERS):
    spectra = np.zeros((*values.shape[:-1], 64), complex)
    spectra[..., carriers] = values
    return np.fft.ifft(spectra) * 64 / 52**0.5


def random_data(count, size=300, seed=1):
    """(count, symbols, 52): the SIGNAL symbol, then the 64-QAM of `size` bytes at 54 Mb/s."""
    shape = count, 1 + -(-(22 + 8 * size) // 216), len(_CARRIERS)
    real, imaginary = 2 * np.random.default_rng(seed).integers(0, 8, (2, *shape)) - 7
    data = (real + 1j * imaginary) / 42**0.5
    data[:, 0] = np.sign(real[:, 0])
    return data


def frames(data):
    """One a row, at unit power."""
    short = _symbols(_signs(_SHORT_SIGNS) * (1 + 1j) * (13 / 6) ** 0.5, np.r_[-24:0:4, 4:25:4])
    training = np.r_[short[np.arange(160) % 64], _symbols(_signs(_LONG_SIGNS))[np.r_[-32:128] % 64]]
    body = _symbols(data)[..., np.r_[-16:64]].reshape(len(data), -1)
    return np.hstack([np.tile(training, (len(data), 1)), body]).astype(np.complex64)


def stream(data):
    """The frames, with silence around each."""
    return np.pad(frames(data), ((0, 0), (_GAP, _GAP))).ravel()


def rows(samples, count):
    """The `count` frames of a stream again."""
    return samples.reshape(count, -1)[:, _GAP:-_GAP]


def evm_db(rows, data):
    """Each frame's, with the channel estimated from its long training symbols."""
    long = np.fft.fft(rows[:, 192:TRAINING_SAMPLES].reshape(-1, 2, 64)).mean(axis=1)
    channel = long[:, None, _CARRIERS] / _signs(_LONG_SIGNS)
    body = rows[:, TRAINING_SAMPLES:].reshape(len(rows), -1, 80)[..., 16:]
    errors = np.fft.fft(body)[..., _CARRIERS] / channel - data
    return 10 * np.log10(np.mean(np.abs(errors[:, 1:]) ** 2, axis=(1, 2)))
