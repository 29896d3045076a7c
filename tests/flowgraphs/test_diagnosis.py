"""Each diagnosis, provoked."""

import os
import pty
import re
import signal
import subprocess
import time

import numpy as np
import pytest
import sigmf
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.flowgraphs.symptoms import Symptoms
from gnuradio.tagpla.link.frame.header import Kind
from gnuradio.tagpla.link.frame.layout import PREAMBLE_SYMBOLS
from gnuradio.tagpla.link.frame.pulse import GUARD_SYMBOLS
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.sync.spectrum import Spectrum

from support import ends, in_process, link, virtual_radio
from support.signals import noise

run, start, air, socket = in_process.run, ends.start, virtual_radio.air, ends.socket
FREQ = "--freq", "915e6"


def tone(count, hz):
    return np.exp(2j * np.pi * hz / 2e6 * np.arange(count))


def noisy(samples, snr_db, sps=4):
    return samples + 0.35 * (sps * 10 ** (-snr_db / 10)) ** 0.5 * noise(1, len(samples))


def clipped(samples):
    return np.clip(samples.astype(np.complex64).view(np.float32), -1, 1).view(np.complex64)


def narrow_noise(count, width_hz, centre_hz):
    spectrum = np.fft.fft(noise(2, count)) * (abs(np.fft.fftfreq(count, 1 / 2e6)) < width_hz / 2)
    return np.fft.ifft(spectrum) * tone(count, centre_hz) * (2e6 / width_hz) ** 0.5


def phase_noise(samples, linewidth_hz):
    steps = np.random.default_rng(1).normal(
        0, (2 * np.pi * linewidth_hz / 2e6) ** 0.5, len(samples)
    )
    return samples * np.exp(1j * np.cumsum(steps))


def cause(run, samples, options=""):
    samples.astype(np.complex64).tofile("a.cf32")
    errors = run(f"bob --radio file:a.cf32 --format cf32 --rate 2e6 {options}").err
    return errors.splitlines()[-1]


@pytest.fixture(scope="module")
def sent(key):
    return np.pad(link.transmit(key, [bytes(200)] * 40, gap_s=0.003), 20_000)


