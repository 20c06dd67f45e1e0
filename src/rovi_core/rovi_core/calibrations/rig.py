"""The rig refiner's result on disk."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rovi_core.arrays import Array
from rovi_core.calibrations.cameras import Evidence, Mount, StoredCamera
from rovi_core.config.documents import (
    as_array,
    as_mapping,
    as_number,
    read_document,
    require_version,
)
from rovi_core.config.values import as_bool, as_text
from rovi_core.errors import InputError
from rovi_core.transforms import require_rigid
from rovi_core.writers.storage import write_document

JOB, POSES = "rig", "poses.yaml"


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a camera's link belongs in TF, and what the run that put it there said of it."""

    parent: str
    T_parent_link: Array
    T_world_rough: Array
    """The user's own pose of the link at the time. If that changes, the camera has been moved."""
    trusted: bool = True
    depth_scale: float = 1.0
    date: str = ""
    serial: str = ""
    reason: str = ""
    uncertainty_mm: float | None = None
    uncertainty_deg: float | None = None

    @property
    def evidence(self) -> Evidence:
        return Evidence(
            "trusted" if self.trusted else "not trusted",
            self.date,
            self.uncertainty_mm and self.uncertainty_mm / 1000,
            self.uncertainty_deg and math.radians(self.uncertainty_deg),
            reasons=(self.reason,) * bool(self.reason),
        )


def write_placements(
    path: Path, world_frame: str, placements: Mapping[str, Placement], last_run: dict[str, Any]
) -> None:
    cameras = {name: vars(placement) for name, placement in placements.items()}
    write_document(path, {"version": 1, "world_frame": world_frame, "cameras": cameras, **last_run})


def read_placements(path: Path, world_frame: str) -> dict[str, Placement]:
    stored_frame, placements = _read(path)
    if stored_frame != world_frame:
        raise InputError(f"{path}: is for the frame '{stored_frame}', not '{world_frame}'")
    return placements


def rig_cameras(folder: Path) -> dict[str, StoredCamera]:
    """As other stacks publish them, where nobody need publish a rough pose."""
    if not (folder / POSES).exists():
        return {}
    (world, placements), cameras = _read(folder / POSES), {}
    for name, each in placements.items():
        link, rough = f"{name}_link", None
        mount = Mount(each.parent, link, each.T_parent_link)
        if each.parent == f"{name}_mount":
            mount = Mount(world, link, each.T_world_rough @ each.T_parent_link)
            rough = Mount(world, each.parent, each.T_world_rough)
        cameras[name] = StoredCamera(
            name,
            each.evidence,
            mount=mount,
            usable=each.trusted,
            serial=each.serial,
            on_arm=False,
            root=world,
            rough_mount=rough,
        )
    return cameras


def _read(path: Path) -> tuple[str, dict[str, Placement]]:
    document = as_mapping(read_document(path), path)
    require_version(document, path)
    as_mapping(document, path, required=("world_frame", "cameras"))
    last_run = as_mapping(document.get("trust") or {}, f"{path}: trust")
    placements = {}
    for name, entry in as_mapping(document["cameras"], f"{path}: cameras").items():
        where = f"{path}: {name}"
        as_mapping(entry, where, required=("parent", "T_parent_link", "T_world_rough"))
        # Older files have a camera's evidence only if it was in the last run.
        said = entry if "date" in entry else as_mapping(last_run.get(name) or {}, where)
        placements[name] = _placement(entry, said, where)
    return as_text(document["world_frame"], f"{path}: world_frame"), placements


def _placement(entry: dict[str, Any], said: dict[str, Any], where: str) -> Placement:
    if not 0.5 < (scale := as_number(entry.get("depth_scale", 1), where)) < 2:
        raise InputError(f"{where}: a depth_scale of {scale:g} is not near 1")
    T_parent_link, T_world_rough = (
        require_rigid(as_array(entry[key], where, (4, 4)), where)
        for key in ("T_parent_link", "T_world_rough")
    )
    date, serial, reason = (str(said.get(key) or "") for key in ("date", "serial", "reason"))
    mm, deg = (
        None if said.get(key) is None else as_number(said[key], f"{where}: {key}")
        for key in ("uncertainty_mm", "uncertainty_deg")
    )
    trusted = as_bool(entry.get("trusted", True), f"{where}: trusted")
    place = as_text(entry["parent"], f"{where}: parent"), T_parent_link, T_world_rough
    return Placement(*place, trusted, scale, date, serial, reason, mm, deg)
