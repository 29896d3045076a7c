"""A batch of many senders' frames gives what each sender's own scheme would."""

import numpy as np
import pytest
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.core.nonces import make_nonces
from gnuradio.tagpla.core.scheme import Observation, mixed_scheme
from gnuradio.tagpla.core.schemes import make_scheme
from gnuradio.tagpla.params import Conditions, Settings

from support.signals import noise

SENDERS = [2, 0, 0, 1, 2, 3, 0]


def results(scheme, frames, nonces):
    halves = frames[:, :64]
    seen = Observation(
        halves, nonces, challenges=halves[:, ::-1], gains=frames[:, 0], messages=halves.conj()
    )
    found = [scheme.tags(nonces), scheme.statistic(seen, Conditions())[:, None]]
    return np.hstack([*found, *(scheme.cancel(frames, nonces) if scheme.name == "sca" else ())])


@pytest.mark.parametrize("profile", ["hardened", "paper"])
@pytest.mark.parametrize("name", ["sca", "tbcr"])
def test_each_row_is_under_its_own_key(name, profile):
    schemes = [make_scheme(name, Key(bytes([n] * 32)), Settings(profile=profile)) for n in range(4)]
    own = [schemes[sender] for sender in SENDERS]
    frames, nonces = noise(1, len(own), 128), make_nonces([5, 5, 6, 5, 7, 5, 8])
    alone = [results(s, frames[i : i + 1], nonces[i : i + 1]) for i, s in enumerate(own)]
    np.testing.assert_allclose(results(mixed_scheme(own), frames, nonces), np.vstack(alone), 1e-6)
    assert np.array_equal(results(own[0], frames[:1], nonces[:1]), alone[0])
