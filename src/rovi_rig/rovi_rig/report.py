"""A refinement in words, and as the `_meta` entries of a rig file."""

import math
from collections.abc import Mapping
from typing import Any

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.transforms import pose_difference
from rovi_rig.refine import Refinement
from rovi_rig.registration.alignment import Alignment
from rovi_rig.verification.agreement import Agreement
from rovi_rig.verification.reasons import directions
from rovi_rig.verification.trust import Verdict

META_KEYS = ("trusted", "trust", "ground_refined", "icp_refined")
_NOTABLE_SCALE_ERROR = 0.01


def meta_of(result: Refinement) -> dict[str, Any]:
    """`trusted`, `trust`, `ground_refined`, and `icp_refined` if the cameras were aligned."""
    floors = {name: {"inliers": n, "rmse_m": rmse} for name, (n, rmse) in result.floors.items()}
    meta: dict[str, Any] = {
        "trusted": result.trusted,
        "trust": {name: _trust_of(result, name) for name in result.verdicts},
        "ground_refined": {
            "version": 1,
            "success": not result.not_levelled,
            "up": result.up,
            "cameras": floors,
            "not_levelled": result.not_levelled,
        },
    }
    if alignment := result.alignment:
        meta["icp_refined"] = {
            "version": 1,
            "success": bool(alignment.moved),
            "message": "; ".join([summary(result), *warnings(result)]),
            "reference_camera": alignment.reference,
            "pairs_attempted": len(alignment.pairs),
            "pairs_converged": sum(not pair.failure for pair in alignment.pairs),
            "cameras_optimized": alignment.moved,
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
    levelled = f"levelled {len(result.floors)} of {len(result.verdicts)} cameras"
    if not (alignment := result.alignment):
        return levelled
    trusted = f"trusted {len(result.trusted)} of {len(result.verdicts)}"
    if alignment.moved:
        return f"{levelled} and aligned {len(alignment.moved)} to {alignment.reference}; {trusted}"
    return f"{levelled} and aligned none, as {_why_none_moved(result, alignment)}; {trusted}"


def headline(views: Mapping[str, CameraCapture], result: Refinement, path: object) -> list[str]:
    """How accurate it is, what changed, and which file to use."""
    stated = [uncertainty_of(result.verdicts[name]) for name in result.trusted]
    accuracy = "not known, as no camera is trusted"
    if stated:
        millimetres, degrees = (max(each[index] or 0 for each in stated) for index in (0, 1))
        accuracy = (
            f"{len(stated)} of {len(views)} cameras are trusted, "
            f"to {millimetres:.0f} mm and {degrees:.2f}° or better"
        )
    starts = {name: views[name].T_world_optical for name in result.poses}
    shifts = [pose_difference(s, result.poses[n])[0] for n, s in starts.items() if s is not None]
    changed = [f"the largest move is {1000 * max(shifts):.1f} mm"] if shifts else []
    if found := [name for name, start in starts.items() if start is None]:
        changed.append(f"{', '.join(found)} had no pose")
    return [f"accuracy: {accuracy}", f"changed: {'; '.join(changed) or 'nothing'}", f"use: {path}"]


def warnings(result: Refinement) -> list[str]:
    """What is not trusted and why, with the mend, and whose depth is off."""
    if not result.alignment:
        return [
            f"{name} keeps its starting pose: {why}" for name, why in result.not_levelled.items()
        ]
    lines = []
    if not result.floors:
        lines.append(
            "no camera could be levelled, so the rig as a whole may be off in height and tilt; "
            f"{next(iter(result.not_levelled.values()))}"
        )
    first, reference = next(iter(result.verdicts)), result.alignment.reference
    if first != reference and first in result.poses and first in result.not_levelled:
        lines.append(
            f"the rig takes its x, y and yaw from {reference}, with any error in them, since "
            f"{first} is not levelled: {result.not_levelled[first]}"
        )
    for name, verdict in result.verdicts.items():
        if not verdict.trusted:
            lines.append(f"{name} is not trusted: {verdict.reason}")
            if result.floors and name in result.not_levelled and name in result.poses:
                lines.append(f"{name} is not levelled: {result.not_levelled[name]}")
        elif verdict.depth_scale and abs(verdict.depth_scale - 1) >= _NOTABLE_SCALE_ERROR:
            lines.append(
                f"{name}'s depth is {verdict.depth_scale:.3f} times that of the others; its pose "
                "allows for that, but its cloud will fit only once its depth is divided by it"
            )
    return lines


def changes(views: Mapping[str, CameraCapture], poses: Mapping[str, Array]) -> list[str]:
    """A line a camera: how far it moved."""
    lines, width = [], max(map(len, views))
    for name, pose in poses.items():
        if (start := views[name].T_world_optical) is None:
            x, y, z = pose[:3, 3].round(3) + 0
            lines.append(f"{name:<{width}}  is at {x:6.3f} {y:6.3f} {z:6.3f} m")
        else:
            shift, turn = pose_difference(start, pose)
            lines.append(
                f"{name:<{width}}  moved {1000 * shift:5.1f} mm and {math.degrees(turn):.2f}°"
            )
    return lines


def table(views: Mapping[str, CameraCapture], result: Refinement) -> list[str]:
    """The changes, each with its verdict if the cameras were aligned."""
    if not result.alignment:
        return changes(views, result.poses)
    lines = dict(zip(result.poses, changes(views, result.poses), strict=True))
    for name in result.verdicts.keys() - lines:
        lines[name] = f"{name:<{max(map(len, views))}}  has no pose"
    width = max(map(len, lines.values()))
    return [f"{lines[name]:<{width}}  {verdict_of(result, name)}" for name in result.verdicts]


def verdict_of(result: Refinement, name: str) -> str:
    """Such as `trusted to 8 mm and 0.15°, depth scale 1.012`."""
    verdict = result.verdicts[name]
    if not verdict.trusted:
        return "NOT TRUSTED"
    millimetres, degrees = uncertainty_of(verdict)
    scale = f", depth scale {verdict.depth_scale:.3f}" if verdict.depth_scale else ""
    if result.alignment and name == result.alignment.reference:
        return f"trusted as the reference{scale}"
    return f"trusted to {millimetres:.0f} mm and {degrees:.2f}°{scale}"


def agreement_findings(agreement: Agreement) -> list[str]:
    """Which camera has moved, and which could not be checked."""
    lines = [f"{' or '.join(names)} has moved" for names in agreement.moved]
    return lines + [f"{name} shares too little to be checked" for name in agreement.unchecked]


def _trust_of(result: Refinement, name: str) -> dict[str, Any]:
    verdict = result.verdicts[name]
    millimetres, degrees = uncertainty_of(verdict)
    return {
        "trusted": verdict.trusted,
        "reason": verdict.reason,
        "uncertainty_mm": millimetres,
        "uncertainty_deg": degrees,
        "depth_scale": verdict.depth_scale and round(verdict.depth_scale, 4),
        "answers": result.answers.get(name, []),
    }


def uncertainty_of(verdict: Verdict) -> tuple[float, float] | tuple[None, None]:
    if verdict.uncertainty_m is None or verdict.uncertainty_rad is None:
        return None, None
    return round(1000 * verdict.uncertainty_m, 1), round(math.degrees(verdict.uncertainty_rad), 3)


def _why_none_moved(result: Refinement, alignment: Alignment) -> str:
    if len(result.verdicts) == 1:
        return "ICP needs more than one camera"
    if result.answers and not alignment.pairs:
        return "the search found no certain match"
    if not alignment.pairs:
        return "no two cameras overlap"
    if all(pair.failure for pair in alignment.pairs):
        return "every pair failed"
    if alignment.refused:
        return "the change was over the safety bound"
    if alignment.contradicted:
        return "the cameras contradict one another"
    return f"nothing ties a camera firmly to {alignment.reference}"
