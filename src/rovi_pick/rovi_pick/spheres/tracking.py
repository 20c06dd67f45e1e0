"""A constant-velocity Kalman filter for each sphere. Everything is in the base frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from rovi_core.arrays import Array
from rovi_pick.settings import TrackerSettings
from rovi_pick.spheres.detection import Detection

_GATE = 30.0  # squared Mahalanobis distance; wide, because a turn is not Gaussian
_RADIUS_SIGMA_M = 0.005  # lets size tell spheres apart, without trusting it to the millimetre
_FIRST_SPEED_SIGMA_M_S = 0.4  # wide enough that a fast sphere's second frame is in the gate
_MANOEUVRE_S = 0.1  # how long an acceleration is taken to last, for the process noise
_HITS_TO_CONFIRM = 3  # two give a velocity, and the third checks it
_RADIUS_MEMORY = 30  # frames; enough to average the noise, and a bad start still fades
_LOAD_REACH_M = 0.12  # from the tool: about as far as the middle of anything that it holds


@dataclass(frozen=True, eq=False)
class Track:
    id: int
    time_s: float
    state: Array
    """Position and velocity at `time_s`."""
    covariance: Array
    radius: float
    last_seen_s: float
    hits: int = 1

    def positions(self, times_s: Array) -> Array:
        return np.asarray(self.state[:3] + np.multiply.outer(times_s - self.time_s, self.state[3:]))

    @property
    def variances(self) -> tuple[float, float, float]:
        """Along one axis: of the position, between position and velocity, and of the velocity."""
        (pp, pv), (_, vv) = np.einsum("aibi->ab", self.covariance.reshape(2, 3, 2, 3)) / 3
        return pp, pv, vv


class Tracker:
    def __init__(self) -> None:
        self._tracks: list[Track] = []
        self._ids = count(1)

    def update(
        self,
        time_s: float,
        detections: Sequence[Detection],
        tool_position: Array,
        settings: TrackerSettings,
    ) -> list[Track]:
        """The confirmed tracks. None starts at the tool, where a red ball is the arm's load."""
        # After time has jumped back, the tracks belong to another run.
        tracks = [
            _predicted(track, time_s, settings.acceleration_m_s2)
            for track in self._tracks
            if 0 <= time_s - track.last_seen_s <= settings.forget_after_s
        ]
        matches = _associate(tracks, detections)
        tracks = [
            _corrected(track, detections[matches[index]]) if index in matches else track
            for index, track in enumerate(tracks)
            if index in matches or track.hits >= _HITS_TO_CONFIRM
        ]
        for index, detection in enumerate(detections):
            held = np.linalg.norm(detection.centre - tool_position) < _LOAD_REACH_M
            if index not in matches.values() and not held:
                tracks.append(self._started(detection, time_s))
        self._tracks = _without_twins(tracks)
        return [track for track in self._tracks if track.hits >= _HITS_TO_CONFIRM]

    def _started(self, detection: Detection, time_s: float) -> Track:
        variances = np.repeat([detection.sigma_m, _FIRST_SPEED_SIGMA_M_S], 3) ** 2
        state = np.concatenate([detection.centre, np.zeros(3)])
        return Track(next(self._ids), time_s, state, np.diag(variances), detection.radius, time_s)


def _predicted(track: Track, time_s: float, acceleration: float) -> Track:
    step = time_s - track.time_s
    motion = np.eye(6) + step * np.eye(6, k=3)
    drift = np.diag(np.repeat([step**3 / 3, step], 3)) + step**2 / 2 * (
        np.eye(6, k=3) + np.eye(6, k=-3)
    )
    covariance = motion @ track.covariance @ motion.T + acceleration**2 * _MANOEUVRE_S * drift
    return replace(track, time_s=time_s, state=motion @ track.state, covariance=covariance)


def _innovation(track: Track, detection: Detection) -> tuple[Array, Array]:
    spread = track.covariance[:3, :3] + detection.sigma_m**2 * np.eye(3)
    return detection.centre - track.state[:3], spread


def _associate(tracks: Sequence[Track], detections: Sequence[Detection]) -> dict[int, int]:
    """The likeliest detection for each track, over all pairings, by position and by radius."""
    forbidden = 1e6
    costs = np.full((len(tracks), len(detections)), forbidden)
    for row, track in enumerate(tracks):
        for column, detection in enumerate(detections):
            error, spread = _innovation(track, detection)
            distance = error @ np.linalg.solve(spread, error)
            distance += (
                (detection.radius - track.radius) / (_RADIUS_SIGMA_M + detection.sigma_m)
            ) ** 2
            if distance < _GATE:
                # The second term keeps a vague track from taking a sharp one's detection.
                costs[row, column] = distance + np.linalg.slogdet(spread)[1]
    pairs = zip(*linear_sum_assignment(costs), strict=True)
    return {row: column for row, column in pairs if costs[row, column] < forbidden}


def _corrected(track: Track, detection: Detection) -> Track:
    error, spread = _innovation(track, detection)
    gain = np.linalg.solve(spread, track.covariance[:3]).T
    weight = 1 / min(track.hits + 1, _RADIUS_MEMORY)
    return replace(
        track,
        state=track.state + gain @ error,
        covariance=track.covariance - gain @ spread @ gain.T,
        radius=track.radius + weight * (detection.radius - track.radius),
        last_seen_s=track.time_s,
        hits=track.hits + 1,
    )


def _without_twins(tracks: list[Track]) -> list[Track]:
    """A new track beside an old one that has lost its sphere is that sphere, after a sharp turn."""
    kept: list[Track] = []
    for track in tracks:
        for index, old in enumerate(kept if track.hits == _HITS_TO_CONFIRM else ()):
            near = np.linalg.norm(track.state[:3] - old.state[:3]) < 3 * old.radius
            if near and old.last_seen_s < track.last_seen_s:
                kept[index] = replace(track, id=old.id, hits=old.hits + 1)
                break
        else:
            kept.append(track)
    return kept
