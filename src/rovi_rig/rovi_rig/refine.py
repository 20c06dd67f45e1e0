"""The pipeline: search for the cameras, level them on the floor, align them, and judge them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.errors import InputError, NoAnswerError, RoviError, unknown_name
from rovi_core.transforms import invert, require_rigid
from rovi_rig.levelling import MIN_SURFELS, Levelling, level
from rovi_rig.registration.alignment import Alignment, align
from rovi_rig.registration.band import Band
from rovi_rig.registration.pairing import overlapping_pairs
from rovi_rig.search.guesses import inverted_guesses
from rovi_rig.search.world import Search, search
from rovi_rig.settings import T_UPRIGHT_WORLD, RefineSettings
from rovi_rig.surfaces.scan import scan_all
from rovi_rig.verification.reasons import alignment_faults, search_faults
from rovi_rig.verification.trust import Verdict, judge

_TAPE_REACH_M = 0.3  # two cameras that are each 2° off put an object at 4 m this far apart
_MIN_TAPE_REACH_M = 0.12  # and two that are each 5 cm off do so at any range
# The most that a match is off. The share is of the range.
_SEARCH_ERROR_SHARE, _SEARCH_ERROR_DEG = 0.04, 5.0
_HINTED_SLACK = 2  # only the ends of a face stop a slide along it, and the search does not use them


@dataclass(frozen=True, eq=False)
class Refinement:
    poses: dict[str, Array]
    """`T_world_optical` of each camera that had a pose or was found, refined where it could be."""
    floors: dict[str, tuple[int, float]]
    """The inliers, and their RMSE in metres, of each camera that was levelled."""
    not_levelled: dict[str, str]
    """Why each of the others was not."""
    alignment: Alignment | None
    """None when both ICP and the search are off."""
    up: str
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    """On every camera: whether it is trusted, how closely, and its depth scale."""
    answers: dict[str, list[Array]] = field(default_factory=dict)
    """The poses that fit, for each camera that the search could not place for certain."""

    @property
    def trusted(self) -> list[str]:
        return [name for name, verdict in self.verdicts.items() if verdict.trusted]


def refine(
    views: Mapping[str, CameraCapture],
    settings: RefineSettings | None = None,
    up: str = "z",
    progress: Callable[[str], None] = lambda _: None,
) -> Refinement:
    """Each camera's `T_world_optical` and verdict, from `views` of a still scene, by camera.

    A view has depth in metres along its optical axis, and a starting `T_world_optical` in metres,
    which only `settings.search` can do without. The floor is at height 0 of the world, and `up` is
    its axis "z" or "y". `progress` gets the words for each step. Raises NoAnswerError if no camera
    sees the floor and none can be aligned to another.
    """
    settings = settings or RefineSettings()
    if up not in T_UPRIGHT_WORLD:
        raise InputError(unknown_name("up axis", up, T_UPRIGHT_WORLD))
    rig = _Rig({name: views[name] for name in by_serial(views)}, settings, up, progress)
    if settings.search and rig.seeing:
        rig.require_poses_from_cameras()
        rig.search()
    rig.level()
    if (settings.icp or settings.search) and rig.seeing:
        rig.judge(rig.align())
    return rig.result()


def by_serial(names: Iterable[str]) -> list[str]:
    """As people count: 9 comes before 10, and camera2 before camera10."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(32), name), name))


