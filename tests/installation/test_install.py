"""Each way to install, tried outside the checkout; and the front door."""

import os
import shutil
import sys

import pytest
import yaml
from gnuradio.tagpla.installation.companion import companion_python

from support.commands import grc_environment, json_lines, run, run_grcc
from support.paths import ROOT

SOURCES = "python grc apps gr-tagpla pyproject.toml CMakeLists.txt README.md LICENSE run".split()  # noqa: SIM905
PIP = [sys.executable, "-m", "pip"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
needs_cmake = pytest.mark.skipif(not shutil.which("cmake"), reason="cmake is not installed")


@pytest.fixture
def checkout(tmp_path):
    copy = tmp_path / "a checkout"
    copy.mkdir()
    run("cp", "-r", *(ROOT / name for name in SOURCES), copy)
    return copy


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


def assert_works(prefix, home):
    """Runs the demonstration, and compiles an example against the installed blocks alone."""
    (package,) = prefix.glob("**/*-packages/gnuradio/tagpla")
    assert not (package.parent / "__init__.py").exists()
    assert (package / "py.typed").is_file()
    source = ROOT / "python" / "tagpla"
    assert {p.relative_to(package) for p in package.rglob("*.py")} == {
        p.relative_to(source) for p in source.rglob("*.py")
    }
    # Or each install would spend half a minute on compiling the same kernels.
    for compiled in source.rglob("*.nb[ci]"):
        (package / compiled.relative_to(source)).parent.mkdir(exist_ok=True)
        shutil.copy(compiled, package / compiled.relative_to(source))
    (share,) = prefix.glob("**/share/gnuradio")
    assert {p.name for p in (share / "grc/blocks").iterdir()} == {
        p.name for p in (ROOT / "grc").iterdir()
    }
    environment = grc_environment(home, share / "grc/blocks") | {
        "PYTHONPATH": str(package.parents[1])
    }
    options = {"env": environment, "cwd": home}
    script = "from gnuradio.tagpla.installation.folders import *\n"
    script += "print(blocks_folder(), examples_folder())"
    assert run(sys.executable, "-c", script, **options).stdout.count(str(share)) == 2
    (command,) = prefix.glob("**/bin/tagpla")
    assert "replayed" in run(command, "demo", "--frames", 50, **options).stdout
    example = share / "examples/tagpla/sca_link.grc"
    run_grcc(sys.executable, shutil.which("grcc"), "-o", prefix, example, **options)
    assert (prefix / "sca_link.py").exists()
    return command, environment


@pytest.mark.slow
def test_a_wheel_and_then_setup_grc(checkout, tmp_path):
    prefix, home = tmp_path / "prefix", tmp_path / "home"
    home.mkdir()
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, checkout)
    run(
        *PIP, "install", *OFFLINE, "--ignore-installed", "--prefix", prefix, *tmp_path.glob("*.whl")
    )
    command, environment = assert_works(prefix, home)

    def grc_status():
        findings = json_lines(run(command, "doctor", "--json", env=environment).stdout)
        return [(f["check"], f["status"]) for f in findings if f["check"] in ("grc", "copies")]

    del environment["GRC_BLOCKS_PATH"]
    assert grc_status() == [("grc", "problem")]
    run(command, "setup-grc", env=environment)
    assert grc_status() == [("grc", "ok")]
    # As a user starts it: its own Python, and nothing of ours in the environment.
    plain = {name: value for name, value in environment.items() if name != "PYTHONPATH"}
    run_grcc("grcc", "-o", home, ROOT / "apps" / "sca_simulated.grc", env=plain)
    run(companion_python(), "-c", "from gnuradio.tagpla import sca_bob", env=plain)
    run(command, "setup-grc", "--undo", env=environment)
    assert not list(home.rglob("tagpla*"))


