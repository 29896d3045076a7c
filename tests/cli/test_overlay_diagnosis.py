"""Each cause that `overlay verify` names, provoked; and near misses, which must not get it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, tagpla
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.core.keys import Key, fingerprint
from gnuradio.tagpla.keys.ring import KeyRing, Member
from gnuradio.tagpla.overlay.diagnosis import causes
from gnuradio.tagpla.overlay.finding.reception import BurstReceiver
from gnuradio.tagpla.overlay.settings import OverlaySettings
from gnuradio.tagpla.overlay.verifying import sender_search
from gnuradio.tagpla.overlay.verifying.verifier import OverlayVerifier

from support import modems
from support.decoders import gaussian_pulses
from support.signals import noise

RATE_HZ, SPS, TIME_S, LEVEL = 1e6, 20, 1e6, 0.2
PAYLOADS = [bytes([number]) for number in range(5)]
SETTINGS = OverlaySettings.of(host="fsk", symbol_rate_hz=RATE_HZ / SPS, time_s=TIME_S)


def frequency_modulated(cycles):
    return np.exp(2j * np.pi * np.cumsum(cycles))


def bursts(symbols=400, seed=1):
    """GMSK at 50 kBd."""
    levels = np.random.default_rng(seed).choice([-1, 1], (len(PAYLOADS), symbols))
    rows = [frequency_modulated(gaussian_pulses(row, SPS, 0.5) / (4 * SPS)) for row in levels]
    return LEVEL * np.concatenate([np.pad(row, 8000) for row in rows]).astype(np.complex64)


def tone(hz, count):
    return np.exp(2j * np.pi * hz / RATE_HZ * np.arange(count))


def wandering_tone(count):
    return tone(9e3, count) * np.exp(1j * np.random.default_rng(1).normal(0, 0.01, count).cumsum())


def moved(samples, hz):
    return samples * tone(hz, len(samples))


def noisy(samples, snr_db=30):
    """The SNR is a symbol's."""
    return samples + LEVEL * (SPS / 10 ** (snr_db / 10)) ** 0.5 * noise(1, len(samples))


def clipped(samples):
    return np.clip(samples.astype(np.complex64).view(np.float32), -1, 1).view(np.complex64)


def jammed(samples, centre_hz, width_hz=60e3):
    count = len(samples)
    spectrum = np.fft.fft(noise(2, count)) * (
        abs(np.fft.fftfreq(count, 1 / RATE_HZ)) < width_hz / 2
    )
    jammer = moved(np.fft.ifft(spectrum), centre_hz)
    return noisy(samples + LEVEL * jammer / jammer.std())


def pulses(count):
    return jammed(np.zeros(count), 0) * (np.arange(count) % 2000 < 600)


def member(name, number):
    key = Key(number.to_bytes(32, "big"))
    return Member(name, fingerprint(key), key)


@pytest.fixture(scope="module")
def sent(key):
    return modems.tag(key, bursts(), SETTINGS, PAYLOADS)