class _Rig:
    """What the stages have found so far, in a world with z up."""

    def __init__(
        self,
        views: Mapping[str, CameraCapture],
        settings: RefineSettings,
        up: str,
        progress: Callable[[str], None],
    ) -> None:
        self._settings, self._up, self._progress = settings, up, progress
        self._starts: dict[str, Array] = {}
        for name, view in views.items():
            if view.T_world_optical is not None:
                self._starts[name] = T_UPRIGHT_WORLD[up] @ require_rigid(view.T_world_optical, name)
            elif not settings.search:
                raise InputError(f"camera {name}: has no pose; give one, or use --search")
        self._scans = scan_all(views, progress)
        self.seeing = {n: s for n, s in self._scans.items() if len(s.surfels) >= MIN_SURFELS}
        blind = self._scans.keys() - self.seeing
        self._faults = dict.fromkeys(blind, "it has too few points; is it covered?")
        self._poses, self._found = dict(self._starts), Search("", {}, {}, {})
        self._floors: dict[str, Levelling] = {}
        self._floor_errors: dict[str, RoviError] = {}
        self._alignment: Alignment | None = None
        self._verdicts = dict.fromkeys(views, Verdict("it is only levelled"))

    def require_poses_from_cameras(self) -> None:
        upright = T_UPRIGHT_WORLD[self._up]
        starts = {name: pose for name, pose in self._starts.items() if name in self.seeing}
        inverses = {name: upright @ invert(upright.T @ pose) for name, pose in starts.items()}
        if names := inverted_guesses(self.seeing, starts, inverses):
            raise InputError(
                f"the pose of {', '.join(names)} puts the floor right only when inverted; give "
                "the camera in the world, and not extrinsics, which are the world in the camera"
            )

    def search(self) -> None:
        starts = {name: pose for name, pose in self._starts.items() if name in self.seeing}
        self._found = search(self.seeing, starts, self._progress)
        self._poses |= self._found.poses
        self._faults |= search_faults(self._found)

    def level(self) -> None:
        for name in (name for name in self._scans if name in self._poses):
            self._progress(f"levelling {name}")
            try:
                floor = level(self._scans[name], self._poses[name], self._settings_for(name))
                self._floors[name], self._poses[name] = floor, floor.T_world_optical
            except RoviError as error:
                self._floor_errors[name] = error

    def align(self) -> Alignment:
        reference = self._found.reference or next(iter(self._floors or self.seeing))
        names = [name for name in (reference, *self.seeing) if name not in self._faults]
        settings, scan = self._settings_for(reference), self._scans[reference]
        # A camera that sees no floor may see nothing of a band above it either.
        whole = settings.search or not self._floors.keys() >= set(names)
        bands = {
            name: Band(
                self._scans[name], self._poses[name], self._floors.get(name), settings, whole
            )
            for name in dict.fromkeys(names)
        }
        pairs = overlapping_pairs(bands, settings)
        if settings.search and not self._found.hinted:
            reach_m = _SEARCH_ERROR_SHARE * scan.range_m
        else:
            reach_m = max(_TAPE_REACH_M * scan.size, _MIN_TAPE_REACH_M)
        self._alignment = align(bands, pairs, reach_m, settings, self._progress)
        self._poses |= self._alignment.poses
        return self._alignment

    def judge(self, alignment: Alignment) -> None:
        faults = self._faults | alignment_faults(alignment, self._up, self._settings.search)
        self._verdicts = judge(alignment, faults, self._scans[alignment.reference], self._settings)
        # A match that registration does not bear out is only a candidate.
        for name in self._found.poses.keys() - alignment.poses.keys() - {alignment.reference}:
            self._found.answers[name] = [self._poses.pop(name)]
            self._floors.pop(name, None)
            if name in self._starts:
                self._poses[name] = self._starts[name]

    def result(self) -> Refinement:
        names, T_world_upright = list(self._scans), T_UPRIGHT_WORLD[self._up].T
        result = Refinement(
            {name: T_world_upright @ self._poses[name] for name in names if name in self._poses},
            {name: (floor.inliers, floor.rmse_m) for name, floor in self._floors.items()},
            {
                name: str(self._floor_errors.get(name, "the search did not place it"))
                for name in names
                if name not in self._floors
            },
            self._alignment,
            self._up,
            {name: self._verdicts[name] for name in names},
            {n: [T_world_upright @ p for p in poses] for n, poses in self._found.answers.items()},
        )
        if self._found.reference:
            return result
        if self._floor_errors:
            self.require_poses_from_cameras()
        for name, error in self._floor_errors.items():
            if isinstance(error, InputError) and name not in result.trusted:
                raise InputError(f"camera {name}: {error}")
        if not (result.floors or result.trusted):
            reasons = (f"; {name}: {error}" for name, error in self._floor_errors.items())
            raise NoAnswerError(f"no camera sees the floor{next(reasons, '')}")
        return result

    def _settings_for(self, name: str) -> RefineSettings:
        """A camera that the search has placed gets bounds to suit that, not a tape measure."""
        if name not in self._found.poses:
            return self._settings
        error_m = min(max(_SEARCH_ERROR_SHARE * self._scans[name].range_m, 0.001), 0.5)
        slack = _HINTED_SLACK if self._found.hinted else 1
        return replace(
            self._settings,
            max_floor_tilt_deg=_SEARCH_ERROR_DEG,
            max_floor_offset_m=error_m,
            max_rotation_deg=slack * _SEARCH_ERROR_DEG,
            max_translation_m=min(slack * 2 * error_m, 1),
        )
