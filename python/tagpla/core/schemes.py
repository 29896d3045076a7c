"""The schemes by name and profile."""

from ..checks import check_choice
from ..params import Settings
from .keys import Key
from .sca import HardenedSca, PaperSca
from .scheme import Scheme
from .sup import HardenedSup, PaperSup
from .tbcr import HardenedTbcr, PaperTbcr

_KINDS: dict[tuple[str, str], type[Scheme]] = {
    (kind.name, kind.profile): kind
    for kind in (HardenedSca, PaperSca, HardenedTbcr, PaperTbcr, HardenedSup, PaperSup)
}
_NAMES = tuple(dict.fromkeys(name for name, _ in _KINDS))
#: The paper's own two, which the link and the demonstration cover. SUP is there for comparison.
SCHEMES = ("sca", "tbcr")


def make_scheme(name: str, key: Key, settings: Settings, average_over_keys: bool = False) -> Scheme:
    kind = _KINDS[check_choice("scheme", name, _NAMES), settings.profile]
    return kind(key, settings, average_over_keys)
