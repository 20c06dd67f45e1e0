"""The blind strip, the ranges, the safe speed and the best pitch of a camera's mount."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from rovi_core.config.robot_file import HEADROOM_M, RobotCamera, RobotFile
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.progress import with_progress
from rovi_floor.braking import Braking
from rovi_floor.job import DRIVE
from rovi_floor.mount.trials import Trials
from rovi_floor.mount.views import Target

ON_A_ROBOT = {**DRIVE, "confirm_frames": 2}
"""As in config/floor.yaml."""
APPROACHES = 5
"""To each thing. The worst counts."""
_PITCHES_DEG = range(0, 50, 5)
_NEARLY_AS_FAST = 0.9
_SAME_STRIP_M = 0.02


@dataclass(frozen=True)
class DetectionRange:
    """Distances are from the bumper."""

    found_from_m: float
    lost_at_m: float
    safe_speed_m_s: float


@dataclass(frozen=True)
class Coverage:
    """What the camera sees at one pitch. Distances are from the bumper."""

    pitch_deg: float
    blind_strip_m: float
    farthest_floor_m: float
    things: dict[str, DetectionRange | None]
    """None for a thing that some approach missed altogether."""
    safe_speed_m_s: float
    """To stop for each of the things that are found."""

    @property
    def missed(self) -> list[str]:
        return [name for name, reach in self.things.items() if reach is None]


@dataclass(frozen=True)
class Mount:
    camera: RobotCamera
    setback_m: float
    """How far the camera is behind the bumper."""
    robot_height_m: float
    values: Mapping[str, object]
    """Changes to the floor node's parameters."""
    braking: Braking

    @property
    def things(self) -> list[Target]:
        """The last is what a camera that looks too steeply down lets the robot drive into."""
        underside_m = max(self.robot_height_m - 0.05, 0.0)
        return [
            Target("cable", 0.03, 0.5, 0.03, "3 cm thick, across the way"),
            Target("shoe", 0.1, 0.28, 0.08, "8 cm high"),
            Target("chair_leg", 0.03, 0.03, 0.45, "3 cm wide"),
            Target("stair", 0.0, 0.0, -0.17, "one step of 17 cm, going down"),
            Target("bed_edge", 0.3, 0.8, 0.1, f"{underside_m:.2f} m over the floor", underside_m),
        ]

    def coverage(self, approaches: int = APPROACHES, seed: int = 0) -> Coverage:
        """Raises NoAnswerError if the camera cannot be calibrated on the floor."""
        values = {
            **ON_A_ROBOT,
            "clearance_height_m": self.robot_height_m + HEADROOM_M,
            **self.values,
        }
        trials = Trials(self.camera, values, seed)
        near_m, far_m = (max(m - self.setback_m, 0.0) for m in trials.measured_floor_m())
        things = {
            thing.name: self._detection_range(trials, thing, approaches) for thing in self.things
        }
        speed = min((each.safe_speed_m_s for each in things.values() if each), default=0.0)
        pitch_deg = round(math.degrees(self.camera.mount[4]), 1)
        return Coverage(pitch_deg, round(near_m, 2), round(far_m, 2), things, speed)

    def pitched(self, pitch_deg: float) -> "Mount":
        x, y, z, roll, _, yaw = self.camera.mount
        mount = (x, y, z, roll, math.radians(pitch_deg), yaw)
        return replace(self, camera=replace(self.camera, mount=mount))

    def best_coverage(self, present: Coverage | None) -> Coverage:
        """The pitch that finds the most things, nearly as early as any, with the least blind strip.

        Of two that are alike, the present one wins, and then the flatter, which sees higher.
        """
        coverages = [present] if present else []
        for pitch_deg in with_progress(_PITCHES_DEG, "pitches"):
            if present and pitch_deg == present.pitch_deg:
                continue
            with suppress(NoAnswerError):
                coverages.append(coverage := self.pitched(pitch_deg).coverage())
                if len(coverage.missed) > len(_best(coverages).missed) and self._loses_horizon(
                    pitch_deg
                ):
                    break
        if not coverages:
            raise NoAnswerError("at no pitch does this camera see enough floor; mount it higher")
        return _best(coverages)

    def _loses_horizon(self, pitch_deg: float) -> bool:
        """From there on, a steeper camera only sees less far."""
        lens = self.camera.intrinsics
        return math.radians(pitch_deg) > math.atan(lens.height / 2 / lens.fy)

    def _detection_range(
        self, trials: Trials, thing: Target, approaches: int
    ) -> DetectionRange | None:
        runs = [run for _ in range(approaches) if (run := trials.approach(thing))]
        found_m = min((run.farthest_m for run in runs), default=0.0) - self.setback_m
        if len(runs) < approaches or found_m <= 0:
            return None
        lost_m = min(max(max(run.nearest_m for run in runs) - self.setback_m, 0.0), found_m)
        speed = math.floor(100 * self.braking.speed_to_stop_within(found_m)) / 100
        return DetectionRange(round(float(found_m), 2), round(float(lost_m), 2), speed)


def setback_of(robot: RobotFile) -> float:
    """From the camera to the footprint's edge, in the direction in which it looks."""
    x, y, _, roll, _, yaw = robot.require_camera().mount
    if abs(math.sin(roll)) > 0.1:
        raise InputError(f"robot '{robot.name}': a rolled camera cannot be planned; set roll to 0")
    return max((a - x) * math.cos(yaw) + (b - y) * math.sin(yaw) for a, b in robot.footprint)


def _best(coverages: list[Coverage]) -> Coverage:
    fewest = min(len(each.missed) for each in coverages)
    coverages = [each for each in coverages if len(each.missed) == fewest]
    fastest = max(each.safe_speed_m_s for each in coverages)
    coverages = [each for each in coverages if each.safe_speed_m_s >= _NEARLY_AS_FAST * fastest]
    shortest_m = min(each.blind_strip_m for each in coverages)
    return next(each for each in coverages if each.blind_strip_m <= shortest_m + _SAME_STRIP_M)
