"""Names a file that is not plain samples. Read as such, it would be noise with no word of why."""

import re
from pathlib import Path

from ..files import decode_text
from .dataset import refusal
from .file_meta import looks_like_file_meta
from .wav import looks_like_wav

HEAD_BYTES = 1 << 12
_UNPACK, _EXPORT = "unpack it, or pipe it in unpacked", "export the bare samples as .cf32"
# Each is long enough that no recording begins with it by chance.
_SIGNATURES = {
    rb"\x1f\x8b\x08[\x00-\x1f]....[\x00\x02\x04][\x00-\x13\xff]": ("a gzip file", _UNPACK),
    rb"BZh[1-9]1AY&SY": ("a bzip2 file", _UNPACK),
    rb"\xfd7zXZ\x00": ("an xz file", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", _UNPACK),
    rb"PK\x03\x04.\x00|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|.{257}ustar": ("an archive", _UNPACK),
    rb"ZIQ_[\x00\x01][\x08\x10\x20]|ZIQ2\x1a\xcf\xfc\x1d": ("a SatDump ZIQ file", _EXPORT),
    rb"\x93NUMPY": ("a NumPy file", "write it with tofile() as complex64"),
    rb"MATLAB \d|Octave-1-|\x89HDF\r\n": ("a MATLAB, Octave or HDF5 file", _EXPORT),
    rb"BLUE(EEEI|IEEE)|TDSm.\x00|\{TYPE: ?SM": ("a MIDAS BLUE, TDMS or R&S file", _EXPORT),
    rb"RIFX....WAVE|riff\x2e\x91|fLaC[\x00\x80]|OggS\0": ("a kind of audio file", "save it as WAV"),
}
# Noise that reaches from a line break up to the digits passes through these.
_CONTROL = re.compile(r"[\x01-\x08\x0b\x0e-\x19\x1b-\x1f\x7f]")
_ROW_OF_NUMBERS = re.compile(r'\d[-+,;." \t]+\d.*[\r\n]|\d\d\r?\n', re.ASCII)
_LIST_OF_NUMBERS = re.compile(r"(\d[\d.][-+\deE.]{0,30}[ij]?\)?[,; \t]+\(?-?){8}", re.ASCII)
_LINE_OF_WORDS = re.compile(r"[a-zA-Z]{3}.*[\r\n]")


def refuse_other_kinds(path: Path, head: bytes, is_pipe: bool = False) -> None:
    """`head` is where the samples should begin."""
    if is_pipe and (looks_like_wav(head) or looks_like_file_meta(head)):
        kind = "WAV" if looks_like_wav(head) else "File Meta Sink"
        raise refusal(
            path,
            f"has a {kind} header, which only a file may have; save it first, or send raw samples",
        )
    for signature, (kind, cure) in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            raise refusal(path, f"is {kind}, not raw samples; {cure}")
    if _looks_like_text(head):
        raise refusal(path, f"is text, such as CSV, not raw samples; {_EXPORT}")


def _looks_like_text(head: bytes) -> bool:
    """Quiet samples can be all printable too, so text must also have lines or numbers."""
    text = decode_text(head).replace("\0", "")
    if sum(map(str.isascii, text)) < max(48, 0.7 * len(text)) or _CONTROL.search(text):
        return False
    has_words = len(set(text)) > 12 and _LINE_OF_WORDS.search(text)
    return bool(has_words or _ROW_OF_NUMBERS.search(text) or _LIST_OF_NUMBERS.search(text))
