"""The demonstration: who gets past Bob, measured in flowgraphs and set beside theory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Frames
from ..core.keys import KEY_BYTES, Key
from ..core.modulation import random_frames
from ..core.scheme import Scheme
from ..core.schemes import SCHEMES, make_scheme
from ..core.vectors import energy
from ..errors import InputError
from ..params import PROFILES, Conditions, Settings
from ..radio.recordings import Recording
from ..radio.simulated import Scene, accepted_from_impostor, accepted_from_keyholder
from .predictions import expected_rate_with_keys
from .rates import Rate
from .trials import Experiment

_LONGEST_FRAME = 2 * Settings().length


@dataclass(frozen=True)
class Row:
    scheme: str
    profile: str
    sender: str
    measured: Rate
    #: `None` where theory has nothing to say.
    expected: float | None


def impostor_samples(recording: Recording, frames: int) -> Frames:
    """Enough of a recording for `frames` frames of either scheme, scaled to unit mean power."""
    wanted, chunks = frames * _LONGEST_FRAME, [np.zeros(0, np.complex64)]
    for chunk in recording.chunks():
        chunks.append(chunk)
        if sum(map(len, chunks)) >= wanted:
            break
    samples = np.concatenate(chunks)[:wanted]
    if len(samples) < _LONGEST_FRAME:
        raise InputError(
            f"the impostor's file has {len(samples)} samples, and one frame needs "
            f"{_LONGEST_FRAME}. Give a longer recording."
        )
    power = energy(samples[None, np.isfinite(samples)])[0] / len(samples)
    with np.errstate(all="ignore"):
        return (samples.astype(complex) / np.sqrt(power or 1)).astype(np.complex64)


def rows(conditions: Conditions, frames: int, seed: int, impostor: Frames | None) -> Iterator[Row]:
    """Run one flowgraph for each scheme, profile and sender."""
    rng = np.random.default_rng([seed, 1])
    key, wrong_key = Key(rng.bytes(KEY_BYTES)), Key(rng.bytes(KEY_BYTES))
    for profile in PROFILES:
        scene = Scene(key, Settings(profile), conditions, frames, seed)
        for name in SCHEMES:
            scheme = make_scheme(name, key, scene.settings)
            forged = random_frames(rng.bytes, frames, scheme.frame_length, "bpsk")
            counts = {
                "alice": accepted_from_keyholder(name, scene, key),
                "wrong-key": accepted_from_keyholder(name, scene, wrong_key),
                "random": accepted_from_impostor(name, scene, forged),
            }
            for sender, count in counts.items():
                experiment = Experiment(name, scene.settings, conditions, sender)
                expected = expected_rate_with_keys(experiment, key, wrong_key)
                yield Row(name, profile, sender, Rate(count, frames), expected)
            if impostor is not None:
                yield _impostor_row(scheme, scene, impostor)


def _impostor_row(scheme: Scheme, scene: Scene, samples: Frames) -> Row:
    count = min(scene.frames, len(samples) // scheme.frame_length)
    sent = samples[: count * scheme.frame_length].reshape(count, -1)
    accepted = accepted_from_impostor(scheme.name, replace(scene, frames=count), sent)
    bound = scene.settings.target if scheme.profile == "hardened" else None
    return Row(scheme.name, scheme.profile, "file", Rate(accepted, count), bound)
