"""Clear a heap: take the best grasp, look again, and go on until none is offered."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.objects.catalogue import Item, items
from benchmarks.objects.trials import fits
from rovi_core.arrays import Array
from rovi_core.depth import to_metres, to_millimetres
from rovi_objects import Capture, Gripper, ObjectAnalysis, ObjectAnalyzer, SceneAnalysis
from rovi_sim.noise import StereoNoise
from rovi_sim.tabletop import scene
from rovi_sim.tabletop.clutter import arrange
from rovi_sim.tabletop.lifting import Hand, Testbed

_RANGE_M = (0.5, 0.7)
_ELEVATION_DEG = (45, 75)
_SETBACKS = 4
"""A heap is given up after this many looks that lift nothing."""


@dataclass(frozen=True, eq=False)
class Heap:
    objects: list[scene.Placed]
    fitting: list[scene.Placed]
    """Those that fit the gripper as they lie at the start."""
    T_world_optical: Array


@dataclass(frozen=True, eq=False)
class Attempt:
    objects: list[scene.Placed]
    found: SceneAnalysis
    chosen: ObjectAnalysis | None
    lifted: scene.Placed | None


def random_heap(gripper: Gripper, testbed: Testbed, rng: np.random.Generator) -> Heap:
    """5 to 8 objects, each against or on another. The first may be too large to grasp."""
    catalogue = list(items(rng))
    first = catalogue.pop(rng.integers(len(catalogue)))
    small = [each for each in catalogue if fits(each, scene.place(each.model), gripper)]
    chosen: list[Item] = [
        first,
        *(small[k] for k in rng.permutation(len(small))[: rng.integers(4, 8)]),
    ]
    objects = testbed.settled_heap(arrange([each.model for each in chosen], rng, 0.5, 1.0))
    if len(objects) < 5:  # balls have rolled away
        return random_heap(gripper, testbed, rng)
    item_of = {each.model: each for each in chosen}
    fitting = [each for each in objects if fits(item_of[each.model], each, gripper)]
    middle = np.mean([each.centre for each in objects], axis=0)
    pose = scene.camera_pose(rng.uniform(*_RANGE_M), rng.uniform(*_ELEVATION_DEG), middle)
    return Heap(objects, fitting, pose)


def look_at_heap(objects: list[scene.Placed], pose: Array, rng: np.random.Generator) -> Capture:
    view = scene.table_scene(objects).render(scene.DEPTH_CAMERA, pose)
    depth_m = to_metres(to_millimetres(StereoNoise().apply(view.depth_m, rng)))
    return Capture.from_depth(depth_m, scene.DEPTH_CAMERA)


def attempts_on(
    heap: Heap, analyzer: ObjectAnalyzer, testbed: Testbed, rng: np.random.Generator
) -> Iterator[Attempt]:
    objects, setbacks = heap.objects, 0
    hand = Hand(*analyzer.gripper.boxes(0), analyzer.gripper.force)
    wanted = {each.model for each in heap.fitting}
    while setbacks < _SETBACKS and any(each.model in wanted for each in objects):
        found = analyzer.analyze_scene(look_at_heap(objects, heap.T_world_optical, rng))
        chosen = None if found.best is None else found.objects[found.best]
        if not isinstance(chosen, ObjectAnalysis) or not (grasp := chosen.grasp):
            setbacks += 1
            yield Attempt(objects, found, None, None)
            continue
        lift = testbed.lift_from(objects, hand, heap.T_world_optical @ grasp.pose, grasp.opening)
        setbacks += lift.lifted is None
        yield Attempt(objects, found, chosen, None if lift.lifted is None else objects[lift.lifted])
        objects = testbed.settled_heap(lift.remaining)
