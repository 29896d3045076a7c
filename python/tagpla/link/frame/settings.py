"""All the settings of one end of a link, made once and passed down."""

from dataclasses import dataclass
from functools import cached_property

from ... import limits
from ...checks import check_choice, check_whole
from ...params import (
    COVERS,
    DEFAULT_RATE_HZ,
    DEFAULT_SEARCH_HZ,
    DEFAULT_SYMBOL_RATE_HZ,
    Settings,
    store,
)
from .header import MAC_BYTES, VERSIONS, Flag, Kind
from .layout import layout_for
from .lead_in import LeadIn, lead_in_for
from .pulse import GUARD_SYMBOLS, Rates

PAPER_WARNING = "profile paper is not safe against a forger, and authenticates no payload"
SCHEME_OF = {Kind.SCA: "sca", Kind.CHALLENGE: "tbcr", Kind.RESPONSE: "tbcr"}


@dataclass(frozen=True)
class LinkSettings(Settings):
    """`covers` is what is authenticated. One frame in `schedule` carries a tag."""

    scheme: str = "sca"
    covers: str = "payload"
    schedule: int = 1
    sample_rate_hz: float = DEFAULT_RATE_HZ
    symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ
    #: The silence after each burst.
    gap_s: float = 0.0
    #: The largest carrier offset that is looked for, as far as the sample rate holds it.
    search_hz: float = DEFAULT_SEARCH_HZ
    #: The SNR down to which bursts must be found and their headers read, if that is below 2 dB.
    min_snr_db: float | None = None
    relay_limit_db: float | None = None
    #: `None` has Alice send the latest, and Bob take either until a key has sent the latest.
    frame_version: int | None = None
    #: Alice gives each frame the level and the tag that its payload names, and sends it once.
    is_sweep: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.GAP_S.check("gap_s", self.gap_s)
        limits.SEARCH_HZ.check("search_hz", self.search_hz)
        limits.MIN_SNR_DB.check_or_none("min_snr_db", self.min_snr_db)
        limits.RELAY_LIMIT_DB.check_or_none("relay_limit_db", self.relay_limit_db)
        check_choice("scheme", self.scheme, ("sca", "tbcr"))
        check_choice("covers", self.covers, COVERS)
        store(self, schedule=limits.SCHEDULE.check("schedule", self.schedule))
        if self.frame_version is not None:
            version = check_whole("frame_version", self.frame_version, VERSIONS[0], VERSIONS[-1])
            store(self, frame_version=version)
        if self.is_paper:
            # The paper's tag depends on nothing but the key.
            store(self, covers="sender")

    @property
    def is_paper(self) -> bool:
        return self.profile == "paper"

    @property
    def sent_version(self) -> int:
        return self.frame_version or VERSIONS[-1]

    @cached_property
    def rates(self) -> Rates:
        """Checked on first use, since a radio may yet choose the sample rate."""
        return Rates(self.sample_rate_hz, self.symbol_rate_hz)

    @property
    def lead_in(self) -> LeadIn | None:
        return lead_in_for(self.min_snr_db)

    @property
    def lead_in_symbols(self) -> int:
        return self.lead_in.symbols if self.lead_in else 0

    def burst_symbols(self, kind: Kind, payload_bytes: int) -> int:
        """With the MAC, the lead-in and the silence at both ends."""
        burst = layout_for(kind, self.length, payload_bytes + MAC_BYTES * (not self.is_paper))
        return self.lead_in_symbols + burst.symbols + 2 * GUARD_SYMBOLS

    @cached_property
    def flags(self) -> Flag:
        return Flag(Flag.PAPER * self.is_paper | Flag.COVERS_SENDER * (self.covers == "sender"))

    def mismatch(
        self, kind: Kind, flags: Flag, length: int, schedule: int, version: int
    ) -> str | None:
        """The first setting in which a header's sender differs from us, in words."""
        pairs = {
            "scheme": (SCHEME_OF[kind], self.scheme),
            "profile": ("paper" if Flag.PAPER in flags else "hardened", self.profile),
            "length": (length, self.length),
            "covers": ("sender" if Flag.COVERS_SENDER in flags else "payload", self.covers),
            "schedule": (schedule, self.schedule),
        }
        # Alice answers a challenge of any version in her own, which is how Bob learns it.
        if self.frame_version and kind != Kind.CHALLENGE:
            pairs["frame version"] = version, self.frame_version
        differing = ((name, *pair) for name, pair in pairs.items() if pair[0] != pair[1])
        return next(
            (f"sent with {name} {theirs}, not {ours}" for name, theirs, ours in differing), None
        )
