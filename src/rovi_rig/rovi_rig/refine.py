"""The pipeline: level each camera on the floor, then align the cameras to one another."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError, NoAnswerError, unknown_name
from rovi_core.transforms import from_xyz_rpy, require_rigid
from rovi_rig.capture import CameraCapture
from rovi_rig.levelling import level
from rovi_rig.registration.alignment import Alignment, align
from rovi_rig.registration.band import Band
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.surfels import InverseDepth, find_surfels

T_UPRIGHT_WORLD = {"z": np.eye(4), "y": from_xyz_rpy((0, 0, 0), (np.pi / 2, 0, 0)).round()}
"""From a world with that axis up to one with z up, in which all the work is done."""


@dataclass(frozen=True, eq=False)
class Refinement:
    poses: dict[str, Array]
    """`T_world_optical` of every camera, refined as far as it could be."""
    floors: dict[str, tuple[int, float]]
    """The inliers, and their RMSE in metres, of each camera that was levelled."""
    not_levelled: dict[str, str]
    """Why each of the others keeps its starting pose."""
    alignment: Alignment | None
    """None when ICP is off."""
    up: str


def refine(
    views: Mapping[str, CameraCapture],
    settings: RefineSettings | None = None,
    up: str = "z",
    progress: Callable[[str], None] = lambda _: None,
) -> Refinement:
    """The floor is at height 0 of the world. Raises NoAnswerError if no camera sees it."""
    settings = settings or RefineSettings()
    if up not in T_UPRIGHT_WORLD:
        raise InputError(unknown_name("up axis", up, T_UPRIGHT_WORLD))
    upright = T_UPRIGHT_WORLD[up]
    poses, floors, not_levelled, bands = {}, {}, {}, {}
    for name in by_serial(views):
        progress(f"levelling {name}")
        poses[name] = upright @ require_rigid(views[name].T_world_optical, name)
        image = InverseDepth.of(views[name].depth_m, views[name].intrinsics)
        surfels = find_surfels(image)
        try:
            floor = level(surfels, poses[name], settings)
        except NoAnswerError as error:
            not_levelled[name] = str(error)
            continue
        except InputError as error:
            raise InputError(f"camera {name}: {error}") from None
        poses[name], floors[name] = floor.T_world_optical, (floor.inliers, floor.rmse_m)
        if settings.icp:
            bands[name] = Band(image, surfels, poses[name], settings)
    if not floors:
        reasons = (f"; {name}: {reason}" for name, reason in not_levelled.items())
        raise NoAnswerError(f"no camera sees the floor{next(reasons, '')}")

    alignment = align(bands, settings, progress) if settings.icp else None
    for name, correction in alignment.corrections.items() if alignment else ():
        poses[name] = correction @ poses[name]
    poses = {name: upright.T @ pose for name, pose in poses.items()}
    return Refinement(poses, floors, not_levelled, alignment, up)


def by_serial(names: Iterable[str]) -> list[str]:
    """As people count: 9 comes before 10, and camera2 before camera10."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(32), name), name))
