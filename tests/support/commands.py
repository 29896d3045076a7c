"""Running the command line, and other programs that need the module."""

import json
import os
import subprocess
import sys

from support.paths import ROOT

TAGPLA = [sys.executable, str(ROOT / "apps" / "tagpla")]


def run(*command, status=0, **options):
    options = {"capture_output": True, "text": True, "timeout": 200} | options
    result = subprocess.run([str(word) for word in command], check=False, **options)
    assert result.returncode == status, f"{result.stdout}\n{result.stderr}"
    return result


def tagpla(*arguments, **options):
    return run(*TAGPLA, *arguments, **options)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def grc_environment(home, blocks=ROOT / "grc"):
    """GRC keeps a cache in the home folder, so tests get their own."""
    return os.environ | {"HOME": str(home), "GRC_BLOCKS_PATH": str(blocks)}
