"""The arm and its file are `rovi_core`'s. This package exports them under these names."""

from rovi_core.arm.file import load_arm_file as load_description
from rovi_core.arm.model import Arm

__all__ = ["Arm", "load_description"]
