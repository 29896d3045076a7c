"""PSK with root-raised-cosine pulses: the tag is on the amplitude of each symbol.

The envelope at the symbol instants cancels the message, with no carrier recovery. The tag is
shaped by the same pulse, so it keeps to the signal's band.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ... import limits
from ...arrays import Frames, Values
from ...link.frame.pulse import pulse_response
from ...link.sync.tones import strongest_tone
from .envelope import (
    MOST_SCATTER,
    SYMBOL_RATE,
    rate_mismatch,
    relative_to_level,
    samples_per_symbol,
    scatter,
)
from .host import Draw, Host, HostBurst, Option, Residuals, is_binary

#: The matched filter's output has about this many points a symbol, with straight lines between.
_POINTS = 8
#: Symbols that are left untagged at each end, and how far Bob may misjudge the first.
_EDGE, _SLACK = 3, 2
# The tag's energy, in symbols of QPSK. BPSK decodes 3 dB lower, so it gets twice this.
_ENERGY, _MOST_POWER = 3.8, 0.05
_MOST_CLOCK_ERROR, _STRETCH_SYMBOLS = 200e-6, 256


class _Symbols(NamedTuple):
    values: Frames
    #: Where each lies among the points.
    places: Values
    #: The bins that hold the signal, from below its centre to above; and the pulse in them.
    bins: Values
    response: Values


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
        self.cell, self.preamble = max(round(2 * self._sps), 8), round(64 * self._sps)

    def _sizes(self, burst: HostBurst) -> tuple[int, int]:
        """Of the transforms at the radio's rate, and at the points'."""
        size = fft.next_fast_len(len(burst.samples))
        return size, fft.next_fast_len(int(_POINTS * size / self._sps))

    def _instants(self, matched: Frames, step: float, first: float, last: float) -> Values:
        """The power swings at the symbol rate, and peaks at the symbols (Oerder and Meyr, 1988)."""
        points = np.arange(len(matched))
        swings = np.abs(matched) ** 2 * np.exp(-2j * np.pi / step * points)
        swings -= np.exp(-2j * np.pi / step * points) * np.mean(np.abs(matched) ** 2)
        stretch, drift = round(_STRETCH_SYMBOLS * step), 0.0
        lines = np.add.reduceat(swings, points[::stretch])
        if len(lines) > 4:
            cycles, _ = strongest_tone(lines[None], _MOST_CLOCK_ERROR * _STRETCH_SYMBOLS)
            drift = cycles[0] / stretch
        middles = stretch * (np.arange(len(lines)) + 0.5)
        phase = np.angle((lines * np.exp(-2j * np.pi * drift * middles)).sum()) / (2 * np.pi)
        rate = 1 / step + drift
        instants: Values = (
            np.arange(np.ceil(first * rate + phase), last * rate + phase) - phase
        ) / rate
        return instants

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
            places = self._instants(matched, scale * self._sps, *span)
            values = np.interp(places, np.arange(points), matched)
            trials.append(_Symbols(values, places, bins, response))
        return min(trials, key=lambda trial: scatter(np.abs(trial.values)))

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        (size, points), symbols = self._sizes(burst), self._symbols(burst)
        values, places = symbols.values[_EDGE:-_EDGE], symbols.places[_EDGE:-_EDGE]
        power = min(_ENERGY * (1 + is_binary(values)) / max(len(values), 1), _MOST_POWER)
        added = values * draw(len(values), power) * self._sps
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
        errors = relative_to_level(np.abs(self._symbols(burst).values[1:-1]))
        firsts = _EDGE - 1 + np.arange(-_SLACK, _SLACK + 1)[:, None]
        rows: Values = errors[firsts + np.arange(max(len(errors) + 2 - 2 * _EDGE, 0))]
        return [Residuals(rows, np.full(len(rows), 1 / len(rows)))]

    def mismatch(self, burst: HostBurst) -> str | None:
        powers = np.abs(burst.samples[burst.margin : -burst.margin]) ** 2
        if wrong_rate := self._sps > 2.1 and rate_mismatch(powers, self._sps, self._rate_hz):
            return wrong_rate
        if scatter(np.abs(self._symbols(burst).values)) > MOST_SCATTER - 0.07:
            return "its symbols are not of one magnitude at this symbol rate and roll-off"
        return None
