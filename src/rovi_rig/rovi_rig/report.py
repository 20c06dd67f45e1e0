"""A refinement in words, and as the `_meta` entries of a rig file."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import pose_difference
from rovi_rig.capture import CameraCapture
from rovi_rig.refine import T_UPRIGHT_WORLD, Refinement
from rovi_rig.registration.alignment import Alignment
from rovi_rig.registration.observability import Freedom

_ALONG_AN_AXIS = math.cos(math.radians(5))


def meta_of(result: Refinement) -> dict[str, Any]:
    """`ground_refined`, and `icp_refined` if ICP was on."""
    floors = {name: {"inliers": n, "rmse_m": rmse} for name, (n, rmse) in result.floors.items()}
    meta = {
        "ground_refined": {
            "version": 1,
            "success": not result.not_levelled,
            "up": result.up,
            "cameras": floors,
            "not_levelled": result.not_levelled,
        }
    }
    if alignment := result.alignment:
        meta["icp_refined"] = {
            "version": 1,
            "success": bool(alignment.corrections),
            "message": "; ".join([summary(result), *warnings(result)]),
            "reference_camera": alignment.reference,
            "pairs_attempted": len(alignment.pairs),
            "pairs_converged": sum(not pair.failure for pair in alignment.pairs),
            "cameras_optimized": list(alignment.corrections),
            "cameras_disconnected": alignment.disconnected,
            "cameras_refused": alignment.refused,
            "pairs": [
                {"cameras": p.pair, "fitness": p.fitness, "rmse_m": p.rmse_m, "failure": p.failure}
                for p in alignment.pairs
            ],
            "unconstrained": {
                name: directions(freedom, result.up)
                for name, freedom in alignment.unconstrained.items()
            },
        }
    return meta


def summary(result: Refinement) -> str:
    levelled = f"levelled {len(result.floors)} of {len(result.poses)} cameras"
    if not (alignment := result.alignment):
        return levelled
    if alignment.corrections:
        return f"{levelled} and aligned {len(alignment.corrections)} to {alignment.reference}"
    return f"{levelled} and kept the levelled poses, as {_why_none_moved(result, alignment)}"


def warnings(result: Refinement) -> list[str]:
    """What was left alone and why, with the mend."""
    lines = [f"{name} keeps its starting pose: {why}" for name, why in result.not_levelled.items()]
    if not (alignment := result.alignment):
        return lines
    for name, why in alignment.refused.items():
        lines.append(
            f"{name} keeps its levelled pose: {why}; measure it and {alignment.reference} again, "
            "or raise the bound"
        )
    for name, freedom in alignment.unconstrained.items():
        if name in alignment.disconnected:
            lines.append(
                f"{name} is not connected to {alignment.reference} and keeps its levelled pose: "
                "put two boxes, a metre apart, where it and a connected camera see the same sides"
            )
        else:
            free = " and ".join(directions(freedom, result.up))
            lines.append(f"{name} is unconstrained in {free}: {_remedy(freedom, result.up)}")
    return lines


def changes(views: Mapping[str, CameraCapture], poses: Mapping[str, Array]) -> list[str]:
    """A line a camera: how far it moved."""
    lines, width = [], max(map(len, poses))
    for name, pose in poses.items():
        shift, turn = pose_difference(views[name].T_world_optical, pose)
        lines.append(f"{name:<{width}}  moved {1000 * shift:5.1f} mm and {math.degrees(turn):.2f}°")
    return lines


def directions(freedom: Freedom, up: str) -> list[str]:
    """Such as `x`, `0.80x-0.60y` and `yaw`, in the axes of the user's world."""
    return [_slide_name(slide, up) for slide in freedom.slides] + ["yaw"] * freedom.yaw


def _slide_name(slide: Array, up: str) -> str:
    vector = T_UPRIGHT_WORLD[up][:2, :3].T @ slide
    if np.abs(vector).max() >= _ALONG_AN_AXIS:
        return "xyz"[np.abs(vector).argmax()]
    x, across = vector[[0, 2 if up == "y" else 1]] * np.sign(vector[0])
    return f"{x:.2f}x{across:+.2f}{'z' if up == 'y' else 'y'}"


def _remedy(freedom: Freedom, up: str) -> str:
    if len(freedom.slides) == 1 and not freedom.yaw:
        facing = _slide_name(freedom.slides[0], up)
        return f"put a box on the floor with a side facing along {facing}, seen by a neighbour too"
    return "put two boxes on the floor, a metre apart and at an angle, seen by a neighbour too"


def _why_none_moved(result: Refinement, alignment: Alignment) -> str:
    if len(result.floors) == 1:
        return "ICP needs more than one camera"
    if not alignment.pairs:
        return "no two cameras overlap"
    if all(pair.failure for pair in alignment.pairs):
        return "every pair failed"
    if alignment.refused:
        return "the change was over the safety bound"
    return f"nothing ties a camera firmly to {alignment.reference}"
