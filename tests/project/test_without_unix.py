"""The commands, with what Windows lacks taken away. Windows and macOS themselves are untried."""

import os
import shutil
import sys
from unittest import mock

import pytest
from gnuradio.tagpla import files
from gnuradio.tagpla.bench.delays import free_ports
from gnuradio.tagpla.keys.state import state_path

from support import ends, virtual_radio
from support.commands import TAGPLA, json_lines, run, run_grcc, tagpla
from support.paths import ROOT

air, start = virtual_radio.air, ends.start


@pytest.fixture
def without_unix(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests/support/without_unix"))
    # With no `fcntl` and no Windows either, filelock falls back to a lock of its own.
    monkeypatch.setenv("PYTHONWARNINGS", "ignore:only soft file lock")


def test_every_module_imports(without_unix):
    assert "ModuleNotFound" in run(sys.executable, "-c", "import fcntl", status=1).stderr
    script = """
import importlib, pkgutil
from gnuradio import tagpla
modules = pkgutil.walk_packages(tagpla.__path__, "gnuradio.tagpla.")
print(len([importlib.import_module(module.name) for module in modules]))
"""
    sources = list((ROOT / "python/tagpla").rglob("*.py"))
    assert int(run(sys.executable, "-c", script).stdout) == len(sources) - 1


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_the_link_with_a_ring_and_stored_state(
    without_unix, start, key_file, tmp_path, state_home, scheme
):
    os.chmod(key_file, 0o666)  # noqa: PTH101 (as Windows reports every file)
    tagpla("ring", "add", "all.ring", "Alice", key_file)
    (tmp_path / "sent").write_bytes(data := bytes(range(256)) * 20)
    radio = f"zmq:{free_ports()}"
    options = ["--key", "all.ring", "--output", "copy", "--once", "--record", "air.sigmf-data"]
    bob = start("bob", scheme, f"{radio},snr_db=20", *options)
    assert "chmod" not in start("alice", scheme, radio, "--payload", "sent").wait().errors
    assert "with no gap" in bob.wait().errors and (tmp_path / "copy").read_bytes() == data
    if scheme == "sca":
        (state,) = state_home.rglob("*.bob.state")
        again = start("bob", "sca", "file:air.sigmf-data", "--state", state)
        assert again.wait().words() == ["replayed"] * 4


def test_a_second_bob_is_refused_and_ctrl_c_ends_the_first(without_unix, start):
    radio = f"zmq:{free_ports()}"
    bob = start("bob", "sca", radio)
    start("alice", "sca", radio, "--frames", 1).wait()
    bob.read_until("accepted")
    assert "another bob" in start("bob", "sca", radio).wait(status=2).errors
    assert "1 accepted" in bob.stop().errors


def test_ipc_is_refused_in_one_line(without_unix, start):
    errors = start("alice", "sca", "zmq:ipc://socket", "--frames", 1).wait(status=2).errors
    assert "no ipc://" in errors and errors.count("\n") == 1


@pytest.mark.parametrize("kind", ["hackrf", "uhd"])
def test_a_driver(without_unix, air, start, kind):
    options = {"prefix": air.prefix, "env": air.environment | os.environ}
    start("alice", "sca", air.radio("alice", kind), "--freq=915e6", "--frames=1", **options).wait()
    assert abs(air.radiated("alice")).max() > 0.3


def test_workers_count_as_one_process_does(without_unix):
    command = ["simulate", "--scheme=sca", "--snr=5", "--trials=3e4", "--seed=1", "--json"]
    assert tagpla(*command, "--workers=2").stdout == tagpla(*command, "--workers=1").stdout


@pytest.mark.slow
@pytest.mark.alone
def test_the_benchmarks_that_start_processes(without_unix):
    (growth,) = json_lines(tagpla("bench", "long-recording", "--quick", "--json").stdout)
    (trip,) = json_lines(tagpla("bench", "round-trip", "--delays", "--quick", "--json").stdout)
    assert growth["ratio"] > 0 and "peak_mb" not in growth and trip["median_ms"] > 0


@pytest.mark.slow
def test_setup_grc_needs_no_links(without_unix, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    plain = {n: v for n, v in os.environ.items() if not n.startswith(("GRC_", "XDG_"))}
    plain["HOME"] = str(home)
    for _ in range(2):
        run(*TAGPLA, "setup-grc", env=plain)
    assert not any(path.is_symlink() for path in home.rglob("*"))
    run_grcc(shutil.which("grcc"), "-o", tmp_path, ROOT / "apps/sca_simulated.grc", env=plain)
    findings = json_lines(run(*TAGPLA, "doctor", "--json", env=plain).stdout)
    assert [f["status"] for f in findings if f["check"] in ("grc", "copies")] == ["ok"]
    run(*TAGPLA, "setup-grc", "--undo", env=plain)
    assert not list(home.rglob("*tagpla*"))


def test_a_file_that_another_program_is_reading_is_replaced_a_moment_later(tmp_path):
    path, replace = tmp_path / "ring", type(tmp_path).replace
    refusals = [PermissionError(13, "Access is denied")] * 3

    def busy_replace(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    with mock.patch.object(type(path), "replace", busy_replace):
        files.replace_text(path, "new")
    assert path.read_text() == "new" and not refusals


def test_state_from_the_first_release_is_found_where_the_system_has_another_folder(
    tmp_path, monkeypatch
):
    monkeypatch.delenv("XDG_STATE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr("platformdirs.user_state_dir", lambda *_: str(tmp_path / "Library"))
    old = tmp_path / ".local/state/tagpla/01.bob.state"
    old.parent.mkdir(parents=True)
    old.touch()
    assert state_path(None, b"\1", "bob") == old
    assert state_path(None, b"\2", "bob") == tmp_path / "Library/02.bob.state"
