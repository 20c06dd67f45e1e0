"""The pose graph. Its unknowns are each camera's motion from its starting pose.

A motion is seven numbers in the world's axes: a shift, a rotation vector about the camera's
centre, and the logarithm of a scale about that centre. A camera's "frame" here is the world as its
starting pose has it, so a motion of 0 is the identity.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.linalg import block_diag, eigh

from rovi_core.arrays import Array
from rovi_core.transforms import rigid, transform_points
from rovi_rig.registration.calibration import ERRORS

SIZE = 7
SCALE = 6
"""Where the scale stands in a motion."""
_PLANAR = [0, 1, 5]
# How far off a starting pose and a factory calibration may well be.
_PRIOR_SIGMAS = np.array([*[0.1] * 3, *[math.radians(4)] * 3, 0.015])
_HELD_SIGMA = 1e-6
# Pairs disagree by this much on which way one wall runs, which must not pass for a corner.
_WALL_DIRECTION_SIGMA_RAD = math.radians(3)
_SETTLED_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Vertex:
    centre: Array
    floor_information: Array
    """What the camera's floor says of its motion. Zero if it sees none."""
    floor_pulls: Array | None = None
    """A column for each error of its calibration: the gradient that this adds, by its floor."""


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
    pulls: Array | None = None
    """What each error of calibration adds to the gradient: the target's, then the source's."""

    @classmethod
    def of(
        cls,
        pair: tuple[str, str],
        T_target_source: Array,
        pivot: Array,
        information: Array,
        gradient: Array,
        free: Array,
        systematic_sigmas: Array,
        pulls: Array | None = None,
    ) -> "Edge":
        """Takes out the motions that `free` projects onto, and allows for systematic error."""
        keep = np.eye(SIZE) - free
        information, gradient = keep.T @ information @ keep, keep.T @ gradient
        damping = np.linalg.inv(np.eye(SIZE) + information * systematic_sigmas**2)
        information, gradient = damping @ information, damping @ gradient
        doubt = _WALL_DIRECTION_SIGMA_RAD**2 * np.trace(information[:3, :3]) * free[:3].T @ free[:3]
        pulls = None if pulls is None else damping @ keep.T @ pulls
        return cls(*pair, T_target_source, pivot, information, gradient, doubt, pulls)


