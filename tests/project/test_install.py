"""Both ways to install, tried outside the checkout, and the front door."""

import os
import shutil
import sys

import pytest

from support.commands import run
from support.paths import ROOT

SOURCES = [
    "python",
    "grc",
    "apps",
    "gr-tagpla",
    "pyproject.toml",
    "CMakeLists.txt",
    "README.md",
    "run",
]


@pytest.fixture
def checkout(tmp_path):
    copy = tmp_path / "a checkout"
    copy.mkdir()
    run("cp", "-r", *(ROOT / name for name in SOURCES), copy)
    return copy


def assert_installed(prefix):
    (package,) = prefix.glob("**/gnuradio/tagpla")
    assert not (package.parent / "__init__.py").exists()
    source = ROOT / "python" / "tagpla"
    assert {p.relative_to(package) for p in package.rglob("*.py")} == {
        p.relative_to(source) for p in source.rglob("*.py")
    }
    definitions = (prefix / "share/gnuradio/grc/blocks").iterdir()
    assert {p.name for p in definitions} == {p.name for p in (ROOT / "grc").iterdir()}
    environment = os.environ | {"PYTHONPATH": str(package.parent.parent)}
    where = run(sys.executable, "-c", "from gnuradio import tagpla; print(tagpla)", env=environment)
    assert str(package) in where.stdout
    (command,) = prefix.glob("**/bin/tagpla")
    result = run(command, "theory", "--scheme", "sca", "--snr", "10", env=environment, cwd=prefix)
    assert "0.9048" in result.stdout


def test_pip(checkout, tmp_path):
    prefix = tmp_path / "prefix"
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(sys.executable, "-m", "pip", "install", *options, "--prefix", prefix, checkout)
    assert_installed(prefix)


@pytest.mark.skipif(not shutil.which("cmake"), reason="cmake is not installed")
def test_cmake(checkout, tmp_path):
    prefix, build = tmp_path / "prefix", tmp_path / "build"
    run("cmake", "-S", checkout, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    run("cmake", "--install", build)
    assert_installed(prefix)


def test_run_works_in_the_callers_folder_through_a_link(tmp_path):
    folder = tmp_path / "my keys"
    folder.mkdir()
    (folder / "door").symlink_to(ROOT / "run")
    assert run("./door", "keygen", "a b.key", cwd=folder).stdout == ""
    assert (folder / "a b.key").is_file()


def test_run_names_the_packages_where_it_cannot_install(checkout, tmp_path):
    tools = tmp_path / "tools"
    tools.mkdir()
    for name in ("bash", "cat", "cksum", "dirname", "grep", "readlink", "tr"):
        (tools / name).symlink_to(shutil.which(name))
    result = run(checkout / "run", "demo", status=1, env={"PATH": str(tools)})
    assert result.stdout == ""
    assert "no apt-get" in result.stderr and "gnuradio gir1.2-gtk-3.0" in result.stderr
