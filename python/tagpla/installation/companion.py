"""GNU Radio Companion runs under its own Python and searches its own folders."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ..blocks.runtime import grc
from ..errors import Fault
from .asking import ask, last_line
from .components import GRC, QTGUI, failures
from .folders import DEFINITIONS, blocks_folder, examples_folder


@dataclass(frozen=True)
class Companion:
    """What one GRC says of itself. `local_blocks_path` is that setting, from whichever file."""

    python: str
    gnu_radio: Path
    own_folder: Path
    searched: list[Path]
    config_file: Path
    local_blocks_path: str
    user_site: Path

    @property
    def is_of_another_gnu_radio(self) -> bool:
        """Whether this Python has a GNU Radio, and GRC's has a different one."""
        ours = getattr(sys.modules.get("gnuradio"), "__file__", None)
        return ours is not None and not self.gnu_radio.samefile(ours)

    def definitions(self) -> list[Path]:
        """Every definition of our blocks that GRC would try to load, broken links too."""
        return [path for folder in self.searched for path in folder.rglob(DEFINITIONS)]

    def definition_folders(self) -> set[Path]:
        """The folders that those definitions really lie in."""
        return {path.resolve().parent for path in self.definitions() if path.exists()}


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


def describe_companion(python: str, **variables: str) -> Companion:
    """Ask the GRC of `python` for its places, with `variables` added to its environment."""
    works, text = ask(python, grc.PRINT_PLACES, **variables)
    if not works:
        raise Fault(f"{python} cannot load GNU Radio Companion: {text}. {GRC.cure}.")
    places = json.loads(last_line(text))
    return Companion(
        python=python,
        gnu_radio=Path(places["gnu_radio"]),
        own_folder=Path(places["own_folder"]),
        searched=[Path(folder) for folder in places["searched"]],
        config_file=Path(places["config_file"]),
        local_blocks_path=places["local_blocks_path"],
        user_site=Path(places["user_site"]),
    )


def run_example(name: str) -> int:
    """Compile an example that opens a window, and run it; return its exit status."""
    if missing := [f"{why}. {component.cure}." for component, why in failures([GRC, QTGUI])]:
        raise Fault(" ".join(missing))
    searched = [str(blocks_folder()), os.environ.get("GRC_BLOCKS_PATH", "")]
    blocks_path = os.pathsep.join(filter(None, searched))
    example = str(examples_folder() / f"{name}.grc")
    with tempfile.TemporaryDirectory() as folder:
        works, text = ask(
            sys.executable, grc.COMPILE, "-o", folder, example, GRC_BLOCKS_PATH=blocks_path
        )
        if not works:
            raise Fault(
                f"grcc cannot compile {example}: {text}. Open it in GRC, or see `tagpla doctor`."
            )
        # `grcc -r` would hide a crash, and might pick another Python.
        return subprocess.call([sys.executable, str(Path(folder, f"{name}.py"))])
