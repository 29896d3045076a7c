"""The example flowgraphs, compiled once for all tests.

Take the fixture with `compiled = examples.compiled`.
"""

import re
import shutil
import sys

import pytest
from filelock import FileLock

from .commands import grc_environment, run, run_grcc
from .paths import FIXTURES, ROOT

APPS = ROOT / "apps"
EXAMPLES = sorted(path.stem for path in APPS.glob("*.grc"))


@pytest.fixture(scope="session")
def compiled(tmp_path_factory, worker_id):
    """A folder of their scripts. Those of the last release's flowgraphs are in `released`."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "compiled"
    sources = {folder: APPS, folder / "released": FIXTURES / "flowgraphs_ae7ef07"}
    with FileLock(f"{folder}.lock"):
        for target, source in sources.items():
            if not target.exists():
                target.mkdir()
                command = sys.executable, shutil.which("grcc"), "-o", target, *source.glob("*.grc")
                run_grcc(*command, env=grc_environment(folder))
    return folder


def counts_in(line):
    return {word: int(count) for count, word in re.findall(r"(\d+) (\w+)", line)}


def printed_counts(script, *arguments, **options):
    """What each Verdict Counter or Tag Scope printed, by its label."""
    lines = run(sys.executable, script, *arguments, **options).stdout.splitlines()
    return {label: counts_in(rest) for label, _, rest in (line.partition(": ") for line in lines)}
