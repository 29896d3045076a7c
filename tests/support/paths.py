from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
RECORDINGS = ROOT.parent / "shared" / "recordings"

# Other people's recordings keep their own licences, so they live outside the repository.
RECORDING_NAMES = [
    "dmr_call_48k.sigmf-data",
    "dump1090_modes1.cu8",
    "dumpvdl2_model_1050k.wav",
    "openofdm_radiated_11n_6.5mbps.cs16",
    "srsran_lte_1.92M.cf32",
    "urh_enocean.cf32",
    "urh_homematic.cs16",
    "urh_ook_overshoot.cs8",
]

needs_recordings = pytest.mark.skipif(
    not RECORDINGS.is_dir(), reason=f"the third-party recordings are not at {RECORDINGS}"
)
