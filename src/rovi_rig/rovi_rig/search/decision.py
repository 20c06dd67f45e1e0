"""Whether the candidates for a pair of clusters leave one answer, several, or none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_rig.search.candidates import CLEAN_CONFLICT_SHARE, Candidate
from rovi_rig.search.cluster import MIN_OBJECT_AREA

# Areas are shares of the scene's range squared.
# Fewer faces can match by chance: any room's corner has three, and any box on a floor four.
_MIN_FACETS = 6
# The least eigenvalue of the facets' normals: one at 20° to all the others.
_MIN_NORMAL_SPREAD = 0.1
MAX_CONFLICT_SHARE = 0.2  # real views of shiny things have this much at their true poses
# Of the best score. A rival needs more where the starting poses have had their say.
_RIVAL_SCORE_SHARE, _NEAR_RIVAL_SHARE = 0.5, 0.75
_CLEAN_RIVAL_SHARE = 0.4  # in symmetric rooms, the true pose explains 0.7 of what its twin does
_CONFLICT_MARGIN = 0.04  # a share of conflict that exceeds the best's by less is as clean


@dataclass(frozen=True, eq=False)
class Decision:
    answers: list[Array]
    """Each `T_target_source` that fits. Several mean a symmetric scene."""
    certain: bool = False
    """There is one answer, and too much coincides for it to be chance."""
    support: float = 0.0


def decide(candidates: Sequence[Candidate], range_m: float) -> Decision:
    """From the scene alone. `candidates` are best first."""
    if not (answers := _fitting(candidates, range_m)):
        return Decision([])
    best, facets = answers[0], answers[0].facets(range_m)
    if len(facets) < 3:
        return Decision([])  # two planes fit any two others, anywhere along their edge
    telling = best.object_area >= MIN_OBJECT_AREA and len(facets) >= _MIN_FACETS
    certain = len(answers) == 1 and telling
    return Decision([each.T_target_source for each in answers], certain, best.support)


def decide_near_guess(
    near: Sequence[Candidate], candidates: Sequence[Candidate], range_m: float
) -> Decision:
    """Among the candidates `near` the starting poses, for which less proof will do."""
    if not (answers := _fitting(near, range_m)):
        return Decision([])
    best = answers[0]
    # The true pose is among these, and its near misses hide as much but fit less.
    answers = [
        each for each in answers if each is best or each.score > _NEAR_RIVAL_SHARE * best.score
    ]
    held = best.object_area >= MIN_OBJECT_AREA or _pin_down(best.facets(range_m))
    outdone = best.conflict_share > candidates[0].conflict_share + _CONFLICT_MARGIN
    certain = len(answers) == 1 and held and not outdone
    return Decision([each.T_target_source for each in answers], certain, best.support)


def _fitting(candidates: Sequence[Candidate], range_m: float) -> list[Candidate]:
    """The best and its rivals, unless even the best is contradicted."""
    if not candidates or (best := candidates[0]).conflict_share > MAX_CONFLICT_SHARE:
        return []

    def rivals(other: Candidate) -> bool:
        if other.score > _RIVAL_SCORE_SHARE * best.score:
            # One that matches only half as many faces needs less to be said against it.
            plain = 2 * len(other.facets(range_m)) <= len(best.facets(range_m))
            return other.conflict_share < best.conflict_share + (
                _CONFLICT_MARGIN if plain else CLEAN_CONFLICT_SHARE
            )
        # In a symmetric scene the false pose often overlaps more than the true one does.
        against = other.conflict_share * other.overlap / (other.explained + 1e-9)
        return (
            other.explained > _CLEAN_RIVAL_SHARE * best.explained
            and against < best.conflict_share + _CONFLICT_MARGIN
        )

    return [best, *filter(rivals, candidates[1:])]


def _pin_down(normals: Array) -> bool:
    return bool(np.linalg.eigvalsh(normals.T @ normals)[0] >= _MIN_NORMAL_SPREAD)
