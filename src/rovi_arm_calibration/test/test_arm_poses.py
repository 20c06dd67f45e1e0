from dataclasses import replace

import numpy as np
import pybullet
import pytest
from pybullet_utils.bullet_client import BulletClient

from rovi_arm_calibration.planning.poses import Clearance, plan_poses
from rovi_core.arm.file import Box, load_arm_file
from rovi_core.arm.model import Arm
from rovi_core.errors import InputError, NoAnswerError


@pytest.fixture(scope="module")
def panda():
    return Arm(load_arm_file("panda"))


def with_description(monkeypatch, arm, **changes):
    monkeypatch.setattr(arm, "description", replace(arm.description, **changes))


def test_the_z1_unfolds_from_rest_and_turns_every_joint_inside_its_limits(z1, z1_route):
    low, high = z1.limits()[:6].T
    assert len(np.unique(z1_route, axis=0)) == 13
    assert ((z1_route[:, :6] > low) & (z1_route[:, :6] < high)).all()
    assert (np.ptp(z1_route[:, :6], axis=0) > np.radians(60)).all()
    assert z1_route[:, 0].min() < np.radians(-30) < np.radians(30) < z1_route[:, 0].max()
    assert not z1_route[:, 6].any()


@pytest.mark.slow
def test_every_move_is_free_by_pybullet_when_the_ranges_allow_collisions(panda, monkeypatch):
    everywhere = {name: np.array([-4.0, 4.0]) for name in panda.chain_names}
    post = Box(np.array([0.3, 0.2, 0.0]), np.array([0.4, 0.3, 1.0]))
    with_description(monkeypatch, panda, ranges=everywhere, keep_out=(post,))
    route = plan_poses(panda, 10)

    bullet = BulletClient(pybullet.DIRECT)
    robot = bullet.loadURDF(str(panda.urdf.path), useFixedBase=True)
    shape = bullet.createCollisionShape(pybullet.GEOM_BOX, halfExtents=(post.max - post.min) / 2)
    obstacle = bullet.createMultiBody(0, shape, basePosition=(post.max + post.min) / 2)
    bench = bullet.createMultiBody(0, bullet.createCollisionShape(pybullet.GEOM_PLANE))

    def touches(row):
        for joint in range(7):
            bullet.resetJointState(robot, joint, row[joint])
        pairs = [(robot, a, b) for a in (-1, 0, 1) for b in (4, 5, 6, 8)]
        pairs += [(other, link, -1) for other in (obstacle, bench) for link in range(1, 11)]
        return any(bullet.getClosestPoints(robot, other, 0, a, b) for other, a, b in pairs)

    anywhere = np.random.default_rng(0).uniform(*panda.limits().T, (100, 9))
    assert sum(map(touches, anywhere)) > 10
    for start, end in zip(route, np.roll(route, -1, axis=0), strict=True):
        assert not any(map(touches, np.linspace(start, end, 25)))


def test_an_arm_folded_into_itself_is_seen(panda):
    folded = np.array([0, 0.3, 0, -3.1, 0, 0.3, 0.8, 0, 0])
    assert Clearance(panda).obstacle(folded) == "itself"


def test_a_plan_that_cannot_be_made_says_why(panda, monkeypatch):
    with pytest.raises(NoAnswerError, match="on its way home"):
        plan_poses(panda, 5, np.array([0, 1.7, 0, -1.5, 0, 2, 0, 0, 0.0]))
    with_description(
        monkeypatch, panda, ranges=panda.description.ranges | {"panda_joint1": [-0.3, 0.3]}
    )
    with pytest.raises(NoAnswerError, match="less than ±30°"):
        plan_poses(panda, 5)
    with_description(monkeypatch, panda, keep_out=(Box(np.array([0.2, -1, 0]), np.ones(3)),))
    with pytest.raises(InputError, match="at home the arm meets a keep_out box"):
        plan_poses(panda, 5)


def test_even_four_poses_turn_the_base_both_ways(z1):
    for seed in range(6):
        assert np.ptp(plan_poses(z1, 4, seed=seed)[:, 0]) >= np.radians(60)
