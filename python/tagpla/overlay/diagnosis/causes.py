"""Why an overlay accepted nothing, or too little, with the cure.

A cause that a tag proves, such as a wrong clock, goes before one that the samples only suggest.
"""

import heapq
import re
from collections import Counter, deque
from collections.abc import Iterator
from statistics import median

import numpy as np

from ...arrays import Frames
from ...keys.ring import KeyRing, Member, name_key
from ...link.sync.loudest import LoudestStretch
from ...link.sync.spectrum import CLIPPING, DROPPED_SAMPLES, SILENCE, is_silent
from ...quoting import quoted
from ...verdicts.verdict import ACCEPTED, CORRUPT, REJECTED, REPLAYED, UNTAGGED, Verdict
from .. import reasons
from ..hosts import OPTIONS
from ..hosts.host import HostBurst
from ..reasons import TOO_SHORT
from ..settings import OverlaySettings
from ..verifying.expected_times import Moment
from .channel_faults import MIN_SNR_DB, ChannelFaults, snr_db, tone_in_place_of
from .option_faults import Alternative, alternatives, flags_of, likeliest_options
from .payload_faults import PayloadFaults, unknown_name
from .tag_hunt import Specimen, TagHunt, Trace, wrong_clocks

#: Of the strongest, and as many of the longest, since either kind may be foreign.
_KEPT_BURSTS = 4
_KEPT_P_VALUES = 64
# The stretch that is kept holds a few bursts of a usual length.
_STRETCH_CELLS = 8192
_MIN_STRETCH_SAMPLES = 1 << 16
_MAX_STRETCH_SAMPLES = 1 << 21
#: How long the search for tags may take, in all and in a quick diagnosis.
_BUDGET_S = 3.0
_QUICK_BUDGET_S = 0.1
_HUNTED_BURSTS = 2
_MAX_OVERFLOWS = 2
_MIN_REFUSED = 2
_MIN_REFUSED_SHARE = 0.05
# With no tag there, p-values are spread evenly at best. Several with this median show a faint one.
_FAINT_P_VALUE = 0.01
_MIN_P_VALUES = 3
# A tag on a clean burst of this SNR would have been seen, in spite of any interference.
_AMPLE_SNR_DB = 20.0

_KEYWORDS = {
    "--bandwidth": "`bandwidth_hz`",
    "--freq": "the radio's frequency",
    "--host": "`host`",
    "--offset": "`offset_hz`",
    "--patience": "`patience_s`",
    "--payloads": "the PDUs",
    "--rate": "`sample_rate_hz`",
    "--rx-gain": "the radio's gain",
    "--state": "`state`",
    "--tag-power": "`tag_power`",
    "--time": "`time_s`",
    **{option.flag: f"`{option.name}`" for option in OPTIONS.values()},
}
_REPLAYS = (
    "the bursts are replays: their nonces have been accepted before. To verify a recording again, "
    "set --state to :memory:"
)
_NO_BURST = (
    "no burst stands out from the noise. Check the frequency, the gains, --host and the gaps"
)
_PULSES = "interference: a foreign signal comes and goes on the channel. Use another frequency"
_FAINT = (
    "too weak: the sender's tag is there, but too faint to pass. Raise the gains or --tag-power, "
    "or send longer packets"
)
_TOO_SHORT = f"the bursts are {TOO_SHORT}. Send longer packets"
_UNFIT_FRAMES = (
    "the sender's tag is there, but not for the frames as they were read. They were damaged or "
    "altered, or the tagger covers only the sender"
)
_UNTRIED = (
    "not every key was tried, since the ring is too large or foreign bursts have used up the time "
    "for searching. Have each payload claim its sender, or split the ring"
)
_NO_TAG = (
    "no tag was found. The bursts are untagged, or under another key; a repeater has removed the "
    "tag, as a saturated amplifier does one on the amplitude; or the clock is further off than was "
    "searched"
)


def in_keywords(cause: str) -> str:
    """A `cause` for the user of a block, who has keywords in place of the commands' flags."""
    return re.sub(r"--[a-z-]+", lambda flag: _KEYWORDS.get(flag[0], flag[0]), cause)


def _most_telling(specimens: list[Specimen]) -> list[Specimen]:
    strongest = heapq.nlargest(
        _KEPT_BURSTS, specimens, key=lambda each: each.burst.level**2 * each.burst.sample_count
    )
    longest = heapq.nlargest(_KEPT_BURSTS, specimens, key=lambda each: each.burst.sample_count)
    return list({id(each): each for each in strongest + longest}.values())


