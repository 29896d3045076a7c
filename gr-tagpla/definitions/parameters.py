"""Every parameter of the GRC blocks, once. A block that needs a variant says so itself."""

from gnuradio.tagpla import limits
from gnuradio.tagpla.link.attacker import ATTACKS

from records import Block, Parameter

_ATTACK_LABELS = {
    "random": "Random frame",
    "loud": "Loud frame",
    "wrong-key": "Wrong key",
    "replay": "Replay",
    "recount": "Replay with a new counter",
    "learn": "Learn the tag",
    "lift": "Lift a tag",
    "flip": "Flip a bit",
    "harvest": "Harvest tags (TBCR)",
    "reflect": "Reflect (TBCR)",
    "late": "Answer late (TBCR)",
    "twice": "Answer twice (TBCR)",
    "downgrade": "Downgrade to frame version 1",
    "relay": "Live relay",
}
_NO_OR_YES = {"False": "No", "True": "Yes"}


def shown_if(condition: str, otherwise: str = "all") -> str:
    """A value for `hide`: on the canvas under `condition`, and `otherwise` hidden."""
    return f"'none' if {condition} else '{otherwise}'"


_SHARED = [
    Parameter(
        "settings", "Settings", "raw", None,
        "the ID of a Tagpla Settings block. The profile, length, tag power and false-accept "
        "probability then come from there, and so does the key unless Key File is filled in.",
        hide=shown_if("settings", "part"),
    ),
    Parameter(
        "key", "Key File", "file_open", None,
        "the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().",
        if_empty="Key File is empty. Give the path of a file from `tagpla keygen FILE`, "
        "or tagpla.throwaway_key() for a simulation.",
    ),
    Parameter(
        "profile", "Profile", "enum", "hardened",
        "Hardened holds against a forger. Paper reproduces the publication, and does not.",
        options={"hardened": "Hardened", "paper": "Paper (unsafe)"},
    ),
    Parameter(
        "length", "Length L", "int", "64",
        "the tag's length, {range}.",
        limits=limits.LENGTH,
    ),
    Parameter(
        "tag_power", "Tag Power", "real", "0.1",
        "the tag's share of the power sent, {range}, linear.",
        limits=limits.TAG_POWER,
    ),
    Parameter(
        "false_accept", "False-Accept Probability", "raw", "None",
        "for one frame, {range}. The default, None, is 1e-6 for Hardened and 1e-2 for Paper.",
        options={"None": "1e-6 (Paper 1e-2)", "1e-3": "1e-3"},
        limits=limits.FALSE_ACCEPT,
    ),
]  # fmt: skip

_FRAMES = [
    Parameter(
        "scheme", "Scheme", "enum", "sca",
        "SCA or TBCR.",
        options={"sca": "SCA (series cancellation)", "tbcr": "TBCR (challenge-response)"},
    ),
    Parameter(
        "frame_length", "Frame Length", "int", "128",
        "2L for SCA and L for TBCR, {range}.",
        limits=limits.FRAME_LENGTH,
    ),
    Parameter(
        "nonce_port", "Nonce From", "bool", "False",
        "the frame's item number, which starts again with each run and so suits simulations "
        "only, or an input port.",
        options={"False": "Item number", "True": "Input port"},
        hide="part",
    ),
    Parameter(
        "gain_port", "Gain Port", "enum", "None",
        "whether TBCR's detector has an input for the channel. Hardened ignores that input, and "
        "without it Paper fits the channel from each response. With Always or Never, the wiring "
        "suits both profiles.",
        options={"None": "For Paper only", "True": "Always", "False": "Never"},
        hide="'part' if scheme == 'tbcr' else 'all'",
    ),
    Parameter(
        "snr_db", "SNR (dB)", "real", "10",
        "mean received symbol energy over complex noise variance, {range}.",
        limits=limits.SNR_DB,
    ),
    Parameter(
        "alice_snr_db", "SNR at Alice (dB)", "real", "5",
        "that of the challenge, {range}. Only Paper TBCR uses it, and both ends must agree.",
        limits=limits.SNR_DB,
    ),
    Parameter(
        "state", "State File", "file_save", None,
        "keeps what must outlast a restart. Empty means in your state folder. :memory: keeps "
        "nothing, for simulations and recordings.",
        hide="part",
    ),
    Parameter(
        "counters", "Counters", "enum", "rising",
        "rising ones suit SCA, whose Replay Filter needs them. TBCR needs random ones, or Eve "
        "could collect Alice's responses before Bob asks for them.",
        options={"rising": "Rising (SCA)", "random": "Random (TBCR)"},
    ),
    Parameter(
        "head", "Head", "enum", "auto",
        "the modulation of the sync word and counter. Automatic takes BPSK while the frames' "
        "symbols lie on the axes, and QPSK otherwise, so that your Costas loop and "
        "equaliser stay locked.",
        options={"auto": "Automatic", "bpsk": "BPSK", "qpsk": "QPSK"},
        hide="part",
    ),
]  # fmt: skip

