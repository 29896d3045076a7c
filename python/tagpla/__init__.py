"""Tag-based physical-layer authentication for GNU Radio.

The names in `__all__` are the public interface. Subpackages are internal, and may change.
"""

import importlib
from typing import Any

# Loaded on first use, so that commands which need no GNU Radio start quickly.
_HOMES = {
    "authenticator_detector": "blocks.detector",
    "challenge_responder": "blocks.challenge",
    "challenge_source": "blocks.challenge",
    "fading_channel": "blocks.channel",
    "ideal_equalizer": "blocks.pilots",
    "pilot_equalizer": "blocks.pilots",
    "pilot_inserter": "blocks.pilots",
    "return_channel": "blocks.channel",
    "ssc_folder": "blocks.series",
    "ssg_interleaver": "blocks.series",
    "tag_embedder": "blocks.embedder",
    "throwaway_key": "core.keyfile",
    "verdict_counter": "blocks.counter",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
