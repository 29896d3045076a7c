"""Every GRC block: its ports, its help, and where its parameters differ from the table's."""

from gnuradio.tagpla import limits
from gnuradio.tagpla.core.nonces import NONCE_BYTES
from gnuradio.tagpla.link.protocol.frame_info import HEARD_PORT, OUTGOING_PORT
from gnuradio.tagpla.params import MARKER_SYMBOLS
from gnuradio.tagpla.verdicts.verdict import VERDICTS

from parameters import TABLE, shown_if
from records import Block, Port

# A block that refers to a Tagpla Settings block takes these from there.
_L = "getattr(settings, 'length', length)"
_IS_PAPER = "getattr(settings, 'profile', profile) == 'paper'"
_FRAME = f"{_L} * (2 if scheme == 'sca' else 1)"

_KEY_OR_RING = TABLE["key"].but(
    help="the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key()."
)
_SCHEME_OR_SUP = TABLE["scheme"].but(
    help="SCA, TBCR, or SUP, the baseline whose tag depends on the message.",
    options=TABLE["scheme"].options | {"sup": "SUP (baseline)"},
)
_ALICE_SNR_FOR_PAPER_TBCR = TABLE["alice_snr_db"].but(
    hide=shown_if(f"scheme == 'tbcr' and {_IS_PAPER}")
)
_FRAME_OF_L = TABLE["frame_length"].but(default="64")

_NONCE = Port("nonce", "byte", "the frame's nonce.", NONCE_BYTES)
_NONCE_IF_CHOSEN = _NONCE.but(
    help="only if the nonce comes from a port. It is 32 bytes a frame: a big-endian 64-bit "
    "counter, and then a digest or zeros.",
    shown_if="nonce_port",
)

