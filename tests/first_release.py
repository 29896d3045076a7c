"""The first release's own code against today's: `./run python tests/first_release.py`.

It needs the git history, and half a minute for that release to compile its kernels.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from support.commands import TAGPLA, json_lines, run
from support.paths import ROOT

RELEASE = "01a608e"
# The editable install finds the package by name, so the old one takes that name first.
START = """
import importlib.util, sys, gnuradio
spec = importlib.util.spec_from_file_location("gnuradio.tagpla", sys.argv.pop(1))
sys.modules[spec.name] = gnuradio.tagpla = importlib.util.module_from_spec(spec)
spec.loader.exec_module(gnuradio.tagpla)
from gnuradio.tagpla.cli import main
sys.exit(main())
"""


def transfer(scheme, alice, bob, *hers):
    common = "--scheme", scheme, "--key", "key", "--radio", f"zmq:ipc://{Path.cwd()}/s,snr_db=15"
    listening = [*bob, "bob", *common, "--output", "copy", "--once", "--json"]
    with subprocess.Popen(listening, stdout=subprocess.PIPE, text=True) as process:
        try:
            run(*alice, "alice", *common, "--payload", "data", *hers)
            lines = json_lines(process.communicate(timeout=200)[0])
        finally:
            process.kill()
    assert Path("copy").read_bytes() == Path("data").read_bytes()
    return {line.get("frame_version") for line in lines if line["verdict"] == "accepted"}


def check(old):
    Path("data").write_bytes(os.urandom(20_000))
    run(*old, "keygen", "key")
    assert "frame-version" not in run(*old, "alice", "--help").stdout
    for scheme in ("sca", "tbcr"):
        assert transfer(scheme, old, TAGPLA) == {1}
        assert transfer(scheme, TAGPLA, old, "--frame-version", 1) == {None}
        print(f"{scheme}: the old Alice reaches the new Bob, and with a flag the reverse")

    link = "--scheme", "sca", "--key", "key"
    run(*old, "alice", *link, "--radio", "file:sent.sigmf", "--frames", 5)
    run(*old, "bob", *link, "--radio", "file:sent.sigmf", "--record", "heard.sigmf", "--state", "b")
    for state, word in ("new", "5 accepted"), ("b", "5 replayed"):
        options = "--radio", "file:heard.sigmf", "--state", state
        assert word in run(*TAGPLA, "bob", *link, *options).stderr
    assert transfer("sca", TAGPLA, TAGPLA) == {2}
    print("its recordings and state files open, and Alice can then be upgraded")


if __name__ == "__main__":
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE, "python"], capture_output=True)
    if archive.returncode:
        print(f"skipped: this copy has no commit {RELEASE}")
        sys.exit()
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar,
    ):
        tar.extractall(folder)
        os.chdir(folder)
        os.environ["XDG_STATE_HOME"] = folder
        check([sys.executable, "-c", START, f"{folder}/python/tagpla/__init__.py"])
