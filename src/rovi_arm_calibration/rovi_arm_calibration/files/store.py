"""Write to a folder of results: the arm's calibration, and each camera's latest pose beside it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from rovi_arm_calibration.drawing.pictures import contact_sheet
from rovi_arm_calibration.files.report import report
from rovi_arm_calibration.validation.calibration import Calibration
from rovi_core.calibrations.arm import (
    CALIBRATION,
    CAMERAS,
    URDF,
    InForce,
    entries_of,
    in_force,
    read_entries,
)
from rovi_core.calibrations.cameras import Mount
from rovi_core.config.documents import read_document
from rovi_core.errors import InputError
from rovi_core.readers.images import write_image
from rovi_core.transforms import quaternion_of
from rovi_core.writers.outputs import require_result_folder, result_folder
from rovi_core.writers.storage import timestamp, write_atomically, write_document

REFUSED = "refused"
_VERB = "calibrate-arm"


def require_writable(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError if a result there would replace an input, or a file of the user's."""
    names = CALIBRATION, CAMERAS, URDF, f"{REFUSED}/{CALIBRATION}"
    require_result_folder(_VERB, folder, names, inputs, _is_result)


def earlier_result(folder: Path) -> InForce:
    """What a new result there would be merged with. Nothing, if that is damaged."""
    try:
        return in_force(folder)
    except InputError:
        return InForce({}, None)


def write_result(
    folder: Path | str,
    result: Calibration,
    pictures: bool = True,
    *,
    is_store: bool = False,
    mounts: Mapping[str, Mount] | None = None,
) -> Path:
    """Write the `result` to `folder`, with `pictures` of the fit, and return where it went.

    A refused result goes below `folder`, and gets no URDF.
    Cameras that are sound without the arm go to `cameras.yaml`, which leaves the arm's files alone.
    So do the earlier cameras that a new calibration of the arm lacks. Only earlier results are
    replaced, unless the folder `is_store`, which is the node's own. `mounts` are the edges of TF
    that place the cameras, where those are known.
    """
    folder, whole = Path(folder), result.accepted and not result.cameras_only
    below = "" if result.accepted else REFUSED
    document = report(result)
    document["date"] = timestamp()
    for name, mount in (mounts or {}).items():
        pose = mount.T_parent_child
        edge = {"child": mount.child, "xyz": pose[:3, 3], "quaternion": quaternion_of(pose)}
        document["cameras"][name]["mount"] = edge
    superseded = [CAMERAS] * whole
    with result_folder(_VERB, folder, superseded, (), _is_result, is_store=is_store) as new:
        for camera in result.evidence.pinholes if pictures else ():
            if (sheet := contact_sheet(result, camera)) is not None:
                write_image(new / below / f"model_{camera}.png", sheet)
        if whole or not result.accepted:
            write_document(new / below / CALIBRATION, document)
        if whole:
            write_atomically(new / URDF, result.urdf_text())
            earlier = _entries(folder / CALIBRATION, new) | _entries(folder / CAMERAS, new)
            cameras = {name: e for name, e in earlier.items() if name not in document["cameras"]}
            evidence = {}
        else:
            document["held_out_error"] = result.held_out_with_urdf_m
            found = entries_of(document, folder)
            cameras = {name: found[name] for name in result.sound_cameras}
            cameras = cameras and _entries(folder / CAMERAS, new) | cameras
            evidence = {key: document[key] for key in ("held_out_error", "rejected", "notes")}
        if cameras:
            head = {"version": 1, "accepted": True}
            write_document(new / CAMERAS, {**head, "cameras": cameras, **evidence})
    return folder / below


def _entries(path: Path, new: Path) -> dict[str, dict[str, Any]]:
    """A file that cannot be read may hold the only copy of a pose, so it is kept aside in `new`."""
    if not path.exists():
        return {}
    try:
        return read_entries(path)
    except InputError:
        write_atomically(new / f"{path.name}.unreadable", path.read_bytes())
        return {}


def _is_result(path: Path) -> bool:
    """For a folder from before results were listed: each file goes with the YAML beside it."""
    if path.name == URDF and b"calibrated_tip" not in path.read_bytes():
        return False
    for name in [path.name] if path.suffix == ".yaml" else [CALIBRATION, CAMERAS]:
        with suppress(InputError, TypeError):
            if {"accepted", "cameras", "version"} <= set(read_document(path.with_name(name))):
                return True
    return False
