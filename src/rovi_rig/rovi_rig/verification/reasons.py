"""Why a camera was left alone, in words that say what to do about it."""

import math

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import pose_difference
from rovi_rig.registration.alignment import Alignment
from rovi_rig.registration.observability import Freedom
from rovi_rig.search.world import Search
from rovi_rig.settings import T_UPRIGHT_WORLD

_ALONG_AN_AXIS = math.cos(math.radians(5))
_COUNTS = {2: "two", 3: "three", 4: "four"}


def search_faults(found: Search) -> dict[str, str]:
    faults = {}
    for name, answers in found.answers.items():
        if len(answers) > 1:
            shift, turn = pose_difference(*answers[:2])
            faults[name] = (
                f"the scene is symmetric, and there are {_COUNTS.get(len(answers), 'many')} "
                f"answers, the best {shift:.1f} m and {math.degrees(turn):.0f}° apart; add two "
                "boxes of different heights off the middle, or give rough poses"
            )
        elif answers:
            faults[name] = (
                "what it shares with the others is so plain that it could match by chance; add two "
                "boxes of different heights, or give rough poses"
            )
        else:
            faults[name] = (
                f"nothing that it sees matches the cameras around {found.reference}; put boxes of "
                "different heights where it and one of them see the same sides, and check its "
                "intrinsics and distortion"
            )
        if companions := found.companions[name]:
            faults[name] += f" (it does match {', '.join(companions)})"
    return faults


def alignment_faults(alignment: Alignment, up: str, searched: bool) -> dict[str, str]:
    faults, reference = {}, alignment.reference
    otherwise = "check its intrinsics" if searched else "if its pose is far off, use search"
    for name, why in alignment.refused.items():
        faults[name] = (
            "the fine registration does not confirm what the search found; add more boxes"
            if searched
            else f"{why}; measure it and {reference} again, raise the bound, or use search"
        )
    for name, other in alignment.contradicted.items():
        faults[name] = (
            f"it and {other} each see surfaces where the other sees empty space; keep the scene "
            f"still, and {otherwise}"
        )
    for name, freedom in alignment.unconstrained.items():
        if name in alignment.disconnected:
            faults[name] = (
                f"it is not connected to {reference}; put two boxes, a metre apart, where it and a "
                f"connected camera see the same sides, and {otherwise}"
            )
        else:
            free = " and ".join(directions(freedom, up))
            faults[name] = f"it is unconstrained in {free}; {_remedy(freedom, up)}"
    return faults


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
