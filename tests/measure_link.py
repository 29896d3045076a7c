"""Prints the manual's table of link performance: `./run python tests/measure_link.py`."""

from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.study.rates import Rate

from support import link_cases as cases
from support.paths import RECORDING_NAMES, RECORDINGS


def show(label, case, frames, *arguments):
    rate = Rate(case(Key(bytes(range(32))), frames, *arguments), frames)
    interval = f"{rate.ci_low:.3f} to {rate.ci_high:.3f}"
    print(f"| {label} | {rate.accepted} of {frames} | {rate.rate:.3f} | {interval} |", flush=True)


if __name__ == "__main__":
    for snr_db in (1, 2, 2.25, 3, 3.5):
        show(f"SCA, {snr_db} dB", cases.sca_in_noise, 3000, snr_db)
    for snr_db in (3.5, 4.5):
        show(f"SCA, 1,500 bytes, {snr_db} dB", cases.sca_in_noise, 400, snr_db, 1500)
    for snr_db in (5.2, 5.7, 7.1):
        show(f"TBCR, {snr_db} dB", cases.tbcr_in_noise, 1000, snr_db, 0.5)
    for echoes in (1, 2, 3):
        show(f"SCA, 15 dB, {echoes} echoes", cases.sca_with_echoes, 3000, echoes)
    for name in RECORDING_NAMES if RECORDINGS.is_dir() else []:
        show(f"SCA, 15 dB, under {name}", cases.sca_under_recording, 3000, name)