_SIMULATION = [
    Parameter(
        "modulation", "Modulation", "enum", "bpsk",
        "BPSK or QPSK.",
        options={"bpsk": "BPSK", "qpsk": "QPSK"},
    ),
    Parameter(
        "seed", "Seed", "raw", "None",
        "a whole number makes runs repeatable; None makes each run new.",
        limits=limits.SEED,
        hide="part",
    ),
    Parameter(
        "fading", "Fading", "enum", "rayleigh",
        "Rayleigh, Rician or none.",
        options={"rayleigh": "Rayleigh", "rician": "Rician", "none": "None (AWGN)"},
    ),
    Parameter(
        "k_factor", "K Factor", "real", "4",
        "Rician direct over scattered power, {range}, linear.",
        limits=limits.K_FACTOR,
        hide=shown_if("fading == 'rician'"),
    ),
    Parameter(
        "pilots", "Pilots", "int", "32",
        "how many go before each frame, {range}. The estimate's error variance is the noise "
        "variance over this number.",
        limits=limits.PILOTS,
    ),
    Parameter(
        "sender", "Sender", "string", "both",
        "one of the list, or a variable that holds its name.",
        options={
            "both": "Alice and Eve in turn",
            "alice": "Alice",
            "wrong-key": "Eve, with another key",
            "untagged": "Alice, with no tag",
        },
    ),
    Parameter(
        "attack", "Attack", "string", "random",
        "one of the list, or a variable that holds its name. Learn and Harvest are silent for "
        "their first 64 frames.",
        options={"none": "None"} | {name: _ATTACK_LABELS[name] for name in ATTACKS},
    ),
]  # fmt: skip

