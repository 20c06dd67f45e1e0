"""What is put on the table, and the truth about it.

The scans' classes are model-labelled, from their names alone: a box, block, brick, cube, sponge
or square tin is a box; a round can, mug or marker a cylinder; a ball or round fruit a sphere; and
all else irregular. Their true dimensions are those of the whole scan's least oriented box.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pybullet_data
import trimesh

from rovi_core.arrays import Array
from rovi_sim.tabletop import scene
from rovi_sim.ycb import Model, load_ycb

SCANS = {
    "box": (
        "003_cracker_box 004_sugar_box 008_pudding_box 009_gelatin_box 010_potted_meat_can "
        "026_sponge 036_wood_block 061_foam_brick 077_rubiks_cube"
    ),
    "cylinder": (
        "002_master_chef_can 005_tomato_soup_can 007_tuna_fish_can 025_mug 040_large_marker"
    ),
    "sphere": (
        "013_apple 015_peach 017_orange 018_plum 054_softball 055_baseball 056_tennis_ball "
        "057_racquetball 058_golf_ball"
    ),
    "irregular": (
        "006_mustard_bottle 011_banana 016_pear 021_bleach_cleanser 022_windex_bottle 024_bowl "
        "035_power_drill 037_scissors 043_phillips_screwdriver 048_hammer 051_large_clamp "
        "072-b_toy_airplane"
    ),
}
_BUNNY_SIZE_M = 0.12
_PRIMITIVES_OF_EACH_KIND = 3


@dataclass(frozen=True, eq=False)
class Item:
    model: Model
    kind: str
    lying: bool = False

    @property
    def has_narrow_part(self) -> bool:
        """A rim, handle, neck or ear, by which it fits a hand whatever its overall width."""
        return self.kind == "irregular" or self.model.name == "025_mug"

    @property
    def dimensions(self) -> Array:
        """As the analyzer lists them: the extents, radius and height, or the radius."""
        short, middle, long = _least_box(self.model)
        if self.kind == "sphere":
            return np.array([(short + middle + long) / 6])
        if self.kind != "cylinder":
            return np.array([long, middle, short])
        if self.model.name == "025_mug":  # its handle is no part of the cylinder
            return np.array([self.model.extents[:2].min() / 2, self.model.extents[2]])
        if self.model.name == "cylinder":
            return self.model.extents[1:] / (2, 1)
        flat = long - middle < middle - short
        return np.array([(middle + long) / 4, short] if flat else [(short + middle) / 4, long])


def items(rng: np.random.Generator) -> Iterator[Item]:
    """Every scan and the bunny, and primitives of random sizes."""
    for kind, names in SCANS.items():
        for name in names.split():
            tall = (model := load_ycb(name)).extents[2] > 0.1
            yield Item(model, kind, tall and kind in ("box", "cylinder") and rng.random() < 1 / 3)
    yield Item(_bunny(), "irregular")
    for _ in range(_PRIMITIVES_OF_EACH_KIND):
        sides = rng.permutation(rng.uniform((0.02, 0.03, 0.04), (0.07, 0.12, 0.16)))
        yield Item(scene.box(*sides), "box")
        radius, height = rng.uniform((0.012, 0.03), (0.042, 0.16))
        yield Item(scene.cylinder(radius, height), "cylinder", height > 0.08 and rng.random() < 0.5)
        yield Item(scene.sphere(rng.uniform(0.015, 0.042)), "sphere")


@cache
def _least_box(model: Model) -> Array:
    if model.name in ("box", "cylinder", "sphere"):
        return np.sort(model.extents)
    return np.sort(trimesh.bounds.oriented_bounds(model.vertices[::3])[1])


@cache
def _bunny() -> Model:
    mesh = trimesh.load_mesh(Path(pybullet_data.getDataPath(), "bunny.obj"))
    upright = mesh.vertices[:, [2, 0, 1]] * _BUNNY_SIZE_M / mesh.extents.max()
    return Model.resting("bunny", upright, mesh.faces)
