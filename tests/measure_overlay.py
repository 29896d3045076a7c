"""Measures the tables of docs/overlay-results.md.

./run python tests/measure_overlay.py harm|channels|stock|wifi [NAME ...]
"""

import sys
from typing import NamedTuple

import numpy as np
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.overlay.settings import OverlaySettings

from support import air, trials, wifi
from support.decoders import PROTOCOLS, TIME_S
from support.link import words
from support.modems import BPSK_OFDM, MODEMS, out_of_band_db, random_payloads, tag, verify

KEY = Key(bytes(range(32)))
STEP_DB = 0.5
MAX_STEPS = 8
HIGH_SNR_DB = 30
#: For each protocol, the number of packets of each size in bytes.
HARM_PACKETS = {
    "ais": {21: 1000, 126: 200},
    "aprs": {4: 120, 1500: 10},
    "g3ruh": {4: 600, 1500: 60},
    "pocsag": {4: 80, 500: 16},
    "wh24": {3: 300},
    "flex": {3: 200, 30: 200, 500: 60},
}
#: The runs of each protocol in each channel, and the packets in a run.
CHANNEL_RUNS = {"ais": (10, 100), "aprs": (10, 20), "g3ruh": (10, 40), "pocsag": (10, 20)}
CHANNEL_RUNS["wh24"] = (10, 40)
STOCK = MODEMS | {"ofdm-bpsk": BPSK_OFDM}
#: For each modem and size: the number of packets, and an SNR near the threshold.
#: With BPSK, 1,500 bytes do not fit the stock transmitter's buffers.
STOCK_PACKETS = {
    "ofdm": {25: (1000, 17), 100: (1000, 18), 1500: (150, 19)},
    "ofdm-bpsk": {100: (1000, 13)},
    "fsk": {10: (1000, 14), 100: (1000, 15), 1500: (150, 17)},
    "psk": {10: (1000, 11), 100: (1000, 12), 1500: (150, 13)},
}


class Cost(NamedTuple):
    db: float
    error_db: float
    #: The share of untagged packets that is lost, by SNR.
    losses: dict

    def threshold_db(self, lost):
        snrs_db = sorted(self.losses, reverse=True)
        shares = np.maximum.accumulate([self.losses[snr_db] for snr_db in snrs_db])
        return float(np.interp(lost, shares, snrs_db))

    def __str__(self):
        return f"{self.db:.2f} ± {self.error_db:.2f} dB"


def cost(decode, plain, sent, payloads, near_db, max_steps=MAX_STEPS):
    """The mean distance in dB between the two curves of loss against SNR, where under half is lost.

    `decode(samples, snr_db)` must add the same noise to both. The tag's own power counts too.
    """
    lost = {}
    for direction in (-1, 1):
        for index in range(direction > 0, max_steps + 1):
            snr_db = near_db + direction * index * STEP_DB
            found = [set(decode(samples, snr_db)) for samples in (plain, sent)]
            lost[snr_db] = np.array([[each not in got for each in payloads] for got in found])
            shares = lost[snr_db].mean(axis=1)
            if shares.min() > 0.6 if direction < 0 else shares.max() < 0.01:
                break
    table = np.array(list(lost.values()))

    def distance_db(packets):
        before, after = np.minimum(table[..., packets].mean(axis=2), 0.5).sum(axis=0)
        return STEP_DB * (after - before) / 0.5

    resamples = np.random.default_rng(1).integers(0, len(payloads), (200, len(payloads)))
    error_db = np.std([distance_db(packets) for packets in resamples])
    power_db = 20 * np.log10(sent.std() / plain.std())
    losses = {snr_db: each[0].mean() for snr_db, each in lost.items()}
    return Cost(distance_db(slice(None)) + power_db, error_db, losses)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def widening_db(plain, sent, edges):
    return max(out_of_band_db(sent, edge) - out_of_band_db(plain, edge) for edge in edges)