_LINK = [
    Parameter(
        "covers", "Authenticates", "enum", "payload",
        "the payload too, which must then decode, or the sender only. Paper never authenticates "
        "the payload.",
        options={"payload": "Sender and payload", "sender": "Sender only"},
        hide="part",
    ),
    Parameter(
        "schedule", "Schedule N", "int", "1",
        "one frame in N carries a tag, at a keyed position. N is {range}.",
        limits=limits.SCHEDULE,
        hide="part",
    ),
    Parameter(
        "relay_limit_db", "Relay Limit (dB)", "raw", "None",
        "a frame whose relay score is above this is rejected. It is {range}, or None for no limit.",
        limits=limits.RELAY_LIMIT_DB,
        hide="part",
    ),
    Parameter(
        "sample_rate_hz", "Sample Rate (Hz)", "real", "2e6",
        f"the radio's real rate in Hz, {limits.SAMPLES_PER_SYMBOL} times the symbol rate.",
        limits=limits.SAMPLE_RATE_HZ,
    ),
    Parameter(
        "symbol_rate_hz", "Symbol Rate (Hz)", "real", "500e3",
        "symbols a second, the same at both ends.",
        limits=limits.SYMBOL_RATE_HZ,
    ),
    Parameter(
        "search_hz", "Search (Hz)", "real", "300e3",
        "the largest carrier offset to look for, in Hz, as far as the sample rate holds it.",
        limits=limits.SEARCH_HZ,
        hide="part",
    ),
    Parameter(
        "gap_s", "Gap (s)", "real", "0",
        "silence after each burst, {range}. Before a Soapy HackRF Sink, give it at least 131072 "
        "samples' worth, or a lone burst stays in the driver.",
        limits=limits.GAP_S,
        hide="part",
    ),
    Parameter(
        "min_snr_db", "Minimum SNR (dB)", "raw", "None",
        "{range}, the same at both ends. Below 2 dB, each burst gets a lead-in by which it is "
        "found and its header read at that SNR. None sends no lead-in.",
        limits=limits.MIN_SNR_DB,
        hide="part",
    ),
    Parameter(
        "frame_version", "Frame Version", "enum", "None",
        "with Automatic, Alice sends version 2, and Bob takes version 1 until the key has sent "
        "version 2. Choose 1 only for a Bob of the first release.",
        options={"None": "Automatic", "1": "1 (no MAC)", "2": "2"},
        hide="part",
    ),
    Parameter(
        "time_limit_s", "Time Limit (s)", "real", "0.5",
        "how long a challenge stays open, {range}.",
        limits=limits.TIME_LIMIT_S,
    ),
    Parameter(
        "challenges", "Challenges", "raw", "None",
        "how many to send before the stream ends. None means no end.",
        limits=limits.CHALLENGES,
        hide="part",
    ),
    Parameter(
        "listen_for", "Listen For", "enum", "sca",
        "the kind of burst.",
        options={
            "sca": "SCA frames (Bob)",
            "challenges": "TBCR challenges (Alice)",
            "responses": "TBCR responses (Bob)",
        },
    ),
    Parameter(
        "untagged_port", "Untagged Port", "bool", "False",
        "needed for a schedule above 1.",
        options=_NO_OR_YES,
        hide="part",
    ),
]  # fmt: skip

_RADIO = [
    Parameter(
        "radio", "Radio", "string", None,
        "hackrf, soapy:driver=NAME, uhd:ARGS, zmq: or file:PATH, as for the commands.",
        if_empty="Radio is empty. Give hackrf, soapy:driver=NAME, uhd:ARGS, zmq: or file:PATH.",
    ),
    Parameter(
        "end", "End", "enum", "bob",
        "whose radio this is.",
        options={"bob": "Bob", "alice": "Alice"},
    ),
    Parameter(
        "freq_hz", "Frequency (Hz)", "raw", "None",
        "the centre, in Hz. Hardware does not open without it.",
    ),
    Parameter(
        "gain_db", "Gain (dB)", "raw", "None",
        "in dB, for both directions, divided among the stages as the driver sees fit.",
        hide=shown_if("gain_db is not None", "part"),
    ),
    Parameter(
        "tx_gain_db", "TX Gain (dB)", "raw", "None",
        "in dB. With no gain given, the device's profile sets a low power.",
        hide=shown_if("tx_gain_db is not None", "part"),
    ),
    Parameter(
        "rx_gain_db", "RX Gain (dB)", "raw", "None",
        "in dB. With no gain given, the device's profile sets one.",
        hide=shown_if("rx_gain_db is not None", "part"),
    ),
    Parameter(
        "antenna", "Antenna", "string", None,
        "a port's name. Empty leaves the driver's.",
        hide="part",
    ),
    Parameter(
        "amplifier", "Amplifier", "bool", "False",
        "whether a HackRF's RF amplifier supplies 14 dB of each gain.",
        hide=shown_if("amplifier", "part"),
    ),
    Parameter(
        "bandwidth_hz", "Bandwidth (Hz)", "raw", "None",
        "the analog filter, in Hz. None takes the narrowest that passes offsets to 300 kHz.",
        hide="part",
    ),
]  # fmt: skip

