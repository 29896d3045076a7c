"""PSK with root-raised-cosine pulses: the tag is on the amplitude of each symbol.

The envelope at the symbol instants cancels the message, with no carrier recovery. The tag is
shaped by the same pulse, so it keeps to the signal's band. Its values run backwards from the
burst's end, so a lost start costs no search. Version 1 ran forwards, and Bob still reads it.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ... import limits
from ...arrays import Frames, Values
from ...link.frame.pulse import pulse_response
from ...link.sync.tones import strongest_tone
from .envelope import (
    MAX_SCATTER,
    RATE_TOLERANCE,
    SYMBOL_RATE,
    rate_mismatch,
    relative_gains,
    samples_per_symbol,
    scatter,
    swing_limit,
    weighted,
)
from .host import Draw, Host, HostBurst, Option, Residuals, is_binary

#: The matched filter's output has about this many points a symbol, with straight lines between.
_POINTS = 8
#: Symbols that are left untagged at each end.
_EDGE = 3
# The tag's energy, in symbols of QPSK. BPSK decodes 3 dB lower, so it gets twice this.
_ENERGY = 3.8
# This costs a receiver just under 0.5 dB.
_MAX_POWER = 0.008
# With a smaller share of its energy, the tag is too weak to pass wherever the packet decodes.
_AMPLE_SHARE = 0.8
_MAX_CLOCK_ERROR = 200e-6
# Within so few symbols, a crystal's error moves the timing less than measuring it would.
_MAX_STEADY_SYMBOLS = 1024
# The timing is measured over stretches of this many symbols.
_STRETCH_SYMBOLS = 16
# Two rates that part by less than this over the burst count as one.
_MIN_DRIFT_SYMBOLS = 0.1

# The priors of the burst's true end, by how many symbols it lies after the one that was found.
_NEAR_ENDS = {-2: 0.03, -1: 0.16, 0: 0.4, 1: 0.16, 2: 0.03}
# Noise may pass for more of the burst, and a fade may hide its end.
_FAR_ENDS = (*range(-6, -2), *range(3, 17))
_FAR_PRIOR = 0.07

_V1_SLACK = 2
_V1_PRIOR = 0.15


class _Symbols(NamedTuple):
    values: Frames
    #: Where each lies among the points.
    places: Values
    #: The bins that hold the signal, from below its centre to above; and the pulse in them.
    bins: Values
    response: Values


def _drift(lines: Frames, most_error: float) -> float:
    """How fast the timing's `lines` turn, in cycles a stretch, for a rate within `most_error`."""
    if len(lines) < 3:
        return 0.0
    return float(strongest_tone(lines[None], most_error * _STRETCH_SYMBOLS)[0][0])


def _wanted_power(symbols: Frames) -> float:
    energy = 2 * _ENERGY if is_binary(symbols) else _ENERGY
    return energy / max(len(symbols), 1)


