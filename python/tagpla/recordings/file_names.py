"""What a file's name says of its contents, in the habits of the common recorders."""

import re
from pathlib import Path
from typing import NamedTuple

from .formats import CF32, CS8, CS16, CS32, CU8, CU16, SampleFormat, find_format

SIGMF_META = ".sigmf-meta"
SIGMF_DATA = ".sigmf-data"
SIGMF_TAR = ".sigmf"
SIGMF_COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")
WAV_ENDINGS = (".wav", ".wave", ".rf64")

# Beside the formats' own names. URH counts the bits of I and Q together.
_ENDINGS = {
    **dict.fromkeys(("cfile", "complex", "f32"), CF32),
    **dict.fromkeys(("c32", "s32"), CS32),
    **dict.fromkeys(("c16", "s16", "complex32s"), CS16),
    **dict.fromkeys(("c8", "s8", "complex16s"), CS8),
    **dict.fromkeys(("u8", "uc8", "complex16u"), CU8),
    "complex32u": CU16,
}

_NUMBER = r"\d+(?:[.,p]\d+)?(?:e\+?\d+)?"
_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_GQRX = re.compile(r"gqrx_(?:iq_)?\d+_\d+_(\d+)_(\d+)_fc", re.I)
_OSMOCOM = re.compile(rf"-f({_NUMBER})-s({_NUMBER})-t", re.I)
_SIGDIGGER = re.compile(rf"sigdigger_(?:\d+_\d+z_)?(\d+)_(-?{_NUMBER})_float32_iq", re.I)
# URH writes each decimal point as an underscore.
_URH = re.compile(r"-(\d+(?:_\d+)?)([kmg]?)hz-(\d+(?:_\d+)?)([kmg]?)sps", re.I)
_QUANTITY = re.compile(
    r"(?<![a-z\d])(?<!\d[.,])"
    r"(?:(?P<label>fs|sr|(?:samp(?:le)?_?)?rate|fc|freq|bw)[-_= ]?)?"
    rf"(?P<number>{_NUMBER})(?P<scale>[kmg]?)(?P<unit>hz|sps|)(?![a-z\d]|[.,]\d)",
    re.I,
)
# In `take_2_4Msps`, the rate may be 2.4 MS/s or 4 MS/s.
_SPLIT_DECIMAL = re.compile(r"(?<![a-z\d])\d{1,3}_\d{1,3}(?:m|g)(?:sps|hz)", re.I)

_LOWEST_RATE_HZ = 1e3
_HIGHEST_RTL_SDR_RATE_HZ = 3.2e6
_HIGHEST_USUAL_RATE_HZ = 61.44e6
#: Rates of RTL-SDR and LTE, which nobody would take for a frequency.
_TELLTALE_RATES_HZ = {
    1000 * khz
    for khz in (1024, 1536, 1920, 2048, 2400, 2560, 2880, 3840, 7680, 15360, 30720, 61440)
}


class Tuning(NamedTuple):
    rate_hz: float | None = None
    freq_hz: float | None = None


def has_ending(path: Path, *endings: str) -> bool:
    return path.name.lower().endswith(endings)


def with_ending(path: Path, ending: str) -> Path:
    """Return the file of a SigMF pair that has `ending`, given either file or their base name."""
    base = path.name[: -len(SIGMF_META)] if has_ending(path, SIGMF_META, SIGMF_DATA) else path.name
    spellings = (path.name[len(base) :], ending, ending.upper(), ending.replace("sigmf", "SigMF"))
    paths = [path.parent / (base + spelt) for spelt in spellings if spelt.lower() == ending]
    return next(filter(Path.exists, paths), paths[0])


def format_from_name(path: Path) -> SampleFormat | None:
    """Return the format that the ending gives or, failing that, a word such as `_cu8`."""
    ending = path.suffix.lower().lstrip(".")
    if form := _ENDINGS.get(ending) or find_format(ending):
        return form
    if path.name.lower().endswith("_fc.raw"):
        return CF32
    if ending in ("gz", "xz", "bz2", "zip", "zst"):
        return None
    if _SIGDIGGER.search(path.name):
        return CF32
    named = set(map(find_format, re.findall(r"[a-z\d]+(?:_be\b)?", path.stem.lower()))) - {None}
    return named.pop() if len(named) == 1 else None


def is_named_as_iq(path: Path) -> bool:
    """Whether the ending is one that only I and Q have, and raw audio never."""
    ending = path.suffix.lower().lstrip(".")
    is_raw_iq = ending.startswith(("c", "fc", "sc")) and (
        _ENDINGS.get(ending) or find_format(ending)
    )
    return bool(is_raw_iq) or has_ending(path, SIGMF_META, SIGMF_DATA, SIGMF_TAR, *SIGMF_COMPRESSED)


def tuning_from_name(path: Path) -> Tuning:
    """Return the rate and the centre frequency, each only if the name leaves no doubt."""
    if match := _GQRX.search(path.name) or _OSMOCOM.search(path.name):
        return _settle({_hertz(match[2])}, {_hertz(match[1])})
    if match := _SIGDIGGER.search(path.name):
        return _settle({_hertz(match[1])}, {_hertz(match[2])})
    if match := _URH.search(path.name):
        return _settle({_hertz(match[3], match[4])}, {_hertz(match[1], match[2])})

    rates, frequencies, bare = set(), set(), []
    for match in _QUANTITY.finditer(_SPLIT_DECIMAL.sub("", path.name)):
        label, unit = (match["label"] or "").lower(), match["unit"].lower()
        value = _hertz(match["number"], match["scale"])
        if label == "bw":
            continue
        if label in ("fc", "freq") or (unit == "hz" and not label):
            frequencies.add(value)
        elif label or unit:
            rates.add(value)
        elif match["scale"]:
            bare.append((value, match["scale"]))
    return _settle(*_sort_bare(bare, rates, frequencies))


def _sort_bare(
    bare: list[tuple[float, str]], rates: set[float], frequencies: set[float]
) -> tuple[set[float], set[float]]:
    """Fill the gaps from numbers with no unit, such as rtl_433's `433.92M_250k`."""
    # `2m` is as likely a band or a distance, and `5G` a network.
    bare = [(value, scale) for value, scale in bare if scale not in "mgG" or value % 1e6]
    values = {value for value, _ in bare}
    high = {value for value in values if value > _HIGHEST_USUAL_RATE_HZ}
    sure = (values & _TELLTALE_RATES_HZ) | {
        value for value, scale in bare if scale in "kK" and value <= _HIGHEST_RTL_SDR_RATE_HZ
    }
    # Any other, say `10M`, is a rate only beside a frequency, and a frequency only beside a rate.
    doubtful = values - high - sure
    rates = rates or sure or (doubtful if frequencies or high else set())
    return rates, frequencies or high or (doubtful if rates else set())


def _hertz(number: str, scale: str = "") -> float:
    return round(float(re.sub("[,pP_]", ".", number)) * _SCALES[scale.lower()], 3)


def _settle(rates: set[float], frequencies: set[float]) -> Tuning:
    # The floor keeps out `4sps`, which counts samples a symbol.
    usable = [
        {hz for hz in found if _LOWEST_RATE_HZ <= hz <= 1e12} for found in (rates, frequencies)
    ]
    return Tuning(*(found.pop() if len(found) == 1 else None for found in usable))
