"""The likeliest reason why a camera's frames disagree with the model, in words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rovi_arm_calibration.alignment.registration import Registrar, Registration, misfit_joints
from rovi_arm_calibration.alignment.silhouette import outline_in, overlap
from rovi_arm_calibration.detection.evidence import CameraFrame
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.lens import FOCAL
from rovi_arm_calibration.initialization.viewpoint_search import search_camera
from rovi_core.arrays import Array

_TRIAL_VIEWS = 4  # each suspected joint costs a fit, so the trials are kept small
_CARRY_THE_REST = 3  # with one of the first joints reversed, the camera is misplaced too
_SCREENED_VIEWS = 12  # each is drawn once for every joint
_NOTABLE_GAIN = 0.03  # of IoU, summed over the frames; a round flange changes it by less
_WRONG_FOCAL = 0.05  # no calibration of a lens is that far off


@dataclass(frozen=True, eq=False)
class Diagnosis:
    registrar: Registrar
    guess: Estimate
    registration: Registration

    def cause_for(self, camera: str) -> str:
        """Why most of this camera's captures were rejected."""
        evidence, arm, fitted = self.registrar.evidence, self.guess.arm, self.registration
        views = [view for view in fitted.agreements if view.camera == camera]
        if not views:
            return "the marker poses probably belong to other angles, or the marker has moved"
        found = [fitted.agreements[view] for view in views]
        good = [evidence.names[view.capture] for view in views if view in fitted.good]
        if 2 * sum(each.visible for each in found) < len(found):
            return "the arm is hidden, out of view or too like its background; move the camera"
        if cause := self.reversal(arm.chain[::-1], camera):
            return cause
        if abs(zoom := fitted.estimate[f"lens {camera}"][FOCAL]) > _WRONG_FOCAL:
            return f"the focal length looks {zoom:+.0%} off; are the intrinsics this camera's?"
        if len(good) > 1:
            return (
                f"since {', '.join(good[:5])} fit, the others' angles are probably not from the "
                "instant of the photograph, or the camera has moved"
            )
        misfits = [joint for joint in misfit_joints(found) if joint in arm.chain]
        if good and misfits:
            name = arm.joints[misfits[0] - 1]
            return (
                f"the arm fits as far as {name}; check that joint's zero, and the meshes after it"
            )
        return (
            "the arm fits nowhere, so probably the angles are in another order or belong to other "
            "images, the URDF is another arm's, or too much else changes between the images"
        )

    def reversal(self, joints: Sequence[int], camera: str = "") -> str:
        """Names the first of these whose sign, reversed, makes the model fit; empty if none."""
        views = self.registrar.evidence.views
        views = [view for view in views if view.camera == (camera or views[0].camera)]
        picks = np.unique(np.linspace(0, len(views) - 1, _TRIAL_VIEWS).astype(int))
        for joint in joints:
            searched = views[0].camera if joint in self.guess.arm.chain[:_CARRY_THE_REST] else ""
            if self._fits_reversed(joint, [views[index] for index in picks], searched):
                return self._reversed(joint)
        return ""

    def overlooked_reversal(self) -> str:
        """The same, where most frames agree. They may, with a joint reversed: it can be near zero
        in most of them, and links that the model puts before a blank wall contradict no edge.
        """
        views = [view for view, found in self.registration.agreements.items() if found.visible]
        views = views[:: len(views) // _SCREENED_VIEWS + 1]
        as_given = self._in_foreground(self._nominal(self.guess.rows), views)
        for joint in self.guess.arm.chain if views else ():
            gains = self._in_foreground(self._with_reversed(joint), views) - as_given
            telling = [views[index] for index in np.argsort(-gains)[:_TRIAL_VIEWS]]
            if gains.sum() > _NOTABLE_GAIN and self._fits_reversed(joint, telling):
                return self._reversed(joint)
        return ""

    def _reversed(self, joint: int) -> str:
        name = self.guess.arm.joints[joint - 1]
        return f"{name} probably turns the other way than the URDF says: its negative fits"

    def _in_foreground(self, estimate: Estimate, views: Sequence[CameraFrame]) -> Array:
        """For each frame, the IoU of the model with what may be the arm. It needs no fit."""
        evidence = self.registrar.evidence
        return np.array([overlap(outline_in(estimate, evidence, view), view) for view in views])

    def _nominal(self, rows: Array) -> Estimate:
        """The URDF's arm at these positions, before the fitted cameras."""
        return replace(self.guess, rows=rows, poses=self.registration.estimate.poses)

    def _with_reversed(self, joint: int) -> Estimate:
        rows = self.guess.rows.copy()
        rows[:, joint - 1] *= -1
        return self._nominal(rows)

    def _fits_reversed(self, joint: int, views: Sequence[CameraFrame], camera: str = "") -> bool:
        """A `camera` that is named is searched for anew."""
        registrar, trial = replace(self.registrar, markers=()), self._with_reversed(joint)
        if camera and (pose := search_camera(trial, registrar.evidence, camera)) is not None:
            trial = trial.with_pose(f"camera {camera}", pose)
        found = registrar.agreements(registrar.aligned(trial, views), views)
        # A round flange fits either way, so the reversal must also be the better one.
        before, after = (
            sum(each[view].fitting[joint:].sum() for view in views)
            for each in (self.registration.agreements, found)
        )
        return 4 * len(registrar.agreeing(found)) >= 3 * len(views) and after > 1.2 * before
