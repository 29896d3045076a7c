"""Each stage of the receiver alone, on signals made here from the pulse's spectrum."""

import numpy as np
import pytest
from gnuradio import fec
from gnuradio.filter import firdes
from gnuradio.tagpla.link.frame import coding, layout
from gnuradio.tagpla.link.frame.coding import Code, encode
from gnuradio.tagpla.link.frame.layout import PREAMBLE
from gnuradio.tagpla.link.frame.pulse import pulse_at
from gnuradio.tagpla.link.frame.soft_bits import soft_bits
from gnuradio.tagpla.link.sync import (
    carrier,
    equalizer,
    excision,
    history,
    interference,
    moving_echoes,
    search,
    timing,
    tones,
    tracking,
)
from gnuradio.tagpla.link.sync.fourier import transform
from gnuradio.tagpla.link.sync.search import PreambleSearch
from scipy import fft
from scipy.ndimage import uniform_filter1d

from support.signals import noise

FINE = 200
PULSE = np.array(firdes.root_raised_cosine(1, FINE, 1, 0.35, 24 * FINE + 1))
PULSE *= (FINE / np.sum(PULSE**2)) ** 0.5


def qpsk(seed, count):
    parts = np.sign(noise(seed, count).view(np.float32)) / np.float32(2**0.5)
    return parts.view(np.complex64)


def burst(count):
    return np.concatenate([PREAMBLE, qpsk(1, count - len(PREAMBLE))])


def window(symbols, delay=0.0, drift=0.0, cfo=0.0):
    """Two samples a symbol, with 16 symbols of margin."""
    times = np.arange(2 * len(symbols) + 64) / 2 - 16
    at = (times - delay) / (1 + drift)
    nearby = np.round(at).astype(int)[:, None] + np.arange(-10, 11)
    weights = PULSE[np.round((at[:, None] - nearby + 12) * FINE).astype(int)]
    samples = (np.pad(symbols, 40)[nearby + 40] * weights).sum(axis=1)
    return (samples * np.exp(2j * np.pi * cfo * times)).astype(np.complex64)[None]


def error_db(heard, sent):
    gain = np.vdot(sent, heard) / np.vdot(sent, sent)
    return 10 * np.log10(np.mean(np.abs(heard / gain - sent) ** 2))


def test_the_pulse_is_gnu_radios():
    np.testing.assert_allclose(pulse_at(np.arange(-2400, 2401) / FINE), PULSE, atol=2e-4)


@pytest.mark.parametrize("chunk", [50, 777, 100_000])
def test_search_finds_preambles_in_any_chunking(chunk):
    stream = 0.5 * noise(1, 9000) + 10
    starts = [700, 768 * 3 - 32, 768 * 6 - 33, 7000]
    for start, cfo in zip(starts, (0.1, -0.1, 0, 0.2), strict=True):
        stream[start : start + 464] += window(burst(200), cfo=cfo)[0]
    finder = PreambleSearch()
    found = [p for i in range(0, 9000, chunk) for p in finder.feed(stream[i : i + chunk])]
    assert {start + 32 for start in starts} <= set(found) and len(found) <= 6


def test_the_searchs_scores_are_its_definition_in_double_precision():
    stream = 0.3 * noise(1, 64 * 100) + 2
    stream[2000:2464] += window(burst(200), cfo=0.05)[0]
    blocks = stream.astype(complex).reshape(-1, 64)
    filtered = np.convolve(
        (blocks - blocks.mean(axis=1)[:, None]).ravel(), PULSE[2100:2701:100], "same"
    )
    phases = np.angle(filtered)
    template = np.zeros(256)
    template[2::2] = (PREAMBLE[1:] * PREAMBLE[:-1]).real / 127
    expected = np.abs(np.correlate(np.exp(1j * (phases - np.roll(phases, 2))), template))
    for level in (1, 1e-30, 1e30):
        scores = search._scores(stream * np.float32(level))
        np.testing.assert_allclose(scores, expected[64:-65], atol=1e-3)


def test_search_is_not_misled_by_a_tone():
    stream = np.pad(window(burst(400))[0], (1000, 2000))
    stream += 0.9 * np.exp(0.2j * np.arange(len(stream))).astype(np.complex64)
    assert 1032 in PreambleSearch().feed(stream)


@pytest.mark.parametrize("cfo", [-0.1, -0.0123, 0.1])
def test_the_preamble_gives_the_offset(cfo):
    found, _, share, _ = carrier.fit_preambles(
        np.vstack([window(burst(200), 0.3, cfo=cfo), noise(1, 1, 464)])
    )
    assert found[0] == pytest.approx(cfo, abs=1e-4)
    assert share[0] > 0.7 and share[1] < 0.1


