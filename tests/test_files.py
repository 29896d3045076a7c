"""Writing to the disk on macOS, against a stand-in for its `fcntl`. A real Mac is untried."""

import errno
import os
import stat
import sys
from types import SimpleNamespace

import pytest
from gnuradio.tagpla import files
from gnuradio.tagpla.keys.key_file import save_key

F_FULLFSYNC = 51


@pytest.fixture
def mac(monkeypatch):
    """`calls` lists what was flushed, and how. A full flush fails with `refusal`, if it is set."""
    mac = SimpleNamespace(calls=[], refusal=None)

    def note(how, descriptor):
        mac.calls.append((how, "folder" if stat.S_ISDIR(os.fstat(descriptor).st_mode) else "file"))

    def fcntl(descriptor, command):
        if mac.refusal:
            raise OSError(mac.refusal, os.strerror(mac.refusal))
        note(command, descriptor)

    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC=F_FULLFSYNC))
    monkeypatch.setattr(os, "fsync", lambda descriptor: note("fsync", descriptor))
    return mac


@pytest.mark.parametrize("refusal", [None, errno.ENOTSUP, errno.EINVAL, errno.ENOTTY])
def test_the_drives_cache_is_emptied_where_the_file_system_allows(mac, tmp_path, key, refusal):
    mac.refusal, how = refusal, "fsync" if refusal else F_FULLFSYNC
    files.replace_text(tmp_path / "state", "new")
    save_key(key, tmp_path / "key")
    assert mac.calls == [(how, "file"), (how, "folder"), (how, "file")]


def test_a_failing_drive_is_not_taken_for_a_refusal(mac, tmp_path):
    (tmp_path / "state").write_text("old")
    mac.refusal = errno.EIO
    with pytest.raises(OSError):
        files.replace_text(tmp_path / "state", "new")
    assert (tmp_path / "state").read_text() == "old"
