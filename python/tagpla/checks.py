"""Parameter checks whose errors name the parameter and its range."""

import numbers
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from .errors import ParameterError


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def check_number(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    """Return `value` as a float, if it lies from `low` to `high`."""
    if not (_is_number(value) and low <= value <= high):
        span = f"{low:g} to {high:g} {unit}".rstrip()
        raise ParameterError(name, f"must be a number from {span}, not {value!r}")
    return float(value)


def check_whole(name: str, value: Any, low: int, high: int, unit: str = "") -> int:
    """Return `value` as an int, if it is whole and lies from `low` to `high`."""
    if not (_is_number(value) and low <= value <= high and value == int(value)):
        span = f"{low} to {high} {unit}".rstrip()
        raise ParameterError(name, f"must be a whole number from {span}, not {value!r}")
    return int(value)


@dataclass(frozen=True)
class Range:
    """The values from `low` to `high`, both included, that a parameter in `unit` may take."""

    low: Any
    high: Any
    unit: str = ""
    is_whole: bool = False

    @property
    def kind(self) -> str:
        """What the values are, in words."""
        return "a whole number" if self.is_whole else "a number"

    def __str__(self) -> str:
        style = "d" if self.is_whole else "g"
        return f"from {self.low:{style}} to {self.high:{style}} {self.unit}".rstrip()

    def check(self, name: str, value: Any) -> Any:
        """Return `value` as a plain number, or raise an error that names the parameter `name`."""
        check = check_whole if self.is_whole else check_number
        return check(name, value, self.low, self.high, self.unit)

    def check_or_none(self, name: str, value: Any) -> Any:
        """The same for a parameter that may be `None`."""
        return None if value is None else self.check(name, value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ParameterError(name, f"must be one of {', '.join(choices)}, not {value!r}")
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return `value` as a bool, if it is one."""
    if value not in (True, False):
        raise ParameterError(name, f"must be True or False, not {value!r}")
    return bool(value)
