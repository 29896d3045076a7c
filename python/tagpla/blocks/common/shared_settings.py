"""What Alice and Bob agree on, held once for all the blocks of a flowgraph."""

from dataclasses import dataclass, field

from ...checks import check_choice
from ...keys.ring import RingSource
from ...link.frame.sync_word import SYNC_WORDS
from ...params import MARKER_SYMBOLS, Settings, store

#: The arguments that a block takes from its `settings`, in place of its own.
AGREED_FIELDS = ("profile", "length", "tag_power", "false_accept")


@dataclass(frozen=True)
class settings:
    """Give this to each block as `settings=`, and they cannot disagree.

    Args:
        key: The path of a key file, for each block that is given none of its own. The file is
            not opened until a block is made.
        profile: "hardened" or "paper".
        length: The tag's length L, in symbols.
        tag_power: The tag's share of the power sent.
        false_accept: The false-accept probability of one frame. `None` is 1e-6 for "hardened",
            and 1e-2 for "paper".
    """

    # Someone may paste a key in place of its path, so even that stays out of the `repr`.
    key: RingSource = field(repr=False)
    profile: str = Settings.profile
    length: int = Settings.length
    tag_power: float = Settings.tag_power
    false_accept: float | None = None

    def __post_init__(self) -> None:
        checked = Settings(self.profile, self.length, self.tag_power, self.false_accept)
        store(self, **vars(checked))

    def __str__(self) -> str:
        return f"{self.profile}, L={self.length}"

    @property
    def series_length(self) -> int:
        """2L: the symbols in one of SCA's frames."""
        return 2 * self.length

    @property
    def marked_length(self) -> int:
        """The symbols in a frame of L, such as TBCR's, once `sync_inserter` has marked it."""
        return MARKER_SYMBOLS + self.length

    @property
    def marked_series_length(self) -> int:
        """The symbols in one of SCA's frames, once `sync_inserter` has marked it."""
        return MARKER_SYMBOLS + self.series_length

    @staticmethod
    def sync_word(head: str) -> list[complex]:
        """The first 64 symbols of the "bpsk" or the "qpsk" `head`, to train an equaliser on."""
        return [complex(symbol) for symbol in SYNC_WORDS[check_choice("head", head, SYNC_WORDS)]]
