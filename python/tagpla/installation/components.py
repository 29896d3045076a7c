"""The parts of GNU Radio and the libraries that the module loads, and the packages that hold them.

conda splits GNU Radio into packages, and a build from source may leave any part out.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..blocks.runtime import grc
from .asking import ask

# The folder of a removed package still imports, as a namespace with no file.
_LOAD = """
import importlib, sys
for name in sys.argv[1:]:
    if not getattr(importlib.import_module(name), "__file__", None):
        sys.exit("only its empty folder is left")
"""


@dataclass(frozen=True)
class Component:
    """A module, with its conda and Debian packages. `only_for` says what needs an optional one."""

    module: str
    conda: str
    debian: str
    only_for: str | None = None

    @property
    def cure(self) -> str:
        """What to tell a user for whom it does not load."""
        if self.conda == self.debian:
            return f"Install or repair the package {self.conda}"
        return f"Install or repair the package {self.conda} (conda) or {self.debian} (Debian)"


GR = Component("gnuradio.gr", "gnuradio-core", "gnuradio")
GRC = Component(grc.MODULE, "gnuradio-grc", "gnuradio", "flowgraphs in .grc files")
QTGUI = Component("gnuradio.qtgui", "gnuradio-qtgui", "gnuradio", "flowgraphs that open a window")
UHD = Component("gnuradio.uhd", "gnuradio-uhd", "gnuradio")
SOAPY = Component("SoapySDR", "soapysdr", "python3-soapysdr")
HACKRF = Component("SoapySDR", "soapysdr-module-hackrf", "soapysdr-module-hackrf")
ZMQ = Component("zmq", "pyzmq", "python3-zmq")
NUMPY = Component("numpy", "numpy", "python3-numpy")
NUMBA = Component("numba", "numba", "python3-numba")

#: Those that need only load. `doctor` has checks of their own for the others above.
PLAIN_COMPONENTS = [
    *(
        Component(f"gnuradio.{name}", GR.conda, GR.debian)
        for name in ("analog", "blocks", "channels", "digital", "fec", "filter", "pdu")
    ),
    Component("gnuradio.audio", GR.conda, GR.debian, "flowgraphs that use a sound card"),
    GRC,
    QTGUI,
    *(
        Component(name, name, f"python3-{name}")
        for name in ("cloudpickle", "cryptography", "filelock", "platformdirs", "scipy", "tqdm")
    ),
    Component("matplotlib", "matplotlib-base", "python3-matplotlib"),
]


def failures(components: Sequence[Component]) -> Iterator[tuple[Component, str]]:
    """Each of `components` that this Python cannot load, with a clause that says why."""
    if ask(sys.executable, _LOAD, *(each.module for each in components))[0]:
        return
    # One may crash its process, so each now gets its own.
    for component in components:
        works, text = ask(sys.executable, _LOAD, component.module)
        if not works:
            yield component, f"{component.module} does not load: {text}"
