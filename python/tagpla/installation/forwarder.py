"""A file in the user's own site-packages, through which GRC's Python imports this copy.

A link would show that Python the module, but not the libraries that pip put beside it.
"""

import contextlib
import sys
import sysconfig
from pathlib import Path

from ..errors import InputError
from .folders import PACKAGE

_FIRST_LINE = "# Written by `tagpla setup-grc`, and removed by `tagpla setup-grc --undo`.\n"
# It gives way to any copy that a Python has of its own. Once its target is uninstalled, importing
# fails just as if the forwarder were not there.
_PROGRAM = """import importlib.util, os, sys
target = {target!a}
elsewhere = [f for f in sys.modules["gnuradio"].__path__ if f != os.path.dirname(__file__)]
specs = [f.find_spec(__name__, elsewhere) for f in sys.meta_path if hasattr(f, "find_spec")]
spec = next((spec for spec in specs if spec and spec.origin), None)
if spec is None:
    if not os.path.isfile(target):
        raise ModuleNotFoundError("No module named " + repr(__name__), name=__name__)
    if sys.version_info[:2] == {version!a}:
        first = next((i for i, p in enumerate(sys.path) if p.endswith("-packages")), len(sys.path))
        sys.path[first:first] = [p for p in {libraries!a} if p not in sys.path]
    spec = importlib.util.spec_from_file_location(__name__, target)
sys.modules[__name__] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[__name__])
"""


def _place(user_site: Path) -> Path:
    # It is no package, so it shares no file with one that `pip install --user` brings later.
    return user_site / "gnuradio" / "tagpla.py"


def write_forwarder(user_site: Path) -> Path:
    """Write the forwarder, and return its path."""
    path = _place(user_site)
    if path.exists():
        raise InputError(f"{str(path)!r} is in the way, and is not ours. Move it first.")
    is_in_venv = sys.prefix != sys.base_prefix
    program = _PROGRAM.format(
        target=str(PACKAGE / "__init__.py"),
        version=tuple(sys.version_info[:2]),
        libraries=[sysconfig.get_path("purelib")] if is_in_venv else [],
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(_FIRST_LINE + program, encoding="ascii")
    return path


def remove_forwarder(user_site: Path) -> Path | None:
    """Remove the forwarder of whichever copy wrote it, and return its path if there was one."""
    path = _place(user_site)
    if not path.is_file() or not path.read_text("ascii", "replace").startswith(_FIRST_LINE):
        return None
    byte_code = path.with_name("__pycache__")
    for file in (path, *byte_code.glob("tagpla.*.pyc")):
        file.unlink()
    for folder in (byte_code, path.parent):
        with contextlib.suppress(OSError):
            folder.rmdir()
    return path
