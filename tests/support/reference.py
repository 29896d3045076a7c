"""Values worked out apart from this package, by quadrature or by another simulation.

L = 64, tag power 0.1, Rayleigh fading, perfect channel knowledge, 5 dB at Alice, and each
profile's default target.
"""

SNRS_DB = (0, 5, 10, 15, 20)

THRESHOLDS = {
    "sca": (124.586, 70.060, 39.398, 22.155, 12.459),
    "tbcr": (125.764, 72.191, 43.454, 30.520, 25.966),
}
DETECTION = {
    ("sca", "paper"): (0.0386, 0.3041, 0.9755, 0.9971, 0.9994),
    ("tbcr", "paper"): (0.0390, 0.2999, 0.9431, 0.9943, 0.9987),
    ("sca", "hardened"): (0.3941, 0.7328, 0.9048, 0.9687, 0.9900),
    ("tbcr", "hardened"): (0.0874, 0.3462, 0.6591, 0.8565, 0.9440),
}
EVE_ON_SCA = (0.0118, 0.0136, 0.0180, 0.0330, 0.1831)
SCA_EQUIVOCATION = (0.9551, 0.8647, 0.6311, 0.2315, 0.0092)

# Simulated with 1e5 frames a point, so good to about 0.005.
PAPER_SCA_OVER_KEYS = {5: 0.338, 10: 0.967}
PAPER_SCA_FORGERS = {
    "random": {0: 0.011, 5: 0.020, 10: 0.077, 20: 0.315},
    "loud": {0: 0.311, 5: 0.380, 10: 0.448, 20: 0.451},
}
