import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist

from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rpy, pose_difference, rigid, transform_points
from rovi_pick import panda
from rovi_pick.arm import Arm, pose_error
from rovi_pick.control import (
    LOOKAHEAD_S,
    UnreachableError,
    joint_velocity,
    limit_acceleration,
    solve_line,
    solve_pose,
)
from rovi_sim.pick.world import URDF


def facing_down(*xyz, yaw=0.0):
    return from_xyz_rpy(xyz, (np.pi, 0, yaw))


@pytest.mark.parametrize("seed", range(3))
def test_pose_and_covering_spheres_agree_with_pybullet_and_its_meshes(arm, world, seed):
    rng = np.random.default_rng(seed)
    world.arm.follow(np.array([0.5]), panda.HOME + rng.uniform(-0.4, 0.4, (1, 7)))
    world.gripper.follow(np.zeros(1), np.array([[0.02 * seed]]))
    world.advance(0.6)
    joints, links = world.joint_states()[0][:7], world.link_poses()
    tool = links["panda_hand"] @ rigid(None, (0, 0, panda.TOOL_OFFSET_M))
    assert pose_difference(arm.pose(joints), tool) == pytest.approx((0, 0), abs=1e-5)

    (centres,), radii = arm.spheres(joints[None], np.array([[0, 0, 0.1, 0.02]]))
    assert centres[-1] == pytest.approx(transform_points(tool, np.array([0, 0, 0.1])), abs=1e-5)
    for link in [*panda.COLLISION_SPHERES, "panda_leftfinger"]:
        name = link.removeprefix("panda_").removeprefix("left")
        mesh = trimesh.load(URDF.parent / "meshes" / "collision" / f"{name}.obj", force="mesh")
        skin = transform_points(links[link], trimesh.sample.sample_surface(mesh, 500, seed=0)[0])
        assert (cdist(skin, centres[:-1]) - radii[:-1]).min(axis=1).max() < 0.001, link


def test_the_jacobian_matches_finite_differences(arm):
    joints = np.random.default_rng(0).uniform(arm.low, arm.high)
    steps = [pose_error(arm.pose(joints + d), arm.pose(joints)) / 1e-6 for d in 1e-6 * np.eye(7)]
    assert arm.jacobian(joints) == pytest.approx(np.transpose(steps), abs=1e-4)


def test_the_controller_reaches_6d_poses(arm):
    rng = np.random.default_rng(1)
    for _ in range(20):
        target = arm.pose(panda.reaching_down(0, 0) + rng.uniform(-0.6, 0.6, 7))
        reached = arm.pose(solve_pose(arm, target, panda.HOME))
        assert pose_difference(reached, target) == pytest.approx((0, 0), abs=1e-3)


def test_no_target_makes_it_break_a_limit_even_from_a_singularity(arm):
    rng = np.random.default_rng(2)
    stretched = np.array([0, 0, 0, -0.467, 0, 3.0, 0])
    assert arm.dexterity(stretched) < 0.01
    for start in (stretched, arm.low + 0.09, arm.high - 0.09, panda.HOME):
        target, joints = from_xyz_rpy(rng.uniform(-2, 2, 3), rng.uniform(-3, 3, 3)), start
        for _ in range(40):
            velocity = joint_velocity(arm, joints, target, panda.HOME)
            joints = joints + LOOKAHEAD_S * velocity
            assert (np.abs(velocity) <= arm.max_speed).all()
            assert ((arm.low < joints) & (joints < arm.high)).all()


def test_damping_keeps_a_small_impossible_request_from_flinging_the_joints(arm):
    stretched = np.array([0, 0, 0, -0.47, 0, 3.0, 0])
    lost = np.linalg.svd(arm.jacobian(stretched))[0][:, -1]
    target = from_xyz_rpy(0.002 * lost[:3]) @ arm.pose(stretched)
    undamped = np.linalg.pinv(arm.jacobian(stretched)) @ pose_error(target, arm.pose(stretched))
    damped = LOOKAHEAD_S * joint_velocity(arm, stretched, target, stretched)
    assert np.abs(damped).max() < 0.05 < np.abs(undamped).max()


def test_an_unreachable_goal_is_reported(arm):
    with pytest.raises(UnreachableError, match=r"\(1.20, 0.00, 0.10\) m is out of reach"):
        solve_pose(arm, facing_down(1.2, 0, 0.1), panda.HOME)


def test_a_line_is_straight_between_its_points_too(arm):
    line = solve_line(arm, facing_down(0.5, -0.3, 0.2), np.array([0.5, -0.3, 0.02]), panda.HOME)
    for joints in (line[1:] + line[:-1]) / 2:
        assert arm.pose(joints)[:2, 3] == pytest.approx((0.5, -0.3), abs=0.001)


def test_limiting_acceleration_keeps_the_direction():
    limited = limit_acceleration(np.array([2.0, -1.0]), np.zeros(2), 0.05)
    assert limited == pytest.approx((0.35, -0.175))


@pytest.mark.parametrize("xml", ["", "<robot", '<robot name="r"><link name="a"/></robot>'])
def test_another_description_is_refused(xml):
    with pytest.raises(InputError, match="robot description"):
        Arm(xml)
