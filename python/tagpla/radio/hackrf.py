"""Guards against the two ways in which a HackRF's drivers hand on old samples."""

import contextlib
import ctypes
import re
import zlib
from collections import deque

import numpy as np
import SoapySDR
from numpy.typing import NDArray

from ..errors import InputError

# Builds from before and after the fix both report version 0.7, so only this release of it is safe.
_FIRST_SAFE_RELEASE = "2022.09.1"
_FIRST_SAFE_VERSION = 0, 8
# Windows finds a symbol only in the library itself, and gives the loaded one for its name.
_WINDOWS_NAMES = "hackrf.dll", "hackrf-0.dll", "libhackrf.dll"
# A stream that is set up anew may be given memory that the one before it used.
_REMEMBERED_BUFFERS = 256
# The C library keeps its own notes at the start of memory that has been freed.
_SKIPPED_BYTES = 64


def _library_version(driver: str) -> tuple[str, str] | None:
    """The version and release of the libhackrf that SoapySDR's module for `driver` has loaded."""
    for module in SoapySDR.listModules():
        if dict(SoapySDR.getLoaderResult(module)).get(driver) != "":
            continue
        for name in (module, *_WINDOWS_NAMES):
            with contextlib.suppress(OSError, AttributeError):
                library = ctypes.CDLL(name)
                version, release = library.hackrf_library_version, library.hackrf_library_release
                version.restype = release.restype = ctypes.c_char_p
                return version().decode(errors="replace"), release().decode(errors="replace")
    return None


def check_can_take_turns(driver: str) -> None:
    """Refuse a libhackrf that would begin each turn by sending what it last received.

    Until 2022.09.1, it submits its four transfers unfilled, and both directions share them.
    """
    version, release = _library_version(driver) or ("", "of unknown version")
    numbers = tuple(int(part) for part in re.findall(r"\d+", version))
    if numbers < _FIRST_SAFE_VERSION and release != _FIRST_SAFE_RELEASE:
        raise InputError(
            f"libhackrf {release} may transmit what it last received, each time that it changes "
            f"direction. TBCR needs release {_FIRST_SAFE_RELEASE} or later, on this computer. "
            "Upgrade it, or use SCA"
        )


class StaleBuffers:
    """Notices a buffer that SoapyHackRF gives in place of one that it has lost.

    If a transfer arrives during a read, the driver stores it one place too far round its ring.
    The reader gets what the skipped place held before, and no overflow is reported.
    """

    def __init__(self) -> None:
        self._checksums: deque[int] = deque(maxlen=_REMEMBERED_BUFFERS)
        self._was_noisy = False

    def is_stale(self, buffer: NDArray[np.int8]) -> bool:
        """Whether this whole `buffer`, of I and Q in turn, is an old one or was never filled."""
        samples = buffer[_SKIPPED_BYTES:].view(np.int16)
        was_noisy, self._was_noisy = self._was_noisy, np.count_nonzero(samples) > len(samples) / 2
        # At the lowest gains, true silence is constant and so repeats itself.
        if samples.min() == samples.max():
            return was_noisy and not samples[0]
        checksum = zlib.crc32(samples.data)
        is_repeated = checksum in self._checksums
        self._checksums.append(checksum)
        return is_repeated
