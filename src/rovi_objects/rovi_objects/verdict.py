"""An analysis in the few plain words, and the colour, that its user sees."""

from typing import NamedTuple

from rovi_objects.analysis import ObjectAnalysis, SceneAnalysis, Unmeasured

Color = tuple[int, int, int]
"""BGR."""

GREEN: Color = (60, 170, 30)
YELLOW: Color = (0, 215, 255)
ORANGE: Color = (0, 130, 255)
RED: Color = (40, 40, 215)
GREY: Color = (90, 90, 90)


class Verdict(NamedTuple):
    """What a picture says of an object: its `text`, in a BGR `color`."""

    text: str
    color: Color


NO_DEPTH = Verdict("No depth: cannot see it well enough", RED)
FAILED = Verdict("Analysis failed: please try again", RED)

_READY_PERCENT, _POSSIBLE_PERCENT = 70, 40
"""The steps of the colours are a judgement of what a user will accept, not a measurement."""
_SUREST_PERCENT = 99
"""No number of trials shows that a lift is certain."""


def verdict_for_probability(lift_probability: float) -> Verdict:
    # Rounded down, so that nothing yellow says 70%.
    percent = min(_SUREST_PERCENT, int(100 * lift_probability + 1e-9))
    if percent >= _READY_PERCENT:
        return Verdict(f"Ready to grasp ({percent}%)", GREEN)
    if percent >= _POSSIBLE_PERCENT:
        return Verdict(f"Grasp possible ({percent}%)", YELLOW)
    return Verdict(f"Uncertain grasp ({percent}%)", ORANGE)


def verdict_of(result: ObjectAnalysis | Unmeasured) -> Verdict:
    """The words and the colour that a user sees for one object's `result`."""
    if isinstance(result, Unmeasured):
        return NO_DEPTH
    if result.plan.obstacle:
        return Verdict(result.plan.obstacle.value, RED)
    return verdict_for_probability(result.plan.grasps[0].lift_probability)


def explanation_of(result: ObjectAnalysis | Unmeasured) -> list[str]:
    """Why there is no grasp; or where it holds, and what speaks against it."""
    if isinstance(result, Unmeasured):
        return [result.reason.removeprefix("no depth: ")]
    if not result.grasp:
        return [result.plan.detail]
    kind = ["hollow"] * result.shape.hollow + ["a bottle"] * bool(result.shape.bottle)
    if result.grasp.part != "part" and kind:
        kind.append(f"held by its {result.grasp.part}")
    return [", ".join(kind)] * bool(kind) + list(result.plan.warnings)


def title_of(scene: SceneAnalysis, index: int) -> str:
    """The verdict on one object, after its name if it has one."""
    name, text = scene.segments[index].name, verdict_of(scene.objects[index]).text
    return f"{name}: {text}" if name else text


def notes_on(scene: SceneAnalysis, index: int) -> list[str]:
    """The explanation of one object, and how it is stacked, by the objects' numbers."""
    part = scene.segments[index]
    stacking = [] if part.rests_on is None else [f"rests on {part.rests_on + 1}"]
    if part.carries:
        stacking.append(f"carries {' and '.join(str(each + 1) for each in part.carries)}")
    return stacking + explanation_of(scene.objects[index])
