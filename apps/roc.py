#!/usr/bin/env python3
"""Draws SCA's ROC from NumPy arrays, beside theory, as roc.png. It needs no GNU Radio."""

import matplotlib.pyplot as plt
import numpy as np
from gnuradio.tagpla import library as pla

rng, key, frames, snr_db = np.random.default_rng(1), pla.Key(bytes(32)), 20_000, -6
series = pla.interleave(key, rng.choice([-1, 1], (frames, 64)))
noise = rng.normal(0, (10 ** (-snr_db / 10) / 2) ** 0.5, (2, frames, 128, 2)) @ [1, 1j]
received = np.stack([pla.embed(key, series), series]) + noise
tagged, untagged = (pla.detect(key, pla.fold(key, y)[0]).p_value for y in received)

targets, channel = np.geomspace(1e-3, 0.4, 12), pla.Conditions(snr_db, fading="none")
theory = [pla.detection_probability("sca", pla.Settings(false_accept=t), channel) for t in targets]
false_accepts, detections = ((p[:, None] < targets).mean(axis=0) for p in (untagged, tagged))

plt.semilogx(targets, theory, label="theory")
plt.semilogx(false_accepts, detections, "o", label=f"{frames} simulated frames")
plt.xlabel("False-accept probability")
plt.ylabel("Detection probability")
plt.title(f"SCA, hardened, L = 64, SNR {snr_db} dB, no fading")
plt.legend()
plt.savefig("roc.png")
