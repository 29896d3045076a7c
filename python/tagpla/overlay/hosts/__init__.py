"""The waveforms that can carry a tag. To add one, write its file and name it here."""

from .fsk import Fsk
from .host import Host, Option
from .ofdm import Ofdm
from .psk import Psk

HOSTS: dict[str, type[Host]] = {host.name: host for host in (Ofdm, Fsk, Psk)}
#: The options of all the hosts, by name. Several hosts may share one.
OPTIONS: dict[str, Option] = {
    option.name: option for host in HOSTS.values() for option in host.options
}
