"""Finds the likely mistake in a flowgraph whose frames fail, by trying each cure on some of them.

The results are words for a log. No verdict depends on them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Frames, Nonces, Values
from ..params import PROFILES
from .sca import Sca
from .scheme import Observation, Scheme
from .schemes import make_scheme
from .vectors import energy, fit_gains

# A cure has worked on a frame if it takes Student's t from below the first to above the second.
_NO_TAG = 2.0
_CLEAR_TAG = 4.0
# With a random phase, about half of the frames show some tag even before the cure.
_MIN_SHARE_CURED = 0.3
_MAX_DELAY_SYMBOLS = 256
# The median of Student's t over a few dozen frames stays well below this with no tag.
_WEAK_TAG = 1.0
# Unrelated frames have a median squared correlation of at most 0.7 over their length.
_MIN_LIKENESS_TIMES_LENGTH = 3.0
_FEW_ACCEPTED = 0.3
_ALMOST_NONE_ACCEPTED = 0.1


def _is_cured(before: Values, after: Values) -> bool:
    return bool(np.mean((before < _NO_TAG) & (after > _CLEAR_TAG)) >= _MIN_SHARE_CURED)


def _in_other_profile(scheme: Scheme) -> Scheme:
    (other,) = set(PROFILES) - {scheme.profile}
    return make_scheme(scheme.name, scheme.key, replace(scheme.settings, profile=other))


def _profile_advice(other: Scheme) -> str:
    return f"the sender seems to use the profile {other.profile}. Give every block one profile"


def _delay_advice(frames: Frames, is_aligned: Callable[[Frames], bool]) -> str | None:
    """`frames` are consecutive, so they can be cut again at other places."""
    longest = min(2 * frames.shape[1], _MAX_DELAY_SYMBOLS)
    for delay in sorted(range(-longest, longest + 1), key=abs)[1:]:
        if is_aligned(np.roll(frames, -delay)):
            return (
                f"the frames are misaligned: they come {abs(delay)} symbols "
                f"{'late' if delay > 0 else 'early'}. Mark them with a Sync Inserter, and find "
                "them with a Frame Aligner"
            )
    return None


def mistake_in_series(sca: Sca, series: Frames, nonces: Nonces) -> str | None:
    """What only SCA's folder can see: a delay or another profile. `series` are consecutive."""

    def angles(scheme: Scheme, frames: Frames) -> Values:
        assert isinstance(scheme, Sca)
        return scheme.angle(Observation(scheme.cancel(frames, nonces)[0], nonces))

    as_wired, other = angles(sca, series), _in_other_profile(sca)
    if np.mean(as_wired > _NO_TAG) > _FEW_ACCEPTED:
        return None
    if _is_cured(as_wired, angles(other, series)):
        return _profile_advice(other)
    return _delay_advice(series, lambda frames: _is_cured(as_wired, angles(sca, frames)))


def _resemble(frames: Frames, known: Frames, margin: float = 1.0) -> bool:
    likenesses = np.abs(fit_gains(frames, known)) ** 2 * energy(known) / energy(frames)
    least = min(margin * _MIN_LIKENESS_TIMES_LENGTH / frames.shape[1], 0.5)
    return bool(np.mean(likenesses > least) >= 0.5)


def _mistake_in_wiring(scheme: Scheme, seen: Observation, as_wired: Values) -> str | None:
    if seen.challenges is not None:
        swapped = replace(seen, frames=seen.challenges, challenges=seen.frames)
        if _is_cured(as_wired, scheme.angle(swapped)):
            return "its first two inputs seem to be swapped. The response goes to the first"
    if _is_cured(
        as_wired, np.hypot(as_wired, scheme.angle(replace(seen, frames=1j * seen.frames)))
    ):
        return "the tag is there, but its phase is wrong. Equalise each frame first"
    other = _in_other_profile(scheme)
    return _profile_advice(other) if _is_cured(as_wired, other.angle(seen)) else None


def _mistake_in_pairing(seen: Observation) -> str | None:
    known = seen.messages if seen.challenges is None else seen.challenges
    if known is None or _resemble(seen.frames, known):
        return None
    # Hundreds of delays are tried, so the likeness must be clearer.
    if advice := _delay_advice(seen.frames, lambda frames: _resemble(frames, known, margin=2)):
        return advice if seen.challenges is None else f"{advice}. Then use a Challenge Matcher"
    if seen.challenges is None:
        return None
    return (
        "the responses do not resemble their challenges. Once a frame is lost, they pair wrongly "
        "unless a Challenge Matcher pairs them"
    )


def mistake_in_frames(scheme: Scheme, seen: Observation, accepted_share: float) -> str | None:
    """Why the detector accepted only `accepted_share` of the consecutive frames `seen`."""
    as_wired = scheme.angle(seen)
    if advice := _mistake_in_wiring(scheme, seen, as_wired):
        return advice
    if accepted_share > _FEW_ACCEPTED:
        return None
    if advice := _mistake_in_pairing(seen):
        return advice
    if scheme.profile == "hardened" and np.mean(as_wired > _WEAK_TAG) > 0.5:
        return "the tag is there, but too weak. Raise the SNR, the tag power or the length"
    # The paper's tag is the same in every frame, so another key's may look like a weak one.
    if np.mean(as_wired > _CLEAR_TAG) > 0.5:
        return (
            "the tag is there, but below the paper's threshold. That depends on this block's SNR, "
            "tag power and false-accept probability, and on frames that are equalised to unit gain"
        )
    if accepted_share > _ALMOST_NONE_ACCEPTED:
        return None
    return (
        "they show no tag. If they are Alice's, then she has another key, profile or length, or "
        "the frames are misaligned or have other nonces, or the SNR is far too low. A Tagpla "
        "Settings block keeps the two ends alike"
    )