def harm(name):
    protocol = PROTOCOLS[name]

    def decode(samples, snr_db):
        return protocol.decode(air.noisy(samples, protocol.noise_power(snr_db)))

    for size, count in HARM_PACKETS[name].items():
        payloads = protocol.payloads(count, size)
        plain = protocol.stream(payloads)
        sent = tag(KEY, plain, protocol.settings(), payloads)
        found = cost(decode, plain, sent, payloads, trials.THRESHOLDS_DB[name])
        lost = [len(set(payloads) - set(decode(each, HIGH_SNR_DB))) for each in (plain, sent)]
        symbols = len(protocol.burst(payloads[0])) * protocol.symbol_rate_hz / protocol.rate_hz
        wider_db = widening_db(plain, sent, np.arange(0.02, 0.49, 0.02))
        cells = f"{symbols:,.0f}", count, f"{found.threshold_db(0.2):.1f} dB", found
        row(name, size, *cells, f"{lost[0]}, {lost[1]}", f"{wider_db:+.1f} dB")


def channels(name):
    protocol, (runs, count), cells = PROTOCOLS[name], CHANNEL_RUNS[name], []
    for channel in trials.MARGINS_DB:
        decoded = locked = first = 0
        for seed in range(runs):
            payloads = protocol.payloads(count // 4 if channel == "dongle" else count, seed=seed)
            key = Key(bytes([seed] * 32))
            got = trials.receive(key, name, payloads, channel, seed)
            decoded += len(got.decoded)
            locked += len(trials.accepted(key, got))
            first += len(trials.accepted_as_first(key, got))
        cells.append(f"{locked} ({first}) of {decoded}")
    row(name, *cells)


def stock(name):
    modem = STOCK[name]

    def accepted(heard, decoded):
        return words(verify(KEY, heard, modem.settings(), decoded)).count("accepted")

    for size, (count, near_db) in STOCK_PACKETS[name].items():

        def decode(samples, snr_db, size=size):
            return modem.packets(modem.channel(samples, snr_db), size)

        payloads = random_payloads(count, size)
        plain = modem.stream(payloads)
        sent = tag(KEY, plain, modem.settings(), payloads)
        found = cost(decode, plain, sent, payloads, near_db)
        threshold_db = found.threshold_db(0.1)
        decoded = modem.packets(heard := modem.channel(sent, threshold_db, seed=2), size)
        passed = f"{accepted(heard, decoded)} of {len(decoded)}"
        wider_db = widening_db(plain, sent, np.linspace(modem.band_edge, 0.48, 8))
        row(name, size, f"{threshold_db:.1f} dB", found, passed, f"{wider_db:+.1f} dB")
        if name == "ofdm" and size == 100:
            for samples in (tag(KEY, plain, modem.settings()), sent):
                senders = accepted(modem.channel(samples, threshold_db - 8), None)
                print(f"The sender, 8 dB lower: {senders} of {count}")


def evm(size):
    settings = OverlaySettings.of(host="ofdm", sample_rate_hz=20e6, time_s=TIME_S)
    data, payloads = wifi.random_data(200, int(size)), random_payloads(200)
    sent = tag(KEY, wifi.stream(data), settings, payloads)
    errors_db = wifi.evm_db(wifi.rows(sent, len(data)), data)
    passed = words(verify(KEY, air.noisy(sent, 0.01), settings, payloads)).count("accepted")
    row(size, f"{np.median(errors_db):.0f} dB", f"{errors_db.max():.0f} dB", f"{passed} of 200")


TABLES = {
    "harm": (harm, HARM_PACKETS),
    "channels": (channels, CHANNEL_RUNS),
    "stock": (stock, STOCK),
    "wifi": (evm, (110, 300, 1500)),
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in TABLES:
        sys.exit(__doc__)
    measure, names = TABLES[sys.argv[1]]
    for each in sys.argv[2:] or names:
        measure(each)
