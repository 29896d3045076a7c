"""Eve, for testing a link. She knows the frame format and everything on the air, but no key."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Frames
from ..checks import check_choice
from ..core.keys import KEY_BYTES, Key
from ..core.modulation import random_frames
from ..core.sca import Sca
from ..core.schemes import make_scheme
from ..core.series import generate_series
from ..core.tag_estimation import LESSONS, learn_sca, learn_tbcr
from ..params import LOUD_AMPLITUDE, Settings, check_seed
from .frame.coding import Code
from .frame.framing import Outgoing, burst_symbols, decode_bodies, encode_frames
from .frame.header import MAC_BYTES, VERSIONS, Flag, Header, Kind
from .frame.layout import layout_of
from .frame.settings import SCHEME_OF
from .sync.burst import Burst

_MEMORY = 512
_FIRST_VERSION_FLAGS = Flag(Flag.MORE - 1)
_FORGED_PAYLOAD = b"forged by Eve..."


@dataclass(frozen=True)
class Overheard:
    header: Header
    section: Frames
    payload: bytes
    mac: bytes


def _style(header: Header) -> tuple[int, ...]:
    """Frames teach her about each other only if this is the same."""
    return header.kind, header.key_id, header.length, header.flags & Flag.PAPER


class Eve:
    """Give her each burst on the air, in order; she returns the symbols of her own."""

    def __init__(self, attack: str, seed: int | None = None, least_counter: int = 0) -> None:
        self.set_attack(attack)
        self._rng, self._code = np.random.default_rng(check_seed(seed)), Code()
        self._own_key = Key(self._rng.bytes(KEY_BYTES))
        self._memory: deque[Overheard] = deque(maxlen=_MEMORY)
        self._lesson: tuple[int, Callable[[Frames], Frames]] | None = None
        self._studied = self._forged = 0
        self._counter = least_counter

    def set_attack(self, attack: str) -> None:
        self.attack = _CHOICES[check_choice("attack", attack, _CHOICES)]

    def read(self, burst: Burst) -> Overheard | None:
        """A payload is coded strongly enough to read without the part inside SCA's series."""
        if burst.header is None or burst.body is None:
            return None
        layout = layout_of(burst.header)
        section, rest = np.split(burst.body, [layout.section])
        symbols = np.pad(rest, (layout.carried, 0))[None]
        (body,) = decode_bodies(self._code, symbols, burst.header.body_bytes)
        size = burst.header.payload_bytes
        return None if body is None else Overheard(burst.header, section, body[:size], body[size:])

    def study(self, heard: Overheard) -> None:
        if heard.header.kind == Kind.CHALLENGE:
            return
        if self._memory and _style(self._memory[-1].header) != _style(heard.header):
            self._memory.clear()
            self._lesson = None
        self._memory.append(heard)
        self._studied += 1

    def attempt(self, heard: Overheard) -> Frames | None:
        """Her burst on hearing this one, if her attack has one for it."""
        forge = self.attack.moves.get(heard.header.kind)
        if heard.header.kind == Kind.CHALLENGE:
            # A challenge may be of an older version than the responses that Bob takes.
            version = self._memory[-1].header.version if self._memory else VERSIONS[-1]
            heard = replace(heard, header=heard.header._replace(version=version))
        return forge(self, heard) if forge else None

    def passed_on(self, burst: Burst) -> Frames | None:
        """Alice's own burst, if Eve stands in its way and her attack lets it through."""
        heard = self.read(burst) if self.attack.is_after_alice else None
        return self._resend(heard) if heard and heard.header.kind != Kind.CHALLENGE else None

    def hear(self, burst: Burst) -> Frames | None:
        heard = self.read(burst)
        if heard is None:
            return None
        forged = self.attempt(heard)
        self.study(heard)
        return forged

    def _burst(
        self,
        header: Header,
        payload: bytes,
        section: Callable[[Outgoing], Frames],
        mac: bytes = b"",
    ) -> Frames:
        """With no `mac` to copy, she guesses one."""
        header = header._replace(payload_bytes=len(payload))
        body = payload + ((mac or self._rng.bytes(MAC_BYTES)) if header.has_mac else b"")
        (frame,) = encode_frames([header], [body])
        symbols: Frames = burst_symbols(frame.bits[None], section(frame).reshape(1, -1))[0]
        return symbols

    def _fresh(self, heard: Header) -> Header:
        """The header that Bob would take next: a new counter, or the answer to this challenge."""
        self._forged += 1
        if heard.kind == Kind.SCA:
            self._counter = max(self._counter, heard.counter) + 1
            return heard._replace(counter=self._counter % (1 << 64))
        flags = heard.flags | Flag.FIRST | Flag.LAST
        return heard._replace(
            kind=Kind.RESPONSE, flags=flags, sequence=self._forged, heard_snr_db=20
        )

    def _own(self, heard: Overheard, section: Callable[[Outgoing], Frames]) -> Frames:
        """A frame of her own, which Bob would take as fresh."""
        return self._burst(self._fresh(heard.header), _FORGED_PAYLOAD, section)

    def _random(self, heard: Overheard, amplitude: float = 1.0) -> Frames:
        symbols = amplitude * random_frames(self._rng.bytes, 1, len(heard.section), "bpsk")
        return self._own(heard, lambda _: symbols)

    def _downgrade(self, heard: Overheard) -> Frames:
        old = heard.header._replace(version=1, flags=heard.header.flags & _FIRST_VERSION_FLAGS)
        return self._random(replace(heard, header=old))

    def _loud(self, heard: Overheard) -> Frames:
        return self._random(heard, LOUD_AMPLITUDE)

    def _wrong_key(self, heard: Overheard) -> Frames:
        header = heard.header
        settings = Settings("paper" if Flag.PAPER in header.flags else "hardened", header.length)
        scheme = make_scheme(
            SCHEME_OF[header.kind], self._own_key, settings, average_over_keys=True
        )

        def section(frame: Outgoing) -> Frames:
            nonce = frame.nonce[None]
            if isinstance(scheme, Sca):
                return scheme.embed(scheme.series(frame.message[None], nonce), nonce)
            return scheme.embed(heard.section[None], nonce)

        return self._own(heard, section)

    def _reflect(self, heard: Overheard) -> Frames:
        return self._own(heard, lambda _: heard.section)

    def _resend(self, heard: Overheard) -> Frames:
        """She rebuilds all that is public, so only the section carries her noise."""
        return self._burst(heard.header, heard.payload, lambda _: heard.section, heard.mac)

    def _resend_last(self, heard: Overheard) -> Frames | None:
        return self._resend(self._memory[-1]) if self._memory else None

    def _recount(self, heard: Overheard) -> Frames:
        return self._burst(
            self._fresh(heard.header), heard.payload, lambda _: heard.section, heard.mac
        )

    def _recount_last(self, challenge: Overheard) -> Frames | None:
        if not self._memory:
            return None
        old = self._memory[-1]
        header = old.header._replace(counter=challenge.header.counter)
        return self._burst(header, old.payload, lambda _: old.section, old.mac)

    def _lift(self, heard: Overheard) -> Frames | None:
        payload = self._rng.bytes(len(heard.payload))
        return self._resend(replace(heard, payload=payload)) if payload else None

    def _flip(self, heard: Overheard) -> Frames | None:
        if not heard.payload:
            return None
        payload = bytearray(heard.payload)
        payload[self._rng.integers(len(payload))] ^= 1 << int(self._rng.integers(8))
        return self._resend(replace(heard, payload=bytes(payload)))

    def _learn(self, heard: Overheard) -> Frames | None:
        if len(self._memory) < LESSONS or len(self._memory[-1].section) != len(heard.section):
            return None
        if self._lesson is None or self._studied - self._lesson[0] >= LESSONS:
            self._lesson = self._studied, self._imitation()
        imitate = self._lesson[1]
        is_sca = heard.header.kind == Kind.SCA
        return self._own(
            heard, lambda frame: imitate((frame.message if is_sca else heard.section)[None])
        )

    def _imitation(self) -> Callable[[Frames], Frames]:
        """From a message or a challenge to the section that Alice would send, as Eve thinks."""
        lessons = self._memory
        sections = np.array([old.section for old in lessons])
        if lessons[-1].header.kind == Kind.RESPONSE:
            amplitude, tag = learn_tbcr(sections)
            return lambda challenge: amplitude * challenge + tag
        frames = encode_frames([o.header for o in lessons], [o.payload + o.mac for o in lessons])
        messages = [frame.message for frame in frames]
        order, amplitude, tag = learn_sca(sections, np.array(messages))
        return lambda message: amplitude * generate_series(message, order) + tag

    def _harvest(self, challenge: Overheard) -> Frames | None:
        """Silent challenges of her own, until Alice has given her enough bare tags."""
        if len(self._memory) >= LESSONS:
            return self._learn(challenge)
        header = challenge.header._replace(counter=int.from_bytes(self._rng.bytes(8), "big"))
        return self._burst(header, b"", lambda _: np.zeros_like(challenge.section))


