"""What a file's name says of its contents."""

import re
from pathlib import Path

from .formats import CF32, CS8, CS16, CU8, SampleFormat, find_format

SIGMF_META = ".sigmf-meta"
SIGMF_DATA = ".sigmf-data"
SIGMF_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
WAV_ENDINGS = (".wav", ".wave", ".rf64")

_ENDINGS = {
    "cfile": CF32,
    "complex": CF32,
    "complex16s": CS8,
    "complex16u": CU8,
    "complex32s": CS16,
}


def has_ending(path: Path, *endings: str) -> bool:
    return path.name.lower().endswith(endings)


def format_from_name(path: Path) -> SampleFormat | None:
    ending = path.suffix.lower().lstrip(".")
    return _ENDINGS.get(ending) or find_format(ending)


def tuning_from_name(path: Path) -> tuple[float | None, float | None]:
    match = re.search(r"_(\d+(?:\.\d+)?)([kM])$", path.stem)
    return (float(match[1]) * {"k": 1e3, "M": 1e6}[match[2]] if match else None), None


def with_ending(path: Path, ending: str) -> Path:
    """Return the file of a SigMF pair that has `ending`, given either file or their base name."""
    base = path.name[: -len(SIGMF_META)] if has_ending(path, SIGMF_META, SIGMF_DATA) else path.name
    spellings = (ending, ending.upper(), ".SigMF" + ending.removeprefix(".sigmf"))
    candidates = [path.parent / (base + spelling) for spelling in spellings]
    return next((candidate for candidate in candidates if candidate.exists()), candidates[0])
