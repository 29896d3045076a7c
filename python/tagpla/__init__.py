"""Tag-based physical-layer authentication for GNU Radio.

The names in `__all__`, here and in `study`, are the public interface. The rest may change.
"""

import importlib
from typing import Any

# Loaded on first use, so that commands which need no GNU Radio start quickly.
_HOMES = {
    "authenticator_detector": "blocks.detector",
    "burst_builder": "blocks.builder",
    "burst_receiver": "blocks.receiver",
    "challenge_responder": "blocks.challenge",
    "challenge_source": "blocks.challenge",
    "eve": "blocks.eve",
    "fading_channel": "blocks.channel",
    "ideal_equalizer": "blocks.pilots",
    "pilot_equalizer": "blocks.pilots",
    "pilot_inserter": "blocks.pilots",
    "return_channel": "blocks.channel",
    "sca_alice": "blocks.alice",
    "sca_bob": "blocks.bob",
    "sca_framer": "blocks.framers",
    "ssc_folder": "blocks.series",
    "ssg_interleaver": "blocks.series",
    "tag_embedder": "blocks.embedder",
    "tbcr_alice": "blocks.alice",
    "tbcr_bob": "blocks.bob",
    "tbcr_challenger": "blocks.challenger",
    "tbcr_framer": "blocks.framers",
    "throwaway_key": "core.keyfile",
    "transceiver": "radio.transceiver",
    "verdict_counter": "blocks.counter",
    "verdict_gate": "blocks.gate",
    "verdict_meter": "blocks.meter",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