_AUTHENTICATION = [
    Block(
        "settings", "Tagpla Settings",
        "Holds once what Alice and Bob must agree on. Give its ID to each block as its Settings. "
        "With the ID `shared`, a block that asks for a length can be given shared.length (L), "
        "shared.series_length (2L), or either with the Sync Inserter's head: "
        "shared.marked_length and shared.marked_series_length. An equaliser can train on "
        "shared.sync_word('bpsk') or shared.sync_word('qpsk'). The tag power and the "
        "false-accept probability may follow sliders.",
        own=[_KEY_OR_RING, TABLE["profile"].but(dtype="string")],
        flags=["show_id", "not_dsp", "disable_bypass"],
    ),
    Block(
        "ssg_interleaver", "SSG Interleaver",
        "Series signal generation (SSG), the first step of series cancellation authentication "
        "(SCA). It joins a message and its negative, and shuffles them in a keyed order.",
        [Port("message", "complex", "L symbols of unit power.", _L), _NONCE_IF_CHOSEN],
        [Port("series", "complex", "2L symbols, for the Tag Embedder.", f"2 * {_L}")],
    ),
    Block(
        "tag_embedder", "Tag Embedder",
        "Adds the keyed tag to each frame. A frame of unit power keeps that power.",
        [
            Port("frame", "complex", "for SCA the SSG Interleaver's 2L symbols, otherwise L.",
                 _FRAME),
            _NONCE_IF_CHOSEN,
        ],
        [Port("tagged", "complex", "the tagged frame.", _FRAME)],
        own=[_SCHEME_OR_SUP],
    ),
    Block(
        "ssc_folder", "SSC Folder",
        "Series signal cancellation (SSC), Bob's first step under SCA. It undoes the interleaver "
        "and folds the two halves. Their sum holds the tag and their difference the message.",
        [Port("series", "complex", "2L equalised symbols.", f"2 * {_L}"), _NONCE_IF_CHOSEN],
        [
            Port("tag", "complex", "the tag estimate, L symbols, for the Authenticator Detector.",
                 _L),
            Port("message", "complex", "the message estimate, L symbols at the sender's scale. "
                 "They are authenticated only if the nonce holds their digest.",
                 _L, is_optional=True),
        ],
    ),
    Block(
        "challenge_responder", "Challenge Responder",
        "Alice's side of tag-based challenge-response (TBCR). She forwards the challenge as she "
        "heard it, with her tag added, at unit mean power. Hardened sets the gain from the mean "
        "power of her last 256 frames, and holds any one frame to four times that mean.",
        [Port("challenge", "complex", "L symbols, as received.", _L), _NONCE_IF_CHOSEN],
        [Port("response", "complex", "L symbols. A frame with NaN or infinity is answered with "
              "zeros.", _L)],
        own=[TABLE["alice_snr_db"].but(hide=shown_if(_IS_PAPER))],
    ),
    Block(
        "authenticator_detector", "Authenticator Detector",
        "Bob's test for the tag. Hardened measures the angle between residual and tag, which "
        "bounds false accepts whatever a forger sends. Paper compares a correlation with a fixed "
        "threshold. A frame with NaN or infinity is rejected. When most frames fail, the console "
        "says what is likely to be wrong.",
        [
            Port("received", "complex", "L symbols. For SCA, the SSC Folder's tag estimate; for "
                 "TBCR and SUP, the equalised frame.", _L),
            Port("challenge", "complex", "for TBCR, the challenge as Bob sent it.",
                 _L, "scheme == 'tbcr'"),
            Port("decoded", "complex", "for SUP, the decoded message, encoded and modulated "
                 "again.", _L, "scheme == 'sup'"),
            Port("gain", "complex", "for TBCR, the channel of the way back. See Gain Port.", 1,
                 f"scheme == 'tbcr' and ({_IS_PAPER} if gain_port == 'None' "
                 "else gain_port == 'True')"),
            _NONCE_IF_CHOSEN,
        ],
        [
            Port("accepted", "byte", "1 or 0 for each frame.", is_optional=True),
            Port("statistic", "float", "Student's t for Hardened, the paper's delta for Paper.",
                 is_optional=True),
            Port("verdicts", "message", "a dictionary for each frame, with verdict, p_value, "
                 "statistic, threshold and counter.", is_optional=True),
        ],
        own=[
            _SCHEME_OR_SUP,
            TABLE["snr_db"].but(
                help="the channel's mean SNR, {range}. Only Paper uses it, and keeps its "
                "false-accept probability only if it is right.",
                hide=shown_if(_IS_PAPER),
            ),
            _ALICE_SNR_FOR_PAPER_TBCR,
        ],
    ),
]  # fmt: skip

