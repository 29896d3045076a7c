"""GNU Radio Companion runs under its own Python and searches its own folders."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from ..blocks.runtime import grc
from ..errors import Fault, InputError
from .folders import PACKAGE, blocks_folder, examples_folder

DEFINITIONS = "tagpla_*.block.yml"
# Long enough for a slow machine to compile the kernels.
_PATIENCE_S = 600
#: Beside a file or folder that stands in for a link, and named after it.
_COPY_MARK = "{}.made-by-tagpla"
# A link would show GRC's Python the module, but not the libraries that pip put beside it.
_FORWARDER = """import importlib.util, sys
if sys.version_info[:2] == {version!r}:
    first = next((i for i, p in enumerate(sys.path) if p.endswith("-packages")), len(sys.path))
    sys.path[first:first] = [p for p in {libraries!r} if p not in sys.path]
spec = importlib.util.spec_from_file_location(__name__, {module!r})
sys.modules[__name__] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[__name__])
"""
_PRINT_PACKAGE = "from gnuradio.tagpla.installation.folders import PACKAGE; print(PACKAGE)"


def ask(python: str, code: str, **variables: str) -> tuple[bool, str]:
    """Run `code` in a process of its own. Whether it ran, and its output or last error line."""
    try:
        result = subprocess.run(
            [python, "-c", code],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"} | variables,
            timeout=_PATIENCE_S,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    if result.returncode:
        return False, (result.stderr.strip().splitlines() or ["it crashed or hung"])[-1]
    return True, result.stdout.strip()


def companion_python() -> str | None:
    """The Python that the `gnuradio-companion` on PATH starts under."""
    launcher = shutil.which("gnuradio-companion")
    if launcher is None:
        return None
    with Path(launcher).open("rb") as file:
        line = file.readline(1024).decode(errors="replace")
    words = line.removeprefix("#!").split() if line.startswith("#!") else []
    if words and Path(words[0]).name not in ("sh", "bash"):
        return shutil.which(words[-1] if Path(words[0]).name == "env" else words[0])
    # A program or a shell script, as conda makes them: Python is in the same environment.
    near = os.pathsep.join(map(str, list(Path(launcher).parents)[:3]))
    return shutil.which("python3", path=near) or shutil.which("python", path=near)


def grc_folders(python: str) -> tuple[Path, list[Path]]:
    """GRC's per-user folder, and every folder that it searches."""
    works, text = ask(python, grc.PRINT_FOLDERS)
    if not works:
        raise Fault(f"{python} cannot load GNU Radio Companion: {text}. See `tagpla doctor`.")
    own, *searched = map(Path, text.splitlines())
    return own, searched


def _links(python: str) -> dict[Path, Path | None]:
    """Each link that shows this copy to GRC, and what it points to, if it is needed."""
    own, _ = grc_folders(python)
    links = {own / path.name: path for path in blocks_folder().glob(DEFINITIONS)}
    _, user_site = ask(python, "import site; print(site.getusersitepackages())")
    module = Path(user_site, "gnuradio", "tagpla")
    # In conda, GRC's Python is the one that pip installed the module for.
    _, found = ask(python, _PRINT_PACKAGE, PYTHONPATH="", PYTHONNOUSERSITE="1")
    return links | {module: None if found == str(PACKAGE) else PACKAGE}


def _mark_of(path: Path) -> Path:
    return path.with_name(_COPY_MARK.format(path.name))


def _is_ours(path: Path) -> bool:
    return path.is_symlink() or _mark_of(path).exists()


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
    _mark_of(path).unlink(missing_ok=True)


def _link(link: Path, target: Path) -> None:
    """The module gets a forwarder. A file is copied where links are not allowed, as on Windows."""
    link.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir():
        _mark_of(link).touch()
        link.mkdir()
        forwarder = _FORWARDER.format(
            version=tuple(sys.version_info[:2]),
            libraries=[sysconfig.get_path("purelib")] * (sys.prefix != sys.base_prefix),
            module=str(target / "__init__.py"),
        )
        (link / "__init__.py").write_text(forwarder, encoding="utf-8")
        return
    try:
        link.symlink_to(target)
    except (OSError, NotImplementedError):
        _mark_of(link).touch()
        shutil.copy(target, link)


def link_into_companion(undo: bool) -> list[Path]:
    """Make or remove the links, all in the user's home. Returns the folders that hold them."""
    python = companion_python()
    if python is None:
        raise InputError("gnuradio-companion is not on PATH. Install GNU Radio, or activate it.")
    links = {link: target for link, target in _links(python).items() if link != target}
    for link in links:
        if link.exists() and not _is_ours(link):
            raise InputError(f"{str(link)!r} belongs to another installation. Remove that first.")
    folders = list(dict.fromkeys(link.parent for link in links))
    for stale in (
        path for folder in folders for path in [*folder.glob(DEFINITIONS), folder / "tagpla"]
    ):
        if _is_ours(stale):
            _remove(stale)
    for link, target in {} if undo else links.items():
        if target is not None:
            _link(link, target)
    return folders


def run_example(name: str) -> int:
    """Compile one of the examples with `grcc` and run it; return its exit status."""
    searched = [str(blocks_folder()), os.environ.get("GRC_BLOCKS_PATH", "")]
    environment = os.environ | {"GRC_BLOCKS_PATH": os.pathsep.join(filter(None, searched))}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", grc.COMPILE, "-o", folder]
        command.append(str(examples_folder() / f"{name}.grc"))
        compiled = subprocess.run(command, capture_output=True, env=environment, check=False)
        if compiled.returncode:
            raise Fault(
                f"grcc cannot compile {command[-1]}. Open it in GRC, or see `tagpla doctor`."
            )
        # `grcc -r` would hide a crash, and might pick another Python.
        return subprocess.call([sys.executable, str(Path(folder, f"{name}.py"))])
