"""Join cameras into ever larger clusters, and only ever where there is one answer.

Each camera is matched against all that a cluster has seen, so n cameras commonly take n - 1 tries.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from rovi_core.arrays import Array
from rovi_rig.search.candidates import weigh
from rovi_rig.search.cluster import UPRIGHT, Cluster, SharedPlane
from rovi_rig.search.correlation import best_poses
from rovi_rig.search.decision import Decision, decide, decide_near_guess
from rovi_rig.search.guesses import guessed_pose, near_guesses
from rovi_rig.surfaces.scan import Scan

_CANDIDATES = 12  # a square room has four answers, and each has its near misses
# A low peak is worth polishing only if the starting poses point to it.
_PEAKS, _CANDIDATES_NEAR_GUESS = 40, 5
# Besides the floor. Each pair of planes costs one correlation.
_SOURCE_PLANES, _TARGET_PLANES = 3, 4
_ANY_PLANE_TRIES_A_CAMERA = 2  # each costs as much as five tries on the floor
_SYMMETRIC_SUPPORT = 0.1  # of the range squared. Answers with less may all be chance

Pair = tuple[Cluster, Cluster]
"""Target and source. The target has at least as many cameras."""


@dataclass(frozen=True, eq=False)
class Attempt:
    by_scene: Decision
    by_guess: Decision
    any_plane: bool
    """Whether other planes than the likeliest floors were laid on one another."""


class Merger:
    """In a scene that is known to be `symmetric`, only the starting poses can choose."""

    def __init__(
        self, scans: Mapping[str, Scan], guesses: Mapping[str, Array], symmetric: bool = False
    ) -> None:
        self.clusters = [
            Cluster.of(name, scan, guesses[name][2, :3] if name in guesses else UPRIGHT)
            for name, scan in scans.items()
        ]
        self.hinted = False
        """Whether the starting poses made any join, on less proof than the scene alone needs."""
        self._guesses, self._symmetric = dict(guesses), symmetric
        self._attempts: dict[Pair, Attempt] = {}
        self._failures: Counter[Cluster] = Counter()
        self._any_plane_tries = 0 if symmetric else _ANY_PLANE_TRIES_A_CAMERA * len(scans)

    def run(self, progress: Callable[[str], None]) -> None:
        """The cheap and sure ways first: the floor, then the starting poses, then any plane."""
        while pairs := self._pairs():
            progress(f"searching, with {len(self.clusters)} groups of cameras left")
            if untried := [pair for pair in pairs if pair not in self._attempts]:
                self._try(untried[0], any_plane=False)
            elif guessed := [
                p for p in pairs if self._guesses and self._attempts[p].by_guess.certain
            ]:
                pair = max(guessed, key=lambda pair: self._attempts[pair].by_guess.support)
                self._join(pair, self._attempts[pair].by_guess.answers[0])
                self.hinted = True
            elif self._any_plane_tries and (unexplained := list(filter(self._unexplained, pairs))):
                self._any_plane_tries -= 1
                self._try(unexplained[0], any_plane=True)
            else:
                return

    def cluster_of(self, name: str) -> Cluster:
        return next(cluster for cluster in self.clusters if name in cluster.poses)

    def guessed(self, cluster: Cluster) -> bool:
        """Whether the starting poses bear out all its cameras."""
        return self._guesses.keys() >= cluster.poses.keys()

    def answers(self, target: Cluster, source: Cluster) -> list[Array]:
        """The poses `T_target_source` that fit, for two clusters that were left apart."""
        if attempt := self._attempts.get((target, source)):
            return attempt.by_scene.answers
        attempt = self._attempts.get((source, target))
        return [np.linalg.inv(pose) for pose in attempt.by_scene.answers] if attempt else []

    def _pairs(self) -> list[Pair]:
        """The most promising first."""
        by_size = sorted((c for c in self.clusters if c.planes), key=lambda c: -len(c.poses))
        return sorted(
            combinations(by_size, 2),
            key=lambda pair: (-len(pair[0].poses), sum(self._failures[each] for each in pair)),
        )

    def _unexplained(self, pair: Pair) -> bool:
        """Other planes could only add to the answers of a pair that has several already."""
        attempt = self._attempts[pair]
        alike = len(attempt.by_scene.answers) > 1 and attempt.by_scene.support > _SYMMETRIC_SUPPORT
        return not (attempt.any_plane or alike) and all(each.has_objects for each in pair)

    def _try(self, pair: Pair, any_plane: bool) -> None:
        target, source = pair
        guessed = guessed_pose(self._guesses, *pair)
        planes = (
            _plane_pairs(target, source) if any_plane else [(target.planes[0], source.planes[0])]
        )
        peaks = best_poses(target, source, planes, _PEAKS)
        count = 2 * _CANDIDATES if any_plane else _CANDIDATES
        poses = list(peaks[:count])
        if guessed is not None:
            near_peaks = [
                each for each in peaks[count:] if near_guesses(self._guesses, *pair, each)
            ]
            poses += [*near_peaks[:_CANDIDATES_NEAR_GUESS], guessed]
        candidates = weigh(target, source, np.reshape(poses, (-1, 4, 4)))
        near = [
            each
            for each in candidates
            if guessed is not None and near_guesses(self._guesses, *pair, each.T_target_source)
        ]
        by_scene = decide(candidates, target.range_m)
        by_guess = decide_near_guess(near, candidates, target.range_m)
        self._attempts[pair] = Attempt(by_scene, by_guess, any_plane)
        if self._symmetric or not by_scene.certain:
            self._failures.update(pair)
            return
        if not near_guesses(self._guesses, *pair, by_scene.answers[0]):
            self._guesses = {}  # if one is that far off, the others are no evidence either
        self._join(pair, by_scene.answers[0])

    def _join(self, pair: Pair, T_target_source: Array) -> None:
        target, source = pair
        self.clusters[self.clusters.index(target)] = target.joined(source, T_target_source)
        self.clusters.remove(source)


def _plane_pairs(target: Cluster, source: Cluster) -> list[tuple[SharedPlane, SharedPlane]]:
    def main_planes(cluster: Cluster, count: int) -> list[SharedPlane]:
        floor, *others = cluster.planes
        return [floor, *sorted(others, key=lambda plane: -plane.share)[:count]]

    return list(product(main_planes(target, _TARGET_PLANES), main_planes(source, _SOURCE_PLANES)))