_FRAMING = [
    Block(
        "nonce_source", "Nonce Source",
        "Gives nonces that do not repeat under a key, even after a restart or a crash.",
        outputs=[_NONCE.but(help="32 bytes a frame, for each block that handles that frame.")],
    ),
    Block(
        "sync_inserter", "Sync Inserter",
        "Puts a sync word and the nonce's counter before each frame, so that a Frame Aligner can "
        "find it after a stock channel and synchronisers.",
        [Port("frame", "complex", "the symbols to send.", "frame_length"), _NONCE],
        [Port("marked", "complex", f"a head of {MARKER_SYMBOLS} symbols, and then the frame.",
              f"frame_length + {MARKER_SYMBOLS}")],
    ),
    Block(
        "frame_aligner", "Frame Aligner",
        "Finds the frames that a Sync Inserter marked, at any delay, level and phase. It drops "
        "those whose counter does not decode, and reports what it has lost.",
        [Port("symbols", "complex", "one sample a symbol, after timing and carrier recovery.")],
        [
            Port("frame", "complex", "equalised symbols.", "frame_length"),
            _NONCE.but(help="the one that the frame claims.", is_optional=True),
        ],
    ),
    Block(
        "challenge_matcher", "Challenge Matcher",
        "Pairs TBCR's responses with their challenges by nonce, so that a lost frame costs only "
        "itself. Each challenge is answered once. It reports the challenges that went unanswered "
        "and the responses that matched none.",
        [
            Port("response", "complex", "L symbols, from Bob's Frame Aligner.", "frame_length"),
            _NONCE.but(label="its nonce", help="the one that the response claims."),
            Port("sent", "complex", "each challenge, as Bob sends it.", "frame_length"),
            _NONCE.but(label="sent nonce", help="from a Nonce Source with random counters."),
        ],
        [
            Port("response", "complex", "for the Authenticator Detector.", "frame_length"),
            Port("challenge", "complex", "the one that it answers.", "frame_length"),
            _NONCE.but(help="that of both.", is_optional=True),
        ],
        own=[
            _FRAME_OF_L,
            TABLE["time_limit_s"].but(
                dtype="raw", default="None", hide=shown_if("time_limit_s is not None", "part"),
                help="how long a challenge stays open, {range}. With None, it stays until 128 MiB "
                "of newer ones are open. Set a limit on the air.",
            ),
        ],
    ),
    Block(
        "replay_filter", "Replay Filter",
        "Accepts each of SCA's nonces only once. The Authenticator Detector alone would pass a "
        "recording of Alice.",
        [Port("accepted", "byte", "the detector's decision."), _NONCE],
        [Port("fresh", "byte", "1 for a frame that was accepted and is new, or else 0.")],
    ),
]  # fmt: skip

_SENT = Port("sent", "complex", "frames of unit power.", "frame_length")
_RECEIVED = Port("received", "complex", "the received frames.", "frame_length")
_EQUALISED = Port("equalised", "complex", "the equalised frames.", "frame_length")

_SIMULATION = [
    Block(
        "challenge_source", "Challenge Source",
        "An endless stream of random frames, from the operating system's generator unless a seed "
        "is given. They serve as TBCR's challenges, or as messages.",
        outputs=[Port("challenge", "complex", "frames of L symbols, of unit power.", "length")],
    ),
    Block(
        "sender_switch", "Sender Switch",
        "Lets Alice's frames through, or puts an impostor's in their place. Eve follows the "
        "scheme, but under a key of her own.",
        [
            Port("tagged", "complex", "from the Tag Embedder or the Challenge Responder.", _FRAME),
            Port("untagged", "complex", "what went into that block.", _FRAME),
            _NONCE_IF_CHOSEN,
        ],
        [
            Port("sent", "complex", "the chosen sender's frame.", _FRAME),
            Port("senders", "message", "each frame's counter and sender, for the Tag Scope.",
                 is_optional=True),
        ],
    ),
    Block(
        "fading_channel", "Block Fading Channel",
        "Multiplies each frame by its own coefficient h, of mean power 1, and adds noise.",
        [_SENT],
        [
            _RECEIVED,
            Port("gain", "complex", "h, for the Ideal Equalizer or the Return Channel.",
                 is_optional=True),
        ],
    ),
    Block(
        "return_channel", "Return Channel",
        "TBCR's way back over a reciprocal channel: the conjugate of the outward coefficient, "
        "and new noise.",
        [_SENT, Port("gain", "complex", "the outward h, from the Block Fading Channel.")],
        [
            _RECEIVED,
            Port("gain", "complex", "conj(h), the coefficient of the way back.", is_optional=True),
        ],
        own=[_FRAME_OF_L],
    ),
    Block(
        "ideal_equalizer", "Ideal Equalizer",
        "Divides each frame by the true channel coefficient. This is the perfect knowledge that "
        "the theory assumes.",
        [_RECEIVED, Port("gain", "complex", "the channel's h.")],
        [_EQUALISED],
    ),
    Block(
        "pilot_inserter", "Pilot Inserter",
        "Puts public BPSK pilots in front of each frame.",
        [Port("frame", "complex", "the symbols to send.", "frame_length")],
        [Port("with_pilots", "complex", "the pilots, then the frame.", "frame_length + pilots")],
        # Its two ports differ in size, so a bypass would fail only once the flowgraph ran.
        flags=["disable_bypass"],
    ),
    Block(
        "pilot_equalizer", "Pilot Equalizer",
        "Estimates each frame's channel coefficient from its pilots, drops them, and divides by "
        "the estimate.",
        [_RECEIVED.but(help="the pilots, then the frame.", vlen="frame_length + pilots")],
        [_EQUALISED, Port("gain", "complex", "the estimate.", is_optional=True)],
    ),
]  # fmt: skip

