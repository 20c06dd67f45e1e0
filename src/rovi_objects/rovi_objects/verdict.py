"""An analysis in the few plain words, and the colour, that its user sees."""

from typing import NamedTuple

from rovi_objects.analysis import ObjectAnalysis, Unmeasured

Color = tuple[int, int, int]
"""BGR."""

GREEN: Color = (60, 170, 30)
YELLOW: Color = (0, 215, 255)
ORANGE: Color = (0, 130, 255)
RED: Color = (40, 40, 215)
GREY: Color = (90, 90, 90)


class Verdict(NamedTuple):
    text: str
    color: Color


NO_DEPTH = Verdict("No depth: cannot see it well enough", RED)
FAILED = Verdict("Analysis failed: please try again", RED)


def verdict_for_confidence(confidence: float) -> Verdict:
    # Rounded down, so that nothing yellow says 70%.
    percent = int(100 * confidence + 1e-9)
    if percent >= 70:
        return Verdict(f"Ready to grasp ({percent}%)", GREEN)
    if percent >= 40:
        return Verdict(f"Grasp possible ({percent}%)", YELLOW)
    return Verdict(f"Uncertain grasp ({percent}%)", ORANGE)


def verdict_of(result: ObjectAnalysis | Unmeasured) -> Verdict:
    if isinstance(result, Unmeasured):
        return NO_DEPTH
    if result.plan.obstacle:
        return Verdict(result.plan.obstacle.value, RED)
    return verdict_for_confidence(result.plan.grasps[0].confidence)
