"""Nothing that a file or a socket gives is unpickled or evaluated."""

import re

from support.paths import ROOT

_DANGEROUS = re.compile(
    r"\b(import (pickle|marshal|shelve)|from (pickle|marshal) |(eval|exec|np\.load|yaml\.load)\("
    r"|recv_pyobj|pmt\.deserialize|shell=True|extractall)"
)


def test_the_pattern_finds_what_it_should():
    assert all(map(_DANGEROUS.search, ["import pickle", "x = eval(y)", "socket.recv_pyobj()"]))


def test_the_package_has_none_of_it():
    sources = (ROOT / "python" / "tagpla").rglob("*.py")
    assert [path.name for path in sources if _DANGEROUS.search(path.read_text())] == []
