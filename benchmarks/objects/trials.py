"""One object seen once: rendered with noise, analyzed without a mask, and lifted."""

from dataclasses import dataclass

import cv2
import numpy as np

from benchmarks.objects.catalogue import Item
from rovi_core.arrays import Array
from rovi_core.depth import to_metres, to_millimetres
from rovi_core.transforms import from_xyz_rpy
from rovi_objects import Capture, Gripper, ObjectAnalysis, ObjectAnalyzer
from rovi_objects.geometry.points import outline
from rovi_sim.noise import StereoNoise
from rovi_sim.tabletop import scene
from rovi_sim.tabletop.lifting import Hand, Testbed

RANGE_M = (0.45, 0.95)
ELEVATION_DEG = (25, 75)
FIT_MARGIN_M = 0.004


@dataclass(frozen=True, eq=False)
class Shot:
    item: Item
    placed: scene.Placed
    T_world_optical: Array
    depth_m: Array


@dataclass(frozen=True, eq=False)
class Trial:
    name: str
    true_kind: str
    kind: str
    """`none` if nothing was found."""
    errors_m: Array
    """Of each dimension of a box, cylinder or sphere; infinite if its class was missed."""
    fits: bool
    lift_probability: float | None
    """Of the grasp, if one was offered."""
    lifted: bool


def shoot(item: Item, testbed: Testbed, rng: np.random.Generator) -> Shot:
    placed = scene.place(item.model, yaw=rng.uniform(0, 2 * np.pi), lying=item.lying)
    placed = testbed.settled(placed)
    target = placed.centre + rng.uniform(-0.08, 0.08, 3) * (1, 1, 0)
    pose = scene.camera_pose(rng.uniform(*RANGE_M), rng.uniform(*ELEVATION_DEG), target)
    pose = pose @ from_xyz_rpy((0, 0, 0), (0, 0, rng.uniform(-np.pi, np.pi)))
    depth_m = scene.table_scene([placed]).render(scene.DEPTH_CAMERA, pose).depth_m
    return Shot(item, placed, pose, to_metres(to_millimetres(StereoNoise().apply(depth_m, rng))))


def analyze(shot: Shot, analyzer: ObjectAnalyzer) -> ObjectAnalysis | None:
    found = analyzer.analyze_scene(Capture.from_depth(shot.depth_m, scene.DEPTH_CAMERA)).objects
    return found[0] if found and isinstance(found[0], ObjectAnalysis) else None


def judge(shot: Shot, analysis: ObjectAnalysis | None, gripper: Gripper, testbed: Testbed) -> Trial:
    item, kind = shot.item, analysis.shape.kind if analysis else "none"
    errors = np.full(0 if item.kind == "irregular" else len(item.dimensions), np.inf)
    if analysis and kind == item.kind != "irregular":
        errors = np.abs(np.hstack(list(analysis.shape.dimensions.values())) - item.dimensions)
    grasp, lifted = analysis and analysis.grasp, False
    if grasp:
        hand = Hand(*gripper.boxes(0), gripper.force)
        lifted = testbed.lifts(shot.placed, hand, shot.T_world_optical @ grasp.pose, grasp.opening)
    probability = grasp.lift_probability if grasp else None
    fitting = fits(item, shot.placed, gripper)
    return Trial(item.model.name, item.kind, kind, errors, fitting, probability, lifted)


def fits(item: Item, placed: scene.Placed, gripper: Gripper) -> bool:
    """As it lies."""
    width = min(cv2.minAreaRect(outline(placed.vertices[:, :2]))[1])
    return item.has_narrow_part or width <= gripper.max_width - FIT_MARGIN_M
