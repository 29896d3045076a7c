"""Any radio that the commands can use, as one block."""

import sys
import weakref

from ..blocks.common.base import SAMPLE, HierBlock
from ..checks import check_choice, check_flag
from ..errors import ParameterError
from ..link.frame.pulse import Rates
from ..params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ
from ..quoting import plain
from .address import open_radio
from .interface import OVERFLOW, UNDERFLOW, RadioOptions
from .parameter_names import named_as_parameters
from .read_back import RATE_TOLERANCE


class transceiver(HierBlock):
    """Bursts in, received samples out. It takes turns on a half-duplex device, as TBCR needs.

    SCA's Alice has only the input, and SCA's Bob only the output. At the default sample rate, a
    HackRF itself runs at 8 MS/s, and the block resamples.

    A setter waits until queued bursts have left. It raises `InputError` for a value out of range,
    and nothing changes. It raises `Fault` if the device does not take the value, and then the next
    burst is not sent and stops the flowgraph.
    """

    def __init__(
        self,
        radio: str,
        *,
        end: str = "bob",
        scheme: str = "sca",
        sample_rate_hz: float = DEFAULT_RATE_HZ,
        symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ,
        freq_hz: float | None = None,
        gain_db: float | None = None,
        antenna: str | None = None,
        tx_gain_db: float | None = None,
        rx_gain_db: float | None = None,
        amplifier: bool = False,
        bandwidth_hz: float | None = None,
    ) -> None:
        is_alice = check_choice("end", end, ("alice", "bob")) == "alice"
        is_two_way = check_choice("scheme", scheme, ("sca", "tbcr")) == "tbcr"
        receives, transmits = is_two_way or not is_alice, is_two_way or is_alice
        rates = Rates(sample_rate_hz, symbol_rate_hz)
        options = RadioOptions(
            rates.sample_rate_hz,
            freq_hz,
            gain_db,
            antenna or None,
            symbol_rate_hz=rates.symbol_rate_hz,
            tx_gain_db=tx_gain_db,
            rx_gain_db=rx_gain_db,
            amplifier=check_flag("amplifier", amplifier),
            bandwidth_hz=bandwidth_hz,
            may_oversample=rates.sample_rate_hz == DEFAULT_RATE_HZ,
            wording=named_as_parameters,
        )
        super().__init__([SAMPLE] * transmits, [SAMPLE] * receives)
        with named_as_parameters():
            opened = open_radio(radio, options, "alice" if is_alice else "bob", receives, transmits)
        #: Lets go of the device, and completes a file. It is also called on exit.
        self.close = weakref.finalize(self, opened.close)
        if abs(opened.rate_hz / sample_rate_hz - 1) > RATE_TOLERANCE:
            self.close()
            complaint = f"must be a rate that the radio has; it chose {opened.rate_hz:.10g} Hz"
            raise ParameterError("sample_rate_hz", complaint)
        for line in opened.settings:
            print(plain(line), file=sys.stderr)
        self._losses, self._retune = opened.losses, opened.retune
        if receives:
            self.connect(opened.source(), self)
        if transmits:
            self.connect(self, opened.sink())

    def set_freq_hz(self, freq_hz: float) -> None:
        """Tune both directions to another centre frequency."""
        self._retune(freq_hz=freq_hz)

    def set_gain_db(self, gain_db: float | None) -> None:
        """Change the gain of each direction that has none of its own."""
        self._retune(gain_db=gain_db)

    def set_tx_gain_db(self, tx_gain_db: float | None) -> None:
        """Change the transmitter's gain. `None` returns to the default."""
        self._retune(tx_gain_db=tx_gain_db)

    def set_rx_gain_db(self, rx_gain_db: float | None) -> None:
        """Change the receiver's gain. `None` returns to the default."""
        self._retune(rx_gain_db=rx_gain_db)

    def losses(self) -> dict[str, int]:
        """How often the radio has dropped received samples, and run out of samples to send."""
        return {kind: self._losses.counts[kind] for kind in (OVERFLOW, UNDERFLOW)}
