"""Joins two processes through ZeroMQ and a simulated channel, with no hardware."""

import math
import secrets
from typing import Any

from gnuradio import blocks, channels

from ..blocks.common.base import widen_buffers
from ..params import noise_rms
from .address_fields import requested_rate_hz, warn_unused
from .interface import Radio, RadioOptions
from .live_blocks import BurstSink, ChunkSource, Relay, source_of
from .zmq_address import Channel, parse_zmq_address
from .zmq_sockets import Puller, Pusher

# No samples flow between bursts, so this silence must push each one through the peer's filters.
_FLUSH_SYMBOLS = 1024
# The channel model's resampler keeps back as many samples as it has taps, and skips its first.
_RESAMPLER_TAPS = 8


class ZmqRadio(Radio):
    """Alice listens on both endpoints and Bob connects, so one address serves both ends."""

    def __init__(
        self, text: str, options: RadioOptions, role: str, receive: bool, transmit: bool
    ) -> None:
        self.rate_hz = requested_rate_hz(options)
        self.freq_hz = options.freq_hz
        address = parse_zmq_address(text, self.rate_hz)
        warn_unused(
            "zmq:",
            gain=options.gain_db,
            tx_gain=options.tx_gain_db,
            rx_gain=options.rx_gain_db,
            amplifier=options.amplifier or None,
            bandwidth=options.bandwidth_hz,
            antenna=options.antenna,
            format=options.sample_format,
        )
        self._samples_per_symbol = self.rate_hz / options.symbol_rate_hz
        self._ends: list[Puller | Pusher] = []
        is_alice = role == "alice"
        inward, outward = address.to_alice, address.to_bob
        if not is_alice:
            inward, outward = outward, inward
        try:
            if receive:
                self._source = self._receiver(inward, is_alice, address.channel)
            if transmit:
                channel = Channel() if receive else address.channel
                self._sink = self._transmitter(outward, is_alice, channel, perishable=receive)
        except BaseException:
            self.close()
            raise

    def _receiver(self, endpoint: str, listen: bool, channel: Channel) -> Any:
        puller = Puller(endpoint, listen)
        self._ends.append(puller)
        source = ChunkSource(puller.read)
        if channel.is_clean:
            return source
        return source_of(source, *self._impairments(channel))

    def _transmitter(self, endpoint: str, listen: bool, channel: Channel, perishable: bool) -> Any:
        silence = math.ceil(_FLUSH_SYMBOLS * self._samples_per_symbol) + 2 * _RESAMPLER_TAPS
        pusher = Pusher(endpoint, listen, silence if channel.is_clean else 0, perishable)
        self._ends.append(pusher)
        if channel.is_clean:
            return BurstSink(pusher)
        # The silence goes in ahead of the channel, so that it carries noise too.
        return Relay(0, silence).sink_to(
            *self._impairments(channel), BurstSink(pusher, tagged=False)
        )

    def _impairments(self, channel: Channel) -> list[Any]:
        snr_db = math.inf if channel.snr_db is None else channel.snr_db
        seed = secrets.randbits(30) if channel.seed is None else channel.seed
        model = channels.channel_model(
            # The root of the complex variance: I and Q get half each.
            noise_voltage=noise_rms(snr_db, self._samples_per_symbol),
            frequency_offset=(channel.cfo_hz or 0) / self.rate_hz,
            epsilon=1 + (channel.ppm or 0) * 1e-6,
            taps=[1],
            # GNU Radio may take a seed of 0 to mean the clock.
            noise_seed=seed + 1,
            block_tags=True,
        )
        return [model, widen_buffers(blocks.add_const_cc(channel.dc or 0))]

    def close(self) -> None:
        for end in self._ends:
            end.close()