_SAMPLES = Port("samples", "complex", "the radio's complex samples, at any level.")
_BURSTS = Port(
    "bursts",
    "complex",
    "bursts, marked with tx_sob, packet_len and tx_eob. No samples flow between them.",
)
_PAYLOADS_IN = Port(
    "payloads", "message", "PDUs of 0 to 65535 bytes. Each 1500 take one burst.", is_optional=True
)
_BOBS_MESSAGES = [
    Port(label, "message", text, is_optional=True)
    for label, text in {
        "verdicts": "a dictionary for each burst, with verdict, p_value, counter, sample, "
        "snr_db, cfo_hz and more.",
        "payloads": "fresh, authenticated PDUs. The metadata is the verdict.",
        "unverified": "PDUs that decoded but are not authenticated. Anyone may have sent them.",
    }.items()
]
_SECTIONS = Port(
    "sections",
    "message",
    "each authentication section as a complex PDU, for a constellation sink.",
    is_optional=True,
)
_RECORD_OUT = Port(
    "record", "byte", "the rest of the frame, for the Burst Builder.", OUTGOING_PORT.itemsize
)
_RECORD_IN = Port("record", "byte", "from the Burst Receiver.", HEARD_PORT.itemsize)
_RATES_AGREE = {
    f"Set Sample Rate {limits.SAMPLES_PER_SYMBOL} times the Symbol Rate.": (
        f"{limits.SAMPLES_PER_SYMBOL.low} <= sample_rate_hz / symbol_rate_hz"
        f" <= {limits.SAMPLES_PER_SYMBOL.high}"
    )
}

_LINK = [
    Block(
        "sca_alice", "SCA Alice",
        "A whole SCA transmitter. Wire it to a UHD, Soapy, ZeroMQ or file sink.",
        [_PAYLOADS_IN], [_BURSTS],
        checks=_RATES_AGREE, flags=["throttle"],
    ),
    Block(
        "sca_bob", "SCA Bob",
        "A whole SCA receiver. Wire a UHD, Soapy, ZeroMQ or file source to it.",
        [_SAMPLES], [*_BOBS_MESSAGES, _SECTIONS],
        own=[_KEY_OR_RING], checks=_RATES_AGREE,
    ),
    Block(
        "tbcr_alice", "TBCR Alice",
        "A whole TBCR responder. A half-duplex radio needs the Transceiver block. She answers "
        "every challenge, and repeats each payload until Bob acknowledges it.",
        [_SAMPLES, _PAYLOADS_IN], [_BURSTS],
        checks=_RATES_AGREE,
    ),
    Block(
        "tbcr_bob", "TBCR Bob",
        "A whole TBCR verifier. A half-duplex radio needs the Transceiver block. He challenges "
        "again after each good response, or at the time limit.",
        [_SAMPLES], [_BURSTS, *_BOBS_MESSAGES, _SECTIONS],
        own=[_KEY_OR_RING], checks=_RATES_AGREE, flags=["throttle"],
    ),
    Block(
        "transceiver", "Transceiver",
        "Any radio that the commands can use. It takes turns on a half-duplex device, clips "
        "before an 8-bit driver can wrap, and sees that a lone burst leaves. At a sample rate of "
        "2e6, a HackRF itself runs at 8e6 and the block resamples. On a HackRF, give TBCR Bob a "
        "time limit of 2.5 s or more.",
        [_BURSTS.but(help="from an Alice, TBCR Bob or a Burst Builder.",
                     shown_if="scheme == 'tbcr' or end == 'alice'")],
        [_SAMPLES.but(help="the complex samples received.",
                      shown_if="scheme == 'tbcr' or end == 'bob'")],
        # What it sends is not what it receives, so there is no path to bypass.
        checks=_RATES_AGREE, flags=["throttle", "disable_bypass"],
    ),
    Block(
        "eve", "Eve",
        "An attacker for testing your own link. She has no key. She stands between Alice and "
        "Bob, and sends one burst for each SCA frame, TBCR challenge or TBCR response that her "
        "attack acts on. Only None, Replay and Answer twice let Alice's own burst through.",
        [_SAMPLES.but(help="the samples that she overhears. For TBCR, both ends.")], [_BURSTS],
        checks=_RATES_AGREE,
    ),
]  # fmt: skip