class Psk(Host):
    name = "psk"
    options = (
        SYMBOL_RATE,
        Option(
            "roll_off", "--roll-off B", "of psk's root-raised-cosine pulse", 0.35, limits.ROLL_OFF
        ),
    )

    def __init__(
        self, sample_rate_hz: float, symbol_rate_hz: float | None, roll_off: float
    ) -> None:
        self._roll_off, self._rate_hz = roll_off, sample_rate_hz
        self._sps = samples_per_symbol(sample_rate_hz, symbol_rate_hz, 1 + roll_off)
        self._symbol_rate_hz = sample_rate_hz / self._sps
        self.cell, self.preamble = max(round(2 * self._sps), 8), round(64 * self._sps)

    def _sizes(self, burst: HostBurst) -> tuple[int, int]:
        """Of the transforms at the radio's rate, and at the points'."""
        size = fft.next_fast_len(len(burst.samples))
        return size, fft.next_fast_len(int(_POINTS * size / self._sps))

    def _instants(self, matched: Frames, step: float, first: float, last: float) -> list[Values]:
        """The power swings at the symbol rate, and peaks at the symbols (Oerder and Meyr, 1988).

        There is one answer for a rate that is off by no more than a crystal's error. A wider search
        is more easily misled, so its answer comes second, if it differs.
        """
        points, powers = np.arange(len(matched)), np.abs(matched) ** 2
        swings = (powers - powers.mean()) * np.exp(-2j * np.pi / step * points)
        stretch = round(_STRETCH_SYMBOLS * step)
        lines = np.add.reduceat(swings, points[::stretch])
        middles = stretch * (np.arange(len(lines)) + 0.5)
        drifts = [0.0]
        if len(lines) * _STRETCH_SYMBOLS > _MAX_STEADY_SYMBOLS:
            drifts = [_drift(lines, _MAX_CLOCK_ERROR) / stretch]
        far = _drift(lines, RATE_TOLERANCE) / stretch
        if abs(far - drifts[0]) * len(matched) > _MIN_DRIFT_SYMBOLS:
            drifts.append(far)
        answers = []
        for drift in drifts:
            phase = np.angle((lines * np.exp(-2j * np.pi * drift * middles)).sum()) / (2 * np.pi)
            rate = 1 / step + drift
            numbers = np.arange(np.ceil(first * rate + phase), last * rate + phase)
            answers.append((numbers - phase) / rate)
        return answers

    def _symbols(self, burst: HostBurst) -> _Symbols:
        size, points = self._sizes(burst)
        spectrum, scale = fft.fft(burst.samples, size), points / size
        reach = min(int(size / self._sps * (1 + self._roll_off) / 2), (size - 1) // 2)
        near = np.arange(-reach, reach + 1)
        response, shape = pulse_response(near * self._sps / size, self._roll_off), np.zeros(size)
        shape[near] = response**2
        fits = fft.irfft(fft.rfft(np.abs(spectrum) ** 2) * fft.rfft(shape), size)
        span = scale * burst.margin, scale * (burst.margin + burst.length)
        trials = []
        # Data that is not random tilts the spectrum, so no offset at all is tried too.
        for centre in {0, int(fits.argmax())}:
            bins, wide = (centre + near) % size, np.zeros(points, np.complex64)
            wide[near] = spectrum[bins] * response * scale
            matched = fft.ifft(wide, overwrite_x=True)
            for places in self._instants(matched, scale * self._sps, *span):
                values = np.interp(places, np.arange(points), matched)
                trials.append(_Symbols(values, places, bins, response))
        return min(trials, key=self._scatter)

    def _scatter(self, symbols: _Symbols) -> float:
        return scatter(np.abs(symbols.values) ** 2, self._symbol_rate_hz)

    def is_tag_weak(self, burst: HostBurst) -> bool:
        if burst.length / self._sps * _MAX_POWER > 2 * _ENERGY:
            return False
        return _AMPLE_SHARE * _wanted_power(self._symbols(burst).values) > _MAX_POWER

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        (size, points), symbols = self._sizes(burst), self._symbols(burst)
        values, places = symbols.values[_EDGE:-_EDGE], symbols.places[_EDGE:-_EDGE]
        gains = draw(len(values), min(_wanted_power(values), _MAX_POWER))[::-1]
        limit = swing_limit(gains, _MAX_POWER)
        added = values * gains.clip(-limit, limit) * self._sps
        impulses, below = np.zeros(points, np.complex64), places.astype(int)
        impulses[below], impulses[below + 1] = (
            added * (below + 1 - places),
            added * (places - below),
        )
        spectrum, reach = np.zeros(size, np.complex64), len(symbols.bins) // 2
        spectrum[symbols.bins] = fft.fft(impulses)[np.arange(-reach, reach + 1)] * symbols.response
        tag: Frames = fft.ifft(spectrum)[: len(burst.samples)]
        return tag

    def residuals(self, burst: HostBurst) -> list[Residuals]:
        powers = np.abs(self._symbols(burst).values[1:-1]) ** 2
        gains = weighted(relative_gains(powers, self._symbol_rate_hz))
        indices = np.arange(max(len(powers) + 2 - 2 * _EDGE, 0))
        ends = np.array([*_NEAR_ENDS, *_FAR_ENDS])[:, None]
        priors = [*_NEAR_ENDS.values(), *[_FAR_PRIOR / len(_FAR_ENDS)] * len(_FAR_ENDS)]
        reach = np.abs(ends).max()
        backwards = np.pad(gains[::-1], reach)[reach + _EDGE - 1 - ends + indices]
        forwards = gains[_EDGE - 1 + np.arange(-_V1_SLACK, _V1_SLACK + 1)[:, None] + indices]
        return [
            Residuals(backwards, np.array(priors)),
            Residuals(forwards, np.full(len(forwards), _V1_PRIOR / len(forwards))),
        ]

    def mismatch(self, burst: HostBurst) -> str | None:
        powers = np.abs(burst.samples[burst.margin : -burst.margin]) ** 2
        if wrong_rate := self._sps > 2.1 and rate_mismatch(powers, self._sps, self._rate_hz):
            return wrong_rate
        if self._scatter(self._symbols(burst)) > MAX_SCATTER - 0.07:
            return "its symbols are not of one magnitude at this symbol rate and roll-off"
        return None
