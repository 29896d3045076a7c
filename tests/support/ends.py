"""`tagpla alice` and `tagpla bob` as processes of their own."""

import json
import signal
import subprocess

import pytest

from support.commands import TAGPLA, json_lines

_PATIENCE_S = 200


class End:
    def __init__(self, command, **options):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(
            [str(word) for word in command], text=True, **pipes | options
        )
        self.verdicts, self.errors = [], ""

    def read_until(self, verdict, count=1):
        """Wait for that many more of Bob's JSON lines with this verdict."""
        while count:
            line = self.process.stdout.readline()
            assert line, self.process.stderr.read()
            self.verdicts.append(json.loads(line))
            count -= self.verdicts[-1]["verdict"] == verdict

    def wait(self, status=0):
        if self.process.stdout:
            self.verdicts += json_lines(self.process.stdout.read())
        self.errors = self.process.stderr.read()
        assert self.process.wait(_PATIENCE_S) == status, self.errors
        assert "Traceback" not in self.errors
        return self

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.wait()

    def words(self):
        return [verdict["verdict"] for verdict in self.verdicts]


@pytest.fixture
def start(key_file):
    """Starts an end with the shared key, and Bob with --json. None outlives its test."""
    ends = []

    def start_end(role, scheme, radio, *arguments, prefix=(), **options):
        command = [*prefix, *TAGPLA, role, "--scheme", scheme, "--key", key_file, "--radio", radio]
        ends.append(End([*command, *arguments, *["--json"] * (role == "bob")], **options))
        return ends[-1]

    yield start_end
    for end in ends:
        with end.process:
            end.process.kill()


@pytest.fixture
def socket(tmp_path_factory):
    return f"zmq:ipc://{tmp_path_factory.mktemp('z')}/s"
