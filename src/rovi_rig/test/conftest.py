from dataclasses import dataclass, replace

import numpy as np
import pytest

from rovi_core.camera import CameraCapture, Intrinsics
from rovi_core.transforms import invert, look_at, pose_difference
from rovi_sim.noise import StereoNoise
from rovi_sim.rig.room import Room, box, floor, plant_errors

CAMERA = Intrinsics.from_field_of_view(320, 240, 70)
EYES = [(0.2, -2.0, 1.5), (1.3, -1.5, 1.6), (-1.2, -1.6, 1.4)]


@dataclass
class Planted:
    truth: dict
    views: dict

    def errors(self, poses):
        """Millimetres and degrees, a row a camera."""
        differences = [pose_difference(poses[name], self.truth[name]) for name in poses]
        return np.multiply(differences, (1000, 180 / np.pi))

    def relative_errors(self, poses):
        """The same, once the first camera is laid on its true pose."""
        first = next(iter(poses))
        T_true_found = self.truth[first] @ invert(poses[first])
        return self.errors({name: T_true_found @ pose for name, pose in poses.items()})

    def without_poses(self):
        return {name: replace(view, T_world_optical=None) for name, view in self.views.items()}


@pytest.fixture(scope="session")
def plant():
    """Views of `bodies` on a floor, by cameras `a`, `b`, ... whose starting poses are off."""

    def planted(bodies, eyes=EYES, targets=None, seed=0, shift_m=0.05, turn_deg=2, noise_px=0.02):
        rng = np.random.default_rng(seed)
        targets = targets or [(0, 0, 0)] * len(eyes)
        truth = dict(zip("abcdefghij", map(look_at, eyes, targets), strict=False))
        depths = Room([floor(), *bodies], truth).render(CAMERA)
        rough, noise = (
            plant_errors(truth, rng, shift_m, turn_deg),
            StereoNoise(noise_px, window_px=3),
        )
        return Planted(
            truth, {n: CameraCapture(rough[n], noise.apply(depths[n], rng), CAMERA) for n in truth}
        )

    return planted


@pytest.fixture(scope="session")
def boxes():
    return [
        box(-0.6, 0.1, (0.5, 0.4, 0.45), 0.7),
        box(0.6, 0.3, (0.4, 0.5, 0.4), -0.6),
        box(0.0, -0.5, (0.35, 0.3, 0.3), 0.1),
    ]


@pytest.fixture(scope="session")
def rig(plant, boxes):
    return plant(boxes)
