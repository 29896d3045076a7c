"""`doctor`, on troubles that the tests make."""

import os
import platform
import shutil
import sys
from importlib import metadata

import numpy as np
import pytest
from gnuradio import gr
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.installation import asking, checks

from support import virtual_radio
from support.commands import TAGPLA, json_lines, run
from support.paths import ROOT

air = virtual_radio.air


def troubles(*command, **variables):
    findings = json_lines(run(*command, "doctor", "--json", env=os.environ | variables).stdout)
    found = {}
    for f in findings:
        if f["status"] != "ok":
            line = f"{f['status']} {f['detail']} {f['cure']}\n"
            found[f["check"]] = found.get(f["check"], "") + line
    return found


def shadow(folder, module, text):
    (folder / module).mkdir(parents=True)
    (folder / module / "__init__.py").write_text(text)
    return str(folder)


def breaking(folder, faults):
    """A PYTHONPATH under which importing each module runs the statement that is given for it."""
    (folder / "sitecustomize.py").write_text(f"""
import os, signal, sys
class Finder:
    def find_spec(name, *_):
        exec({faults!r}.get(name, ""))
sys.meta_path.insert(0, Finder)
""")
    return str(folder)


MISSING = "raise ModuleNotFoundError('it is not installed')"
CRASH = "os.kill(os.getpid(), signal.SIGKILL)"


@pytest.mark.slow
def test_each_component_that_fails_is_named_with_its_packages(tmp_path):
    faults = {"gnuradio.grc": MISSING, "gnuradio.qtgui": CRASH, "gnuradio.uhd": MISSING}
    faults |= {"gnuradio.fec": "raise SystemExit('no libgsl')", "filelock": "raise OSError('torn')"}
    found = troubles(*TAGPLA, PYTHONPATH=breaking(tmp_path, faults))
    lines = {line.split()[1]: line for line in found["component"].splitlines()}
    assert len(lines) == 4
    for module, words in {
        "gnuradio.grc": ["note", "not installed", "gnuradio-grc (conda) or gnuradio (Debian)"],
        "gnuradio.qtgui": ["note", "signal 9", "gnuradio-qtgui (conda)"],
        "gnuradio.fec": ["problem", "no libgsl", "gnuradio-core (conda)"],
        "filelock": ["problem", "torn", "python3-filelock (Debian)"],
    }.items():
        assert all(word in lines[module] for word in words), lines[module]
    assert "gnuradio-grc" in found["grc"] and "gnuradio-uhd" in found["driver"]


@pytest.mark.parametrize(
    ("module", "fault", "check", "words"),
    [
        ("gnuradio.blocks", "raise ImportError('no libvolk')", "gnuradio", "no libvolk"),
        ("gnuradio.blocks", CRASH, "gnuradio", "gnuradio-core (conda)"),
        ("numpy", "raise ModuleNotFoundError('no numpy')", "numpy", "python3-numpy (Debian)"),
    ],
)
def test_a_gnu_radio_that_does_not_load_is_one_finding(tmp_path, module, fault, check, words):
    found = troubles(*TAGPLA, PYTHONPATH=breaking(tmp_path, {module: fault}))
    assert list(found) == [check] and words in found[check]


@pytest.mark.slow
def test_a_qtgui_that_loads_and_crashes_on_the_first_plot(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        f"import os, signal\nfrom gnuradio import qtgui\nqtgui.time_sink_c = lambda *_: {CRASH}"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    *_, finding = checks._components()
    assert "cannot make a plot: it crashed" in finding.detail and "qwt" in finding.cure


def test_checks_that_raise_stop_no_other(monkeypatch, capsys):
    def fail(*_, **__):
        raise PermissionError("not today")

    monkeypatch.setattr(checks, "_gnu_radio", lambda: [checks.Finding("ok", "gnuradio", "")])
    for name in ("ask", "companion_python", "metadata.version", "components.failures"):
        monkeypatch.setattr(f"{checks.__name__}.{name}", fail)
    assert main(["doctor", "--json", "--radio", "file:none"]) == 0
    findings = json_lines(capsys.readouterr().out)
    failed = [f["check"] for f in findings if f["status"] == "problem" and "today" in f["detail"]]
    assert failed == ["versions", "component", "numba", "grc", "driver", "radio"]


def test_a_driver_that_crashes_while_doctor_listens(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", breaking(tmp_path, {"zmq": CRASH}))
    (finding,) = checks._radio(f"zmq:ipc://{tmp_path}/socket", {})
    assert finding.status == "problem" and "crashed" in finding.detail


def test_no_check_runs_a_file_from_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "csv.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    assert asking.ask(sys.executable, "import csv") == (True, "")


def test_the_live_view_names_the_component_that_it_lacks(tmp_path):
    path = breaking(tmp_path, {"gnuradio.qtgui": MISSING})
    environment = os.environ | {"PYTHONPATH": path, "QT_QPA_PLATFORM": "offscreen"}
    error = run(*TAGPLA, "demo", "--gui", status=1, env=environment).stderr
    assert "gnuradio.qtgui does not load" in error and "gnuradio-qtgui (conda)" in error


@pytest.mark.parametrize("fault", ["", CRASH], ids=["an error", "a crash"])
def test_a_numpy_that_gnu_radio_cannot_load(tmp_path, fault):
    breaking(tmp_path, {"gnuradio.blocks": fault})
    found = troubles(*TAGPLA, PYTHONPATH=shadow(tmp_path, "numpy", "__version__ = '9.9'"))
    assert "NumPy 9.9" in found["numpy"] and "pip uninstall numpy" in found["numpy"]


def test_a_numba_that_does_not_load(tmp_path):
    found = troubles(*TAGPLA, PYTHONPATH=shadow(tmp_path, "numba", "raise ImportError('too old')"))
    assert "too old" in found["numba"] and "python3-numba" in found["numba"]


def test_a_sound_installation_runs_flowgraphs_and_gives_its_versions():
    result = run(*TAGPLA, "doctor", "--json", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    findings = {f["check"]: f for f in json_lines(result.stdout)}
    assert findings["flowgraph"]["status"] == findings["component"]["status"] == "ok"
    assert "NUMBA_DISABLE_JIT" in findings["numba"]["detail"]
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
@pytest.mark.slow
def test_a_gnu_radio_under_which_the_blocks_fail(tmp_path, fault, words):
    (tmp_path / "sitecustomize.py").write_text(
        f"from gnuradio import blocks, channels, gr\n{fault}"
    )
    assert words in troubles(*TAGPLA, PYTHONPATH=str(tmp_path))["flowgraph"]


def test_a_cache_that_cannot_be_written(tmp_path):
    script = "import gnuradio.tagpla.core.nonces"
    run(sys.executable, "-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    for path in tmp_path.rglob("*.nbc"):
        path.unlink()
        path.mkdir()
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
@pytest.mark.slow
def test_a_radio_is_heard_only_when_it_is_named(air, noise_rms, words):
    command = [*air.prefix, *TAGPLA, "doctor"]
    radio = ["--radio", air.radio("bob", "hackrf", noise=noise_rms), "--freq", "915e6"]
    assert words in run(*command, *radio, env=air.environment).stdout
    assert "rx on" in air.log("bob") and "tx on" not in air.log("bob")
