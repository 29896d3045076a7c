"""What a listener can work out from many frames under one key, if their tag never changes."""

import numpy as np

from ..arrays import Frames, Permutations
from .series import generate_series

#: How many frames Eve studies before she tries what she has learnt.
LESSONS = 64


def learn_order(sections: Frames, messages: Frames) -> Permutations:
    """SCA's interleaver, from frames whose messages are known; (1, 2L).

    Each place on the air follows one symbol of [m, −m] from frame to frame.
    """
    joined = np.concatenate([messages, -messages], axis=1)
    heard, sent = (frames - frames.mean(axis=0) for frames in (sections, joined))
    spreads = np.linalg.norm(sent, axis=0) + 1e-9
    # Row by row, since for long frames the whole matrix would not fit in memory.
    best = [((place.conj() @ sent).real / spreads).argmax() for place in heard.T]
    return np.array([best], np.intp)


def learn_sca(sections: Frames, messages: Frames) -> tuple[Permutations, float, Frames]:
    """The interleaver, ρs, and ρt·t as one row."""
    order = learn_order(sections, messages)
    series = generate_series(messages, order)
    varying = series - series.mean(axis=0)
    amplitude = float(np.vdot(varying, sections).real / (np.vdot(varying, varying).real + 1e-9))
    return order, amplitude, (sections - amplitude * series).mean(axis=0, keepdims=True)


def learn_tbcr(responses: Frames) -> tuple[float, Frames]:
    """ρs, and ρt·t as one row. The challenges are random, so they average away."""
    tag = responses.mean(axis=0, keepdims=True)
    return float(np.sqrt(max(1 - np.mean(np.abs(tag) ** 2), 0))), tag
