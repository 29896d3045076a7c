"""`doctor`, on troubles that the tests make."""

import os
import platform
import shutil
import sys
from importlib import metadata

import numpy as np
import pytest
from gnuradio import gr

from support import virtual_radio
from support.commands import TAGPLA, json_lines, run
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


def test_a_sound_installation_runs_flowgraphs_and_gives_its_versions():
    findings = {f["check"]: f for f in json_lines(run(*TAGPLA, "doctor", "--json").stdout)}
    assert findings["flowgraph"]["status"] == "ok"
    version = run(*TAGPLA, "--version").stdout.strip()
    assert version == f"tagpla {metadata.version('gr-tagpla')}"
    for words in (version, f"numpy {np.__version__}", platform.python_version()):
        assert words in findings["versions"]["detail"]
    assert gr.version() in findings["gnuradio"]["detail"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("del gr.io_signature.sizeof_stream_item", "AttributeError"),
        ("channels.channel_model = lambda *_: blocks.conjugate_cc()", "the SCA link gave"),
    ],
)
def test_a_gnu_radio_under_which_the_blocks_fail(tmp_path, fault, words):
    (tmp_path / "sitecustomize.py").write_text(
        f"from gnuradio import blocks, channels, gr\n{fault}"
    )
    assert words in troubles(*TAGPLA, PYTHONPATH=str(tmp_path))["flowgraph"]


def test_a_damaged_cache(tmp_path):
    script = "import gnuradio.tagpla.core.nonces"
    run(sys.executable, "-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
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
    ("noise_rms", "words"), [(0.01, "ok       it gives 8000000 S/s, at -40 dB"), (3, "it clips")]
)
def test_a_radio_is_heard_only_when_it_is_named(air, noise_rms, words):
    command = [*air.prefix, *TAGPLA, "doctor"]
    radio = ["--radio", air.radio("bob", "hackrf", noise=noise_rms), "--freq", "915e6"]
    assert words in run(*command, *radio, env=air.environment).stdout
    assert "rx on" in air.log("bob") and "tx on" not in air.log("bob")
