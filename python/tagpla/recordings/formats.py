"""How one complex sample is laid out in bytes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..quoting import quoted

Samples = NDArray[np.complex64]

COMMON_FORMATS = "cf32, cs16, cs8 or cu8"


@dataclass(frozen=True)
class SampleFormat:
    """I then Q, each a float (`f`), signed (`i`) or unsigned (`u`) number of `bits` bits."""

    kind: str
    bits: int
    big_endian: bool = False

    @property
    def name(self) -> str:
        """The spelling that `--format` takes."""
        return f"c{self.kind.replace('i', 's')}{self.bits}{'_be' if self.big_endian else ''}"

    @property
    def datatype(self) -> str:
        """SigMF's spelling."""
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{self.bits}{order}"

    @property
    def sample_bytes(self) -> int:
        return self.bits // 4

    @property
    def _dtype(self) -> np.dtype:
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{self.bits // 8}")

    def decode(self, data: bytes) -> Samples:
        """Return the whole samples in `data`, full scale at 1.0."""
        count = len(data) // self.sample_bytes * 2
        if self.bits == 24:
            # NumPy has no 24-bit type, so each value becomes the top of a 32-bit one.
            padded = np.zeros((count, 4), np.uint8)
            padded[:, 1:] = np.frombuffer(data, np.uint8, 3 * count).reshape(count, 3)
            return SampleFormat("i", 32).decode(padded.tobytes())
        stored = np.frombuffer(data, self._dtype, count)
        if self.kind == "u":
            # Flipping the top bit takes away the offset before any precision is lost.
            stored = (stored ^ (1 << self.bits - 1)).view(f"i{self.bits // 8}")
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32)
        if self.kind != "f":
            values *= 2.0 ** (1 - self.bits)
        return values.view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        """Return `samples` as bytes. Integers round and clip, and NaN becomes silence."""
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.kind == "f":
            return values.astype(self._dtype, copy=False).tobytes()
        scale = 2.0 ** (self.bits - 1)
        exact = np.float32 if self.bits <= 16 else np.float64
        counts: NDArray[Any] = np.clip(values.astype(exact, copy=False), -1, 1 - 1 / scale)
        counts[np.isnan(counts)] = 0
        counts = np.rint(counts * scale) + (scale if self.kind == "u" else 0)
        if self.bits == 24:
            return counts.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        return counts.astype(self._dtype).tobytes()


CF32 = SampleFormat("f", 32)
CF64 = SampleFormat("f", 64)
CS8 = SampleFormat("i", 8)
CS16 = SampleFormat("i", 16)
CS24 = SampleFormat("i", 24)
CS32 = SampleFormat("i", 32)
CU8 = SampleFormat("u", 8)
CU16 = SampleFormat("u", 16)

SIGMF_FORMATS = (
    CS8,
    CU8,
    *(
        SampleFormat(kind, bits, big_endian)
        for kind, bits in (("f", 32), ("f", 64), ("i", 16), ("i", 32), ("u", 16), ("u", 32))
        for big_endian in (False, True)
    ),
)

_BY_SPELLING = {
    **{form.name: form for form in (*SIGMF_FORMATS, CS24)},
    **{form.datatype.removesuffix("_le"): form for form in SIGMF_FORMATS},
    # The spellings of UHD and inspectrum.
    "fc32": CF32,
    "fc64": CF64,
    "sc32": CS32,
    "sc16": CS16,
    "sc8": CS8,
}


def find_format(spelling: str) -> SampleFormat | None:
    """Return the format that we, SigMF or UHD spell this way, if there is one."""
    spelling = spelling.strip().lower().removesuffix("_le").replace("8_be", "8")
    return _BY_SPELLING.get(spelling)


def parse_format(spelling: str) -> SampleFormat:
    """Return the format that the user asked for."""
    form = find_format(spelling) if isinstance(spelling, str) else None
    if form is None:
        raise InputError(
            f"--format must be {COMMON_FORMATS}, or a complex SigMF datatype such as ci16_be, "
            f"not {quoted(spelling)}"
        )
    return form
