"""GNU Radio Companion runs under its own Python and searches its own folders."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ..errors import Fault, InputError
from .folders import PACKAGE, blocks_folder, examples_folder

DEFINITIONS = "tagpla_*.block.yml"
_PATIENCE_S = 120
# The per-user folder moved in 3.10.11, so GRC itself is asked.
_ASK_FOR_FOLDERS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
needs_prefix = "install_prefix" in inspect.signature(Config).parameters
config = Config(gr.version(), *[gr.prefix()] * needs_prefix, prefs=gr.prefs())
own = getattr(config, "hier_block_lib_dir", None)
if own is None:
    from gnuradio.grc.paths import get_state_directory
    own = get_state_directory()
print(own, *config.block_paths, sep="\\n")
"""


def ask(python: str, code: str) -> tuple[bool, str]:
    """Run `code` in a process of its own. Whether it ran, and its output or last error line."""
    try:
        result = subprocess.run(
            [python, "-c", code], capture_output=True, text=True, timeout=_PATIENCE_S, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    if result.returncode:
        return False, (result.stderr.strip().splitlines() or ["it crashed"])[-1]
    return True, result.stdout.strip()


def companion_python() -> str | None:
    """The Python that the `gnuradio-companion` on PATH starts under."""
    launcher = shutil.which("gnuradio-companion")
    if launcher is None:
        return None
    with Path(launcher).open(errors="replace") as file:
        words = shlex.split(file.readline().removeprefix("#!"))
    return shutil.which(words[-1] if Path(words[0]).name == "env" else words[0]) if words else None


def grc_folders(python: str) -> tuple[Path, list[Path]]:
    """GRC's per-user folder, and every folder that it searches."""
    works, text = ask(python, _ASK_FOR_FOLDERS)
    if not works:
        raise Fault(f"{python} cannot load GNU Radio Companion: {text}. See `tagpla doctor`.")
    own, *searched = map(Path, text.splitlines())
    return own, searched


def _links(python: str) -> dict[Path, Path]:
    """Each link that shows this copy to GRC, and what it points to."""
    own, _ = grc_folders(python)
    _, user_site = ask(python, "import site; print(site.getusersitepackages())")
    links = {own / path.name: path for path in blocks_folder().glob(DEFINITIONS)}
    return links | {Path(user_site, "gnuradio", "tagpla"): PACKAGE}


def link_into_companion(undo: bool) -> list[Path]:
    """Make or remove the links, all in the user's home. Returns the folders that hold them."""
    python = companion_python()
    if python is None:
        raise InputError("gnuradio-companion is not on PATH. Install GNU Radio, or activate it.")
    links = {link: target for link, target in _links(python).items() if link != target}
    for link in links:
        if link.exists() and not link.is_symlink():
            raise InputError(f"{str(link)!r} belongs to another installation. Remove that first.")
    folders = list(dict.fromkeys(link.parent for link in links))
    for stale in (
        path for folder in folders for path in [*folder.glob(DEFINITIONS), folder / "tagpla"]
    ):
        if stale.is_symlink():
            stale.unlink()
    for link, target in {} if undo else links.items():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(target)
    return folders


def run_example(name: str) -> int:
    """Compile one of the examples with `grcc` and run it; return its exit status."""
    compiler = shutil.which("grcc")
    if compiler is None:
        raise InputError("grcc is not on PATH. Install GNU Radio Companion, or activate it.")
    searched = [str(blocks_folder()), os.environ.get("GRC_BLOCKS_PATH", "")]
    environment = os.environ | {"GRC_BLOCKS_PATH": os.pathsep.join(filter(None, searched))}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, compiler, "-o", folder, str(examples_folder() / f"{name}.grc")]
        compiled = subprocess.run(command, capture_output=True, env=environment, check=False)
        if compiled.returncode:
            raise Fault(
                f"grcc cannot compile {command[-1]}. Open it in GRC, or see `tagpla doctor`."
            )
        # `grcc -r` would hide a crash, and might pick another Python.
        return subprocess.call([sys.executable, str(Path(folder, f"{name}.py"))])
