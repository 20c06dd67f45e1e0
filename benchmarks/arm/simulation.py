"""Calibrate in random workcells, and hold each result against the planted truth."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rovi_arm_calibration import report, write_result
from rovi_arm_calibration.detection.evidence import Evidence, gather
from rovi_arm_calibration.planning.poses import plan_poses
from rovi_arm_calibration.session import ArmCapture, Camera, Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_arm_calibration.solve import solve
from rovi_arm_calibration.validation.calibration import Calibration
from rovi_core.arm.file import load_arm_file
from rovi_core.arm.model import Arm
from rovi_core.errors import NoAnswerError
from rovi_core.progress import with_progress
from rovi_sim.arm_calibration.truth import Errors, errors_of, tip_error_m
from rovi_sim.arm_calibration.world import Workcell, with_lens_errors

_POSES = 20
_SECONDS_A_POSE = 4.0
_WRONG_MM = 10.0
_ABLATIONS = {
    "tip_only": (SolverSettings(landmarks=("tip",), silhouette=False), None),
    "landmarks_only": (SolverSettings(silhouette=False), None),
    "side_camera_only": (SolverSettings(), "side"),
    "overhead_camera_only": (SolverSettings(), "overhead"),
}


@dataclass
class Trials:
    count: int = 0
    errors: list[Errors] = field(default_factory=list)
    """Of every trial that gave a result, accepted or not."""
    accepted: list[Errors] = field(default_factory=list)
    over_claims: list[tuple[float, float]] = field(default_factory=list)
    """Of the accepted: the tip's error, and the worst camera's, over the claimed ones."""

    def run(
        self, workcell: Workcell, evidence: Evidence, arm: Arm, settings: SolverSettings
    ) -> Calibration | None:
        self.count += 1
        try:
            result = solve(evidence, arm, settings)
        except NoAnswerError:
            return None
        self.errors.append(errors_of(workcell, report(result), result.urdf_text()))
        self.accepted += self.errors[-1:] * result.accepted
        if result.accepted:
            claims = [result.pose_std(f"camera {name}") for name in evidence.cameras]
            cameras = np.divide(self.errors[-1].cameras, claims).max()
            self.over_claims.append((self.errors[-1].tip_m / result.tip_std_m, cameras))
        return result

    def figures(self) -> dict[str, Any]:
        right = sum(1000 * each.tip_m <= _WRONG_MM for each in self.accepted)
        return {
            "tip_error_mm": _median([1000 * each.tip_m for each in self.errors]),
            "offset_error_deg": _median(
                [np.degrees(e) for each in self.errors for e in each.offsets]
            ),
            "length_error_mm": _median([1000 * e for each in self.errors for e in each.lengths]),
            "success_rate": right / self.count,
            "wrong_but_accepted": len(self.accepted) - right,
            "worst_error_over_claim": max((tip for tip, _ in self.over_claims), default=None),
            "worst_camera_over_claim": max((each for _, each in self.over_claims), default=None),
            "no_result": self.count - len(self.errors),
            "workcells": self.count,
        }


def workcell_figures(seed: int, count: int, ablated: int, out: Path) -> dict[str, Any]:
    arm, full = Arm(load_arm_file("z1")), Trials()
    ablations = {name: Trials() for name in (*_ABLATIONS, "intrinsics_1_percent_off")}
    seconds, uncalibrated = [], []
    seeds = np.random.default_rng(seed).integers(2**31, size=count).tolist()
    for index, workcell_seed in enumerate(with_progress(seeds, "workcells")):
        workcell = Workcell(workcell_seed)
        session, start = _photographed(workcell, arm, workcell_seed), time.process_time()
        evidence = gather(session, arm, SolverSettings())
        result = full.run(workcell, evidence, arm, SolverSettings())
        seconds.append(time.process_time() - start)
        uncalibrated.append(1000 * tip_error_m(workcell, arm.urdf.text, arm.tip.link, arm.tip.xyz))
        if result and index == 0:
            write_result(out / "arm_workcell", result)
        for name, (settings, camera) in _ABLATIONS.items() if index < ablated else ():
            ablations[name].run(workcell, _only(evidence, camera), arm, settings)
        if index < ablated:
            wrong = _with_wrong_lenses(evidence, np.random.default_rng(workcell_seed))
            ablations["intrinsics_1_percent_off"].run(workcell, wrong, arm, SolverSettings())
    errors = full.errors
    return {
        **full.figures(),
        "worst_tip_error_mm": max((1000 * each.tip_m for each in errors), default=None),
        "uncalibrated_tip_error_mm": _median(uncalibrated),
        "camera_error_mm": _median([1000 * shift for each in errors for shift, _ in each.cameras]),
        "camera_error_deg": _median(
            [np.degrees(turn) for each in errors for _, turn in each.cameras]
        ),
        "within_3_std": np.mean(
            [ratio < 3 for each in errors for ratio in each.in_stds] or [False]
        ),
        "solve_cpu_s": _median(seconds),
        "slowest_solve_cpu_s": max(seconds),
        "ablations": {name: each.figures() for name, each in ablations.items() if each.count},
    }


def _photographed(workcell: Workcell, arm: Arm, seed: int) -> Session:
    """The solver gets what the node would: images, intrinsics and reported angles."""
    lenses, captures = workcell.layout.lenses, []
    for index, row in enumerate(plan_poses(arm, _POSES, seed=seed)):
        angles = dict(zip(arm.joints, row.tolist(), strict=True))
        images = {
            name: workcell.photograph(name, angles, index * _SECONDS_A_POSE) for name in lenses
        }
        captures.append(ArmCapture(f"{index:02}", angles, images))
    return Session({name: Camera(lens.intrinsics) for name, lens in lenses.items()}, captures)


def _only(evidence: Evidence, camera: str | None) -> Evidence:
    if camera is None:
        return evidence
    cameras, pinholes = {camera: evidence.cameras[camera]}, {camera: evidence.pinholes[camera]}
    return replace(evidence, cameras=cameras, pinholes=pinholes, views=evidence.views_of(camera))


def _with_wrong_lenses(evidence: Evidence, rng: np.random.Generator) -> Evidence:
    pinholes = {name: with_lens_errors(each, 0.01, rng) for name, each in evidence.pinholes.items()}
    return replace(evidence, pinholes=pinholes)


def _median(values: list[float]) -> float | None:
    return float(np.median(values)) if values else None