@pytest.fixture
def cause(key_file, tmp_path, monkeypatch, capsys):
    """Of the failure to verify some samples. The search for a wrong clock is kept short."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(causes, "_BUDGET_S", 0.1)

    def cause_of(samples, options="", lines=None):
        samples.astype(np.complex64).tofile("air.cf32")
        command = f"overlay verify air.cf32 --host fsk --symbol-rate 50k --rate 1M --time {TIME_S}"
        if lines is not None:
            Path("decoded.txt").write_text("\n".join(lines), "utf-8")
            command += " --payloads decoded.txt"
        status = main(f"{command} --key {key_file} --strict {options}".split())
        found = re.search("Likely cause: (.*)", said := capsys.readouterr().err)
        assert status == (0 if re.search(r"\d accepted", said) else 3), said
        return found and found[1]

    return cause_of


@pytest.fixture
def ring(key):
    """Writes a ring in which the shared key is the last of `size`, and gives its option."""

    def write(size):
        members = [member(f"other {number}", number) for number in range(size - 1)]
        members.append(Member("Zoë's pump", fingerprint(key), key))
        path = Path("site.ring")
        path.write_text("\n".join(["tagpla-ring-v1", *(each.line() for each in members)]), "utf-8")
        path.chmod(0o600)
        return f"--key {path}"

    return write


def lines_from(name):
    return [f"{payload.hex()} from {name}" for payload in PAYLOADS]


FAULTS = {
    "clipping": (lambda x: clipped(40 * noisy(moved(x, 3e3))), "", "clipping"),
    "off frequency": (lambda x: noisy(moved(x, 300e3)), "--offset -100k", "off frequency"),
    "half off": (lambda x: noisy(moved(x, 45e3)), "--bandwidth 80k", "off frequency"),
    "a tone": (
        lambda x: noisy(x) + 10 * LEVEL * wandering_tone(len(x)),
        "",
        "interference: a tone at +",
    ),
    "pulses": (lambda x: noisy(x + 2 * pulses(len(x))), "", "interference"),
    "a jammer": (lambda x: jammed(x, 10e3), "", "interference: a signal"),
    "only noise": (lambda x: noisy(0 * x), "", "no burst stands out"),
    "silence": (lambda x: 0 * x, "", "no signal"),
    "weak": (lambda x: noisy(x, 5), "", "too weak"),
    "very weak": (lambda x: noisy(x, 1), "", "too weak"),
    "faint": (lambda x: noisy(x, 11.5), "--false-accept 1e-15", "too weak: the sender's tag is"),
    "another rate": (noisy, "--symbol-rate 20k", "the host's options do not fit"),
    "another host": (noisy, "--host ofdm", "the host's options do not fit"),
    "short": (lambda x: noisy(bursts(symbols=40)), "", "the bursts are too short"),
    "clock": (
        noisy,
        f"--time {TIME_S + 7}",
        "the clock is out of tolerance: the tags are for a time 7.0 s earlier",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_named(cause, sent, name):
    spoil, options, expected = FAULTS[name]
    assert cause(spoil(sent), options).startswith(expected)


def test_the_offset_that_is_named_mends_it(cause, sent):
    heard = noisy(moved(sent, -271e3)) + 3 * moved(bursts(seed=2), 100e3)
    (offset,) = re.findall(r"--offset (-?\d+)", cause(heard, "--offset 100k"))
    assert float(offset) == pytest.approx(-271e3, abs=3e3)
    assert cause(heard, f"--offset {offset}") is None


def test_a_filter_that_cuts_the_signal(cause, key):
    levels = np.random.default_rng(1).choice([-1, 1], (3, 400)).repeat(SPS, axis=1)
    wide = np.pad(
        [frequency_modulated(row * 60e3 / RATE_HZ) for row in levels], ((0, 0), (8000, 8000))
    )
    heard = noisy(modems.tag(key, LEVEL * wide.ravel().astype(np.complex64), SETTINGS))
    assert cause(heard, "--bandwidth 70k").startswith("the channel's filter is too narrow")
    assert cause(heard, "--bandwidth 300k") is None


NEAR_MISSES = {
    "plain": (noisy, ""),
    "at full scale": (lambda x: x / LEVEL, ""),
    "a little off frequency": (lambda x: noisy(moved(x, 8e3)), "--offset 0 --bandwidth 100k"),
    "a neighbour": (lambda x: noisy(x) + moved(bursts(seed=2), 300e3), "--offset 0"),
    "a tone elsewhere": (lambda x: noisy(x, 20) + LEVEL * tone(300e3, len(x)), "--offset 0"),
    "a jammer elsewhere": (lambda x: jammed(x, -300e3), "--offset 0"),
    "a steady tone": (lambda x: noisy(x, 18) + LEVEL * tone(9e3, len(x)), ""),
    "pulses between": (
        lambda x: noisy(x + 2 * pulses(len(x)) * (np.arange(len(x)) % 24_000 < 5000)),
        "",
    ),
    "a DC offset": (lambda x: noisy(x, 20) + LEVEL, ""),
    "a fair SNR": (lambda x: noisy(x, 16), ""),
}


@pytest.mark.parametrize("name", NEAR_MISSES)
def test_untagged_bursts_are_not_blamed_on_what_does_no_harm(cause, name):
    change, options = NEAR_MISSES[name]
    assert cause(change(bursts()), options).startswith("no tag was found")


def test_a_wrong_clock_goes_before_clipping_that_does_no_harm(cause, sent):
    loud = noisy(sent)
    loud[:4000] = clipped(10 * noise(3, 4000))
    assert cause(loud) is None
    assert cause(loud, f"--time {TIME_S - 5}").startswith("the clock is out")


def test_clipping_is_named_even_if_some_bursts_pass(cause, sent):
    strangers = noisy(moved(bursts(seed=2), 3e3))
    assert cause(np.concatenate([noisy(sent), strangers])) is None
    assert cause(np.concatenate([noisy(sent), clipped(40 * strangers)])).startswith("clipping")


def test_a_wrong_clock_is_found_under_a_ring(cause, sent, ring, monkeypatch):
    monkeypatch.setattr(causes, "_BUDGET_S", 3.0)
    found = cause(noisy(sent), f"{ring(3)} --time {TIME_S - 7200}")
    assert 'the tags of "Zoë\'s pump" are for a time 7200.0 s later' in found


def test_a_replay(cause, sent):
    assert cause(noisy(sent), "--state bob.state") is None
    assert cause(noisy(sent), "--state bob.state").startswith("the bursts are replays")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["ff", "fe"], "the tags were made for other payloads"),
        ([], "the sender's tags are there, but no payload came"),
        (lines_from("nobody"), "the payloads claim to be from 'nobody', who is not in"),
        (lines_from("other 1"), "a payload claims to be from 'other 1', but has the tag of"),
    ],
)
def test_payloads_that_do_not_serve(cause, sent, ring, lines, expected):
    assert cause(noisy(sent), ring(3), lines).startswith(expected)


def test_a_ring_too_large_to_search(cause, sent, ring, monkeypatch):
    monkeypatch.setattr(sender_search, "MAX_SEARCHED_KEYS", 2)
    monkeypatch.setattr(causes, "_BUDGET_S", 0.2)
    heard, unclaimed = noisy(sent), [payload.hex() for payload in PAYLOADS]
    assert cause(heard, ring(14), lines_from("ZOË'S  Pump")) is None
    assert "is there, but not every key was tried" in cause(heard, ring(14), unclaimed)
    assert "'nobody', who is not in" in cause(heard, ring(14), lines_from("nobody"))
    late = f"{ring(300)} --time {TIME_S + 9}"
    assert "9.0 s earlier" in cause(heard, late, lines_from("Zoë's pump"))
    assert cause(heard, late, unclaimed).startswith("not every key was tried")


def test_payloads_that_come_too_late(key, sent):
    keys, settings = KeyRing.of(key), replace(SETTINGS, patience_s=0)
    verifier = OverlayVerifier(keys, settings, ":memory:")
    watcher, heard = causes.Diagnosis(keys, settings), noisy(sent).astype(np.complex64)
    found = BurstReceiver(settings).feed(heard)
    watcher.add_samples(heard, found)
    verifier.add_bursts(found, len(heard))
    for verdict, _ in verifier.verdicts():
        watcher.add_verdict(verdict)
    watcher.add_payload(PAYLOADS[2], None)
    assert watcher.likely_cause(is_quick=True).startswith("the payloads came too late")


def test_a_radio_that_drops_samples(key):
    watcher = causes.Diagnosis(KeyRing.of(key), SETTINGS)
    watcher.add_samples(noise(1, 10_000), [])
    assert watcher.likely_cause(overflows=1).startswith("no burst")
    assert watcher.likely_cause(overflows=30).startswith("overflow")


@pytest.mark.parametrize("offset_hz", [300e3, -100e3])
def test_the_block_names_the_cause_in_its_own_words(key, sent, caplog, offset_hz):
    """The wrong channel holds ten packets of a neighbour's."""
    neighbour = moved(np.tile(bursts(seed=2), 2), -100e3)
    heard = noisy(np.pad(moved(sent, 300e3), (0, len(sent))) + neighbour)
    options = {"host": "fsk", "symbol_rate_hz": RATE_HZ / SPS, "time_s": TIME_S, "covers": "sender"}
    top = gr.top_block()
    verifier = tagpla.overlay_verifier(key, state=":memory:", offset_hz=offset_hz, **options)
    top.connect(blocks.vector_source_c(heard), verifier)
    top.run()
    warnings = [text for text in caplog.messages if "accepted nothing yet" in text]
    assert len(warnings) == (offset_hz < 0)
    assert all(re.search(r"off frequency.*`offset_hz` (299|300)\d00", text) for text in warnings)


@pytest.mark.filterwarnings("error")
def test_floats_of_the_other_width_are_not_blamed_on_the_signal(cause, sent):
    assert "looks like cf32, not cf64" in cause(noisy(sent), "--format cf64")
    doubles = noisy(sent).astype(np.complex128).view(np.complex64)
    assert "looks like cf64, not cf32" in cause(doubles, "--format cf32")
