"""Runs a short program in a Python of its own, where a crash or a hang harms nothing."""

import os
import subprocess

# Long enough for a slow machine to compile the kernels.
_PATIENCE_S = 600
# Or a file in the current folder would stand in for the library that it is named after.
_LEAVE_CURRENT_FOLDER = "import sys; sys.path[:] = filter(None, sys.path)\n"


def ask(python: str, code: str, *arguments: str, **variables: str) -> tuple[bool, str]:
    """Run `code`. Return whether it ended well, and its output or the last line of its error."""
    try:
        result = subprocess.run(
            [python, "-c", _LEAVE_CURRENT_FOLDER + code, *arguments],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"} | variables,
            timeout=_PATIENCE_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return False, "it hung"
    except OSError as error:
        return False, str(error)
    if result.returncode < 0:
        return False, f"it crashed with signal {-result.returncode}"
    if result.returncode:
        return False, last_line(result.stderr) or "it crashed or hung"
    return True, result.stdout.strip()


def last_line(text: str) -> str:
    """The answer in a program's output, after whatever its libraries printed as they loaded."""
    return text.strip().rpartition("\n")[2]
