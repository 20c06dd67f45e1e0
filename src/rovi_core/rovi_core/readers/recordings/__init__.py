"""A depth image, a stack or a folder of them, or a bag, as one kind of thing."""

from rovi_core.readers.folders import numbered_files
from rovi_core.readers.recordings.recording import Recording, read_frame

__all__ = ["Recording", "numbered_files", "read_frame"]
