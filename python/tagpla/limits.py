"""The range of each parameter that blocks take. Python and the GRC definitions both check these."""

from .checks import Range

LENGTH = Range(4, 8192, "symbols", is_whole=True)
#: The longest vector on any port is an SCA series with its pilots.
FRAME_LENGTH = Range(1, 4 * LENGTH.high, "symbols", is_whole=True)
TAG_POWER = Range(1e-6, 0.99)
FALSE_ACCEPT = Range(1e-15, 0.49)

SNR_DB = Range(-60, 150, "dB")
K_FACTOR = Range(0, 1000)
M_FACTOR = Range(0.5, 1000)
DOPPLER = Range(0, 0.5)
ANTENNAS = Range(1, 64, is_whole=True)
PILOTS = Range(1, LENGTH.high, "symbols", is_whole=True)
SEED = Range(0, 2**64 - 1, is_whole=True)
HISTORY = Range(2, 8192, "frames", is_whole=True)

SAMPLE_RATE_HZ = Range(1e3, 1e10, "Hz")
SYMBOL_RATE_HZ = Range(1e2, 1e9, "Hz")
#: The least that holds the link's pulse, whose roll-off is 0.35.
SAMPLES_PER_SYMBOL = Range(1.35, 400)
SEARCH_HZ = Range(0, 1e10, "Hz")
GAP_S = Range(0, 10, "seconds")
MIN_SNR_DB = Range(-20, SNR_DB.high, "dB")
RELAY_LIMIT_DB = Range(0, 60, "dB")
SCHEDULE = Range(1, 255, "frames", is_whole=True)
TIME_LIMIT_S = Range(0.001, 3600, "seconds")
CHALLENGES = Range(1, 10**12, is_whole=True)

HOST_SAMPLE_RATE_HZ = Range(1, 1e10, "Hz")
FFT_LENGTH = Range(8, 1 << 16, "samples", is_whole=True)
PREFIX_LENGTH = Range(4, 1 << 16, "samples", is_whole=True)
ROLL_OFF = Range(0.1, 1)
TONE_HZ = Range(10, 100_000, "Hz")
SPREADING_FACTOR = Range(7, 12, is_whole=True)
OVERLAY_TAG_POWER = Range(1e-6, 0.5)
TOLERANCE_S = Range(0.001, 60, "seconds")
PATIENCE_S = Range(0, 600, "seconds")
CHANNEL_OFFSET_HZ = Range(-5e9, 5e9, "Hz")
CHANNEL_BANDWIDTH_HZ = Range(1e-3, 1e10, "Hz")
#: Up to the year 2286. A time in milliseconds, given by mistake, lies beyond it.
UNIX_TIME_S = Range(0, 1e10, "Unix seconds")
