"""Measures the tables of docs/overlay-results.md for the hosts whose tag is on the phase.

./run python tests/measure_phase_tags.py afsk|fsk|lora|lora-accepted|lora-drift [NAME ...]

The table `lora` takes an hour, and SoftLoRa needs 12 GB of memory for the slowest modes.
"""

import functools
import sys

import numpy as np
from gnuradio.tagpla.overlay.frame_text import frame_text
from measure_overlay import KEY, cost, row, widening_db

from support import air, lora, modems, packet_radio, trials
from support.decoders import PROTOCOLS
from support.modems import random_payloads, tag, verify

AFSK_PACKETS = 400
FSK_PACKETS = {"ais": 1000, "g3ruh": 400, "pocsag": 100}
#: For each: the modem, the payload's bytes, the packets, and an Es/N0 near the threshold.
STOCK_FSK = {
    "gmsk-10": (modems.MODEMS["fsk"], 10, 1000, 13.5),
    "gmsk-100": (modems.MODEMS["fsk"], 100, 1000, 15),
    "ble": (modems.BLE, 37, 1000, 14),
}
#: For each: the mode, the payload's bytes, the packets, and an SNR near the threshold.
LORA = {
    "7": (lora.Mode(7), 20, 300, -8),
    "8": (lora.Mode(8), 20, 200, -10.5),
    "9": (lora.Mode(9), 20, 160, -13),
    "10": (lora.Mode(10), 20, 120, -15.5),
    "11": (lora.Mode(11), 20, 80, -18),
    "12": (lora.Mode(12), 20, 40, -20),
}
#: As the table `lora` finds them. At SF12 there is none, so a lower SNR than it needs is taken.
LORA_THRESHOLDS_DB = {"7": -7.9, "8": -10.3, "9": -11.9, "10": -16.1, "11": -18.0, "12": -20}


def afsk(radios):
    lines = packet_radio.lines(AFSK_PACKETS)
    plain = packet_radio.stream(lines, gap_s=0.1)
    sent = tag(KEY, plain, packet_radio.settings())
    carriers = {id(audio): packet_radio.transmitted(audio, radios) for audio in (plain, sent)}

    @functools.cache
    def decoded(carrier, cnr_db):
        audio = packet_radio.heard(carriers[carrier], cnr_db, radios)
        return {name: decode(audio) for name, decode in packet_radio.DECODERS.items()}

    for name, decode in packet_radio.DECODERS.items():
        found = cost(lambda x, db, name=name: decoded(id(x), db)[name], plain, sent, lines, 9)
        threshold_db = found.threshold_db(0.2)
        audio = packet_radio.heard(carriers[id(sent)], threshold_db, radios, seed=2)
        theirs, passed = set(decode(audio)), []
        for false_accept in (1e-6, 1e-12):
            settings = packet_radio.settings(packet_radio.HEARD_HZ, false_accept=false_accept)
            texts = [frame_text(v.payload) for v in verify(KEY, audio, settings) if v.payload]
            passed.append(len(theirs & {text.removesuffix("<0x0a>") for text in texts}))
        lost = [AFSK_PACKETS - len(decoded(id(x), 30)[name]) for x in (plain, sent)]
        cells = f"{threshold_db:.1f} dB", found, len(theirs), *passed, f"{lost[0]} and {lost[1]}"
        row(radios, name, *cells)


