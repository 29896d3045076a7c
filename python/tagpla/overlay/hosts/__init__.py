"""The waveforms that can carry a tag. To add one, write its file and name it here."""

from collections.abc import Mapping
from typing import Any

from .afsk import Afsk
from .fsk import Fsk
from .fsk_phase import FskPhase
from .host import Host, Option
from .lora import Lora
from .ofdm import Ofdm
from .psk import Psk

_KINDS: tuple[type[Host], ...] = (Ofdm, Fsk, FskPhase, Psk, Afsk, Lora)

#: By name. Where several share one, this is the one that needs no option to choose it.
HOSTS: dict[str, type[Host]] = {kind.name: kind for kind in _KINDS if not kind.chosen_by}
#: The options of all the hosts, by name. Several hosts may share one.
OPTIONS: dict[str, Option] = {option.name: option for host in _KINDS for option in host.options}


def chosen_host(name: str, options: Mapping[str, Any]) -> type[Host]:
    """The host called `name`, or the variant of it that the values in `options` choose."""
    for kind in _KINDS:
        if kind.name == name and kind.chosen_by and kind.chosen_by.items() <= options.items():
            return kind
    return HOSTS[name]
