"""The latest frames of both cameras, and the slow thinking that is done on them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rovi_core.errors import NoAnswerError
from rovi_core.transforms import pose_difference
from rovi_objects.gripper import Grasp
from rovi_pick.arm import Arm
from rovi_pick.grasping import Pick, choose_pick
from rovi_pick.motion import Senses
from rovi_pick.perception import FRAMES_TO_MERGE, Sighting, find_objects, tabletop_points
from rovi_pick.settings import PickSettings
from rovi_pick.view import View

_SAME_OBJECT_M = 0.06
_TURNING_M_S = 0.4
_CAMERA_STILL = 1e-3  # metres and radians


class Eyes:
    """The looks take a tenth of a second or more, so they may run beside the control loop."""

    def __init__(self, urdf_xml: str, settings: PickSettings) -> None:
        self._settings = settings
        self._arm, self._thinking_arm = Arm(urdf_xml), Arm(urdf_xml)
        self.fixed: deque[Sighting] = deque(maxlen=FRAMES_TO_MERGE)
        self.wrist: Sighting | None = None

    def add_fixed(self, view: View, senses: Senses) -> None:
        """Passed over unless the tracks can say where the spheres are in it."""
        if abs(view.time_s - senses.tracks_time_s) > self._settings.stale_after_s:
            return
        if self.fixed and not _continues(self.fixed[-1].view, view):
            self.fixed.clear()
        self.fixed.append(self._sighting(view, senses))

    def add_wrist(self, view: View, senses: Senses) -> None:
        self.wrist = self._sighting(view, senses)

    def fixed_since(self, time_s: float) -> list[Sighting]:
        """Enough frames for a first look, none older than `time_s`; or none."""
        enough = len(self.fixed) == FRAMES_TO_MERGE and self.fixed[0].view.time_s >= time_s
        return list(self.fixed) if enough else []

    def first_look(self, sightings: Sequence[Sighting], failed: Sequence[Grasp] = ()) -> Pick:
        """Of the largest thing on the table."""
        settings = self._settings
        objects = find_objects(tabletop_points(sightings, settings), settings.table_height)
        if not objects:
            raise NoAnswerError("nothing is on the table")
        return choose_pick(self._thinking_arm, objects[0], objects[1:], settings, failed)

    def second_look(self, sighting: Sighting, first: Pick, failed: Sequence[Grasp]) -> Pick:
        """The same object again, from close above."""
        settings = self._settings
        objects = find_objects(tabletop_points([sighting], settings), settings.table_height)
        offsets = [np.linalg.norm((each.mean(axis=0) - first.model.centre)[:2]) for each in objects]
        index = next((i for i, offset in enumerate(offsets) if offset < _SAME_OBJECT_M), None)
        if index is None:
            raise NoAnswerError("the object is not where it was")
        seen = objects.pop(index)
        pick = choose_pick(self._thinking_arm, seen, objects, settings, failed, first.look)
        return replace(pick, neighbours=[*first.neighbours, *pick.neighbours])

    def _sighting(self, view: View, senses: Senses) -> Sighting:
        (centres,), radii = self._arm.spheres(senses.joints[None])
        # A sphere may have turned between its track's time and the view's.
        doubt = _TURNING_M_S * abs(view.time_s - senses.tracks_time_s) if senses.tracks else 0.0
        spheres = [
            [*each.positions(np.array(view.time_s)), each.radius + doubt] for each in senses.tracks
        ]
        return Sighting(view, np.vstack([np.column_stack([centres, radii]), *spheres]))


def _continues(last: View, view: View) -> bool:
    moved = max(pose_difference(last.T_base_optical, view.T_base_optical))
    return last.time_s < view.time_s and last.camera == view.camera and moved < _CAMERA_STILL
