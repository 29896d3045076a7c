"""IQ recordings, read and written as streams. Nothing here imports GNU Radio."""

from .file_names import tuning_from_name
from .reader import Recording, open_recording
from .writer import RecordingWriter, written_paths

__all__ = ["Recording", "RecordingWriter", "open_recording", "tuning_from_name", "written_paths"]