_LINK_PARTS = [
    Block(
        "sca_framer", "SCA Framer",
        "Gives each payload a counter that never repeats, and codes it.",
        [_PAYLOADS_IN],
        [
            Port("message", "complex", "the first L coded symbols, for the SSG Interleaver.", _L),
            _NONCE.but(help="for the SSG Interleaver and the Tag Embedder."),
            _RECORD_OUT,
        ],
    ),
    Block(
        "tbcr_framer", "TBCR Framer",
        "Chooses and codes the payload that rides with each response.",
        [_RECORD_IN.but(help="from a Burst Receiver that listens for challenges."), _PAYLOADS_IN],
        [_NONCE.but(help="for the Challenge Responder."), _RECORD_OUT],
    ),
    Block(
        "tbcr_challenger", "TBCR Challenger",
        "Gives a challenge with an unpredictable nonce whenever one is due.",
        [Port("verdicts", "message", "from the Verdict Gate.")],
        [
            Port("challenge", "complex", "L symbols, for the Burst Builder.", _L),
            _RECORD_OUT,
            Port("challenges", "message", "each nonce and its deadline, for the Verdict Gate."),
        ],
        own=[_KEY_OR_RING],
    ),
    Block(
        "burst_builder", "Burst Builder",
        "Puts each frame in a burst, with preamble, header, payload and pilots, and shapes the "
        "pulses. No sample exceeds full scale.",
        [
            Port("frame", "complex", "the authentication section.", "frame_length"),
            _RECORD_OUT.but(help="from a framer or the TBCR Challenger."),
            Port("untagged", "complex", "only with Untagged Port: the same frame before its tag "
                 "was added.", "frame_length", "untagged_port"),
        ],
        [_BURSTS],
        checks=_RATES_AGREE,
    ),
    Block(
        "burst_receiver", "Burst Receiver",
        "Finds bursts, recovers timing and carrier, equalises, and decodes header and payload. "
        "It gives one item on each output for each burst, and authenticates nothing.",
        [_SAMPLES],
        [
            Port("frame", "complex", "the authentication section. Challenges come at unit mean "
                 "power, so give a Paper responder 150 dB as its SNR at Alice.",
                 f"{_L} * (2 if listen_for == 'sca' else 1)"),
            _RECORD_IN.but(help="for the Verdict Gate, or the TBCR Framer."),
            _NONCE.but(help="for the SSC Folder and the Authenticator Detector.",
                       shown_if="listen_for != 'challenges'"),
            Port("challenge", "complex", "the one that this response answers.",
                 _L, "listen_for == 'responses'"),
            Port("gain", "complex", "the channel for the Paper detector, whose SNR at Alice must "
                 "then stay at 5 dB.", 1, f"listen_for == 'responses' and {_IS_PAPER}",
                 is_optional=True),
            _SECTIONS,
        ],
        own=[_KEY_OR_RING], checks=_RATES_AGREE,
    ),
    Block(
        "verdict_gate", "Verdict Gate",
        "Adds the test of freshness to the detector's decision, and lets payloads through. Give "
        "it the detector's settings: a frame must pass both. For Paper the gate alone decides, "
        "with the noise that the receiver measured.",
        [
            Port("accepted", "byte", "from the Authenticator Detector."),
            Port("statistic", "float", "from the Authenticator Detector."),
            _RECORD_IN,
            Port("challenges", "message", "from the TBCR Challenger.", 1, "scheme == 'tbcr'"),
        ],
        _BOBS_MESSAGES,
        own=[_KEY_OR_RING],
    ),
]  # fmt: skip