class PoseGraph:
    """The first of the cameras keeps its x, y and yaw. Only those in `scaled` change in scale."""

    def __init__(self, vertices: Mapping[str, Vertex], scaled: Collection[str] = ()) -> None:
        self._vertices = vertices
        self._slots = {name: slice(SIZE * i, SIZE * (i + 1)) for i, name in enumerate(vertices)}
        self._motions = np.zeros(SIZE * len(vertices))
        self.free_scales(scaled)

    def free_scales(self, scaled: Collection[str]) -> None:
        sigmas = np.tile(_PRIOR_SIGMAS, (len(self._slots), 1))
        sigmas[0, _PLANAR] = _HELD_SIGMA
        sigmas[[name not in scaled for name in self._slots], SCALE] = _HELD_SIGMA
        floors = block_diag(*(vertex.floor_information for vertex in self._vertices.values()))
        self._prior = np.diag(sigmas.ravel() ** -2) + floors
        # Nothing in a scene shows a scale that all the cameras share.
        self._prior[SCALE::SIZE, SCALE::SIZE] += all(n in scaled for n in self._slots) * 1e8

    def motion(self, name: str) -> Array:
        return self._motions[self._slots[name]]

    def correction(self, name: str) -> Array:
        """From the camera's frame to the refined world."""
        return transform_of(self.motion(name), self._vertices[name].centre)

    def relative(self, target: str, source: str) -> Array:
        return np.asarray(np.linalg.solve(self.correction(target), self.correction(source)))

    def step(self, edges: Sequence[Edge]) -> float:
        """One Gauss-Newton step. Returns its largest part, in metres or radians."""
        information, gradient, _ = self._normal_equations(edges)
        change = -np.linalg.solve(information + self._prior, gradient + self._prior @ self._motions)
        self._motions += change
        return float(np.abs(change).max(initial=0))

    def optimize(self, edges: Sequence[Edge]) -> None:
        for _ in range(10):
            if self.step(edges) < _SETTLED_STEP:
                return

    def covariances(self, edges: Sequence[Edge]) -> dict[str, Array]:
        """Of each camera's motion as seen from the first camera, whatever the others do."""
        covariance = np.linalg.inv(self._normal_equations(edges)[0] + self._prior)
        return {name: rows @ covariance @ rows.T for name, rows in self._from_first().items()}

    def sensitivities(self, edges: Sequence[Edge]) -> dict[str, Array]:
        """(SIZE, cameras, errors): how each camera's errors of calibration move each camera."""
        information, _, keep = self._normal_equations(edges)
        names = list(self._slots)
        pulls = np.zeros((len(information), len(names), ERRORS))
        for edge in edges:
            if edge.pulls is not None:
                cameras = [names.index(edge.target), names.index(edge.source)]
                for rows, block in self._blocks(edge):
                    pulls[rows, cameras] += (block.T @ edge.pulls).reshape(SIZE, 2, ERRORS)
        pulls = np.tensordot(keep.T, pulls, 1)
        for index, (name, vertex) in enumerate(self._vertices.items()):
            if vertex.floor_pulls is not None:
                pulls[self._slots[name], index] += vertex.floor_pulls
        moves = -np.tensordot(np.linalg.inv(information + self._prior), pulls, 1)
        return {name: np.tensordot(rows, moves, 1) for name, rows in self._from_first().items()}

    def departure(self, edge: Edge) -> Array:
        """The motion from where the edge was measured to where the graph has its source."""
        moved = self.relative(edge.target, edge.source) @ np.linalg.inv(edge.T_target_source)
        scale = np.linalg.norm(moved[0, :3])
        turn = cv2.Rodrigues(moved[:3, :3] / scale)[0].ravel()
        return np.array([*(transform_points(moved, edge.pivot) - edge.pivot), *turn, np.log(scale)])

    def _from_first(self) -> dict[str, Array]:
        """By camera, what takes all the motions to its own as seen from the first camera."""
        first, matrices = next(iter(self._slots)), {}
        for name, slot in self._slots.items():
            matrices[name] = relative = np.zeros((SIZE, len(self._motions)))
            centre = self._vertices[name].centre + self.motion(name)[:3]
            relative[:, :SCALE] = -self._about(centre, first)[:, :SCALE]
            relative[:, slot] += np.eye(SIZE)
        return matrices

    def _blocks(self, edge: Edge) -> list[tuple[slice, Array]]:
        """For both its cameras: the slot, and how a motion there moves the edge's source."""
        T_world_target = self.correction(edge.target)
        pivot, to_target = transform_points(T_world_target, edge.pivot), np.eye(SIZE)
        to_target[:3, :3] = to_target[3:6, 3:6] = T_world_target[:3, :3].T
        return [
            (self._slots[name], sign * to_target @ self._about(pivot, name))
            for name, sign in ((edge.target, -1), (edge.source, 1))
        ]

    def _normal_equations(self, edges: Sequence[Edge]) -> tuple[Array, Array, Array]:
        """Information and gradient, and the projection that has rid them of doubtful motions."""
        (information, doubt), gradient = np.zeros((2, *self._prior.shape)), 0 * self._motions
        for edge in edges:
            blocks = self._blocks(edge)
            pull = edge.gradient + edge.information @ self.departure(edge)
            for rows, left in blocks:
                gradient[rows] += left.T @ pull
                for columns, right in blocks:
                    information[rows, columns] += left.T @ edge.information @ right
                    doubt[rows, columns] += left.T @ edge.doubt @ right
        keep = np.eye(len(information))
        if doubt.any():
            chance = doubt + self._prior
            strengths, modes = eigh(information, chance)
            doubts = np.einsum("ij,ij->j", modes, doubt @ modes)
            doubtful = modes[:, strengths < doubts]
            keep -= doubtful @ doubtful.T @ chance
            information, gradient = keep.T @ information @ keep, keep.T @ gradient
        return information, gradient, keep

    def _about(self, pivot: Array, name: str) -> Array:
        """Takes a small motion about the camera's centre to the same motion about `pivot`."""
        x, y, z = pivot - self._vertices[name].centre - self.motion(name)[:3]
        jacobian = np.eye(SIZE)
        jacobian[:3, 3:] = [[0, z, -y, x], [-z, 0, x, y], [y, -x, 0, z]]
        return jacobian


def transform_of(motion: Array, centre: Array) -> Array:
    turn = cv2.Rodrigues(motion[3:SCALE])[0] * math.exp(motion[SCALE])
    return rigid(turn, centre + motion[:3] - turn @ centre)


def connected_to(
    reference: str, pairs: Iterable[tuple[str, str]], max_steps: int | None = None
) -> set[str]:
    """The cameras that a chain of `pairs` leads to, if need be of at most `max_steps` of them."""
    reached, links = {reference}, [set(pair) for pair in pairs]
    for _ in range(len(links) if max_steps is None else max_steps):
        if not (leaving := [link for link in links if len(link & reached) == 1]):
            break
        reached.update(*leaving)
    return reached
