"""What the two ends of a link must agree on, beyond the key and the symbol rate."""

from dataclasses import dataclass, field
from functools import cached_property

from ..checks import check_choice, check_whole
from ..params import COVERS, Settings, store
from .header import Flag, Kind

PAPER_WARNING = "profile paper is not safe against a forger, and vouches for no payload"
SCHEME_OF = {Kind.SCA: "sca", Kind.CHALLENGE: "tbcr", Kind.RESPONSE: "tbcr"}


@dataclass(frozen=True)
class LinkSettings:
    """`covers` is what the tag depends on. One frame in `schedule` carries a tag."""

    scheme: str = "sca"
    settings: Settings = field(default_factory=Settings)
    covers: str = "payload"
    schedule: int = 1

    def __post_init__(self) -> None:
        check_choice("scheme", self.scheme, ("sca", "tbcr"))
        check_choice("covers", self.covers, COVERS)
        store(self, schedule=check_whole("schedule", self.schedule, 1, 255, "frames"))
        if self.is_paper:
            # The paper's tag depends on nothing but the key.
            store(self, covers="sender")

    @property
    def is_paper(self) -> bool:
        return self.settings.profile == "paper"

    @cached_property
    def flags(self) -> Flag:
        return Flag(Flag.PAPER * self.is_paper | Flag.COVERS_SENDER * (self.covers == "sender"))

    def mismatch(self, kind: Kind, flags: Flag, length: int, schedule: int) -> str | None:
        """The first setting in which a header's sender differs from us, in words."""
        pairs = {
            "scheme": (SCHEME_OF[kind], self.scheme),
            "profile": ("paper" if Flag.PAPER in flags else "hardened", self.settings.profile),
            "length": (length, self.settings.length),
            "covers": ("sender" if Flag.COVERS_SENDER in flags else "payload", self.covers),
            "schedule": (schedule, self.schedule),
        }
        differing = ((name, *pair) for name, pair in pairs.items() if pair[0] != pair[1])
        return next(
            (f"sent with {name} {theirs}, not {ours}" for name, theirs, ours in differing), None
        )
