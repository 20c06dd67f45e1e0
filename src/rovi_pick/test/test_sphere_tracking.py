import cv2
import numpy as np
import pytest
import trimesh

from rovi_core.camera import CameraCapture
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import look_at, rigid
from rovi_pick.settings import TrackerSettings
from rovi_pick.spheres.detection import Detection, color_mask, detect_spheres, require_sight
from rovi_pick.spheres.tracking import Tracker
from rovi_sim.noise import StereoNoise
from rovi_sim.pick.cameras import FIXED
from rovi_sim.raycast import Body, Scene

SETTINGS = TrackerSettings()
T_WORLD_FIXED = look_at((1.12, 0.0, 1.08), (0.48, 0.0, 0.24))
EYE, FAR_AWAY = T_WORLD_FIXED[:3, 3], np.full(3, 9.0)
RED, WHITE = (30, 30, 200), (230, 230, 230)


def body(mesh, centre, color=RED):
    return Body(mesh.vertices, mesh.faces, rigid(None, centre), color)


def ball(centre, radius=0.05, color=RED):
    return body(trimesh.creation.icosphere(3, radius), centre, color)


def shoot(*bodies, pose=T_WORLD_FIXED):
    scene = Scene([body(trimesh.creation.box((9, 9, 0.1)), (0, 0, -0.05), WHITE), *bodies])
    seen = scene.render(FIXED, pose)
    depth_m = StereoNoise().apply(seen.depth_m, np.random.default_rng(0))
    return scene.shade(seen), CameraCapture(pose, depth_m, FIXED)


def detect(bgr, view):
    return sorted(detect_spheres(color_mask(bgr, SETTINGS), view, SETTINGS), key=lambda d: d.radius)


@pytest.mark.parametrize(("centre", "radius"), [((0.5, 0, 0.3), 0.04), ((0.6, 0.45, 0.45), 0.06)])
def test_the_centre_is_found_behind_the_surface(centre, radius):
    (found,) = detect(*shoot(ball(centre, radius)))
    assert found.centre == pytest.approx(centre, abs=0.003)
    assert found.radius == pytest.approx(radius, abs=0.0015)


def test_blur_and_colour_noise_cost_little():
    bgr, view = shoot(ball((0.5, 0.2, 0.3)))
    noisy = cv2.GaussianBlur(bgr, (0, 0), 0.8) + np.random.default_rng(0).normal(0, 6, bgr.shape)
    (found,) = detect(noisy.clip(0, 255).astype(np.uint8), view)
    assert found.centre == pytest.approx((0.5, 0.2, 0.3), abs=0.005)
    assert found.radius == pytest.approx(0.05, abs=0.003)


def test_a_sphere_half_behind_the_arm_is_found_and_less_trusted():
    centre = np.array([0.5, 0, 0.3])
    link = body(
        trimesh.creation.box((0.2, 0.1, 0.02)), 0.7 * centre + 0.3 * EYE + (0, 0.05, 0), WHITE
    )
    (whole,), (half,) = detect(*shoot(ball(centre))), detect(*shoot(ball(centre), link))
    assert half.centre == pytest.approx(centre, abs=0.006)
    assert half.sigma_m > whole.sigma_m


def test_two_spheres_that_overlap_in_the_picture_are_both_found():
    far = np.array([0.5, 0, 0.3])
    near = 0.8 * far + 0.2 * EYE + (0, 0.055, 0)
    small, large = detect(*shoot(ball(near, 0.04), ball(far, 0.06)))
    assert small.centre == pytest.approx(near, abs=0.006)
    assert large.centre == pytest.approx(far, abs=0.006)


def test_red_things_that_are_not_flying_spheres_are_passed_over():
    apple, green = ball((0.5, -0.3, 0.04), 0.04), ball((0.4, 0, 0.3), color=(30, 200, 30))
    carton = body(trimesh.creation.box((0.06, 0.15, 0.22)), (0.7, -0.1, 0.11))
    can = body(trimesh.creation.cylinder(0.05, 0.2), (0.7, 0.2, 0.1))
    assert detect(*shoot(apple, green, carton, can)) == []


