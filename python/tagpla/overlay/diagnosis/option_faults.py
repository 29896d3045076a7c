"""Looks for bursts under other options than the user's, to name those that are wrong."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ...arrays import Frames
from ...errors import InputError
from ...tally import silenced
from ..finding.reception import make_finder
from ..hosts import HOSTS, OPTIONS
from ..hosts.host import HostBurst, as_typed
from ..settings import OverlaySettings

_CHANNEL_FLAGS = {"bandwidth_hz": "--bandwidth", "offset_hz": "--offset"}


def _flag(name: str) -> str:
    return _CHANNEL_FLAGS.get(name) or OPTIONS[name].flag


def flags_of(settings: OverlaySettings) -> str:
    """The flags that describe the modem under `settings`, as a list in words."""
    kind = HOSTS[settings.host]
    names = [option.name for option in kind.options if not option.choices]
    flags = ["--host", *map(_flag, [*names, *kind.channel_settings])]
    return f"{', '.join(flags)} and --rate"


def _with_flag(name: str, value: Any) -> str:
    return f"no {_flag(name)}" if value is None else f"{_flag(name)} {as_typed(value)}"


class Alternative(NamedTuple):
    """Other options, and the bursts that are found under them."""

    #: As they would be typed.
    flags: str
    bursts: list[HostBurst]


def _changes(settings: OverlaySettings) -> Iterator[Mapping[str, Any]]:
    kind = HOSTS[settings.host]
    yield from kind.usual_settings
    for option in kind.options:
        for choice in dict.fromkeys((option.default, *option.choices)) if option.choices else ():
            yield {option.name: choice}


def alternatives(samples: Frames, settings: OverlaySettings) -> Iterator[Alternative]:
    """The usual settings of the host, and its other choices, under which `samples` hold bursts."""
    for change in _changes(settings):
        options = {name: value for name, value in change.items() if name in OPTIONS}
        fields = {name: value for name, value in change.items() if name not in OPTIONS}
        try:
            other = replace(settings, host_options={**settings.host_options, **options}, **fields)
            finder = make_finder(other, is_quiet=True)
        except InputError:
            # The sample rate is too low for that setting.
            continue
        if other != settings:
            with silenced():
                bursts = finder.feed(samples) + finder.flush()
            if bursts:
                flags = " ".join(_with_flag(name, value) for name, value in change.items())
                yield Alternative(flags, bursts)


def _merit(alternative: Alternative) -> tuple[int, float]:
    bursts = alternative.bursts
    snr = sum(burst.snr for burst in bursts if burst.snr > 0)
    return sum(burst.frame is not None for burst in bursts), snr


def likeliest_options(found: list[Alternative]) -> str | None:
    """The cause, where the user's own options give no sound burst and one of those `found` does."""
    best = max(found, key=_merit, default=None)
    if best is None or (best.bursts[0].host.reads_frames and not _merit(best)[0]):
        return None
    return f"the host's options are wrong: bursts are found with {best.flags}"
