"""Listens to SoapySDR's log, which is the only place where some drivers admit a failure."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator

import SoapySDR

from ..quoting import plain

# The values of SOAPY_SDR_LOG_LEVEL that show more than warnings.
_VERBOSE_LEVELS = "NOTICE", "INFO", "DEBUG", "TRACE", "5", "6", "7", "8"

_this_thread = threading.local()


def set_level() -> None:
    """Show warnings and errors, or more if the user asks. No setting may hide an error."""
    if os.environ.get("SOAPY_SDR_LOG_LEVEL") not in _VERBOSE_LEVELS:
        SoapySDR.setLogLevel(SoapySDR.SOAPY_SDR_WARNING)


def _handle(level: int, message: str) -> None:
    errors = getattr(_this_thread, "errors", None)
    if errors is not None and level <= SoapySDR.SOAPY_SDR_ERROR:
        errors.append(message)
    # The letters U and O pass any level. A healthy HackRF gives U as it starts; we count real ones.
    elif level != SoapySDR.SOAPY_SDR_SSI:
        # An exception here would unwind through the driver.
        with contextlib.suppress(OSError, ValueError):
            print(f"SoapySDR: {plain(message)}", file=sys.stderr)


@functools.cache
def _take_over() -> None:
    """Install our log handler once, and never remove it: a driver's thread may be inside it."""
    # Replacing one Python handler directly with another would unregister the new one too.
    SoapySDR.registerLogHandler(None)
    SoapySDR.registerLogHandler(_handle)


@contextlib.contextmanager
def logged_errors_raised() -> Iterator[None]:
    """Raise `RuntimeError`, as other drivers do, for an error that this thread logs meanwhile."""
    _take_over()
    _this_thread.errors = errors = list[str]()
    try:
        yield
    finally:
        _this_thread.errors = None
    if errors:
        raise RuntimeError(errors[0])