def test_depth_from_a_lens_beside_the_colour_lens_is_registered():
    sphere = ball((0.5, 0, 0.3))
    bgr, _ = shoot(sphere)
    _, beside = shoot(sphere, pose=T_WORLD_FIXED @ rigid(None, (0.05, 0, 0)))
    (found,) = detect(bgr, beside.seen_from(FIXED, T_WORLD_FIXED))
    assert found.centre == pytest.approx((0.5, 0, 0.3), abs=0.005)


def test_a_blind_camera_is_not_a_clear_view():
    bgr, view = shoot()
    require_sight(bgr, view)
    for blind in (
        (bgr // 8, view),
        (bgr, CameraCapture(T_WORLD_FIXED, view.depth_m * np.nan, FIXED)),
    ):
        with pytest.raises(NoAnswerError, match="blind"):
            require_sight(*blind)


def test_noise_in_the_mask_gives_no_sphere():
    _, view = shoot(body(trimesh.creation.box((0.5, 0.5, 0.5)), (0.5, 0, 0.25)))
    rng = np.random.default_rng(0)
    for share in (0.05, 0.4, 0.6, 1.0):
        mask = (rng.random(view.depth_m.shape) < share).astype(np.uint8)
        assert detect_spheres(mask, view, SETTINGS) == []


def follow(centres_at, seconds, tool=FAR_AWAY):
    """The tracks after each frame, with detections noisy and in any order."""
    tracker, rng = Tracker(), np.random.default_rng(0)
    for time_s in np.arange(0, seconds, 0.1):
        found = [Detection(c + rng.normal(0, 0.002, 3), 0.05, 0.002) for c in centres_at(time_s)]
        rng.shuffle(found)
        yield time_s, tracker.update(time_s, found, tool, SETTINGS)


def test_identities_and_velocities_survive_paths_that_cross_at_one_point():
    velocities = np.array([(0.2, 0, 0), (0.12, 0.16, 0)])
    owners = set()
    for time_s, tracks in follow(lambda t: velocities * (t - 2), 4):
        for track in tracks if abs(time_s - 2) > 0.35 and time_s > 0.5 else ():
            index = np.linalg.norm(velocities * (time_s - 2) - track.state[:3], axis=1).argmin()
            owners.add((track.id, index))
            assert track.state[3:] == pytest.approx(velocities[index], abs=0.08)
    assert len(owners) == 2


def test_a_hidden_sphere_is_predicted_with_growing_doubt_and_keeps_its_identity():
    def centres(t):
        return [] if 2 < t < 3.5 else [np.array([0.15 * t, 0, 0.3])]

    seen = {round(time_s, 1): tracks for time_s, tracks in follow(centres, 4)}
    (before,), (hidden,), (after,) = seen[1.9], seen[3.4], seen[3.9]
    assert before.id == hidden.id == after.id
    assert hidden.last_seen_s == pytest.approx(2.0)
    sigma = hidden.variances[0] ** 0.5
    assert sigma > 10 * after.variances[0] ** 0.5
    assert np.linalg.norm(hidden.state[:3] - (0.15 * 3.4, 0, 0.3)) < min(sigma, 0.06)


def test_a_bounce_leaves_one_track_with_the_same_identity():
    *_, (_, tracks) = follow(lambda t: [np.array([0.25 * abs(t - 2), 0, 0.3])], 2.6)
    assert [track.id for track in tracks] == [1]
    assert tracks[0].state[3] == pytest.approx(0.25, abs=0.06)


def test_flickers_the_load_and_the_long_gone_are_not_tracked():
    place = np.array([0.5, 0, 0.3])
    assert not any(tracks for _, tracks in follow(lambda t: [place] * int(t < 0.15), 1))
    assert not any(tracks for _, tracks in follow(lambda t: [place], 1, tool=place + 0.02))
    counts = [len(tracks) for _, tracks in follow(lambda t: [place] * int(t < 1), 5)]
    assert (counts[30], counts[-1]) == (1, 0)