@pytest.mark.parametrize(
    ("spoil", "options", "words"),
    [
        (lambda x: 0.01 * noise(1, len(x)) + 0.2, "", "no signal: only noise"),
        (lambda x: 0 * x, "", "no signal: the radio gave"),
        (lambda x: noisy(0.3 * tone(len(x), 90e3), 20), "", r"a tone at \+(8[6-9]|9[0-4]) kHz"),
        (
            lambda x: noisy(x + phase_noise(50 * tone(len(x), -60e3), 100), 20) / 99,
            "",
            "a tone at -[56]",
        ),
        (
            lambda x: noisy(0.2 * narrow_noise(len(x), 150e3, 400e3), 20),
            "",
            r"a foreign signal 1[3-6]\d kHz wide at \+(39|40)\d kHz",
        ),
        (
            lambda x: noisy(
                narrow_noise(len(x), 1.2e6, 0) * (np.arange(len(x)) % 90_000 < 3000), 20
            ),
            "",
            r"a foreign signal 1[12]\d\d kHz wide",
        ),
        (lambda x: clipped(12 * (noisy(x, 18) + 0.5)), "", "clipping"),
        (lambda x: noisy(x.imag + 1j * x.real, 18), "", "I and Q are swapped"),
        (lambda x: noisy(x * tone(len(x), -400e3), 18), "", r"Alice is -(39\d|40\d) kHz away"),
        (
            lambda x: noisy(x * tone(len(x), 232e3), 0),
            "--search 1e5",
            r"off frequency: Alice is \+2[1-5]\d",
        ),
        (lambda x: noisy(x, -1), "", "too weak"),
        (lambda x: noisy(x, 2.5), "", r"accepted.*too weak, at an SNR of [23] dB"),
        (lambda x: noisy(phase_noise(x, 12_000), 25), "", "multipath or phase noise"),
        (lambda x: noisy(x + 0.7j * np.roll(x, 60), 25), "", "multipath or phase noise"),
        (
            lambda x: noisy(x + noise(3, len(x)) * (np.arange(len(x)) % 37_000 < 7000), 20),
            "",
            "accepted.*a foreign signal comes and goes",
        ),
        (lambda x: noisy(x, 18), "--symbol-rate 250e3", "another --rate or --symbol-rate"),
        (lambda x: noisy(x, 18), "--length 32", "sent with length 64, not 32"),
        (lambda x: noisy(x, 18), "--key other", "sent under another key"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bob_names_the_likely_cause(run, sent, spoil, options, words):
    main(["keygen", "other"])
    assert re.search(words, summary := cause(run, spoil(sent), options)), summary


def test_a_sound_link_gets_no_diagnosis_even_with_a_frame_lost(run, sent):
    sent = sent.copy()
    sent[200_000:205_000] = 0
    assert "cause" not in cause(run, noisy(sent, 12))


def test_a_stray_preamble_does_not_hide_that_alice_is_off_frequency(run, sent):
    far = sent * tone(len(sent), 500e3)
    stray = sent[20_000:][: 4 * (GUARD_SYMBOLS + PREAMBLE_SYMBOLS)]
    far += np.resize(np.pad(stray, 30_000), len(far))
    summary = cause(run, noisy(far, 18))
    assert re.search(r"corrupt.*Alice is \+(49\d|50\d) kHz away", summary), summary


def test_rare_narrow_bursts_off_frequency(key, run):
    sent = link.transmit(key, [b"x"] * 2, symbol_rate_hz=10e3, gap_s=0.5)
    summary = cause(
        run, noisy(sent * tone(len(sent), 30e3), 8, 200), "--symbol-rate 10e3 --search 5e3"
    )
    assert "off frequency: Alice is +30 kHz" in summary


def test_two_alices_under_one_key(key, run):
    first, second = (np.split(link.transmit(key, [b"x"] * 9, seed=seed), 9) for seed in (1, 99))
    assert "cause" not in cause(run, np.concatenate(first + second + first[:1]))
    mixed = np.concatenate([burst for pair in zip(first, second, strict=True) for burst in pair])
    assert "two Alices" in cause(run, mixed)


def on_air(start, air, role, scheme, kind, *arguments, **settings):
    radio = air.radio(role, kind, **{"loss_db": 30} | settings)
    return start(role, scheme, radio, *FREQ, *arguments, prefix=air.prefix, env=air.environment)


def test_overflows_are_named_and_marked_in_the_recording(start, air, tmp_path):
    bob = on_air(start, air, "bob", "sca", "uhd", "--record", tmp_path / "heard.sigmf-meta")
    alice = on_air(start, air, "alice", "sca", "uhd", "--frames", 10**6)
    bob.read_until("accepted")
    bob.process.send_signal(signal.SIGSTOP)
    time.sleep(1)
    bob.process.send_signal(signal.SIGCONT)
    while not air.log("bob").count("rx overflow"):
        bob.read_until("accepted")
    bob.read_until("accepted", 300)
    assert "Likely cause: overflow" in bob.stop().errors
    alice.stop()
    recording = sigmf.fromfile(str(tmp_path / "heard.sigmf-meta"))
    recording.validate()
    marks = [a["core:sample_start"] for a in recording.get_annotations() if "tagpla:loss" in a]
    heard = [v for v in bob.verdicts if v["verdict"] == "accepted"]
    jump = max(range(1, len(heard)), key=lambda i: heard[i]["counter"] - heard[i - 1]["counter"])
    # A burst can survive the loss of the start of its preamble, and then starts before the mark.
    latest = heard[jump]["sample"] + 4 * PREAMBLE_SYMBOLS
    assert any(heard[jump - 1]["sample"] < mark <= latest for mark in marks)


def test_a_full_duplex_bob_ignores_his_own_challenges(start, air):
    bob = on_air(start, air, "bob", "tbcr", "uhd", "--time-limit", 0.02)
    bob.read_until("timeout", 20)
    assert "Likely cause: no signal: only noise" in bob.stop().errors


@pytest.mark.parametrize("converter_noise", [0, 0.03])
def test_noise_on_the_skirt_of_the_filter_is_no_signal(converter_noise):
    count, width_hz = 1 << 16, 1.275e6
    skirt = 1 / (1 + (2 * abs(np.fft.fftfreq(count, 1 / 2e6)) / width_hz) ** 9.2)
    burst = narrow_noise(count, 2e5, 6e5) * (np.arange(count) < 5000)
    for seed in range(50):
        shaped = np.fft.ifft(np.fft.fft(noise(seed, count)) * (skirt + converter_noise**2) ** 0.5)
        assert not Spectrum(shaped, 2e6, 5e5, width_hz).signals, seed
    (found,) = Spectrum(shaped + 0.5 * burst, 2e6, 5e5, width_hz).signals
    assert found.centre_hz == pytest.approx(6e5, abs=2e4)


def test_own_bursts_are_ignored_wherever_the_stretch_cuts_them(key):
    own = np.pad(link.transmit(key, [bytes(16)]), (0, 20_000))
    heard, settings = noisy(np.tile(own, 6), 30).astype(np.complex64), LinkSettings()
    for start in range(0, len(own), 200):
        stretch = heard[start : start + 4 * len(own)]
        assert not Symptoms(stretch, settings, Kind.SCA, None).spectrum.signals, start
    assert Symptoms(stretch, settings, Kind.CHALLENGE, None).spectrum.signals


def test_tbcrs_alice_says_that_bob_is_off_frequency(start, air):
    """Two HackRFs at 5.8 GHz, 40 ppm apart."""
    options = "--freq", 5.8e9, "--search", 100e3
    alice = on_air(start, air, "alice", "tbcr", "hackrf", "--frames", 1, *options)
    air.wait_for("alice", "rx on")
    bob = on_air(start, air, "bob", "tbcr", "hackrf", *options, "--time-limit", 0.5)
    bob.read_until("timeout", 3)
    assert "off frequency: Bob is -232 kHz away" in alice.stop().errors
    assert "no signal: only noise" in bob.stop().errors


def test_tbcrs_alice_says_that_she_is_not_heard(start, socket):
    alice = start("alice", "tbcr", socket, "--frames", 1)
    bob = start("bob", "tbcr", f"{socket},snr_db=-20", "--time-limit", 0.1)
    bob.read_until("timeout", 40)
    assert "she hears Bob, but had to send" in alice.stop().errors


@pytest.mark.parametrize("role", ["alice", "bob"])
def test_a_terminal_gets_a_live_line(start, socket, role):
    ours, its = pty.openpty()
    options = {"alice": ["--frames", 10**9], "bob": []}
    for end in options:
        streams = {"stderr": its} if end == role else {}
        radio = f"{socket},snr_db=20,cfo_hz=12e3"
        start(end, "tbcr", radio, *options[end], stdout=subprocess.DEVNULL, **streams)
    os.close(its)
    line = (
        r"\r-(8|9|10) dBFS \(peak -\d\), SNR (19|20|21) dB, \+12.0 kHz; \d+ (accepted|bursts sent)"
    )
    shown = ""
    while not re.search(line, shown):
        assert len(shown) < 10_000, shown
        shown += os.read(ours, 1000).decode()
    os.close(ours)
