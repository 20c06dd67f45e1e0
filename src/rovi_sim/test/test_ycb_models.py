import numpy as np
import pybullet
import pytest
from pybullet_utils.bullet_client import BulletClient

from rovi_core.errors import InputError
from rovi_sim.ycb import add_to_bullet, load_ycb


def test_a_mug_keeps_its_hollow_and_its_size_in_bullet():
    client, mug = BulletClient(pybullet.DIRECT), load_ycb("025_mug")
    add_to_bullet(client, mug, np.eye(4))
    x, y, _ = mug.centre_of_mass
    assert client.rayTest((x, y, 0.2), (x, y, -0.1))[0][3][2] < 0.012
    wall = mug.vertices[np.abs(mug.vertices[:, [0, 2]] - (x, 0.04)).max(axis=1) < 0.004, 1].min()
    assert client.rayTest((x, -0.2, 0.04), (x, 0, 0.04))[0][3][1] == pytest.approx(wall, abs=0.002)


def test_a_misspelt_name_gets_the_right_one():
    with pytest.raises(InputError, match="025_mug"):
        load_ycb("25_mug")
