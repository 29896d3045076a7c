"""The schemes by name and profile."""

from ..checks import check_choice
from ..params import Settings
from .keys import Key
from .sca import HardenedSca, PaperSca
from .scheme import Scheme
from .tbcr import HardenedTbcr, PaperTbcr

_KINDS: dict[tuple[str, str], type[Scheme]] = {
    (kind.name, kind.profile): kind for kind in (HardenedSca, PaperSca, HardenedTbcr, PaperTbcr)
}
SCHEMES = tuple(dict.fromkeys(name for name, _ in _KINDS))


def make_scheme(name: str, key: Key, settings: Settings, average_over_keys: bool = False) -> Scheme:
    kind = _KINDS[check_choice("scheme", name, SCHEMES), settings.profile]
    return kind(key, settings, average_over_keys)
