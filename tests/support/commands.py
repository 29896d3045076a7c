"""Running the command line, and other programs that need the module."""

import contextlib
import json
import os
import signal
import subprocess
import sys

from support.paths import ROOT

TAGPLA = [sys.executable, str(ROOT / "apps" / "tagpla")]
_PATIENCE_S = 200


def run(*command, status=0, **options):
    options = {"capture_output": True, "text": True, "timeout": _PATIENCE_S} | options
    result = subprocess.run([str(word) for word in command], check=False, **options)
    assert result.returncode == status, f"{result.stdout}\n{result.stderr}"
    return result


def run_grcc(*command, **options):
    """Run a command that starts `grcc`, and return what it wrote to standard error.

    `grcc` does not wait for its process that reads docstrings. That one imports the module, and
    would go on compiling kernels into a fresh copy while the test looks at it or removes it.
    """
    options |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            stdout, stderr = process.communicate(timeout=_PATIENCE_S)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0, f"{stdout}\n{stderr}"
    return stderr


def tagpla(*arguments, **options):
    return run(*TAGPLA, *arguments, **options)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def grc_environment(home, blocks=ROOT / "grc"):
    """GRC keeps a cache in the home folder, so tests get their own."""
    return os.environ | {"HOME": str(home), "GRC_BLOCKS_PATH": str(blocks)}
