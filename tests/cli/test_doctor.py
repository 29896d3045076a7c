"""`doctor`, and Bob's own diagnosis, on troubles that the tests make."""

import os
import re
import shutil
import sys

import numpy as np
import pytest
from gnuradio.tagpla.cli import main

from support import link, virtual_radio
from support.commands import TAGPLA, json_lines, run
from support.flowgraphs import noise
from support.paths import ROOT

air = virtual_radio.air


def troubles(*command, **variables):
    findings = json_lines(run(*command, "doctor", "--json", env=os.environ | variables).stdout)
    return {f["check"]: f"{f['detail']} {f['cure']}" for f in findings if f["status"] != "ok"}


def shadow(folder, module, text):
    (folder / module).mkdir(parents=True)
    (folder / module / "__init__.py").write_text(text)
    return str(folder)


def test_a_numpy_that_gnu_radio_cannot_load(tmp_path):
    found = troubles(*TAGPLA, PYTHONPATH=shadow(tmp_path, "numpy", "__version__ = '9.9'"))
    assert "NumPy 9.9" in found["numpy"] and "pip uninstall numpy" in found["numpy"]


def test_a_numba_that_does_not_load(tmp_path):
    found = troubles(*TAGPLA, PYTHONPATH=shadow(tmp_path, "numba", "raise ImportError('too old')"))
    assert "too old" in found["numba"] and "python3-numba" in found["numba"]


def test_a_damaged_cache(tmp_path):
    assert "numba" not in troubles(*TAGPLA, NUMBA_CACHE_DIR=str(tmp_path))
    for path in tmp_path.rglob("*.nbi"):
        path.write_bytes(b"")
    assert "each start compiles" in troubles(*TAGPLA, NUMBA_CACHE_DIR=str(tmp_path))["numba"]


def test_a_python_without_gnu_radio(tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare")
    python, site = tmp_path / "bare/bin/python", tmp_path / "site"
    assert "cannot import gnuradio.tagpla" in run(python, TAGPLA[1], "demo", status=1).stderr
    shutil.copytree(ROOT / "python/tagpla", site / "gnuradio/tagpla")
    found = troubles(python, TAGPLA[1], PYTHONPATH=str(site))
    assert "has no GNU Radio" in found["python"] and "which has it" in found["python"]
    result = run(python, TAGPLA[1], "demo", status=1, env=os.environ | {"PYTHONPATH": str(site)})
    assert result.stderr.count("\n") == 1 and "tagpla doctor" in result.stderr


def test_two_copies_and_a_missing_driver(tmp_path):
    for name in ("one", "two"):
        shutil.copytree(ROOT / "python/tagpla", tmp_path / name / "gnuradio/tagpla")
    path = [
        tmp_path / "one",
        tmp_path / "two",
        shadow(tmp_path / "x", "SoapySDR", "raise ImportError"),
    ]
    found = troubles(*TAGPLA, PYTHONPATH=os.pathsep.join(map(str, path)))
    assert "one/gnuradio" in found["copies"] and "two/gnuradio" in found["copies"]
    assert "soapysdr-module-hackrf" in found["driver"]


@pytest.mark.parametrize(
    ("noise_rms", "words"), [(0.01, "ok       it gives 2000000 S/s, at -40 dB"), (3, "it clips")]
)
def test_a_radio_is_heard_only_when_it_is_named(air, noise_rms, words):
    command = [*air.prefix, *TAGPLA, "doctor"]
    radio = ["--radio", air.radio("bob", "hackrf", noise=noise_rms), "--freq", "915e6"]
    assert words in run(*command, *radio, env=air.environment).stdout
    assert "rx on" in air.log("bob") and "tx on" not in air.log("bob")


def shifted(samples, hz):
    return samples * np.exp(2j * np.pi * hz / 2e6 * np.arange(len(samples)))


def clipped(samples):
    return np.clip(40 * samples.view(np.float32), -1, 1).view(np.complex64)


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (lambda x: 0.01 * noise(1, len(x)) + 0.2, "", "no signal: only noise"),
        (lambda x: 0 * x, "", "no signal"),
        (lambda x: clipped(x + 0.5), "", "clipping"),
        (lambda x: x.imag + 1j * x.real, "", "I and Q are swapped"),
        (lambda x: shifted(x, -400e3), "", r"Alice is -(39\d|40\d) kHz away"),
        (lambda x: x, "--symbol-rate 250e3", "another --rate or --symbol-rate"),
        (lambda x: x, "--length 32", "sent with length 64, not 32"),
        (lambda x: x, "--key other", "sent under another key"),
    ],
)
def test_bob_names_the_likely_cause(
    key, key_file, tmp_path, monkeypatch, capfd, spoil, options, cause
):
    monkeypatch.chdir(tmp_path)
    main(["keygen", "other"])
    sent = np.pad(link.transmit(key, [bytes(200)] * 6), 150_000)
    spoil(0.3 * link.impair(sent, 18)).astype(np.complex64).tofile("a.cf32")
    command = (
        f"bob --scheme sca --key {key_file} --radio file:a.cf32 --format cf32 --rate 2e6 {options}"
    )
    assert main(command.split()) == 0
    assert re.search(f"Likely cause: .*{cause}", capfd.readouterr().err)
