"""Short flowgraphs that show whether the blocks, and a radio, work here. None transmits."""

import contextlib
import gc

import numpy as np
from gnuradio import blocks, gr

from ..arrays import Frames
from ..blocks.common.base import SAMPLE, Buffers, SyncBlock
from ..blocks.runtime.supervision import stop_soon
from ..core.keys import Key
from ..core.schemes import SCHEMES
from ..errors import Fault, InputError
from ..params import Conditions, Settings
from ..radio.address import open_radio
from ..radio.interface import Radio, RadioOptions
from .fading import Scene, accepted_from_keyholder
from .loopback import Air, sca_samples, sca_verdicts, tbcr_verdicts
from .running import run_until_stopped

_FRAMES = 200
_PAYLOADS = [b"one", b"two"]
_SAMPLES = 200_000
_LISTENING_S = 2.0


def _require(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise Fault(f"{what} gave {found}, not {expected}")


def five_blocks() -> None:
    """With a strong signal and no fading, a sound Bob accepts all of Alice and none of Eve."""
    key, settings = Key.generate(), Settings(false_accept=1e-12)
    scene = Scene(key, settings, Conditions(30, 30, "none"), _FRAMES, seed=1)
    for scheme in SCHEMES:
        counts = [accepted_from_keyholder(scheme, scene, k) for k in (key, Key.generate())]
        _require(f"{scheme.upper()}, for Alice and for a wrong key,", counts, [_FRAMES, 0])


def link() -> None:
    key, air = Key.generate(), Air(snr_db=25, cfo_hz=10e3)
    heard = sca_verdicts(key, sca_samples(key, _PAYLOADS), air)
    _require("the SCA link", [verdict.payload for verdict in heard], _PAYLOADS)
    heard = tbcr_verdicts(key, _PAYLOADS, air, air)
    _require("the TBCR link", [verdict.payload for verdict in heard], _PAYLOADS)


class _Failing(SyncBlock):
    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        raise InputError("a failure that `doctor` provokes")


def supervision() -> None:
    """A block that only its flowgraph holds must live on, and its error must come out."""
    top = gr.top_block()
    top.connect(blocks.null_source(SAMPLE.itemsize), _Failing([SAMPLE], []))
    gc.collect()
    try:
        top.run()
    except InputError:
        return
    raise Fault("an error in a block was not raised")


def sample(address: str, options: RadioOptions) -> tuple[Frames, Radio]:
    """What was heard, and the radio, which is closed again."""
    with contextlib.closing(open_radio(address, options, "bob", True, False)) as radio:
        top, sink = gr.top_block("doctor"), blocks.vector_sink_c()
        top.connect(radio.source(), blocks.head(gr.sizeof_gr_complex, _SAMPLES), sink)
        run_until_stopped(top, lambda: stop_soon(top, _LISTENING_S))
        return np.array(sink.data(), np.complex64), radio
