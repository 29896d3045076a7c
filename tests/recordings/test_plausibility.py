import numpy as np
import pytest
from gnuradio.tagpla.recordings import open_recording
from scipy.signal import resample_poly

from support.paths import RECORDINGS, needs_recordings

FORMATS = ("cf32", "cs16", "cs8", "cu8")
COUNT = 8192
RNG = np.random.default_rng(7)
TIME = np.arange(COUNT)
NOISE = RNG.normal(size=(COUNT, 2)) @ [1, 1j] / np.sqrt(2)
SYMBOLS = RNG.choice([-1, 1], (COUNT // 4, 2)) @ [1, 1j] / np.sqrt(2)
BURSTS = resample_poly(SYMBOLS, 4, 1) * (TIME % 2048 > 1024)
TAGGED = resample_poly(SYMBOLS + 0.3 * NOISE[::4], 4, 1) * (BURSTS != 0)

SIGNALS = {
    "noise": NOISE,
    "silence": 0 * NOISE,
    "bursts between zeros": BURSTS,
    "bursts in noise": BURSTS + 0.01 * NOISE,
    "bursts on DC": 0.1 * BURSTS + 0.005 * NOISE + 0.8 + 0.6j,
    "tagged bursts": TAGGED,
    "real noise": NOISE.real + 0j,
    "square QPSK": np.repeat(SYMBOLS, 4),
    "noisy square QPSK": np.repeat(SYMBOLS, 4) + 0.1 * NOISE,
    "fast tone": np.exp(3j * TIME),
    "slow tone": np.exp(0.01j * TIME),
}


def save(path, samples, sample_format):
    values = samples.astype(np.complex64).view(np.float32)
    if sample_format != "cf32":
        dtype = {"cs16": "<i2", "cs8": "i1", "cu8": "u1"}[sample_format]
        scale = 32768 if sample_format == "cs16" else 128
        counts = np.clip(np.round(values * scale), -scale, scale - 1)
        values = (counts + 128 * (sample_format == "cu8")).astype(dtype)
    values.tofile(path)
    return path


@pytest.mark.parametrize("sample_format", FORMATS)
@pytest.mark.parametrize("signal", SIGNALS)
def test_a_right_file_passes_from_faint_to_clipped(tmp_path, signal, sample_format):
    for level in (1e-4, 0.003, 0.01, 0.05, 0.35, 0.707, 1, 2, 30):
        path = save(tmp_path / f"a.{sample_format}", level * SIGNALS[signal], sample_format)
        assert open_recording(path).sample_format == sample_format


@pytest.mark.parametrize("level", [1e-42, 1e-30, 1e-9, 1, 3e4, 1e30])
def test_floats_of_any_level_pass_through_with_their_bad_samples(tmp_path, read_all, level):
    samples = (level * NOISE).astype(np.complex64)
    samples[:1000] = np.nan
    samples[1::50], samples[2::50], samples[3::100] = np.nan, -np.inf, 3e38
    np.testing.assert_array_equal(read_all(save(tmp_path / "a.cf32", samples, "cf32")), samples)


@pytest.mark.parametrize(
    ("actual", "claimed"), [(a, b) for a in FORMATS for b in FORMATS if a != b]
)
@pytest.mark.parametrize("signal", [0.05 * NOISE, 0.35 * TAGGED], ids=["noise", "bursts"])
def test_a_wrong_format_is_named(tmp_path, refusal, caplog, signal, actual, claimed):
    after_silence = np.concatenate([np.zeros(200_000), signal])
    path = save(tmp_path / f"a.{claimed}", after_silence, actual)
    assert f"give --format {actual}," in refusal(path)

    open_recording(path, actual)
    assert not caplog.messages
    assert open_recording(path, claimed).sample_format == claimed
    assert f"try --format {actual}" in caplog.text


@pytest.mark.parametrize("order", ["", "_be"])
@pytest.mark.parametrize("signal", SIGNALS)
def test_floats_of_the_right_width_pass(tmp_path, caplog, signal, order):
    for form, dtype in ("cf32", "c8"), ("cf64", "c16"):
        for turned in SIGNALS[signal], 1j * SIGNALS[signal], np.round(99 * SIGNALS[signal]):
            for level in 1e-9, 0.05, 1, 3e4:
                (level * turned).astype((">" if order else "<") + dtype).tofile(tmp_path / "a")
                open_recording(tmp_path / "a", form + order)
    assert not caplog.messages


@pytest.mark.parametrize(
    "signal",
    [0.05 * NOISE, 0.35 * TAGGED, NOISE.astype(np.complex64), np.round(900 * NOISE) / 32768],
    ids=["noise", "bursts", "once cf32", "once cs16"],
)
@pytest.mark.parametrize(
    ("dtype", "actual", "claimed"),
    [
        ("<c16", "cf64", "cf32"),
        ("<c16", "cf64", "cs16"),
        ("<c16", "cf64", "cf64_be"),
        ("<c8", "cf32", "cf64"),
        (">c16", "cf64_be", "cf32_be"),
        (">c8", "cf32_be", "cf64_be"),
    ],
)
def test_floats_of_the_other_width_are_named(tmp_path, refusal, signal, dtype, actual, claimed):
    np.pad(signal, (50_000, 0)).astype(dtype).tofile(path := tmp_path / f"a.{claimed}")
    assert f"give --format {actual}," in refusal(path)
    assert open_recording(path, claimed).format_doubt.endswith(f"--format {actual}")
    assert open_recording(path, actual).format_doubt is None


def test_integers_under_the_name_of_doubles_are_named(tmp_path, refusal):
    assert "--format cs16," in refusal(save(tmp_path / "a.cf64", 0.05 * NOISE, "cs16"))


def test_floats_of_the_other_byte_order_are_named(tmp_path, refusal):
    NOISE.astype(">c8").tofile(tmp_path / "a.cf32")
    assert "--format cf32_be" in refusal(tmp_path / "a.cf32")


@needs_recordings
@pytest.mark.parametrize(
    "name",
    [
        "dump1090_modes1.cu8",
        "openofdm_radiated_11n_6.5mbps.cs16",
        "srsran_lte_1.92M.cf32",
        "urh_enocean.cf32",
        "urh_homematic.cs16",
        "urh_ook_overshoot.cs8",
    ],
)
def test_a_real_recording_under_each_wrong_ending(tmp_path, refusal, name):
    actual = name.rpartition(".")[2]
    for claimed in set(FORMATS) - {actual}:
        (tmp_path / f"a.{claimed}").symlink_to(RECORDINGS / name)
        assert f"give --format {actual}," in refusal(tmp_path / f"a.{claimed}")
