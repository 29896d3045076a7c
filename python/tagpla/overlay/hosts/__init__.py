"""The waveforms that can carry a tag. To add one, write its file and name it here."""

from ...checks import check_choice
from ..settings import OverlaySettings
from .fsk import Fsk
from .host import Host
from .ofdm import Ofdm
from .psk import Psk

HOSTS: dict[str, type[Host]] = {host.name: host for host in (Ofdm, Fsk, Psk)}


def host_of(settings: OverlaySettings) -> Host:
    return HOSTS[check_choice("host", settings.host, HOSTS)](settings)
