"""Measures the overlay's table and figure: `./run python tests/measure_overlay.py [table]`."""

import sys

import numpy as np
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.study.figures.chart import Chart, Estimate, Panel, Series
from gnuradio.tagpla.study.figures.drawing import draw
from gnuradio.tagpla.study.rates import Rate
from scipy import special

from support.link import words
from support.modems import BPSK_OFDM, MODEMS, out_of_band_db, random_payloads, tag, verify
from support.paths import ROOT

KEY = Key(bytes(range(32)))
#: Near each receiver's threshold, by the size of the packets.
SNRS_DB = {"ofdm": {100: 18.0, 1500: 19.5}, "fsk": {100: 15.0, 1500: 16.8}}
SNRS_DB["psk"] = {100: 11.9, 1500: 13.2}
# With BPSK, 1,500 bytes do not fit the stock transmitter's buffers.
SNRS_DB["ofdm-bpsk"] = {100: 13.2}
PACKETS = {100: 3000, 1500: 500}
CASES = MODEMS | {"ofdm-bpsk": BPSK_OFDM}


def threshold_db(modem, samples, size, count, near_db):
    """For a tenth lost, with the SNR of what is really sent. Both signals get the same noise."""
    snrs_db = near_db + np.arange(-0.6, 0.7, 0.3)
    lost = [1 - len(modem.packets(modem.channel(samples, snr), size)) / count for snr in snrs_db]
    slope, level = np.polyfit(snrs_db, special.ndtri(np.clip(lost, 0.01, 0.99)), 1)
    return (special.ndtri(0.1) - level) / slope


def accepted(modem, heard, decoded):
    return words(verify(KEY, heard, modem.settings(), decoded)).count("accepted")


def table(names):
    for name in names or CASES:
        modem = CASES[name]
        for size, near_db in SNRS_DB[name].items():
            count = PACKETS[size]
            payloads = random_payloads(count, size)
            plain = modem.stream(payloads)
            sent = tag(KEY, plain, modem.settings(), payloads)
            before, after = (threshold_db(modem, x, size, count, near_db) for x in (plain, sent))
            after += 20 * np.log10(sent.std() / plain.std())
            decoded = modem.packets(heard := modem.channel(sent, before, seed=2), size)
            skirts = np.diff([out_of_band_db(x, modem.band_edge) for x in (plain, sent)])[0]
            print(
                f"| `{name}` | {size} | {before:.1f} dB | {after - before:.2f} dB "
                f"| {accepted(modem, heard, decoded)} of {len(decoded)} | {skirts:+.2f} dB |",
                flush=True,
            )
            for samples in [tag(KEY, plain, modem.settings()), sent] * ("ofdm" in name):
                found = accepted(modem, modem.channel(samples, before - 8), None)
                print(f"  The sender, 8 dB lower: {found} of {count}")


def panel(name, title, powers, count=500):
    modem, payloads, snr_db = MODEMS[name], random_payloads(count), SNRS_DB[name][100]
    plain, points = modem.stream(payloads), {"lost": [], "passed": []}
    for power in powers:
        heard = modem.channel(tag(KEY, plain, modem.settings(tag_power=power), payloads), snr_db)
        decoded = modem.packets(heard, 100)
        points["lost"].append((power, Estimate.of(Rate(count - len(decoded), count))))
        rate = Rate(accepted(modem, heard, decoded), len(decoded))
        points["passed"].append((power, Estimate.of(rate)))
    untagged = 1 - len(modem.packets(modem.channel(plain, snr_db), 100)) / count
    series = [
        Series("Decoded packets that are accepted", points=points["passed"]),
        Series("Packets that the stock receiver loses", points=points["lost"]),
        Series("Its loss with no tag", [(powers[0], untagged), (powers[-1], untagged)]),
    ]
    return Panel(f"{title}, {snr_db:g} dB", series, "Tag power", "Probability", "log")


def figure():
    steps = 2 ** np.arange(-3.0, 2.1, 0.5)
    panels = [
        panel("ofdm", "OFDM (default 0.078)", 0.078 * steps),
        panel("fsk", "GMSK (default 0.0036)", 0.0036 * steps),
        panel("psk", "QPSK (default 0.0076)", 0.0076 * steps),
    ]
    chart = Chart("The overlay on stock modems, for packets of 100 bytes", panels)
    draw(chart).savefig(ROOT / "docs/figures/overlay.png", dpi=90)


if __name__ == "__main__":
    table(sys.argv[2:]) if sys.argv[1:2] == ["table"] else figure()