@dataclass(frozen=True)
class Attack:
    summary: str
    #: What she sends on hearing each kind of burst.
    moves: dict[Kind, Callable[[Eve, Overheard], Frames | None]]
    #: Whether Bob gets Alice's own burst too. Otherwise Eve keeps it from him.
    is_after_alice: bool = False

    def suits(self, scheme: str) -> bool:
        return any(SCHEME_OF[kind] == scheme for kind in self.moves)


_SCA, _CHALLENGE, _RESPONSE = Kind
ATTACKS = {
    "random": Attack("random BPSK", dict.fromkeys((_SCA, _CHALLENGE), Eve._random)),
    "loud": Attack("the same, ten times as large", dict.fromkeys((_SCA, _CHALLENGE), Eve._loud)),
    "wrong-key": Attack("a key of her own", dict.fromkeys((_SCA, _CHALLENGE), Eve._wrong_key)),
    "replay": Attack(
        "a frame that Bob has had", {_SCA: Eve._resend, _CHALLENGE: Eve._resend_last}, True
    ),
    "recount": Attack(
        "an old frame, with the counter rewritten",
        {_SCA: Eve._recount, _CHALLENGE: Eve._recount_last},
    ),
    "learn": Attack(
        "the tag and interleaver, learnt by listening",
        dict.fromkeys((_SCA, _CHALLENGE), Eve._learn),
    ),
    "lift": Attack(
        "a real section on another payload", dict.fromkeys((_SCA, _RESPONSE), Eve._lift)
    ),
    "flip": Attack("a bit flipped, the CRC mended", dict.fromkeys((_SCA, _RESPONSE), Eve._flip)),
    "downgrade": Attack(
        "random BPSK in frame version 1, which has no MAC",
        dict.fromkeys((_SCA, _CHALLENGE), Eve._downgrade),
    ),
    "harvest": Attack("tags drawn from Alice by silent challenges", {_CHALLENGE: Eve._harvest}),
    "reflect": Attack("Bob's challenge, sent back", {_CHALLENGE: Eve._reflect}),
    "late": Attack("a response held until the next challenge", {_CHALLENGE: Eve._resend_last}),
    "twice": Attack("a response sent again at once", {_RESPONSE: Eve._resend}, True),
    "relay": Attack(
        "Alice's own burst, passed on live", dict.fromkeys((_SCA, _RESPONSE), Eve._resend)
    ),
}
_CHOICES = ATTACKS | {"none": Attack("she lets Alice through", {}, is_after_alice=True)}
