"""The usual troubles with an installation. No check looks for devices.

Each runs in a process of its own, since a wrong NumPy can crash one that imports GNU Radio.
"""

import os
import platform
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata

from .. import __version__
from .companion import DEFINITIONS, ask, companion_python, grc_folders

OK, NOTE, PROBLEM = "ok", "note", "problem"

_GNU_RADIO = """
import numpy
from gnuradio import blocks, gr
blocks.vector_source_c(numpy.zeros(1, numpy.complex64))
print(gr.version(), "with NumPy", numpy.__version__)
"""
_HAS_GNU_RADIO = "import importlib.util as u; assert u.find_spec('gnuradio.gr')"
_COPIES = """
import gnuradio.tagpla, os
folders = [*gnuradio.tagpla.__path__, *(os.path.join(f, "tagpla") for f in gnuradio.__path__)]
folders = [folder for folder in folders if not os.path.exists(folder + ".made-by-tagpla")]
real = (os.path.realpath(f) for f in folders if os.path.isfile(os.path.join(f, "__init__.py")))
print(*dict.fromkeys(real), sep="\\n")
"""
_KERNELS = """
import logging, sys, numba
logging.basicConfig(stream=sys.stdout, format="%(message)s")
import gnuradio.tagpla.core.nonces
print(numba.__version__)
"""
_LIBRARIES = "numpy", "scipy", "numba", "cryptography", "matplotlib", "pyzmq", "filelock"
# A hung flowgraph would never end the process, so a watchdog does.
_SELF_TEST = """
import faulthandler, os
from gnuradio.tagpla.flowgraphs import self_test
faulthandler.dump_traceback_later(120, exit=True, file=(sink := open(os.devnull, "w")))
self_test.five_blocks(), self_test.link(), self_test.supervision()
"""
#: Each prints its version or its place.
_DRIVERS = {
    "uhd:": (
        "from gnuradio import uhd; print('UHD', uhd.get_version_string())",
        "Install gr-uhd: the package gnuradio, or gnuradio-uhd",
    ),
    "soapy:": (
        "import SoapySDR; print('SoapySDR', SoapySDR.getLibVersion())",
        "Install SoapySDR's Python module: python3-soapysdr",
    ),
    "hackrf": (
        "import SoapySDR; print(next(m for m in SoapySDR.listModules() if 'hackrf' in m.lower()))",
        "Install SoapySDR's HackRF module: soapysdr-module-hackrf",
    ),
    "zmq:": ("import zmq; print('ZeroMQ', zmq.zmq_version())", "Install pyzmq: python3-zmq"),
}


@dataclass(frozen=True)
class Finding:
    status: str
    check: str
    detail: str
    cure: str | None = None


def _version_of(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "missing"


def _versions() -> Finding:
    """What a bug report needs."""
    parts = [f"tagpla {__version__}", f"Python {platform.python_version()}"]
    parts += [f"{library} {_version_of(library)}" for library in _LIBRARIES]
    return Finding(OK, "versions", f"{', '.join(parts)}, on {platform.platform()}")


def _other_python() -> str | None:
    candidates = [companion_python()]
    candidates += [
        shutil.which(name, path=folder)
        for folder in os.get_exec_path()
        for name in ("python3", "python")
    ]
    return next((c for c in dict.fromkeys(candidates) if c and ask(c, _GNU_RADIO)[0]), None)


def _gnu_radio() -> Finding:
    works, text = ask(sys.executable, _GNU_RADIO)
    if works:
        return Finding(OK, "gnuradio", f"GNU Radio {text}, under {sys.executable}")
    if ask(sys.executable, _HAS_GNU_RADIO)[0]:
        _, where = ask(
            sys.executable, "import numpy; print(numpy.__version__, 'in', numpy.__path__[0])"
        )
        cure = f"Remove the NumPy that pip added: {sys.executable} -m pip uninstall numpy"
        return Finding(PROBLEM, "numpy", f"GNU Radio fails with NumPy {where}: {text}", cure)
    other = _other_python()
    cure = "Install GNU Radio 3.10: the package gnuradio, from your system or conda"
    if other:
        cure = (
            f"Install the module for {other}, which has it: {other} -m venv --system-site-packages"
        )
    return Finding(PROBLEM, "python", f"{sys.executable} has no GNU Radio", cure)


def _numba() -> Finding:
    works, text = ask(sys.executable, _KERNELS)
    if not works:
        cure = "Install Numba for this Python and its NumPy: python3-numba, or from pip"
        return Finding(PROBLEM, "numba", f"the kernels do not load: {text}", cure)
    if "NUMBA_CACHE_DIR" in text:
        cure = "Set NUMBA_CACHE_DIR to an empty folder of your own"
        return Finding(PROBLEM, "numba", "Numba has no cache, so each start compiles", cure)
    return Finding(OK, "numba", f"the kernels load, with Numba {text.split()[-1]}")


def _flowgraphs() -> Finding:
    works, text = ask(sys.executable, _SELF_TEST)
    if works:
        return Finding(OK, "flowgraph", "flowgraphs of the five blocks and of the link run")
    cure = "Upgrade the module. If that does not help, report it with all that `doctor` prints"
    return Finding(PROBLEM, "flowgraph", f"the blocks do not work here: {text}", cure)


def _copies(python: str) -> list[str]:
    works, text = ask(python, _COPIES)
    return text.splitlines() if works else []


def _companion(own_copies: list[str]) -> Iterator[Finding]:
    python = companion_python()
    if python is None:
        yield Finding(
            NOTE, "grc", "gnuradio-companion is not on PATH", "Install it, or use scripts"
        )
        return
    _, searched = grc_folders(sys.executable)
    seen = {
        path.resolve().parent
        for folder in searched
        for path in folder.rglob(DEFINITIONS)
        if path.exists()
    }
    its_copies = _copies(python)
    cure = "Run `tagpla setup-grc`, or in a checkout start it with `./run grc`"
    if not seen:
        yield Finding(PROBLEM, "grc", "GRC does not see the blocks' definitions", cure)
    elif not its_copies:
        # `./run` shows the definitions to GRC, and starts it under the right Python too.
        status = NOTE if "GRC_BLOCKS_PATH" in os.environ else PROBLEM
        yield Finding(
            status, "grc", f"gnuradio-companion runs {python}, which lacks the module", cure
        )
    else:
        yield Finding(OK, "grc", f"GRC sees the blocks in {', '.join(map(str, sorted(seen)))}")
    copies = list(dict.fromkeys([*own_copies, *its_copies]))
    if len(copies) > 1 or len(seen) > 1:
        places = ", ".join(copies if len(copies) > 1 else map(str, sorted(seen)))
        cure = "Keep one: `pip uninstall gr-tagpla`, `apt remove gr-tagpla` or CMake's `uninstall`"
        yield Finding(PROBLEM, "copies", f"there is more than one copy: {places}", cure)


def findings() -> Iterator[Finding]:
    yield _versions()
    yield (gnu_radio := _gnu_radio())
    if gnu_radio.status != OK:
        return
    yield (numba := _numba())
    if numba.status == OK:
        yield _flowgraphs()
    yield from _companion(_copies(sys.executable))
    for radio, (code, cure) in _DRIVERS.items():
        works, text = ask(sys.executable, code)
        if works:
            version = text.rpartition("\n")[2]
            yield Finding(OK, "driver", f"the driver for {radio} loads: {version}")
        else:
            yield Finding(NOTE, "driver", f"there is no driver for {radio}", cure)
