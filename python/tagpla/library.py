"""The schemes on NumPy arrays, with no GNU Radio. These functions call what the blocks call.

Frames are complex, of shape (frames, symbols) and of unit mean power. A key is a `Key` or the path
of a key file. `counters` has one whole number for each frame, which makes its tag fresh. By default
frames count from 0 in every call, which is for simulation only.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Flags, Frames, Nonces, Values
from .core.detection import Detector
from .core.keys import Key
from .core.nonces import make_nonces, numbered
from .core.scheme import Observation
from .core.schemes import make_scheme
from .core.tbcr import PowerMeter
from .errors import ParameterError
from .keys.key_file import KeySource, load_key
from .keys.nonce_watch import is_lasting, warn_of_numbering
from .params import Conditions, Settings
from .study.experiment import Experiment
from .study.montecarlo import Job, count
from .study.predictions import expected_over_keys, expected_rate
from .study.rates import Rate

__all__ = ["Conditions", "Key", "Settings", "detect", "detection_probability", "embed", "fold"]
__all__ += ["interleave", "respond", "simulate", "threshold"]

_SETTINGS, _CONDITIONS = Settings(), Conditions()


class Detection(NamedTuple):
    """One value for each frame. `p_value` is the chance of so large a statistic with no tag."""

    accepted: Flags
    statistic: Values
    p_value: Values


def _array(name: str, values: Any, *shape: int | None) -> Frames:
    array = np.asarray(values)
    fits = len(shape) == array.ndim and all(
        n in (None, m) for n, m in zip(shape, array.shape, strict=True)
    )
    if not (fits and array.dtype.kind in "iufc"):
        wanted = ", ".join("frames" if n is None else str(n) for n in shape)
        raise ParameterError(name, f"must be numbers of shape ({wanted}), not {array.shape}")
    return array.astype(np.complex64, copy=False)


def _prepare(
    name: str, key: KeySource, settings: Settings, frames: ArrayLike, counters: Any, spread: int = 0
) -> tuple[Any, Frames, Nonces]:
    scheme = make_scheme(name, load_key(key), settings)
    frames = _array("frames", frames, None, (spread or scheme.spread) * settings.length)
    if counters is None:
        if is_lasting(key, scheme.key):
            warn_of_numbering(scheme.key, "Give `counters` that never repeat")
        return scheme, frames, numbered(0, len(frames))
    numbers = np.array(counters, object)
    is_whole = (isinstance(n, int | np.integer) and 0 <= int(n) < 1 << 64 for n in numbers.flat)
    if numbers.shape != (len(frames),) or not all(is_whole):
        raise ParameterError("counters", "must have one whole number from 0 to 2**64 - 1 a frame")
    return scheme, frames, make_nonces([int(n) for n in numbers])


def interleave(
    key: KeySource, frames: ArrayLike, settings: Settings = _SETTINGS, *, counters: Any = None
) -> Frames:
    """SCA: each message of L symbols and its negative, in a keyed order; (frames, 2L)."""
    sca, messages, nonces = _prepare("sca", key, settings, frames, counters, spread=1)
    return sca.series(messages, nonces)


def embed(
    key: KeySource,
    frames: ArrayLike,
    settings: Settings = _SETTINGS,
    *,
    scheme: str = "sca",
    counters: Any = None,
) -> Frames:
    """Add the tag, and keep the power. Frames have 2L symbols for `sca`, L for `tbcr` and `sup`."""
    keyed, frames, nonces = _prepare(scheme, key, settings, frames, counters)
    return keyed.embed(frames, nonces)


def respond(
    key: KeySource,
    frames: ArrayLike,
    settings: Settings = _SETTINGS,
    conditions: Conditions = _CONDITIONS,
    *,
    counters: Any = None,
) -> Frames:
    """TBCR: Alice's responses to challenges of L symbols, as she heard them."""
    tbcr, heard, nonces = _prepare("tbcr", key, settings, frames, counters)
    power = conditions.heard_power if settings.profile == "paper" else PowerMeter().measure(heard)
    with np.errstate(all="ignore"):
        return tbcr.respond(heard, nonces, power)


def fold(
    key: KeySource, frames: ArrayLike, settings: Settings = _SETTINGS, *, counters: Any = None
) -> tuple[Frames, Frames]:
    """SCA: from equalised frames of 2L symbols, the estimates of the tag and of the message."""
    sca, series, nonces = _prepare("sca", key, settings, frames, counters)
    return sca.cancel(series, nonces)


def detect(
    key: KeySource,
    frames: ArrayLike,
    settings: Settings = _SETTINGS,
    conditions: Conditions = _CONDITIONS,
    *,
    scheme: str = "sca",
    counters: Any = None,
    challenges: ArrayLike | None = None,
    gains: ArrayLike | None = None,
    messages: ArrayLike | None = None,
) -> Detection:
    """Test frames of L symbols: SCA's tag estimates, or else the equalised frames.

    `tbcr` needs its `challenges`, and under `paper` the channel's `gains`, one a frame. `sup`
    needs the decoded `messages`, modulated again. Only `paper` depends on `conditions`.
    """
    keyed, frames, nonces = _prepare(scheme, key, settings, frames, counters, spread=1)
    given = {"challenges": challenges, "gains": gains, "messages": messages}
    for name in {"challenges", "messages"} - set(keyed.side_inputs):
        if given[name] is not None:
            raise ParameterError(name, f"are not for the scheme {scheme}. Give the right `scheme`.")
    sides = {n: _array(n, given[n], *frames.shape[: 2 - (n == "gains")]) for n in keyed.side_inputs}
    detector = Detector(keyed, conditions)
    accepted, statistic = detector.test(Observation(frames, nonces, **sides))
    return Detection(accepted, statistic, detector.p_values(statistic))


def threshold(
    scheme: str, settings: Settings = _SETTINGS, conditions: Conditions = _CONDITIONS
) -> float:
    """The value that the statistic must exceed, for the false-accept probability in `settings`."""
    return Experiment(scheme, settings, conditions).threshold()


def detection_probability(
    scheme: str,
    settings: Settings = _SETTINGS,
    conditions: Conditions = _CONDITIONS,
    *,
    sender: str = "alice",
) -> float:
    """The closed form for what `simulate` measures: how often Bob accepts `sender`."""
    experiment = Experiment(scheme, settings, conditions, sender)
    # Where there is no closed form, the second says so.
    return expected_over_keys(experiment) or expected_rate(experiment)


def simulate(
    scheme: str,
    settings: Settings = _SETTINGS,
    conditions: Conditions = _CONDITIONS,
    *,
    sender: str = "alice",
    trials: int = 100_000,
    seed: int = 1,
) -> Rate:
    """Monte Carlo in this process: `accepted`, `trials`, `rate`, `ci_low` and `ci_high`."""
    job = Job(Experiment(scheme, settings, conditions, sender), trials, seed)
    return Rate(int(count(job, job.batches)[0]), job.trials)
