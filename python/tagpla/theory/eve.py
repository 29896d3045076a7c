"""What a listener learns in the paper's model: Propositions 3, 4 and 5, under Rayleigh fading.

`conditions.snr_db` is Eve's own. She detects that a tag is present, from the power that it takes
from the signal; she cannot test whose it is.
"""

import math

from scipy.special import entr, erfcx, ndtr

from ..params import Conditions, Settings
from .fading import channel_powers
from .laws import FadedGaussian


def _after_equalizing(
    settings: Settings, conditions: Conditions, signal_amplitude: float, other_noise: float
) -> tuple[float, float]:
    length, noise_power = settings.length, conditions.noise_power
    untagged = FadedGaussian(0, 0, length * (noise_power + other_noise) / 2)
    tagged = FadedGaussian((1 - signal_amplitude) * length, 0, length * noise_power / 2)
    threshold = untagged.threshold(settings.target)
    return threshold, float(tagged.tail(threshold))


def sca_detection(settings: Settings, conditions: Conditions) -> tuple[float, float]:
    """Eve's threshold and detection probability, if she knows the interleaver and the message."""
    return _after_equalizing(settings, conditions, settings.signal_amplitude(), 0)


def tbcr_detection_near_alice(settings: Settings, conditions: Conditions) -> tuple[float, float]:
    """Eve's threshold, and the paper's high-SNR bound on her detection probability."""
    amplitude = settings.signal_amplitude(conditions.heard_power)
    return _after_equalizing(settings, conditions, amplitude, conditions.alice_noise_power)


def tbcr_detection_near_bob(settings: Settings, conditions: Conditions) -> tuple[float, float]:
    """The same beside Bob, where she hears the challenge through the channel twice."""
    from scipy.optimize import brentq  # Slow to import.

    spread = math.sqrt(settings.length * conditions.noise_power / 2)

    def tail(distance: float) -> float:
        if distance == 0:
            return 0.5
        # ½ − g(x), where the paper's g(x) = exp(x²/2)·Q(x).
        far_side = (1 - erfcx(spread / abs(distance) / math.sqrt(2))) / 2
        return float(far_side if distance > 0 else 1 - far_side)

    threshold = brentq(lambda x: tail(x) - settings.target, 0, spread / settings.target)
    shortfall = 1 - settings.signal_amplitude(conditions.heard_power)
    return threshold, tail(threshold - shortfall * settings.length)


def _equivocation_bits(tag_to_noise: float) -> float:
    error = ndtr(-math.sqrt(tag_to_noise))
    return float(entr(error) + entr(1 - error)) / math.log(2)


def sca_equivocation_bits(settings: Settings, conditions: Conditions) -> float:
    """Eve's doubt about one symbol of the tag, after one frame."""
    return _equivocation_bits(settings.tag_power / conditions.noise_power)


def tbcr_equivocation_bits(settings: Settings, conditions: Conditions) -> float:
    """The same under TBCR, where Alice's forwarded noise hides the tag too."""
    powers, weights = channel_powers(conditions.scattered_power)
    amplitude = settings.signal_amplitude(conditions.heard_power)
    hiding = amplitude**2 * conditions.alice_noise_power + conditions.noise_power / powers
    return _equivocation_bits(float(settings.tag_power / hiding @ weights))
