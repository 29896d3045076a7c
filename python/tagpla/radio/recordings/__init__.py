"""IQ recordings, read and written as streams. Nothing here imports GNU Radio."""

from .reader import Recording, open_recording

__all__ = ["Recording", "open_recording"]
