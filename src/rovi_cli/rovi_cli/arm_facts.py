"""What `rovi info` reports of an arm file."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rovi_core.arm.file import load_arm_file, shipped_arms
from rovi_core.arm.urdf import UrdfFile
from rovi_core.config.documents import read_document
from rovi_core.errors import InputError

_ARM_KEYS = {"urdf", "home", "gripper", "keep_out"}


def is_arm_file(path: Path) -> bool:
    """Or a shipped arm's name."""
    if not path.exists():
        return str(path).lower() in shipped_arms()
    with suppress(InputError):
        if path.is_file() and path.suffix.lower() in (".yaml", ".yml", ".json"):
            document = read_document(path)
            return (
                isinstance(document, dict)
                and not _ARM_KEYS.isdisjoint(document)
                and "cameras" not in document
            )
    return False


def arm_facts(path: Path) -> tuple[dict[str, str], dict[str, Any]]:
    """Lines by label, and values. Raises InputError where the file and its URDF disagree."""
    # It takes Pinocchio, which no other kind of file needs.
    from rovi_pick.inspection import inspect_arm

    file = load_arm_file(str(path))
    if not file.urdf:
        return {"checked": "only its keys; add `urdf:` to check it against the arm"}, {
            "checked": False
        }
    urdf = UrdfFile(file.urdf)
    if not file.gripper:
        if missing := [name for name in file.home if name not in urdf.names("joint")]:
            raise InputError(f"{file.source}: home: {urdf.name} has no joint {missing[0]}")
        lines = {"urdf": str(urdf.path), "checked": "its joints; the pick also needs a `gripper`"}
        return lines, {"checked": True, "urdf": urdf.name}
    report = inspect_arm(file, urdf.text)
    feedback = f"reported by {file.gripper.joint}" if report.has_finger_joint else "only switched"
    lines = {
        "urdf": str(urdf.path),
        "joints": ", ".join(report.joints),
        "reach": f"{report.reach_m:.2f} m from the shoulder to the wrist",
        "home": "the tool is at ({:.2f}, {:.2f}, {:.2f}) m in ".format(*report.tool_at_home_m)
        + file.base,
        "gripper": f"{file.gripper.model}, opening {1000 * report.opening_m:.0f} mm, {feedback}",
        "checked": "its names, home and fingers agree with the URDF",
    }
    return lines, {"checked": True, "urdf": urdf.name, **asdict(report)}
