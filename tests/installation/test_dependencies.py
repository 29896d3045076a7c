"""Each way to install declares all that the code imports, and `doctor` looks for all of it."""

import ast
import re
import sys
from importlib import metadata

import pytest
from gnuradio.tagpla.installation import components

from support.paths import ROOT

#: PyPI has no GNU Radio and no SoapySDR. PyQt5 must be the one that GNU Radio's qtgui came with.
NOT_FROM_PIP = {"gnuradio", "pmt", "SoapySDR", "PyQt5"}
#: Only `--scheduler` needs it, so the `cluster` extra brings it.
OPTIONAL = {"distributed"}


def imported():
    for path in [*(ROOT / "python").rglob("*.py"), *(ROOT / "apps").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


IMPORTED = set(imported())
LIBRARIES = {name.split(".")[0] for name in IMPORTED}
LIBRARIES -= {*sys.stdlib_module_names, *NOT_FROM_PIP, *OPTIONAL}


def with_bounds(requirements):
    parts = (re.fullmatch(r"([\w-]+) *(.*)", each).groups() for each in requirements)
    return {name: set(bounds.split(",")) for name, bounds in parts}


def wheel():
    return with_bounds(each for each in metadata.requires("gr-tagpla") if "extra" not in each)


def on_conda():
    return {name.replace("matplotlib", "matplotlib-base"): b for name, b in wheel().items()}


def words_in(name, pattern):
    return set(re.findall(r"[\w-]+", re.search(pattern, (ROOT / name).read_text(), re.S)[1]))


def test_the_wheel():
    assert set(wheel()) == {name.replace("zmq", "pyzmq") for name in LIBRARIES}


def test_the_conda_recipe():
    recipe = (ROOT / "gr-tagpla/conda/meta.yaml").read_text()
    declared = with_bounds(re.findall(r"- (.*)", recipe.split("  run:\n")[1].split("\n\n")[0]))
    assert declared == on_conda() | {"python": {">=3.10"}, "gnuradio-core": {">=3.10"}}


@pytest.mark.parametrize("name", ["docs/installing.md", ".github/workflows/test.yml"])
def test_the_conda_commands(name):
    assert set(on_conda()) - {"numpy"} <= words_in(name, r"conda install (.*?)python -m pip")


def test_the_debian_package_and_cmakes_warnings():
    depends = words_in("gr-tagpla/cmake/DebianPackage.cmake", r'_DEPENDS\s+"(.*?)"')
    assert {f"python3-{name}" for name in LIBRARIES} <= depends
    assert words_in("gr-tagpla/cmake/GnuradioPython.cmake", r"\(module (.*?)\)") == LIBRARIES


def test_doctor_knows_every_component_that_the_code_or_an_example_uses():
    own_checks = [components.GR, components.UHD, components.ZMQ]
    own_checks += [components.NUMPY, components.NUMBA]
    known = {each.module for each in [*components.PLAIN_COMPONENTS, *own_checks]}
    used = {".".join(name.split(".")[:2]) for name in IMPORTED if name.startswith("gnuradio.")}
    examples = "".join(path.read_text("utf-8") for path in (ROOT / "apps").glob("*.grc"))
    stock = re.findall(r"id: (analog|audio|fft|iio|network|qtgui|soapy|uhd|zeromq)_", examples)
    used |= {f"gnuradio.{name}" for name in stock}
    assert (used | LIBRARIES) - known == {"gnuradio.tagpla"}
