"""The last line of a command that may have used a radio."""

from ..radio.interface import OVERFLOW, UNDERFLOW, Losses
from .output import say


def summarize(text: str, losses: Losses | None, cause: str | None = None) -> None:
    """Say `text`, then a radio's `losses`, then the likely `cause` of failure."""
    if losses and losses.counts[OVERFLOW]:
        text += f" The radio dropped samples {losses.counts[OVERFLOW]} times."
    if losses and losses.counts[UNDERFLOW]:
        text += (
            f" The transmitter ran out of samples {losses.counts[UNDERFLOW]} times, which tears a "
            "burst. Close other programs, or lower --rate."
        )
    say(text + (f" Likely cause: {cause}." if cause else ""))
