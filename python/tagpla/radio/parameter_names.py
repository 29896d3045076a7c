"""The radios speak of the commands' flags. A user of the block must read its parameters instead."""

import contextlib
import logging
import re
import threading
from collections.abc import Iterator

from ..errors import Fault, InputError, ParameterError

# Each flag's label in GRC, and its name in Python.
_PARAMETERS = {
    "--radio": "Radio (radio)",
    "--scheme": "Scheme (scheme)",
    "--rate": "Sample Rate (sample_rate_hz)",
    "--symbol-rate": "Symbol Rate (symbol_rate_hz)",
    "--freq": "Frequency (freq_hz)",
    "--gain": "Gain (gain_db)",
    "--tx-gain": "TX Gain (tx_gain_db)",
    "--rx-gain": "RX Gain (rx_gain_db)",
    "--amplifier": "Amplifier (amplifier)",
    "--bandwidth": "Bandwidth (bandwidth_hz)",
    "--antenna": "Antenna (antenna)",
}
_FLAG = re.compile(r"(?<!\S)(--[a-z-]+)(?: HZ\b)?")
# The modules that warn of a flag. A logger's filter does not see the records of those below it.
_SPEAKERS = "address_fields", "file", "read_back", "tuning"


def _renamed(text: str) -> str:
    return _FLAG.sub(lambda match: _PARAMETERS.get(match[1], match[0]), text)


@contextlib.contextmanager
def named_as_parameters() -> Iterator[None]:
    """Reword the errors and warnings that this thread gives meanwhile."""
    thread = threading.get_ident()

    def reword(record: logging.LogRecord) -> bool:
        if threading.get_ident() == thread:
            record.msg, record.args = _renamed(record.getMessage()), ()
        return True

    with contextlib.ExitStack() as filters:
        for speaker in _SPEAKERS:
            logger = logging.getLogger(f"{__package__}.{speaker}")
            logger.addFilter(reword)
            filters.callback(logger.removeFilter, reword)
        try:
            yield
        except ParameterError as error:
            raise ParameterError(_renamed(error.parameter), _renamed(error.complaint)) from None
        except (InputError, Fault) as error:
            error.args = (_renamed(str(error)),)
            raise