_HOST_PARAMETERS = [
    TABLE["sample_rate_hz"].but(
        default="1e6", help="the rate of this stream.", limits=limits.HOST_SAMPLE_RATE_HZ
    ),
    TABLE["symbol_rate_hz"].but(
        default="250e3",
        help="for FSK, PSK and AFSK. APRS has 1200.",
        limits=None,
        hide=shown_if("host in ('fsk', 'psk', 'afsk')"),
    ),
    TABLE["covers"].but(
        help="the payload too, which needs its PDUs, or the sender only.", hide=None
    ),
    TABLE["bandwidth_hz"].but(
        label="Channel Width (Hz)",
        help="the width of the channel. None takes what the host's options imply. LoRa needs its "
        "bandwidth here.",
        limits=limits.CHANNEL_BANDWIDTH_HZ,
        hide=shown_if("host == 'lora'", "part"),
    ),
]
_HOST_CHECKS = {
    "Set Prefix Length to no more than FFT Length.": "prefix_length <= fft_length",
    "Set Tones to two frequencies, such as 1200, 2200.": "len(tones_hz) == 2",
    "Set Symbol Rate to that of the tones, such as 1200.": (
        "host != 'afsk' or symbol_rate_hz <= 2 * min(tones_hz)"
    ),
    "Set Channel Width to the bandwidth of LoRa, such as 125e3.": (
        "host != 'lora' or bandwidth_hz is not None"
    ),
}
_HOST_SAMPLES = _SAMPLES.but(float_if="host == 'afsk'")

_OVERLAY = [
    Block(
        "overlay_tagger", "Overlay Tagger",
        "Hides a keyed tag in each burst of your own modem. Put it after the modulator, and "
        "leave 2 dB below full scale. The frame format and the airtime stay as they are. With no "
        "Start Time, bursts leave no faster than the Sample Rate allows, so give the true one.",
        [
            _HOST_SAMPLES.but(help="the modulator's output, which for AFSK is audio."),
            _PAYLOADS_IN.but(help="one PDU for each burst, in order, with the bytes that the "
                             "receiver will decode. A `packet_id` in its metadata and in a stream "
                             "tag on its burst pairs the two for certain."),
        ],
        [_HOST_SAMPLES.but(label="tagged", help="the same samples and stream tags, with the tag "
                           "added.")],
        own=[
            *_HOST_PARAMETERS,
            TABLE["tag_power"].but(
                dtype="raw", default="None", limits=limits.OVERLAY_TAG_POWER, hide="part",
                help="{range}, linear, relative to the signal; for OFDM, to its prefixes. On the "
                "phase, it is in square radians. None makes it follow each burst's length.",
            ),
        ],
        checks=_HOST_CHECKS,
    ),
    Block(
        "overlay_verifier", "Overlay Verifier",
        "Tests each burst of your own modem for the Overlay Tagger's tag. Put it beside your "
        "receiver, on the same samples.",
        [
            _HOST_SAMPLES.but(help="the radio's, or for AFSK its audio, at any level."),
            Port("decoded", "message", "your receiver's PDUs, each of which may name its sender "
                 "under `claimed_sender`. They are not needed with a Framing, or to verify the "
                 "sender only.",
                 is_optional=True),
        ],
        [
            Port("verdicts", "message", "a dictionary for each burst.", is_optional=True),
            Port("payloads", "message", "only those PDUs that are authentic and fresh.",
                 is_optional=True),
        ],
        own=[
            *_HOST_PARAMETERS,
            TABLE["key"].but(help="the path of a key, or of a ring. A ring of over 256 keys needs "
                             "each PDU to name its sender."),
            TABLE["false_accept"].but(
                dtype="real", default="1e-6", options={}, help="for one burst, {range}."
            ),
        ],
        checks=_HOST_CHECKS,
    ),
]  # fmt: skip

