"""Align several fixed depth cameras with no target. Start at `refine_rig`."""

from rovi_core.aliases import keep_released_names
from rovi_core.camera import CameraCapture
from rovi_rig.files.rig_file import RigFile, read_rig, write_rig
from rovi_rig.refine import Refinement
from rovi_rig.refine import refine as refine_rig  # `rovi_rig.refine` is the module
from rovi_rig.settings import RefineSettings
from rovi_rig.verification.agreement import Agreement, check_agreement
from rovi_rig.verification.trust import Verdict

__all__ = [
    "Agreement",
    "CameraCapture",
    "RefineSettings",
    "Refinement",
    "RigFile",
    "Verdict",
    "check_agreement",
    "read_rig",
    "refine_rig",
    "write_rig",
]

keep_released_names(__name__)
