"""Which poses the refiner stands behind, how closely, and why not the others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rovi_rig.registration.alignment import Alignment
from rovi_rig.registration.graph import SCALE, connected_to
from rovi_rig.registration.icp import PairResult
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.scan import Scan

_COVERAGE = 2  # standard deviations
# A camera's own warp is the same in all its pairs, and the part of it that looks like a motion
# shows in none. It is taken as this share of the range, or as a multiple of the part that shows.
_HIDDEN_WARP, _HIDDEN_WARP_MISFITS = 0.01, 8
_WARP_LENGTH = 0.6  # of the range: about half of what a camera has in view
_MIN_HIDDEN_WARP_M = 0.01  # depth has an offset too, which does not shrink with the range
_STRONG_FITNESS = 0.6
_STRONG_AREA_M2 = 0.1  # in a room: the sides of two small boxes
_MAX_SCALE_SIGMA = 0.005  # beyond this, the scene says little that the factory has not


@dataclass(frozen=True)
class Verdict:
    """On one camera. The uncertainties are of its pose as seen from the reference."""

    reason: str = ""
    """Why it is not trusted. Empty if it is."""
    uncertainty_m: float | None = None
    uncertainty_rad: float | None = None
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
    uncertainties = {n: _uncertainty(alignment, n, scan.range_m) for n in alignment.covariances}
    for name, (shift, turn) in uncertainties.items():
        if shift > settings.max_uncertainty_m or math.degrees(turn) > settings.max_uncertainty_deg:
            reasons.setdefault(
                name,
                f"it is uncertain by {1000 * shift:.0f} mm and {math.degrees(turn):.1f}°; spread "
                "more boxes over what it shares with its neighbours, and check its intrinsics",
            )
    firm = connected_to(alignment.reference, _firm_pairs(alignment, scan.size))
    for name in alignment.covariances.keys() - firm:
        reasons.setdefault(
            name, "it hangs on one weak pair; put boxes where it and two other cameras see them"
        )
    if not alignment.covariances.keys() - reasons.keys() - {alignment.reference}:
        reasons.setdefault(alignment.reference, "it is the reference, and no camera confirms it")

    verdicts = {name: Verdict(reason) for name, reason in reasons.items()}
    for name, covariance in alignment.covariances.items():
        shown = settings.estimate_depth_scale and covariance[SCALE, SCALE] < _MAX_SCALE_SIGMA**2
        scale = 1 / alignment.scales.get(name, 1) if shown or name in alignment.scales else None
        if name not in alignment.unconstrained:
            verdicts[name] = Verdict(reasons.get(name, ""), *uncertainties[name], scale)
    return verdicts


def _uncertainty(alignment: Alignment, name: str, range_m: float) -> tuple[float, float]:
    """Metres and radians."""
    if name == alignment.reference:
        return 0.0, 0.0
    misfit = np.median([each.misfit_m for each in alignment.used_pairs if name in each.pair])
    warp = math.hypot(
        max(_HIDDEN_WARP * range_m, _MIN_HIDDEN_WARP_M), _HIDDEN_WARP_MISFITS * misfit
    )
    variances = np.abs(np.diag(alignment.covariances[name])[:SCALE]).reshape(2, 3).sum(axis=1)
    shift, turn = _COVERAGE * np.sqrt(variances)
    return math.hypot(shift, warp), math.hypot(turn, warp / (_WARP_LENGTH * range_m))


def _firm_pairs(alignment: Alignment, size: float) -> list[tuple[str, str]]:
    """Those that are strong, or that are part of a loop, which has checked them."""
    used = alignment.used_pairs

    def firm(result: PairResult) -> bool:
        if result.fitness >= _STRONG_FITNESS and result.area_m2 >= _STRONG_AREA_M2 * size**2:
            return True
        others = (each.pair for each in used if each is not result)
        return result.pair[1] in connected_to(result.pair[0], others)

    return [result.pair for result in used if firm(result)]