@pytest.mark.slow
def test_pip_from_git(checkout, tmp_path, home):
    git = ["git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "-m", "all"]):
        run(*git, *command)
    prefix = tmp_path / "prefix"
    run(
        *PIP,
        "install",
        *OFFLINE,
        "--ignore-installed",
        "--prefix",
        prefix,
        f"git+{checkout.as_uri()}",
    )
    assert_works(prefix, home)


@needs_cmake
@pytest.mark.slow
def test_cmake_with_ctest_and_uninstall(checkout, tmp_path, home):
    prefix, build = tmp_path / "prefix", tmp_path / "build"
    run("cmake", "-S", checkout, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    assert "0 tests failed out of 2" in run("ctest", cwd=build).stdout
    run("cmake", "--install", build)
    assert_works(prefix, home)
    run("cmake", "--build", build, "--target", "uninstall")
    assert [path.name for path in prefix.rglob("*") if path.is_file()] == ["sca_link.py"]


@needs_cmake
@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="this is not a Debian system")
@pytest.mark.slow
def test_a_debian_package(checkout, tmp_path, home):
    root, build = tmp_path / "root", tmp_path / "build"
    run(
        "cmake",
        "-S",
        checkout,
        "-B",
        build,
        "-DCMAKE_INSTALL_PREFIX=/usr",
        f"-DPYTHON_EXECUTABLE={sys.executable}",
    )
    run("cpack", cwd=build)
    (package,) = build.glob("gr-tagpla_*_all.deb")
    assert "gnuradio (>= 3.10)" in run("dpkg-deb", "--field", package, "Depends").stdout
    run("dpkg-deb", "--extract", package, root)
    assert (root / "usr/lib/python3/dist-packages/gnuradio/tagpla").is_dir()
    assert_works(root, home)


@needs_cmake
def test_cmake_installs_where_its_python_looks_or_warns(tmp_path):
    # Like conda's, this Python has GNU Radio and looks under its own prefix alone.
    own = tmp_path / "own"
    run(sys.executable, "-m", "venv", "--without-pip", own)
    (packages,) = own.glob("lib/*/site-packages")
    (packages / "gnuradio").mkdir()
    (packages / "gnuradio/gr.py").touch()

    def configure(build, *flags, python=own / "bin/python"):
        flags = *flags, f"-DPYTHON_EXECUTABLE={python}"
        result = run("cmake", "-S", ROOT, "-B", tmp_path / build, *flags)
        return " ".join((result.stdout + result.stderr).split())

    for _ in range(2):
        said = configure("default")
        assert f"in {packages} " in said and "does not look" not in said
    for flag in (f"-DCMAKE_INSTALL_PREFIX={tmp_path}/far", f"-DGR_PYTHON_DIR={tmp_path}/far"):
        assert f"does not look for modules in {tmp_path}/far" in configure(flag[2:4], flag)
    if companion_python() == "/usr/bin/python3":
        said = configure("system", python="/usr/bin/python3")
        assert "in /usr/local/lib/python3" in said and "does not look" not in said


@pytest.mark.parametrize(
    ("doctor", "status"),
    [("true", 0), ("return 3", 3), ("""echo '{"status": "problem"}' """, 1)],
    ids=["sound", "a crash", "a problem"],
)
def test_the_workflow_fails_when_doctor_does(tmp_path, doctor, status):
    job = yaml.safe_load((ROOT / ".github/workflows/test.yml").read_text())["jobs"]["conda"]
    (step,) = (step["run"] for step in job["steps"] if "doctor" in step.get("run", ""))
    shell = job["defaults"]["run"]["shell"].format("step").split()
    (tmp_path / "step").write_text(f"tagpla() {{ {doctor}; }}\n{step}")
    run(shell[0], "--noprofile", *shell[1:], cwd=tmp_path, status=status)


@pytest.mark.parametrize("name", ["MANIFEST.yml", "CITATION.cff"])
def test_the_metadata_names_the_licence(name):
    assert yaml.safe_load((ROOT / name).read_text())["license"] == "GPL-3.0-or-later"


def test_run_works_in_the_callers_folder_through_a_link(tmp_path):
    folder = tmp_path / "my keys"
    folder.mkdir()
    (folder / "door").symlink_to(ROOT / "run")
    assert run("./door", "keygen", "a b.key", cwd=folder).stdout == ""
    assert (folder / "a b.key").is_file()


@pytest.mark.slow
def test_run_compiles_a_flowgraph_with_no_display(tmp_path):
    plain = {n: v for n, v in os.environ.items() if n not in ("DISPLAY", "GRC_BLOCKS_PATH")}
    options = {"cwd": tmp_path, "env": plain | {"HOME": str(tmp_path)}}
    run_grcc(ROOT / "run", "grcc", ROOT / "apps/sca_link.grc", **options)
    assert "200 accepted" in run(ROOT / "run", "python", "sca_link.py", **options).stdout


def test_run_names_the_packages_where_it_cannot_install(checkout, tmp_path):
    tools = tmp_path / "tools"
    tools.mkdir()
    for name in ("bash", "cat", "cksum", "dirname", "grep", "readlink", "tr"):
        (tools / name).symlink_to(shutil.which(name))
    result = run(checkout / "run", "demo", status=1, env={"PATH": str(tools)})
    assert result.stdout == ""
    assert "no apt-get" in result.stderr and "gnuradio gir1.2-gtk-3.0" in result.stderr
