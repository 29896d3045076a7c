"""Real audio, from a WAV file or as raw samples. It is passed on as complex samples with no Q."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..quoting import quoted
from .dataset import refusal
from .file_names import has_ending, is_named_as_iq
from .formats import SampleFormat, Samples

_SPELLINGS = {
    "s16": ("i", 16),
    "s24": ("i", 24),
    "s32": ("i", 32),
    "u8": ("u", 8),
    "f32": ("f", 32),
    "f64": ("f", 64),
}
_OTHER_KINDS = (".mp3", ".flac", ".ogg", ".opus", ".m4a", ".aiff", ".au")


@dataclass(frozen=True)
class AudioFormat(SampleFormat):
    """One number for each of the `channels`, of which only the first is used."""

    channels: int = 1

    @property
    def name(self) -> str:
        return super().name.removeprefix("c")

    @property
    def sample_bytes(self) -> int:
        return self.channels * self.bits // 8

    def decode(self, data: bytes) -> Samples:
        # Numbers are converted in pairs, as I and Q are, so an odd one gets a partner.
        pairs = SampleFormat(self.kind, self.bits).decode(data + bytes(self.bits // 8))
        count = len(data) // self.sample_bytes
        return pairs.view(np.float32)[:: self.channels][:count].astype(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        pairs = np.pad(samples.real, (0, len(samples) % 2)).astype(np.float32).view(np.complex64)
        return SampleFormat(self.kind, self.bits).encode(pairs)[: len(samples) * self.sample_bytes]


def raw_audio_format(path: Path, spelling: str | None) -> AudioFormat:
    """The format that the user's `spelling` names, or else the ending of `path`, or else s16."""
    if is_named_as_iq(path):
        raise refusal(
            path,
            "is named as IQ samples, but this host's are audio, in a .wav or .raw file. For the "
            "IQ samples of an FM channel, give --host fsk",
        )
    if has_ending(path, *_OTHER_KINDS):
        raise refusal(path, "is named as a kind of audio file that is not supported; use .wav")
    if spelling is None:
        return AudioFormat(*_SPELLINGS.get(path.suffix.lower().lstrip("."), ("i", 16)))
    # ALSA's and FFmpeg's spellings end in the byte order.
    if found := _SPELLINGS.get(spelling.strip().lower().removesuffix("le").removesuffix("_")):
        return AudioFormat(*found)
    raise InputError(
        f"--format must be one of {', '.join(_SPELLINGS)} for audio, not {quoted(spelling)}"
    )