_VERDICTS = [
    Block(
        "tag_scope", "QT GUI Tag Scope",
        "Shows the tagged symbols, what is left once the message is cancelled, Bob's statistic "
        "against his threshold, and the share of frames that he accepts. In a simulation it "
        "shows each sender apart, with the rate that theory expects. The counts start again when "
        "one of its parameters changes.",
        [
            Port("received", "complex", "the equalised frames.", _FRAME, "scheme != 'None'"),
            Port("tag", "complex", "for SCA, the SSC Folder's tag estimate.",
                 _L, "scheme == 'sca'"),
            Port("challenge", "complex", "for TBCR, the one that each frame answers.",
                 _L, "scheme == 'tbcr'"),
            _NONCE_IF_CHOSEN.but(shown_if="nonce_port and scheme != 'None'"),
            Port("verdicts", "message", "from a detector, a Bob, a Verdict Gate or an overlay."),
            Port("senders", "message", "from a Sender Switch.", is_optional=True),
        ],
        own=[
            TABLE["key"].but(
                help="Bob's. Only Paper's theory needs it.", if_empty=None, hide="part"
            ),
            TABLE["scheme"].but(
                help="SCA or TBCR, or None to show only verdicts.",
                options=TABLE["scheme"].options | {"None": "None (verdicts only)"},
            ),
            TABLE["snr_db"].but(
                dtype="raw", default="None", hide="part",
                help="the channel's, {range}, for the theory. With None, no theory is shown.",
            ),
            *(TABLE[name].but(hide="part")
              for name in ("alice_snr_db", "fading", "k_factor", "modulation", "history")),
            *(TABLE[name].but(hide="'part'")
              for name in ("profile", "length", "tag_power", "false_accept")),
            TABLE["label"].but(
                help="the title. It is printed with the counts when the flowgraph stops."
            ),
        ],
        flags=["need_qt_gui"],
    ),
    Block(
        "verdict_counter", "Verdict Counter",
        "Counts verdicts. Its counts() method gives them at any time.",
        [
            Port("accepted", "byte", "decisions, 1 for accepted and 0 for rejected.",
                 shown_if="source == 'stream'"),
            Port("verdicts", "message", "dictionaries with a verdict field.",
                 shown_if="source == 'messages'"),
        ],
    ),
    Block(
        "verdict_meter", "Verdict Meter",
        "Turns verdicts into streams for the QT GUI Vector and Number Sinks.",
        [Port("verdicts", "message", "from a detector, a Bob or a Verdict Gate.")],
        [
            Port("statistic", "float", "those of the last frames tested, the newest last.",
                 "history", is_optional=True),
            Port("threshold", "float", "what each had to exceed.", "history", is_optional=True),
            *(
                Port(verdict, "float", f"how many of the last verdicts were {verdict}.",
                     is_optional=True)
                for verdict in VERDICTS
            ),
        ],
    ),
]  # fmt: skip

#: The folders of GRC's block tree.
CATEGORIES = {
    "Authentication": _AUTHENTICATION,
    "Framing": _FRAMING,
    "Simulation": _SIMULATION,
    "Verdicts": _VERDICTS,
    "Link": _LINK,
    "Link Parts": _LINK_PARTS,
    "Your Own Modem": _OVERLAY,
}