@pytest.mark.parametrize(("delay", "drift"), [(-0.7, 0), (0.2, 40e-6), (0.45, -100e-6)])
def test_timing(delay, drift):
    sent = burst(6000)
    spectra = timing.matched_spectra(window(sent, delay, drift, 0.1), np.array([0.1]))
    delays, drifts = timing.preamble_delays(spectra), timing.clock_errors(spectra)
    assert delays[0] == pytest.approx(delay, abs=0.04)
    assert drifts[0] == pytest.approx(drift, abs=2e-6)
    assert error_db(timing.sample_symbols(spectra, delays, drifts, 6000)[0], sent) < -28


def test_a_tone_is_cut_out():
    sent = burst(1000)
    jammed = window(sent) + np.exp(0.33j * np.arange(2064)).astype(np.complex64)
    zero = np.zeros(1)
    before = error_db(np.convolve(jammed[0], pulse_at(np.arange(-32, 33) / 2))[64:2064:2], sent)
    after = error_db(
        timing.sample_symbols(timing.matched_spectra(jammed, zero), zero, zero, 1000)[0], sent
    )
    assert before > -1 and after < -9


def test_excision_is_its_definition():
    spectra, response = noise(1, 40, 512), np.linspace(1, 1.2, 512, dtype=np.float32)
    spectra[::2, [0, 200, 511]] *= np.arange(2, 22)[:, None]
    flat = np.arange(0, 202, 2)
    filtered = spectra * response
    smoothed = uniform_filter1d(np.abs(filtered) ** 2, 5, mode="wrap")
    usual = np.median(smoothed[:, flat], axis=1, keepdims=True)
    expected = filtered * np.where(smoothed > 5 * usual, usual / smoothed, 1)
    np.testing.assert_allclose(
        excision.filter_and_excise(spectra, response, flat), expected, rtol=1e-4
    )
    assert 10 < (expected != filtered).any(axis=1).sum() < 30


def test_soft_bits_are_their_definition():
    symbols = qpsk(1, 3 * 400).reshape(3, 400) + 0.5 * noise(2, 3, 400)
    symbols[1, 100:150] *= 4
    parts = symbols.view(np.float32)
    local = uniform_filter1d(2 * (np.abs(parts) - 0.5**0.5) ** 2, 48)
    floor = np.median(local[:, ::16], axis=1, keepdims=True)
    np.testing.assert_allclose(soft_bits(symbols), parts / np.maximum(local, floor), rtol=1e-4)


def test_carrier_follows_the_pilots():
    sent, index = qpsk(1, 8000)[None], np.arange(8000)
    known = np.where(index % 16 == 15, sent, 0)
    assert carrier.residual_cfo(sent * np.exp(2j * np.pi * 4e-4 * index), known) == pytest.approx(
        4e-4, abs=2e-6
    )
    assert (
        error_db(carrier.follow_phase(sent * np.exp(2j * np.sin(index / 900)), known), sent) < -25
    )


def test_the_equalizer_undoes_an_echo_and_dc():
    sent, dc = qpsk(1, 2000), np.exp(0.3j * np.arange(2000)).astype(np.complex64)
    heard = (np.convolve(sent, [1j, 0, 0.5])[:2000] + 0.2 * dc).astype(np.complex64)
    assert error_db(equalizer.equalize(heard[None], sent[None, :480], dc[None])[0], sent) < -30


def test_the_equalizers_fit_is_shrunken_least_squares():
    sent, dc = qpsk(2, 400), np.exp(0.3j * np.arange(400))
    heard = np.convolve(sent, [1, 0.3j, 0.4])[:400] + 0.2 * dc + 0.01 * noise(1, 400)
    padded = np.pad(heard, (10, 4))
    columns = np.column_stack([*(padded[tap : tap + 400] for tap in range(15)), dc])
    (full, (full_error,), *_), (plain, (plain_error,), *_) = (
        np.linalg.lstsq(inputs[:200], sent[:200], rcond=None)
        for inputs in (columns, columns[:, 10:11])
    )
    shrinkage = 22.5 * full_error / 184 / (plain_error - full_error)
    expected = (1 - shrinkage) * columns @ full + shrinkage * heard * plain
    equalized = equalizer.equalize(heard[None], sent[None, :200], dc[None])[0]
    np.testing.assert_allclose(equalized, expected, atol=5e-5)


def test_the_equalizer_costs_a_clean_channel_nothing():
    sent = qpsk(1, 200 * 1000).reshape(200, 1000)
    heard = sent + 0.7 * noise(2, 200, 1000)
    equalized = equalizer.equalize(heard, sent[:, :128], np.ones_like(heard))
    losses = [
        error_db(e[128:], s[128:]) - error_db(h[128:], s[128:])
        for e, h, s in zip(equalized, heard, sent, strict=True)
    ]
    assert np.mean(losses) < 0.03


