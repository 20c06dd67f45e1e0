"""Follow whatever moves, from depth alone: each mover is a few spheres that share one velocity."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.transforms import basis_around, normalized
from rovi_objects import clusters

_LINK_M = 0.05  # bridges a stereo camera's holes
_FEWEST_POINTS = 4  # fewer are taken for flying pixels
_SURE_POINTS = 12  # a real D435 has false matches of half as many, for one frame
_STRAY_M = 0.03  # what a mover that turns right round is off by in the next frame
_JOINS_M = 0.08  # with its own size, what a hand at walking pace goes in a frame
_PIECE_M = (0.07, 0.14)  # the least and the most that one sphere covers
_MOST_PIECES = 16  # every sphere is checked along every route, at each control step
_BASELINE_S = 0.19  # over one frame alone, 3 mm of noise would be 3 cm/s
# Two sides of a box that shift alike give its velocity. Far apart, it has split or merged.
_EDGES_AGREE_M, _EDGES_TORN_M = 0.008, 0.07
_VELOCITY_GAIN = 0.6  # smooths the noise, yet follows a turn within a few frames
_FASTEST_M_S = 1.5  # ISO 13855 takes a person to walk at 1.6 m/s
_HIDDEN_FOR_S = 2.0  # the arm passes in front of a thing in less
# Assumed, since no filter estimates them: about a frame's depth noise, and the velocity's.
_SIGMA_M, _SIGMA_M_S = 0.004, 0.06


@dataclass(frozen=True, eq=False)
class Mover:
    time_s: float
    spheres: Array
    """Rows of x, y, z and radius at `time_s`."""
    velocity: Array
    variances: tuple[float, float, float]
    """Along one axis: of the position, between position and velocity, and of the velocity."""

    def at(self, time_s: float) -> Array:
        return np.asarray(self.spheres + np.append(self.velocity, 0) * (time_s - self.time_s))

    def sigmas(self, times_s: Array) -> Array:
        (position, both, velocity), ahead = self.variances, times_s - self.time_s
        return np.asarray(np.sqrt(np.maximum(position + 2 * ahead * both + ahead**2 * velocity, 0)))


@dataclass(eq=False)
class _Track:
    spheres: Array = field(default_factory=lambda: np.empty((0, 4)))
    seen_s: Array = field(default_factory=lambda: np.empty(0))
    """When each sphere was last seen."""
    velocity: Array = field(default_factory=lambda: np.zeros(3))
    edges: deque[tuple[float, Array]] = field(default_factory=deque)
    """The time, and the two corners of the box round its points, in recent frames."""
    is_new: bool = True
    """It has been seen in only one frame."""
    is_speck: bool = False


class MoverTracker:
    def __init__(self) -> None:
        self._tracks: list[_Track] = []
        self._time_s = -np.inf

    def update(self, capture: CameraCapture, points: Array, occluders: Array) -> list[Mover]:
        """`points` are the moving ones, and `occluders` spheres that may hide part of a mover."""
        time_s = capture.time_s
        for track in self._tracks:
            track.spheres = track.spheres + np.append(track.velocity, 0) * (time_s - self._time_s)
        self._time_s, owners = time_s, self._assign(points)
        for index, track in enumerate(self._tracks):
            members = points[owners == index]
            seen = (
                _cover(members, capture.eye) if len(members) >= _FEWEST_POINTS else np.empty((0, 4))
            )
            if len(seen):
                others = [each.spheres for each in self._tracks if each is not track]
                hidden = _is_partly_hidden(seen, np.vstack([occluders, *others]), capture.eye)
                _measure_velocity(track, time_s, members, hidden)
                track.is_speck = track.is_new and len(members) < _SURE_POINTS
            _replace_spheres(track, seen, capture)
        self._tracks = [track for track in self._tracks if len(track.spheres)]
        return [
            Mover(time_s, track.spheres, track.velocity, _variances(time_s - track.seen_s.max()))
            for track in self._tracks
            if not track.is_speck
        ]

    def _assign(self, points: Array) -> Array:
        """The track of each point, or -1. Points that are far from every track start new ones."""
        gaps = np.full((len(points), len(self._tracks) + 1), np.inf)
        for index, track in enumerate(self._tracks):
            gaps[:, index] = (cdist(points, track.spheres[:, :3]) - track.spheres[:, 3]).min(axis=1)
        owners = np.where(gaps.min(axis=1) < _STRAY_M, gaps.argmin(axis=1), -1)
        if len(loose := np.flatnonzero(owners < 0)) >= _FEWEST_POINTS:
            labels = clusters(points[loose], _LINK_M)
            for label in np.flatnonzero(np.bincount(labels) >= _FEWEST_POINTS):
                nearest = gaps[group := loose[labels == label]].min(axis=0)
                if nearest.min() >= _JOINS_M:
                    self._tracks.append(_Track())
                owners[group] = (
                    nearest.argmin() if nearest.min() < _JOINS_M else len(self._tracks) - 1
                )
        return owners


def _cover(points: Array, eye: Array) -> Array:
    """Spheres round the points. The hidden side is taken to be as deep as the thing is wide."""
    middle = points.mean(axis=0)
    axes = basis_around(middle - eye)
    across = (points - middle) @ axes[:, :2]
    axes[:, :2] = axes[:, :2] @ np.linalg.eigh(across.T @ across)[1]
    local = (points - middle) @ axes
    low, extents = local.min(axis=0), np.ptp(local, axis=0) + 1e-6
    size = float(np.clip(extents[0], *_PIECE_M))
    while (counts := np.maximum(np.rint(extents / size), 1).astype(int))[:2].prod() > _MOST_PIECES:
        size *= 1.25
    cells = np.minimum((local - low) / extents * counts, counts - 1).astype(int)
    labels = np.ravel_multi_index(tuple(cells.T), counts)
    sizes, local = np.bincount(labels), local[np.argsort(labels)]
    sizes = sizes[sizes > 0]
    starts = sizes.cumsum() - sizes
    first, last = np.minimum.reduceat(local, starts), np.maximum.reduceat(local, starts)
    centres, widths = (first + last) / 2, (last - first)[:, :2].min(axis=1)
    centres[:, 2] = np.maximum(centres[:, 2], first[:, 2] + widths / 2)
    reaches = np.linalg.norm(local - np.repeat(centres, sizes, axis=0), axis=1)
    return np.column_stack([middle + centres @ axes.T, np.maximum.reduceat(reaches, starts)])


def _is_partly_hidden(spheres: Array, occluders: Array, eye: Array) -> bool:
    to_spheres, to_occluders = spheres[:, :3] - eye, occluders[:, :3] - eye
    near, far = np.linalg.norm(to_occluders, axis=1), np.linalg.norm(to_spheres, axis=1)[:, None]
    angles = cdist(normalized(to_spheres), normalized(to_occluders))
    overlap = angles < (spheres[:, 3:] + _STRAY_M) / far + occluders[:, 3] / near
    return bool((overlap & (near - occluders[:, 3] < far + spheres[:, 3:])).any())


def _measure_velocity(track: _Track, time_s: float, points: Array, partly_hidden: bool) -> None:
    """By the edges of its box, as the middle is wrong when only part of a thing is in view.

    Where opposite edges disagree, one is not the thing's own: it is where a reaching arm comes into
    view, which stands still, or the outline of something in front, which may do anything.
    """
    edges, ordered, trim = track.edges, np.sort(points, axis=0), len(points) // 25
    edges.append((time_s, ordered[[trim, -1 - trim]]))
    while len(edges) > 2 and edges[1][0] <= time_s - _BASELINE_S:
        edges.popleft()
    if not 0 < (elapsed_s := time_s - edges[0][0]) < _HIDDEN_FOR_S:
        return
    shifts = edges[-1][1] - edges[0][1]
    disagreement, axes = np.ptp(shifts, axis=0), np.arange(3)
    expected = shifts[np.abs(shifts - track.velocity * elapsed_s).argmin(axis=0), axes]
    larger = shifts[np.abs(shifts).argmax(axis=0), axes]
    shift = expected if partly_hidden or disagreement.max() > _EDGES_TORN_M else larger
    measured = np.where(disagreement < _EDGES_AGREE_M, shifts.mean(axis=0), shift) / elapsed_s
    measured /= max(1.0, np.linalg.norm(measured) / _FASTEST_M_S)
    gain = 1.0 if track.is_new else _VELOCITY_GAIN / (1 + partly_hidden)
    track.velocity, track.is_new = track.velocity + gain * (measured - track.velocity), False


def _replace_spheres(track: _Track, seen: Array, capture: CameraCapture) -> None:
    """An old sphere stays for a while, where the camera cannot tell that it has gone."""
    old = track.spheres
    kept = track.seen_s > capture.time_s - _HIDDEN_FOR_S
    kept &= ~(capture.depth_behind(old[:, :3]) > old[:, 3])
    if len(seen):
        beyond = cdist(old[:, :3], seen[:, :3]) + old[:, 3:] - seen[:, 3]
        kept &= beyond.min(axis=1) > _STRAY_M
    track.spheres = np.vstack([seen, old[kept]])[: 2 * _MOST_PIECES]
    track.seen_s = np.append([capture.time_s] * len(seen), track.seen_s[kept])[: 2 * _MOST_PIECES]


def _variances(hidden_s: float) -> tuple[float, float, float]:
    return _SIGMA_M**2 + (hidden_s * _SIGMA_M_S / 2) ** 2, 0.0, _SIGMA_M_S**2
