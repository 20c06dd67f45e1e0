"""The pose graph. Its unknowns are each camera's motion from its levelled pose.

A motion is six numbers in the world's axes: a shift, then a rotation vector about the camera's
centre. A camera's "frame" here is the world as its levelled pose has it, so a motion of 0 is
the identity.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.linalg import eigh

from rovi_core.arrays import Array
from rovi_core.transforms import invert, rigid, transform_points

# How far off a starting pose may well be. Height comes from the floor, which alone shows it.
_PRIOR_SIGMAS = np.array([0.1, 0.1, 1e-4, *[math.radians(4)] * 3])
# What no number of points averages away: a real camera's warp, and rounded corners.
_SYSTEMATIC_SIGMAS = np.array([0.001, 0.001, 0.001, *[math.radians(0.06)] * 3])
# Pairs disagree by this much on which way one wall runs, which must not pass for a corner.
_WALL_DIRECTION_SIGMA_RAD = math.radians(3)
_SETTLED = 1e-5


@dataclass(frozen=True, eq=False)
class Edge:
    """The cost `d @ information @ d + 2 * gradient @ d` of a motion d away from T_target_source.

    The motion moves the source about `pivot`, in the target's frame.
    """

    target: str
    source: str
    T_target_source: Array
    pivot: Array
    information: Array
    gradient: Array
    doubt: Array
    """The information that the edge could seem to add, by chance, to its free motions."""

    @classmethod
    def of(
        cls,
        pair: tuple[str, str],
        T_target_source: Array,
        pivot: Array,
        information: Array,
        gradient: Array,
        free: Array,
    ) -> "Edge":
        """Takes out the motions that `free` projects onto, and allows for systematic error."""
        keep = np.eye(6) - free
        information, gradient = keep.T @ information @ keep, keep.T @ gradient
        damping = np.linalg.inv(np.eye(6) + information * _SYSTEMATIC_SIGMAS**2)
        information, gradient = damping @ information, damping @ gradient
        doubt = _WALL_DIRECTION_SIGMA_RAD**2 * np.trace(information[:3, :3]) * free[:3].T @ free[:3]
        return cls(*pair, T_target_source, pivot, information, gradient, doubt)


class PoseGraph:
    """The first of the cameras is fixed."""

    def __init__(self, centres: Mapping[str, Array], gravity_weight: float) -> None:
        self._centres, self._gravity_weight = centres, gravity_weight
        self._slots = {name: slice(6 * i, 6 * i + 6) for i, name in enumerate(centres)}
        self._motions = np.zeros(6 * len(centres))

    def motion(self, name: str) -> Array:
        return self._motions[self._slots[name]]

    def correction(self, name: str) -> Array:
        """From the camera's frame to the refined world."""
        return transform_of(self.motion(name), self._centres[name])

    def relative(self, target: str, source: str) -> Array:
        return np.asarray(invert(self.correction(target)) @ self.correction(source))

    def step(self, edges: Sequence[Edge]) -> float:
        """One Gauss-Newton step. Returns its largest part, in metres or radians."""
        information, gradient, prior = self._normal_equations(edges)
        change = -np.linalg.solve(
            information + np.diag(prior), gradient + prior * self._motions[6:]
        )
        self._motions[6:] += change
        return float(np.abs(change).max(initial=0))

    def optimize(self, edges: Sequence[Edge]) -> None:
        for _ in range(10):
            if self.step(edges) < _SETTLED:
                return

    def covariances(self, edges: Sequence[Edge]) -> dict[str, Array]:
        """Of each camera's motion, whatever the others do."""
        information, _, prior = self._normal_equations(edges)
        covariance = np.pad(np.linalg.inv(information + np.diag(prior)), (6, 0))
        return {name: covariance[slot, slot] for name, slot in self._slots.items()}

    def departure(self, edge: Edge) -> Array:
        """The motion from where the edge was measured to where the graph has its source."""
        moved = self.relative(edge.target, edge.source) @ invert(edge.T_target_source)
        turn = cv2.Rodrigues(moved[:3, :3])[0].ravel()
        return np.concatenate([transform_points(moved, edge.pivot) - edge.pivot, turn])

    def _normal_equations(self, edges: Sequence[Edge]) -> tuple[Array, Array, Array]:
        """Information, gradient and the prior's diagonal, for all but the fixed camera."""
        prior = np.tile(_PRIOR_SIGMAS**-2, len(self._slots))
        (information, doubt), gradient = np.zeros((2, len(prior), len(prior))), np.zeros(len(prior))
        for edge in edges:
            T_world_target = self.correction(edge.target)
            pivot = transform_points(T_world_target, edge.pivot)
            to_target = np.kron(np.eye(2), T_world_target[:3, :3].T)
            blocks = [
                (self._slots[name], sign * to_target @ self._about(pivot, name))
                for name, sign in ((edge.target, -1), (edge.source, 1))
            ]
            pull = edge.gradient + edge.information @ self.departure(edge)
            for rows, left in blocks:
                gradient[rows] += left.T @ pull
                for columns, right in blocks:
                    information[rows, columns] += left.T @ edge.information @ right
                    doubt[rows, columns] += left.T @ edge.doubt @ right
                # At weight 1, a tilt costs as much as the gaps it would open at a metre.
                prior[rows][3:5] += self._gravity_weight * np.trace(edge.information[:3, :3])
        information, gradient, prior = information[6:, 6:], gradient[6:], prior[6:]
        if doubt.any():
            chance = doubt[6:, 6:] + np.diag(prior)
            strengths, modes = eigh(information, chance)
            # Height and tilt have firm priors and no doubt, and stay as they are.
            doubtful = modes[:, strengths < np.einsum("ij,ij->j", modes, doubt[6:, 6:] @ modes)]
            keep = np.eye(len(prior)) - doubtful @ doubtful.T @ chance
            information, gradient = keep.T @ information @ keep, keep.T @ gradient
        return information, gradient, prior

    def _about(self, pivot: Array, name: str) -> Array:
        """Takes a small motion about the camera's centre to the same motion about `pivot`."""
        x, y, z = pivot - self._centres[name] - self.motion(name)[:3]
        jacobian = np.eye(6)
        jacobian[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
        return jacobian


def transform_of(motion: Array, centre: Array) -> Array:
    rotation = cv2.Rodrigues(motion[3:])[0]
    return rigid(rotation, centre + motion[:3] - rotation @ centre)


def connected_to(reference: str, pairs: Iterable[tuple[str, str]]) -> set[str]:
    reached, links = {reference}, [set(pair) for pair in pairs]
    while leaving := [link for link in links if len(link & reached) == 1]:
        reached.update(*leaving)
    return reached
