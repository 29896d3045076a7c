"""The usual troubles with an installation. No check looks for devices.

Each runs in a process of its own, since a wrong NumPy can crash one that imports GNU Radio.
"""

import json
import os
import platform
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from .. import __version__
from ..errors import Fault
from . import components
from .asking import ask, last_line
from .companion import companion_python, describe_companion

OK, NOTE, PROBLEM = "ok", "note", "problem"

# GNU Radio's own error may say only "initialization failed", and its cause says why.
_GNU_RADIO = """
import numpy
try:
    from gnuradio import blocks, gr
except ImportError as error:
    raise error.__cause__ or error from None
blocks.vector_source_c(numpy.zeros(1, numpy.complex64))
print(gr.version(), "with NumPy", numpy.__version__)
"""
_HAS_GNU_RADIO = "import importlib.util as u; assert u.find_spec('gnuradio.gr')"
_NUMPY = "import numpy; print(numpy.__version__, 'in', numpy.__path__[0])"
_NUMPY_IS_APART = """
import importlib.util as u, pathlib
one, other = (pathlib.Path(u.find_spec(name).origin).parents[1] for name in ("numpy", "gnuradio"))
assert not one.samefile(other)
"""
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
print(numba.__version__, "although NUMBA_DISABLE_JIT is set" * bool(numba.config.DISABLE_JIT))
"""
_LIBRARIES = "numpy", "scipy", "numba", "cryptography", "matplotlib", "pyzmq", "filelock"
# A hung flowgraph would never end the process, so a watchdog does.
_SELF_TEST = """
import faulthandler, os
from gnuradio.tagpla.flowgraphs import self_test
faulthandler.dump_traceback_later(120, exit=True, file=(sink := open(os.devnull, "w")))
self_test.five_blocks(), self_test.link(), self_test.supervision()
"""
# qtgui loads even where its Qwt was built for another Qt, and then aborts on the first plot.
_PLOT = """
import os
from PyQt5 import QtWidgets
from gnuradio import qtgui
application = QtWidgets.QApplication([])
plot = qtgui.time_sink_c(16, 1, "", 1, None)
os._exit(0)
"""
_RADIO = """
import sys
from gnuradio.tagpla.installation.radio_check import report
report(*sys.argv[1:])
"""
_HACKRF = """
import SoapySDR, sys
modules = [module for module in SoapySDR.listModules() if "hackrf" in module.lower()]
print(modules[0]) if modules else sys.exit("SoapySDR has no such module")
"""
#: Each program prints its driver's version or its place.
_DRIVERS = {
    "uhd:": (components.UHD, "from gnuradio import uhd; print('UHD', uhd.get_version_string())"),
    "soapy:": (components.SOAPY, "import SoapySDR; print('SoapySDR', SoapySDR.getLibVersion())"),
    "hackrf": (components.HACKRF, _HACKRF),
    "zmq:": (components.ZMQ, "import zmq; print('ZeroMQ', zmq.zmq_version())"),
}
_REPORT_IT = "Upgrade the module. If that does not help, report it with all that `doctor` prints"


@dataclass(frozen=True)
class Finding:
    """One line of `doctor`. `check` is the name by which a script picks it out."""

    status: str
    check: str
    detail: str
    cure: str | None = None


def _version_of(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "missing"


def _versions() -> Iterator[Finding]:
    """What a bug report needs."""
    parts = [f"tagpla {__version__}", f"Python {platform.python_version()}"]
    parts += [f"{library} {_version_of(library)}" for library in _LIBRARIES]
    yield Finding(OK, "versions", f"{', '.join(parts)}, on {platform.platform()}")


def _other_python() -> str | None:
    candidates = [companion_python()]
    candidates += [
        shutil.which(name, path=folder)
        for folder in os.get_exec_path()
        for name in ("python3", "python")
    ]
    return next((c for c in dict.fromkeys(candidates) if c and ask(c, _GNU_RADIO)[0]), None)


def _no_gnu_radio() -> Finding:
    cure = "Install GNU Radio 3.10: the package gnuradio, from your system or conda"
    if other := _other_python():
        cure = (
            f"Install the module for {other}, which has it: {other} -m venv --system-site-packages"
        )
    return Finding(PROBLEM, "python", f"{sys.executable} has no GNU Radio", cure)


def _is_numpy_to_blame(error: str) -> bool:
    # A NumPy that pip has put in front of GNU Radio's own can crash it without a word.
    if "crashed" in error:
        return ask(sys.executable, _NUMPY_IS_APART)[0]
    return "numpy" in error.lower() or "_ARRAY_API" in error


def _wrong_numpy(error: str) -> Finding:
    loads, text = ask(sys.executable, _NUMPY)
    if not loads:
        return Finding(PROBLEM, "numpy", f"NumPy does not load: {text}", components.NUMPY.cure)
    cure = f"Remove the NumPy that pip added: {sys.executable} -m pip uninstall numpy"
    return Finding(PROBLEM, "numpy", f"GNU Radio fails with NumPy {text}: {error}", cure)


def _gnu_radio() -> Iterator[Finding]:
    works, text = ask(sys.executable, _GNU_RADIO)
    if works:
        yield Finding(OK, "gnuradio", f"GNU Radio {last_line(text)}, under {sys.executable}")
    elif not ask(sys.executable, _HAS_GNU_RADIO)[0]:
        yield _no_gnu_radio()
    elif _is_numpy_to_blame(text):
        yield _wrong_numpy(text)
    else:
        yield Finding(PROBLEM, "gnuradio", f"GNU Radio does not load: {text}", components.GR.cure)


def _plot() -> Iterator[Finding]:
    works, text = ask(sys.executable, _PLOT, QT_QPA_PLATFORM="offscreen")
    if not works:
        cure = f"{components.QTGUI.cure}. Under conda, choose a build of qwt that uses Qt 5"
        yield Finding(NOTE, "component", f"gnuradio.qtgui cannot make a plot: {text}", cure)


def _components() -> Iterator[Finding]:
    failures = list(components.failures(components.PLAIN_COMPONENTS))
    for component, why in failures:
        if component.only_for:
            detail = f"{why}. Only {component.only_for} need it"
            yield Finding(NOTE, "component", detail, component.cure)
        else:
            yield Finding(PROBLEM, "component", why, component.cure)
    if not failures:
        yield Finding(OK, "component", "GNU Radio's components and the other libraries load")
    if components.QTGUI not in dict(failures):
        yield from _plot()


def _numba() -> Iterator[Finding]:
    works, text = ask(sys.executable, _KERNELS)
    if not works:
        cure = f"{components.NUMBA.cure}, or pip's numba, to suit this Python and its NumPy"
        yield Finding(PROBLEM, "numba", f"the kernels do not load: {text}", cure)
    elif "NUMBA_CACHE_DIR" in text:
        cure = "Set NUMBA_CACHE_DIR to an empty folder of your own"
        yield Finding(PROBLEM, "numba", "Numba has no cache, so each start compiles", cure)
    else:
        yield Finding(OK, "numba", f"the kernels are compiled with Numba {last_line(text)}")


def _flowgraphs() -> Iterator[Finding]:
    works, text = ask(sys.executable, _SELF_TEST)
    if works:
        yield Finding(OK, "flowgraph", "flowgraphs of the five blocks and of the link run")
    else:
        yield Finding(PROBLEM, "flowgraph", f"the blocks do not work here: {text}", _REPORT_IT)


def _copies(python: str) -> list[str]:
    works, text = ask(python, _COPIES)
    return text.splitlines() if works else []


def _more_than_one(places: list[str]) -> Iterator[Finding]:
    if len(places) > 1:
        cure = "Keep one: `pip uninstall gr-tagpla`, `apt remove gr-tagpla` or CMake's `uninstall`"
        yield Finding(PROBLEM, "copies", f"there is more than one copy: {', '.join(places)}", cure)


def _companion() -> Iterator[Finding]:
    python = companion_python()
    grc = describe_companion(python) if python else None
    if grc is None or grc.is_of_another_gnu_radio:
        where = f"belongs to another GNU Radio, under {python}" if grc else "is not on PATH"
        cure = f"{components.GRC.cure} and activate it, or use scripts"
        yield Finding(NOTE, "grc", f"gnuradio-companion {where}", cure)
        yield from _more_than_one(_copies(sys.executable))
        return
    definitions, its_copies = grc.definitions(), _copies(grc.python)
    seen = sorted(map(str, grc.definition_folders()))
    has_repeats = len({path.name for path in definitions}) < len(definitions)
    links = [p for p in definitions if p.is_symlink() and (has_repeats or not p.exists())]
    cure = "Run `tagpla setup-grc`, or in a checkout start it with `./run grc`"
    if links:
        detail = f"GRC warns of the broken or needless links in {links[0].parent}"
        yield Finding(PROBLEM, "grc", detail, "Run `tagpla setup-grc`, which removes old links")
    elif not seen:
        yield Finding(PROBLEM, "grc", "GRC does not see the blocks' definitions", cure)
    elif not its_copies:
        # `./run` shows the definitions to GRC, and starts it under the right Python too.
        status = NOTE if "GRC_BLOCKS_PATH" in os.environ else PROBLEM
        yield Finding(
            status, "grc", f"gnuradio-companion runs {python}, which lacks the module", cure
        )
    else:
        yield Finding(OK, "grc", f"GRC sees the blocks in {', '.join(seen)}")
    copies = list(dict.fromkeys([*_copies(sys.executable), *its_copies]))
    yield from _more_than_one(copies if len(copies) > 1 else seen)


def _drivers() -> Iterator[Finding]:
    for radio, (component, code) in _DRIVERS.items():
        works, text = ask(sys.executable, code)
        if works:
            yield Finding(OK, "driver", f"the driver for {radio} loads: {last_line(text)}")
        else:
            detail = f"the driver for {radio} does not load: {text}"
            yield Finding(NOTE, "driver", detail, component.cure)


def _radio(address: str, options: dict[str, Any]) -> Iterator[Finding]:
    works, text = ask(sys.executable, _RADIO, address, json.dumps(options))
    if works:
        yield from (Finding(**fields) for fields in json.loads(last_line(text)))
    else:
        cure = "Mend any problem above. Otherwise, try the radio with its maker's own tool"
        yield Finding(PROBLEM, "radio", f"listening to the radio failed: {text}", cure)


def _outcome(name: str, check: Callable[..., Iterator[Finding]], *arguments: Any) -> list[Finding]:
    """What `check` finds. If it fails, that is one more finding, and the other checks still run."""
    found = []
    try:
        for finding in check(*arguments):
            found.append(finding)
    except Fault as error:
        found.append(Finding(PROBLEM, name, str(error)))
    except Exception as error:
        detail = f"the {name} check failed: {type(error).__name__}: {error}"
        found.append(Finding(PROBLEM, name, detail, _REPORT_IT))
    return found


def findings(radio: str | None, options: dict[str, Any]) -> Iterator[Finding]:
    """Check everything, and listen to `radio` if one is named, with these `RadioOptions` fields."""
    yield from _outcome("versions", _versions)
    yield from (basics := _outcome("gnuradio", _gnu_radio))
    # Without a GNU Radio that loads, each further check would only repeat that.
    if basics[0].status != OK:
        return
    for name, check in (("component", _components), ("numba", _numba)):
        yield from (found := _outcome(name, check))
        basics += found
    if all(finding.status != PROBLEM for finding in basics):
        yield from _outcome("flowgraph", _flowgraphs)
    yield from _outcome("grc", _companion)
    yield from _outcome("driver", _drivers)
    if radio:
        yield from _outcome("radio", _radio, radio, options)
