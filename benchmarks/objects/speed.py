"""The whole analysis against the recipe's classification alone, on the same 5000 points."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.objects.recipe import classify_by_recipe
from rovi_core.arrays import Array
from rovi_objects import ObjectAnalyzer
from rovi_sim.noise import StereoNoise
from rovi_sim.tabletop import scene
from rovi_sim.ycb import load_ycb

POINTS = 5000
_OBJECTS = ("004_sugar_box", "025_mug", "055_baseball", "006_mustard_bottle")
_REPEATS = 5


def measure_speed(analyzer: ObjectAnalyzer, rng: np.random.Generator) -> dict[str, float]:
    ours, theirs = [], []
    for name in _OBJECTS:
        points, table = _view_of(name, rng)
        analyze = partial(analyzer.analyze, points, table)
        ours.append(np.median([_cpu_seconds(analyze) for _ in range(_REPEATS)]))
        theirs.append(_cpu_seconds(partial(classify_by_recipe, points)))
    return {
        "speedup_vs_recipe": float(np.sum(theirs) / np.sum(ours)),
        "analysis_ms": 1000 * float(np.mean(ours)),
        "recipe_ms": 1000 * float(np.mean(theirs)),
    }


def _view_of(name: str, rng: np.random.Generator) -> tuple[Array, Array]:
    """As many points of the object as of the table, from a camera fine enough to give them."""
    placed = scene.place(load_ycb(name), yaw=rng.uniform(0, 2 * np.pi))
    camera = scene.DEPTH_CAMERA.scaled(2)
    view = scene.table_scene([placed]).render(camera, scene.camera_pose(0.65, 45, placed.centre))
    grid = camera.back_project(StereoNoise().apply(view.depth_m, rng))
    known = np.isfinite(grid[..., 2])
    body, table = (grid[known & (view.body_index == k)] for k in (0, 1))
    return rng.choice(body, POINTS, replace=False), rng.choice(table, POINTS, replace=False)


def _cpu_seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start