_OVERLAY = [
    Parameter(
        "host", "Host", "enum", "ofdm",
        "the modem's waveform. FSK also serves MSK, GMSK and GFSK. AFSK is audio, as in APRS.",
        options={
            "ofdm": "OFDM", "fsk": "FSK or GMSK", "psk": "PSK", "afsk": "AFSK audio", "lora": "LoRa"
        },
    ),
    Parameter(
        "fft_length", "FFT Length", "int", "64",
        "for OFDM, in samples of this stream.",
        limits=limits.FFT_LENGTH,
        hide=shown_if("host == 'ofdm'"),
    ),
    Parameter(
        "prefix_length", "Prefix Length", "int", "16",
        "for OFDM, in samples of this stream.",
        limits=limits.PREFIX_LENGTH,
        hide=shown_if("host == 'ofdm'"),
    ),
    Parameter(
        "roll_off", "Roll-Off", "real", "0.35",
        "of PSK's root-raised-cosine pulse, {range}.",
        limits=limits.ROLL_OFF,
        hide=shown_if("host == 'psk'"),
    ),
    Parameter(
        "tag_on", "Tag On", "enum", "amplitude",
        "for FSK. A tag on the phase passes a saturated amplifier, and needs binary FSK.",
        options={"amplitude": "Amplitude", "phase": "Phase"},
        hide=shown_if("host == 'fsk'"),
    ),
    Parameter(
        "framing", "Framing", "enum", "None",
        "for FSK and AFSK, the same at both ends. With HDLC, each AX.25 or AIS frame is read from "
        "the signal itself, so no PDUs are needed.",
        options={"None": "None", "hdlc": "HDLC (AX.25, AIS)"},
        hide=shown_if("host in ('fsk', 'afsk')"),
    ),
    Parameter(
        "tones_hz", "Tones (Hz)", "real_vector", "(1200, 2200)",
        "for AFSK, mark and space.",
        hide=shown_if("host == 'afsk'"),
    ),
    Parameter(
        "spreading_factor", "Spreading Factor", "int", "7",
        "for LoRa, {range}.",
        limits=limits.SPREADING_FACTOR,
        hide=shown_if("host == 'lora'"),
    ),
    Parameter(
        "time_s", "Start Time (s)", "raw", "None",
        "the Unix time of the first sample, for recordings and simulations. None reads the "
        "computer's clock.",
        limits=limits.UNIX_TIME_S,
        hide="part",
    ),
    Parameter(
        "tolerance_s", "Clock Tolerance (s)", "real", "2",
        "how far the two clocks may differ, with the delay between the blocks, {range}.",
        limits=limits.TOLERANCE_S,
        hide="part",
    ),
    Parameter(
        "patience_s", "Patience (s)", "real", "2",
        "how long a burst waits for your receiver to decode its payload, {range}.",
        limits=limits.PATIENCE_S,
        hide="part",
    ),
    Parameter(
        "offset_hz", "Channel Offset (Hz)", "raw", "None",
        "how far the channel lies above the centre of this stream. None is for a stream that is "
        "tuned to the channel.",
        limits=limits.CHANNEL_OFFSET_HZ,
        hide="part",
    ),
    Parameter(
        "length_tag", "Length Tag", "string", None,
        "the stream tag that gives each burst's length in samples. If it is empty, bursts are "
        "found by the silence between them. AFSK and LoRa do not use it.",
        hide=shown_if("host not in ('afsk', 'lora')"),
    ),
]  # fmt: skip

_VERDICTS = [
    Parameter(
        "source", "Count", "enum", "stream",
        "a stream of decisions, which is faster, or verdict messages.",
        options={"stream": "Decision stream", "messages": "Verdict messages"},
    ),
    Parameter(
        "label", "Label", "string", "Bob",
        "printed with the counts when the flowgraph stops. Empty prints nothing.",
    ),
    Parameter(
        "history", "History", "int", "100",
        "how many of the latest verdicts are counted, {range}.",
        limits=limits.HISTORY,
    ),
]  # fmt: skip

TABLE = {
    parameter.id: parameter
    for parameter in [*_SHARED, *_FRAMES, *_SIMULATION, *_LINK, *_RADIO, *_OVERLAY, *_VERDICTS]
}


def parameters_of(block: Block) -> list[Parameter]:
    """In the order of the Python arguments, but with the settings first."""
    known = TABLE | {parameter.id: parameter for parameter in block.own}
    names = sorted(block.arguments, key=lambda name: name != "settings")
    return [known[name] for name in names]
