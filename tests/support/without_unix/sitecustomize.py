"""On PYTHONPATH, this takes from every Python process what Windows lacks or refuses.

It cannot make Python, GNU Radio or any library follow its own Windows code.
"""

# These choose their ways by the system's name, so they are loaded while Unix is still there.
import asyncio  # noqa: F401
import ctypes
import multiprocessing
import multiprocessing.popen_spawn_posix
import os
import pathlib
import signal
import socket
import subprocess  # noqa: F401
import sys

for name in ("fcntl", "termios", "resource", "pwd", "grp", "pty", "tty"):
    sys.modules[name] = None
for owner, names in {
    os: "fchown fchmod chown fork getuid geteuid mkfifo sched_getaffinity O_NOFOLLOW",
    signal: "SIGHUP SIGKILL SIGUSR1 SIGALRM SIGPIPE alarm pthread_kill",
    socket: "AF_UNIX",
}.items():
    for name in names.split():
        delattr(owner, name)

_open, _library, _context = os.open, ctypes.CDLL.__init__, multiprocessing.get_context


def _open_no_folder(path, *arguments, **options):
    # `shutil.rmtree` opens folders only on systems that can.
    if pathlib.Path(path).is_dir() and sys._getframe(1).f_globals["__name__"] != "shutil":
        raise PermissionError(13, "Permission denied", path)
    return _open(path, *arguments, **options)


def _load_by_name(self, name, *arguments, **options):
    if name is None and "tagpla" in sys._getframe(1).f_globals["__name__"]:
        raise TypeError("LoadLibrary() argument 1 must be str, not None")
    _library(self, None if name == "ucrtbase" else name, *arguments, **options)


def _no_symlink(*_, **__):
    raise OSError(22, "A required privilege is not held by the client")


def _only_spawn(method=None):
    if method not in (None, "spawn"):
        raise ValueError(f"cannot find context for {method!r}")
    return _context("spawn")


os.open, os.symlink, ctypes.CDLL.__init__ = _open_no_folder, _no_symlink, _load_by_name
pathlib.Path.symlink_to = _no_symlink
multiprocessing.get_context, multiprocessing.get_all_start_methods = _only_spawn, lambda: ["spawn"]