def test_the_code_corrects_noise_and_a_burst_of_interference():
    code, data = Code(), np.random.default_rng(1).integers(0, 256, (50, 200), np.uint8)
    sent = ((1 - 2.0 * encode(data, 3300)) / 2**0.5).astype(np.float32).view(np.complex64)
    heard = sent + 0.5 * noise(2, *sent.shape)
    heard[:, 400:600] += 5 * noise(3, 50, 200)
    assert (code.decode(soft_bits(heard), 200) == data).all()


def test_autocorrelations_are_their_definition_at_any_level():
    segments = noise(1, 3, 512) + 2 + np.exp(0.4j * np.arange(512))
    centred = segments - segments.mean(axis=1, keepdims=True)
    expected = [[np.vdot(x[:-lag], x[lag:]) / np.vdot(x, x) for lag in (1, 12)] for x in centred]
    for level in (1, 1e-30, 1e30):
        found = interference.autocorrelations(level * segments, np.array([1, 12]))
        np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("count", [480, 1000])
def test_two_tones_are_cancelled_and_a_clean_signal_is_left_alone(count):
    clean = window(burst(count))
    times = np.arange(clean.shape[1])
    jammed = clean + 30 * np.exp(0.33j * times) + 3 * np.exp(-1.1j * times)
    assert error_db(interference.cancel_tones(jammed.astype(np.complex64)), clean) < -15
    assert interference.cancel_tones(clean) is clean


def test_only_impulses_are_blanked_even_where_the_level_steps():
    windows = qpsk(1, 1000)[None] * np.where(np.arange(1000) < 450, 0.05, 1)
    windows[0, [0, 130, 200, 700, 701, 999]] *= 20
    is_blank = interference.blank_impulses(windows)[0] == 0
    assert np.flatnonzero(is_blank).tolist() == [0, 130, 200, 700, 701, 999]


def test_moving_echoes_are_undone_from_pilots_even_as_the_first_path_vanishes():
    sent, times = qpsk(1, 6000), np.arange(12_064) / 12_064
    heard = (1 - times) * window(sent) + np.exp(9j * times) * times * window(sent, 6.3)
    matched = np.convolve(heard[0] + 0.1 * noise(2, 12_064), pulse_at(np.arange(-32, 33) / 2))
    known = np.where(np.arange(6000) % 16 == 15, sent, 0)[None]
    phases = (matched[64:12_064] / 2).reshape(1, -1, 2).swapaxes(1, 2).astype(np.complex64)
    assert error_db(moving_echoes.equalize_moving(phases, known)[0], sent) < -15


@pytest.mark.parametrize("size", [2, 16, 256, 512])
def test_the_kernels_transform_is_scipys(size):
    rows = noise(size, 3, size)
    np.testing.assert_allclose(transform(rows, False), fft.fft(rows), atol=1e-4)
    np.testing.assert_allclose(transform(rows, True), fft.ifft(rows), atol=1e-6)


@pytest.mark.parametrize("cycles", [-0.018, 0.0, 0.0031])
def test_a_slow_tone_is_found_between_bins(cycles):
    tone = np.exp(2j * np.pi * cycles * np.arange(65))[None]
    assert tones.strongest_slow_tone(tone, 0.02)[0] == pytest.approx(cycles, abs=0.01 / 260)


@pytest.mark.parametrize("size", [1, 26, 1512])
def test_the_code_is_that_of_gnu_radios_encoder(size):
    data = np.random.default_rng(size).integers(0, 256, (3, size), np.uint8)
    stock = fec.cc_encoder_make(8 * size, 7, 2, [109, 79], 0, fec.CC_TERMINATED)
    count = coding.codeword_bits(size)
    expected = coding.run_coder(stock, np.unpackbits(data, axis=1), count)
    descrambled = encode(data, count) ^ coding.public_bits("scrambler", count)
    assert np.array_equal(descrambled[:, coding._places(count)], expected)


@pytest.mark.parametrize(
    "call",
    [
        lambda: transform(noise(1, 1, 48), False),
        lambda: transform(noise(1, 1, 1024), False),
        lambda: timing.preamble_delays(noise(1, 1, 1, 100)),
        lambda: timing.sample_symbols(noise(1, 1, 2, 512), [0], [0], 449),
        lambda: tracking.is_moving(noise(1, 1, 480), noise(1, 1, 480), 481),
        lambda: layout.known_symbols(noise(1, 1, 330), 40_000),
        lambda: layout.assemble(noise(1, 1, 16)),
        lambda: coding._encoded(np.zeros((1, 1)), [32], [0]),
        lambda: history.Backlog().copy(0, 1),
    ],
)
def test_what_would_leave_an_array_is_refused(call):
    with pytest.raises(ValueError, match=r"must|these|not hold|no burst has|no such bit"):
        call()