def fsk(name):
    if name in STOCK_FSK:
        modem, size, count, near_db = STOCK_FSK[name]
        payloads, channel, edges = random_payloads(count, size), modem.channel, (0.15, 0.48)
        decode = functools.partial(modem.packets, size=size)
    else:
        modem, near_db, edges = PROTOCOLS[name], trials.THRESHOLDS_DB[name], (0.02, 0.48)
        payloads, decode = modem.payloads(FSK_PACKETS[name]), modem.decode

        def channel(samples, snr_db, seed=1):
            return air.noisy(samples, modem.noise_power(snr_db), seed)

    settings, stream = modem.settings(tag_on="phase"), modem.stream(payloads)
    plain, sent = map(air.hard_limited, (stream, tag(KEY, stream, settings, payloads)))
    found = cost(lambda x, snr_db: decode(channel(x, snr_db)), plain, sent, payloads, near_db)
    threshold_db = found.threshold_db(0.2)
    heard = channel(sent, threshold_db, seed=2)
    theirs = set(decode(heard))
    decoded = [payload for payload in payloads if payload in theirs]
    passed = sum(bool(each.payload) for each in verify(KEY, heard, settings, decoded))
    wider_db = widening_db(plain, sent, np.linspace(*edges, 24))
    cells = f"{threshold_db:.1f} dB", found, f"{passed} of {len(decoded)}", f"{wider_db:+.1f} dB"
    row(name, len(payloads[0]), len(payloads), *cells)


def _each_way(mode, samples, drift_hz_per_s=0):
    """Two halves: from a crystal that is 10 ppm fast, and from one that is as slow."""
    gap = air.spans(samples, 10)
    middle = (gap[len(gap) // 2 - 1][1] + gap[len(gap) // 2][0]) // 2
    halves = zip(np.split(samples, [middle]), (10, -10), strict=True)
    return np.concatenate([mode.off_tune(half, ppm, drift_hz_per_s) for half, ppm in halves])


def _lora_streams(name):
    mode, size, count, _ = LORA[name]
    payloads = random_payloads(count, size)
    stream = mode.stream(payloads)
    return mode, payloads, stream, tag(KEY, stream, mode.settings(), payloads)


def lora_cost(name):
    mode, payloads, stream, tagged = _lora_streams(name)
    plain, sent, near_db = _each_way(mode, stream), _each_way(mode, tagged), LORA[name][3]
    found = cost(lambda x, db: mode.decode(mode.noisy(x, db)), plain, sent, payloads, near_db, 4)
    wider_db = widening_db(stream, tagged, np.linspace(0.27, 0.48, 8))
    cells = f"{found.threshold_db(0.2):.1f} dB", found, f"{wider_db:+.1f} dB"
    row(name, len(payloads), *cells, f"{min(found.losses.values()):.0%} lost at best")


def lora_accepted(name):
    mode, payloads, _, tagged = _lora_streams(name)
    sent, passed, count = _each_way(mode, tagged), 0, 0
    for seed in (2, 3, 4):
        heard = mode.noisy(sent, LORA_THRESHOLDS_DB[name], seed)
        # LoRa's CRC lets a wrong payload through now and then.
        decoded = [payload for payload in mode.decode(heard) if payload in payloads]
        passed += sum(bool(each.payload) for each in verify(KEY, heard, mode.settings(), decoded))
        count += len(decoded)
    row(name, f"{passed} of {count}")


def lora_drift(drift_hz_per_s):
    mode, payloads = lora.Mode(12, oversampling=1.25), random_payloads(24, 60)
    tagged = tag(KEY, mode.stream(payloads), mode.settings(), payloads)
    heard = mode.noisy(_each_way(mode, tagged, float(drift_hz_per_s)), LORA_THRESHOLDS_DB["12"])
    passed = sum(bool(each.payload) for each in verify(KEY, heard, mode.settings(), payloads))
    row(drift_hz_per_s, f"{passed} of {len(payloads)}")


TABLES = {
    "afsk": (afsk, packet_radio.RADIOS),
    "fsk": (fsk, [*FSK_PACKETS, *STOCK_FSK]),
    "lora": (lora_cost, LORA),
    "lora-accepted": (lora_accepted, LORA),
    "lora-drift": (lora_drift, (0, 20, 100, 300)),
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in TABLES:
        sys.exit(__doc__)
    measure, names = TABLES[sys.argv[1]]
    for each in sys.argv[2:] or names:
        measure(each)