class Diagnosis:
    """Watches a verifier that has `ring` and `settings`. It does little once that has accepted."""

    def __init__(self, ring: KeyRing, settings: OverlaySettings) -> None:
        self._ring, self._settings = ring, settings
        self._host = settings.make_host()
        self._has_own_finder = self._host.own_finder() is not None
        size = max(_STRETCH_CELLS * self._host.cell, _MIN_STRETCH_SAMPLES)
        self._loudest = LoudestStretch(min(size, _MAX_STRETCH_SAMPLES))
        self._payloads = PayloadFaults()
        self._specimens: list[Specimen] = []
        self._reasons: Counter[str | None] = Counter()
        self._p_values: deque[float] = deque(maxlen=_KEPT_P_VALUES)
        self._end = 0
        #: The verdicts so far, by kind.
        self.counts: Counter[str] = Counter()

    def add_samples(self, samples: Frames, bursts: list[HostBurst]) -> None:
        """Take the next `samples`, and the `bursts` that the receiver found when given them."""
        first, self._end = self._end, self._end + len(samples)
        self._loudest.add(samples, lambda index: self._time_ms(first + index))
        if self.counts[ACCEPTED]:
            return
        for burst in bursts:
            self._payloads.add_burst(burst)
        found = [Specimen(burst, self._time_ms(burst.position)) for burst in bursts]
        if found:
            self._specimens = _most_telling(self._specimens + found)

    def add_payload(self, data: bytes, claimed_sender: str | None) -> None:
        """The decoder gave `data`, as from `claimed_sender`."""
        if not self.counts[ACCEPTED]:
            self._payloads.add_payload(data, claimed_sender)

    def add_verdict(self, verdict: Verdict) -> None:
        """The verifier gave `verdict`."""
        self.counts[verdict.verdict] += 1
        if not self.counts[ACCEPTED]:
            self._reasons[verdict.reason] += 1
            self._payloads.add_verdict(verdict)
            if verdict.p_value is not None:
                self._p_values.append(verdict.p_value)

    def _time_ms(self, position: int) -> int:
        return Moment.of(self._settings, position, self._end).start_ms

    @np.errstate(all="ignore")
    def likely_cause(self, overflows: int = 0, is_quick: bool = False) -> str | None:
        """Why the verifier failed, or `None`. The radio has dropped samples `overflows` times.

        If it `is_quick`, it searches only a few seconds for a wrong clock, and under few keys.
        """
        if self.counts[ACCEPTED]:
            return self._cause_of_some_losses()
        members = [member for member in self._ring.members() if member.key]
        if cause := self._cause_in_verdicts(members):
            return cause
        claimed = self._claimed(members)
        hunt = TagHunt(claimed or members, _QUICK_BUDGET_S if is_quick else _BUDGET_S)
        others = [] if is_quick else list(self._alternatives())
        if self._has_own_finder:
            return self._cause_under_own_finder(hunt, others, overflows)
        channel = ChannelFaults(self._loudest.stretch(), self._settings)
        fitting = [each for each in self._specimens if not each.burst.host.mismatch(each.burst)]
        # Tuning away from an interferer may help, but does not show that the tuning was wrong.
        is_jammed = self._specimens and channel.foreign_signal()
        sightings = [] if is_jammed else list(channel.sightings())
        for sighting in sightings:
            if hunt.find(sighting.specimens, self._right_clock()):
                return sighting.cause
        trace = hunt.find(fitting[:_HUNTED_BURSTS], self._right_clock())
        were_all_tried = not (hunt.is_spent or claimed)
        if trace and self._reasons[reasons.NOT_SEARCHED]:
            return f"the tag of {quoted(trace.member.name)} is there, but {_UNTRIED}"
        if not trace and (cause := self._tag_under(others, hunt)):
            return cause
        if not trace and (other := hunt.find(fitting[:_HUNTED_BURSTS], wrong_clocks())):
            return _wrong_clock(other)
        if overflows > _MAX_OVERFLOWS:
            return DROPPED_SAMPLES
        if channel.is_clipped():
            return CLIPPING
        if sightings and not fitting:
            return sightings[0].cause
        if cause := self._cause_in_bursts(
            channel, fitting, is_faint=bool(trace) or self._is_faint()
        ):
            return cause
        return _UNTRIED if self._reasons[reasons.NOT_SEARCHED] and not were_all_tried else _NO_TAG

    def _alternatives(self) -> Iterator[Alternative]:
        return alternatives(self._loudest.stretch().samples, self._settings)

    def _tag_under(self, others: list[Alternative], hunt: TagHunt) -> str | None:
        """The cause, if a tag shows under one of the `others`."""
        start_ms, rate_hz = self._loudest.stretch().time_ms, self._settings.sample_rate_hz
        for flags, bursts in others:
            specimens = [
                Specimen(burst, start_ms + round(1000 * burst.position / rate_hz))
                for burst in bursts[:_HUNTED_BURSTS]
            ]
            if hunt.find(specimens, self._right_clock()):
                return f"the host's options are not the sender's: the tag is there with {flags}"
        return None

    def _cause_under_own_finder(
        self, hunt: TagHunt, others: list[Alternative], overflows: int
    ) -> str:
        """Such a host's bursts do not stand out by their power, so the spectrum says little."""
        specimens = self._specimens[:_HUNTED_BURSTS]
        if trace := hunt.find(specimens, self._right_clock()):
            if self._reasons[reasons.NOT_SEARCHED]:
                return f"the tag of {quoted(trace.member.name)} is there, but {_UNTRIED}"
            return _FAINT
        if cause := self._tag_under(others, hunt):
            return cause
        if trace := hunt.find(specimens, wrong_clocks()):
            return _wrong_clock(trace)
        if overflows > _MAX_OVERFLOWS:
            return DROPPED_SAMPLES
        bursts = sum(self.counts.values())
        if bursts > self._reasons[reasons.NO_FRAME]:
            if self.counts[UNTAGGED] == bursts:
                return _TOO_SHORT
            return _FAINT if self._is_faint() else _NO_TAG
        if is_silent(self._loudest.stretch().samples):
            return SILENCE
        finding = "no frame could be read" if bursts else "no burst of this host was found"
        cure = f"Check the tuning, the level, {flags_of(self._settings)}"
        return likeliest_options(others) or f"{finding}. {cure}"

    def _cause_of_some_losses(self) -> str | None:
        """Foreign bursts are refused too, so only a fault that spoils every kind is named."""
        refused = self.counts[REJECTED] + self.counts[CORRUPT]
        if refused < max(_MIN_REFUSED, _MIN_REFUSED_SHARE * sum(self.counts.values())):
            return None
        # An open squelch clips, and that does no harm.
        if self._host.is_audio:
            return None
        is_clipped = ChannelFaults(self._loudest.stretch(), self._settings).is_clipped()
        return CLIPPING if is_clipped else None

    def _right_clock(self) -> list[range]:
        reach_ms = round(1000 * self._settings.tolerance_s)
        return [range(-reach_ms, reach_ms + 1)]

    def _is_faint(self) -> bool:
        return len(self._p_values) >= _MIN_P_VALUES and median(self._p_values) < _FAINT_P_VALUE

    def _claimed(self, members: list[Member]) -> list[Member]:
        names = set(map(name_key, self._payloads.claims))
        return [member for member in members if member.name and name_key(member.name) in names]

    def _cause_in_verdicts(self, members: list[Member]) -> str | None:
        if not members:
            return "the key ring has no key in service. See `tagpla ring list`"
        if self.counts[REPLAYED] > self.counts[CORRUPT]:
            return _REPLAYS
        if self.counts[CORRUPT]:
            return (
                _UNFIT_FRAMES if self._host.reads_frames else self._payloads.likely_cause(members)
            )
        if self._reasons[reasons.REVOKED]:
            return f"the bursts were {reasons.REVOKED}. Give the sender a new one"
        claims = self._payloads.claims
        if self._reasons[reasons.NOT_SEARCHED] and claims and not self._claimed(members):
            return unknown_name(claims[-1]) if members[0].name else None
        return None

    def _cause_in_bursts(
        self, channel: ChannelFaults, fitting: list[Specimen], is_faint: bool
    ) -> str | None:
        are_fitting = 2 * len(fitting) >= len(self._specimens)
        bursts = [specimen.burst for specimen in (fitting if are_fitting else self._specimens)]
        level_db = median(snr_db(burst, self._settings) for burst in bursts) if bursts else -np.inf
        # The receiver takes a steady tone out, so one is to blame only for bursts that are spoilt.
        if (level_db < MIN_SNR_DB or not are_fitting) and (cause := channel.tone()):
            return cause
        if (level_db < _AMPLE_SNR_DB or not are_fitting) and (cause := channel.foreign_signal()):
            return cause
        if 2 * sum(map(channel.is_hit_by_pulses, bursts)) > len(bursts):
            return _PULSES
        if not bursts:
            if channel.has_faint_signal():
                return (
                    "too weak: the channel holds a signal, but no burst stands out. Raise the gains"
                )
            return SILENCE if channel.is_silent else _NO_BURST
        if level_db < MIN_SNR_DB:
            return (
                f"too weak, at an SNR of about {round(level_db)} dB. Raise the gains, or use less "
                "attenuation"
            )
        tones = list(filter(None, (tone_in_place_of(burst, self._settings) for burst in bursts)))
        if 2 * len(tones) > len(bursts):
            return tones[0]
        if not are_fitting:
            mismatch = next(filter(None, (burst.host.mismatch(burst) for burst in bursts)))
            return f"the host's options do not fit a burst: {mismatch}. Check them, and --rate"
        if self.counts[UNTAGGED] == sum(self.counts.values()) > 0:
            return _TOO_SHORT
        return _FAINT if is_faint else None


def _wrong_clock(trace: Trace) -> str:
    tags = f"the tags of {quoted(trace.member.name)}" if trace.member.name else "the tags"
    side = "earlier" if trace.offset_ms < 0 else "later"
    return (
        f"the clock is out of tolerance: {tags} are for a time {abs(trace.offset_ms) / 1000:.1f} s "
        f"{side}. Set the clocks, or give --time; or the bursts are replays"
    )
