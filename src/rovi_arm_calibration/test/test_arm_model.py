"""Kinematics against PyBullet, Jacobians against differences, the outline against a ray caster."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from rovi_arm_calibration.alignment.outline import Outline
from rovi_arm_calibration.detection.evidence import Evidence
from rovi_arm_calibration.fitting.estimate import Estimate
from rovi_arm_calibration.fitting.observations import Depths, MarkerPoses, Pixels
from rovi_arm_calibration.fitting.unknowns import unknowns_for
from rovi_arm_calibration.model.meshes import visible_shapes
from rovi_arm_calibration.session import Camera
from rovi_arm_calibration.settings import SolverSettings
from rovi_core.arm.file import load_arm_file
from rovi_core.arm.model import OFFSET, Arm
from rovi_core.camera import Intrinsics
from rovi_core.transforms import from_xyz_rpy, invert, look_at, normalized
from rovi_sim.arm_calibration.arm import BulletChain
from rovi_sim.raycast import Body, Scene

PINHOLE = Intrinsics.from_field_of_view(320, 240, 60)


@pytest.fixture(params=["z1", "crane", "panda"])
def arm(request):
    name = request.param
    return Arm(load_arm_file(name)) if name == "panda" else request.getfixturevalue(name)


def estimate_of(arm, rng, poses=3):
    rows = rng.uniform(*np.clip(arm.limits(), -1.5, 1.5).T, (poses, len(arm.joints)))
    evidence = Evidence([], rows, {"c": Camera()}, {"c": PINHOLE}, markers={"c": {}})
    unknowns = unknowns_for(arm, evidence, SolverSettings())
    poses = {
        "camera c": look_at((0.5, -1.4, 0.9), (0.1, 0, 0.3)),
        "marker c": from_xyz_rpy((0.05, 0.02, 0.1), (0.3, 0.2, 1)),
    }
    return Estimate(arm, rows, unknowns, unknowns.start, poses)


def test_the_corrected_urdf_has_the_corrected_kinematics_in_another_library(arm, tmp_path):
    rng = np.random.default_rng(0)
    rows, corrections = estimate_of(arm, rng).rows, rng.normal(0, 0.02, (len(arm.chain), 6))
    changes = dict(zip(arm.chain_names, arm.origin_changes(corrections), strict=True))
    text = arm.urdf.corrected(changes, arm.tip.link, np.array([0.1, 0, 0]))
    expected = arm.link_pose(arm.posture(rows, corrections).frames, arm.tip.link)
    expected = expected @ from_xyz_rpy((0.1, 0, 0))
    chain = BulletChain(text)
    for row, pose in zip(rows, expected, strict=True):
        poses = chain.link_poses(dict(zip(arm.joints, row, strict=True)))
        np.testing.assert_allclose(poses["calibrated_tip"], pose, atol=1e-5)

    (tmp_path / "moved.urdf").write_text(text)
    again = Arm(arm.description, tmp_path / "moved.urdf")
    reloaded = again.link_pose(again.posture(rows).frames, "calibrated_tip")
    np.testing.assert_allclose(reloaded, expected, atol=1e-8)
    assert again.urdf.with_meshes_located("visual")
    assert (
        again.urdf.corrected({}, arm.tip.link, np.zeros(3)).count('link name="calibrated_tip"') == 1
    )


def test_an_offset_is_added_to_the_reported_position(crane):
    corrections, offsets = np.zeros((4, 6)), np.array([0.1, -0.05, 0.02, 0.01])
    corrections[:, OFFSET] = offsets
    rows = np.array([[3.0, 0.4, -0.7, 0.03]])
    np.testing.assert_allclose(
        crane.posture(rows, corrections).frames, crane.posture(rows + offsets).frames, atol=1e-12
    )


@pytest.mark.parametrize("kind", ["edge", "tip", "depth", "marker on the tip", "camera on the tip"])
def test_jacobians_match_finite_differences(arm, kind):
    rng = np.random.default_rng(1)
    estimate = estimate_of(arm, rng)
    estimate["lens c"][:] = 0.02, 0.01, -0.01, 0.1, 0.01
    if kind in ("edge", "tip", "depth"):
        points = rng.integers(3, size=30), rng.integers(len(arm.joints) + 1, size=30)
        normals = normalized(rng.normal(size=(30, 2))) if kind == "edge" else None
        xyz = arm.links[np.minimum(points[1], len(arm.chain) - 1)] * rng.uniform(0, 1, (30, 1))
        seen = Pixels(kind, "c", PINHOLE, *points, xyz + 0.01, np.zeros((30, 2)), normals)
        if kind == "depth":
            planes = rng.uniform(0.5, 1, (30, 3)), normalized(rng.normal(size=(30, 3)))
            seen = Depths("c", *points, xyz + 0.01, *planes)
    else:
        tips = arm.link_pose(estimate.posture.frames, arm.tip.link)
        rides = kind == "camera on the tip"
        between = np.linalg.inv(tips) if rides else tips
        sights = invert(estimate.poses["camera c"]) @ between @ estimate.poses["marker c"]
        seen = MarkerPoses("c", rides, np.arange(3), sights)
    blocks = seen.residuals(estimate)
    for column, step in enumerate(1e-7 * np.eye(len(estimate.values))):
        if (
            not estimate.unknowns.prior[column]
            and column != estimate.unknowns.columns["parts"].start
        ):
            continue
        for block, moved in zip(blocks, seen.residuals(estimate.stepped(step)), strict=True):
            slope = (moved.values - block.values) / 1e-7
            np.testing.assert_allclose(block.jacobian[..., column], slope, atol=2e-3, rtol=1e-3)


@pytest.mark.parametrize("name", ["z1", "crane"])
def test_the_outline_is_that_of_a_ray_caster(name, request):
    arm = request.getfixturevalue(name)
    estimate = estimate_of(arm, np.random.default_rng(2))
    # So near that the image cuts the arm off.
    estimate = replace(estimate, poses={"camera c": look_at((0.2, -0.55, 0.4), (0, 0, 0.2))})
    frames = estimate.posture.frames[0]
    scene = Scene([Body(s.vertices, s.triangles, frames[s.joint]) for s in visible_shapes(arm)])
    truth = scene.render(PINHOLE, estimate.poses["camera c"]).body_index >= 0
    outline = Outline(estimate, 0, "c", PINHOLE)
    assert truth.sum() > 2000
    assert (outline.mask() != truth).sum() <= 5

    points = outline.points(3)
    seen = estimate.place(0, points.joints, points.xyz) - estimate.poses["camera c"][:3, 3]
    np.testing.assert_allclose(
        PINHOLE.project(seen @ estimate.poses["camera c"][:3, :3]), points.pixels, atol=1e-6
    )
    within = (np.abs(points.pixels - (160, 120)) < (155, 115)).all(1)
    for side, covered in ((-1.5, 1), (1.5, 0)):
        where = np.float32(points.pixels + side * points.normals)[None, within]
        assert np.mean(cv2.remap(np.uint8(truth), where, None, cv2.INTER_NEAREST) == covered) > 0.95
