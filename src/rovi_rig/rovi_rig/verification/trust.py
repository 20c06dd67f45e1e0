"""Which poses the refiner stands behind, how closely, and why not the others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_rig.registration.alignment import Alignment
from rovi_rig.registration.calibration import DEPTH_SCALE_SIGMA
from rovi_rig.registration.graph import SCALE, connected_to
from rovi_rig.registration.icp import PairResult
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.scan import Scan

# In standard deviations. Real surfels do not err independently, so the scene's own is optimistic.
_SCENE_COVERAGE = 3
# For the shift and the turn. Two cover the positions of real cameras, but not their orientations.
_CALIBRATION_COVERAGE = np.array([2, 3])
# A camera's own warp is the same in all its pairs, and the part of it that looks like a motion
# shows in none. It is taken as this multiple of the part that shows.
_HIDDEN_WARP_MISFITS = 8
_HIDDEN_WARP_SPAN = 0.6  # of the range: about half of what a camera has in view
_STRONG_FITNESS = 0.6  # twice the default `min_fitness`, as nothing else checks this pair
_STRONG_AREA_M2 = 0.1  # in a room: the sides of two small boxes
_ADD_BOXES = "spread more boxes over what it shares with its neighbours, and check its intrinsics"
_RAISE_THE_LIMIT = (
    "most of that allows for errors of lens and depth, and grows with the distance from the "
    "reference, so raise the limit if that will do"
)


@dataclass(frozen=True)
class Verdict:
    """On one camera. The uncertainties are of its pose as seen from the reference."""

    reason: str = ""
    """Why it is not trusted. Empty if it is."""
    uncertainty_m: float | None = None
    """A bound on the error of its position, with an allowance for its lens and depth errors."""
    uncertainty_rad: float | None = None
    """The same of its orientation. Both are None if the scene does not hold the pose."""
    depth_scale: float | None = None
    """Its depth over the true depth, if the median camera is right. None if that does not show."""

    @property
    def trusted(self) -> bool:
        return not self.reason


def judge(
    alignment: Alignment, faults: Mapping[str, str], scan: Scan, settings: RefineSettings
) -> dict[str, Verdict]:
    """A verdict on every camera. `faults` are the reasons that earlier stages have found."""
    reasons = dict(faults)
    uncertainties = {}
    for name in alignment.covariances:
        by_scene = _scene_uncertainty(alignment, name, scan.range_m)
        by_calibration = _calibration_uncertainty(alignment, name)
        uncertainties[name] = shift, turn = np.hypot(by_scene, by_calibration).tolist()
        if excess := _over_the_limits(shift, turn, settings):
            # A turn's doubt shrinks with a better scene. A shift's grows with the rig's size.
            too_large = (
                by_scene[0] < by_calibration[0]
                and math.degrees(turn) <= settings.max_uncertainty_deg
            )
            reasons.setdefault(name, f"{excess}; {_RAISE_THE_LIMIT if too_large else _ADD_BOXES}")
    firm = connected_to(alignment.reference, _firm_pairs(alignment, scan.size))
    for name in alignment.covariances.keys() - firm:
        reasons.setdefault(
            name, "it hangs on one weak pair; put boxes where it and two other cameras see them"
        )
    if not alignment.covariances.keys() - reasons.keys() - {alignment.reference}:
        reasons.setdefault(alignment.reference, "it is the reference, and no camera confirms it")

    verdicts = {name: Verdict(reason) for name, reason in reasons.items()}
    for name, covariance in alignment.covariances.items():
        # The scene shows a scale only if it says more than the factory has.
        shown = settings.estimate_depth_scale and covariance[SCALE, SCALE] < DEPTH_SCALE_SIGMA**2
        scale = 1 / alignment.scales.get(name, 1) if shown or name in alignment.scales else None
        if name not in alignment.unconstrained:
            shift, turn = uncertainties[name]
            verdicts[name] = Verdict(reasons.get(name, ""), shift, turn, scale)
    return verdicts


def _over_the_limits(shift_m: float, turn_rad: float, settings: RefineSettings) -> str:
    """Each limit that the stated uncertainty exceeds, in words. Empty if there is none."""
    excesses = []
    if shift_m > settings.max_uncertainty_m:
        excesses.append(
            f"its position is uncertain by {1000 * shift_m:.0f} mm, which is over the "
            f"{1000 * settings.max_uncertainty_m:g} mm of max_uncertainty_m"
        )
    if math.degrees(turn_rad) > settings.max_uncertainty_deg:
        excesses.append(
            f"its orientation is uncertain by {math.degrees(turn_rad):.2f}°, which is over the "
            f"{settings.max_uncertainty_deg:g}° of max_uncertainty_deg"
        )
    return ", and ".join(excesses)


def _scene_uncertainty(alignment: Alignment, name: str, range_m: float) -> Array:
    """Metres and radians, from noise and from the warp that shows."""
    if name == alignment.reference:
        return np.zeros(2)
    pairs = [each for each in alignment.used_pairs if name in each.pair]
    # A pair that shares little surface says little of the warp, and does little to the pose.
    misfit = np.average([each.misfit_m for each in pairs], weights=[p.area_m2 for p in pairs])
    warp = _HIDDEN_WARP_MISFITS * misfit
    variances = np.abs(np.diag(alignment.covariances[name])[:SCALE]).reshape(2, 3).sum(axis=1)
    return np.asarray(
        np.hypot(_SCENE_COVERAGE * np.sqrt(variances), (warp, warp / (_HIDDEN_WARP_SPAN * range_m)))
    )


def _calibration_uncertainty(alignment: Alignment, name: str) -> Array:
    """Metres and radians. Cameras may each err their own way, or all alike: the worse counts."""
    if name == alignment.reference:
        return np.zeros(2)
    moves = alignment.sensitivities[name][:SCALE]
    variances = [np.square(each).reshape(2, -1).sum(axis=1) for each in (moves, moves.sum(axis=1))]
    return np.asarray(_CALIBRATION_COVERAGE * np.sqrt(np.maximum(*variances)))


def _firm_pairs(alignment: Alignment, size: float) -> list[tuple[str, str]]:
    """Those that are strong, or that are part of a loop, which has checked them."""
    used = alignment.used_pairs

    def firm(result: PairResult) -> bool:
        if result.fitness >= _STRONG_FITNESS and result.area_m2 >= _STRONG_AREA_M2 * size**2:
            return True
        others = (each.pair for each in used if each is not result)
        return result.pair[1] in connected_to(result.pair[0], others)

    return [result.pair for result in used if firm(result)]
