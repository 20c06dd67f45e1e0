import re

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from rovi_core.arm.file import load_arm_file
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_rpy, pose_difference, transform_points
from rovi_pick.robot.control import (
    LOOKAHEAD_S,
    UnreachableError,
    joint_velocity,
    limit_acceleration,
    solve_line,
    solve_pose,
)
from rovi_pick.robot.description import choose_arm_file, described_arm
from rovi_pick.robot.manipulator import Manipulator, pose_error
from rovi_pick.robot.postures import facing_down
from rovi_sim.pick.cases import draw_case
from rovi_sim.pick.robots import link_meshes, load_robot
from rovi_sim.pick.world import World


@pytest.mark.parametrize("name", ["panda", "fr3", "lite6", "lite6_stock", "ur5e", "so101"])
def test_pose_and_covering_spheres_agree_with_pybullet_and_its_meshes(arm_named, name):
    arm, world = arm_named(name), World(draw_case("empty", 0, "012_strawberry", name))
    rng = np.random.default_rng(len(name))
    world.arm.follow(np.array([0.3]), arm.park + rng.uniform(-0.2, 0.2, (1, len(arm.park))))
    robot = world.layout.robot
    world.move_fingers(robot.closed + rng.uniform() * (robot.open - robot.closed))
    world.advance(0.4)
    joints, links = world.joint_states()[0][: len(arm.park)], world.link_poses()
    world.close()
    tool = links[arm.mount.link] @ arm.mount.T_link_tool
    assert pose_difference(arm.pose(joints), tool) == pytest.approx((0, 0), abs=1e-5)

    *body, load = arm.body(joints[None], np.array([[0, 0, 0.1, 0.02]]))
    assert load[:3] == pytest.approx(transform_points(tool, np.array([0, 0, 0.1])), abs=1e-5)
    centres, radii = np.array(body)[:, :3], np.array(body)[:, 3]
    for link, mesh in link_meshes(load_robot(name)).items():
        skin = transform_points(links[link], np.vstack([mesh.vertices, mesh.triangles_center]))
        skin = skin[:: len(skin) // 5000 + 1]
        assert (cdist(skin, centres) - radii).min(axis=1).max() < 0.002, link


def test_the_lite6_has_its_published_kinematics(arm_named):
    """At zero, UFactory gives the flange as 87 mm out and 153.6 mm up, facing down."""
    pose = arm_named("lite6").pose(np.zeros(6))
    assert pose[:3, 3] == pytest.approx((0.087, 0, 0.1536 - 0.092), abs=1e-4)
    assert pose[:3, 2] == pytest.approx((0, 0, -1), abs=1e-4)


def test_a_hand_folded_into_the_base_is_a_self_collision(arm):
    folded = np.array([0, 0.6, 0, -3.05, 0, 0.9, 0.8])
    assert arm.self_gap(folded[None]) < 0 < arm.self_gap(arm.park[None])
    assert arm.self_gap(arm.park[None], np.array([[-0.25, 0, 0.3, 0.05]])) < 0


def test_the_jacobian_matches_finite_differences(arm):
    joints = np.random.default_rng(0).uniform(arm.low, arm.high)
    steps = [pose_error(arm.pose(joints + d), arm.pose(joints)) / 1e-6 for d in 1e-6 * np.eye(7)]
    assert arm.jacobian(joints) == pytest.approx(np.transpose(steps), abs=1e-4)


def test_the_controller_reaches_6d_poses(arm):
    rng = np.random.default_rng(1)
    for offset in rng.uniform(-0.5, 0.5, (20, 7)):
        target = arm.pose(np.array([0, 0, 0, -2.2, 0, 2.2, 0.8]) + offset)
        reached = arm.pose(solve_pose(arm, target, arm.park))
        assert pose_difference(reached, target) == pytest.approx((0, 0), abs=1e-3)


def test_no_target_makes_it_break_a_limit_even_from_a_singularity(arm):
    rng = np.random.default_rng(2)
    stretched = np.array([0, 0, 0, -0.467, 0, 3.0, 0])
    assert arm.dexterity(stretched) < 0.01
    for start in (stretched, arm.low + 0.09, arm.high - 0.09, arm.park):
        target, joints = from_xyz_rpy(rng.uniform(-2, 2, 3), rng.uniform(-3, 3, 3)), start
        for _ in range(40):
            velocity = joint_velocity(arm, joints, target, arm.park)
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
        solve_pose(arm, facing_down((1.2, 0, 0.1), 0), arm.park)


def test_a_line_is_straight_between_its_points_too(arm):
    line = solve_line(arm, facing_down((0.5, -0.3, 0.2), 0), np.array([0.5, -0.3, 0.02]), arm.park)
    for joints in (line[1:] + line[:-1]) / 2:
        assert arm.pose(joints)[:2, 3] == pytest.approx((0.5, -0.3), abs=0.001)


def test_limiting_acceleration_keeps_the_direction():
    limited = limit_acceleration(np.array([2.0, -1.0]), np.zeros(2), 0.05)
    assert limited == pytest.approx((0.35, -0.175))


@pytest.mark.parametrize("xml", ["", "<robot", '<robot name="r"><link name="a"/></robot>'])
@pytest.mark.parametrize("name", ["auto", "panda"])
def test_another_description_is_refused(name, xml):
    with pytest.raises(InputError, match="robot description"):
        choose_arm_file(name, xml)


def test_an_arm_without_shapes_or_meshes_is_refused():
    bare = re.sub("<collision>.*</collision>", "", load_robot("lite6").urdf)
    with pytest.raises(InputError, match="no collision shapes"):
        Manipulator(bare, load_arm_file("lite6"))
    with pytest.raises(InputError, match=r"link3\.stl is missing"):
        Manipulator(
            load_robot("panda").urdf.replace("link3.obj", "link3.stl"), load_arm_file("panda")
        )


def test_a_floating_joint_is_ignored_beside_the_arm_and_refused_under_it():
    urdf, file = load_robot("lite6").urdf, load_arm_file("lite6")
    plain = Manipulator(urdf, file)

    def floating(parent, child):
        joint = (
            f'<joint name="free" type="floating"><parent link="{parent}"/><child link="{child}"/>'
        )
        return urdf.replace("</robot>", f'<link name="extra"/>{joint}</joint></robot>')

    beside = Manipulator(floating(file.base, "extra"), file)
    assert np.allclose(beside.pose(plain.park), plain.pose(plain.park))
    with pytest.raises(InputError, match="must be fixed to the URDF's root"):
        Manipulator(floating("extra", described_arm(urdf, file).root_link), file)
