"""Settings under which adding a tag would spoil the user's symbols, with no other sign."""

import numpy as np

from ..arrays import Frames
from ..params import Settings

# More levels than this are no constellation, but a waveform.
_MOST_LEVELS = 32
# A Gaussian tag passes this many deviations in one symbol in 80.
_DEVIATIONS = 2.5


def damage(frames: Frames, scheme: str, settings: Settings) -> str | None:
    """`frames` are about to be tagged."""
    symbols = frames.ravel()[: 1 << 14]
    power = float(np.mean(np.abs(symbols.astype(complex)) ** 2))
    if power and np.isfinite(power) and not 0.4 < power < 2.5:
        return (
            f"the frames have a power of {power:.3g}, so the tag's share is not "
            f"{settings.tag_power:g}. Scale them to unit power"
        )
    # A challenge carries no data, and hardened SCA's tag cancels in the message.
    if scheme == "tbcr" or (scheme, settings.profile) == ("sca", "hardened"):
        return None
    reach = settings.tag_amplitude / settings.signal_amplitude()
    reach *= 1 if settings.profile == "paper" else _DEVIATIONS / 2**0.5
    levels = np.unique(symbols.real.round(3))
    if 1 < len(levels) <= _MOST_LEVELS and reach > 0.9 * np.diff(levels).min() / 2:
        return (
            "the tag moves symbols about as far as their decision boundaries, so the message will "
            "have errors at any SNR. Lower the tag power, or use SCA with profile hardened"
        )
    return None
