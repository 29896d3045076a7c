"""One direction of a device, made of plain values."""

from gnuradio.tagpla.radio.interface import RadioOptions
from gnuradio.tagpla.radio.profiles import profile_of
from gnuradio.tagpla.radio.tuning import Tuner, set_rate


class Plain:
    """It reads back what it was given, plus `errors`: of "rate", "freq", "gain" or a stage."""

    def __init__(self, is_transmitter, gains=(0, 70), filters=((2e5, 56e6),), **errors):
        self.is_transmitter, self.errors, self.given = is_transmitter, errors, {}
        self.gain_range, self.bandwidth_ranges = lambda: gains, lambda: filters
        self.freq_range, self.antenna, self.set_bandwidth = lambda: (0, 1e10), lambda: "", float
        self.is_unlocked = lambda: False
        self.rate, self.freq = lambda: self._read("rate"), lambda: self._read("freq")
        self._stages = []

    def _read(self, name):
        return self.given[name] + self.errors.get(name, 0)

    def set_rate(self, rate_hz):
        self.given["rate"] = rate_hz

    def set_freq(self, freq_hz):
        self.given["freq"] = freq_hz

    def set_gain(self, gain_db, stage=None):
        self.given[stage or "gain"] = gain_db
        if stage and stage not in self._stages:
            self._stages.append(stage)

    def gains(self):
        stages = {stage: self._read(stage) for stage in self._stages}
        return self._read("gain") + sum(stages.values()), stages


def tuned(ends, *names, **options):
    """A tuner that has set `ends` to 915 MHz, as those of the device with these `names`."""
    profile, options = profile_of(*names), RadioOptions(freq_hz=915e6, **options)
    return Tuner(ends, profile, options, set_rate(ends, profile, options))
