"""`rovi mount` against geometry, and against the simulator, which shares none of its rendering."""

import json
import math

import cv2
import numpy as np
import pytest

from rovi_cli.main import main
from rovi_core.config.documents import read_document
from rovi_core.config.robot_file import load_robot_file
from rovi_floor import Detector, Parameters, Reducer, Samples, calibrate, frame_of, pinhole_of
from rovi_floor.braking import Braking
from rovi_floor.mount.plan import Mount, setback_of
from rovi_sim.floor_views import Box, FloorCamera
from rovi_sim.noise import StereoNoise

SMALL = ["--resolution", "320x200", "--param", "cell_size_px=4"]


class SimulatedRobot:
    def __init__(self, robot, values):
        camera, self.values = robot.camera, values | robot.floor_parameters()
        self.camera = FloorCamera(camera.intrinsics, camera.mount[2], math.degrees(camera.mount[4]))
        self.noise = StereoNoise(
            focal_px=camera.intrinsics.fx,
            baseline_m=camera.baseline_m,
            min_range_m=camera.min_range_m,
        )
        self.rng, self.reducer, samples = np.random.default_rng(7), Reducer(), Samples()
        self.parameters = Parameters(**{**self.values, "robot_footprint": ""})
        empty = self.camera.render()
        for _ in range(10):
            samples.add(self.reduce(empty))
        self.lut = calibrate(samples, pinhole_of(camera.intrinsics), self.parameters)[0]

    def reduce(self, depth_m):
        frame = frame_of(self.noise.apply(depth_m, self.rng))
        return self.reducer.reduce(frame, self.parameters["cell_size_px"])

    def steady_from(self, thing):
        """Drive up to it, and return the range from which it is never missed for 20 cm."""
        detector = Detector(self.lut, pinhole_of(self.camera.intrinsics), self.parameters)
        since, last = 0.0, math.inf
        for x in np.arange(3.6, 0.7, -0.05):
            size = thing.length_m, thing.width_m, thing.height_m, thing.underside_m
            stair = thing.height_m < 0
            scene = {"drop": (x, -thing.height_m)} if stair else {"boxes": [Box(x, 0.02, *size)]}
            detector.detect(
                self.reduce(self.camera.render(**scene, pitch_deg=0.5 * math.sin(9 * x)))
            )
            found = detector.scene_on_ground()["drops" if stair else "obstacles"]
            if any(abs(each["range_m"] - x) < 0.05 + 0.15 * x for each in found):
                since, last = x if last - x > 0.21 else since, x
        return since


@pytest.mark.parametrize("name", ["turtlebot4", "rosbot2r"])
def test_the_simulated_robot_finds_each_thing_about_where_the_plan_says(name, checkout):
    robot = load_robot_file(name)
    mount = Mount(robot.camera, setback_of(robot), robot.height_m, {}, Braking())
    coverage = mount.coverage(approaches=3)
    on_a_robot = read_document(checkout / "config" / "floor.yaml")["floor"]["ros__parameters"]
    simulated = SimulatedRobot(robot, on_a_robot)
    for thing in mount.things:
        planned_m = coverage.things[thing.name].found_from_m + mount.setback_m
        # The plan is the worst of several approaches, so it may say less.
        assert 0.9 * planned_m <= simulated.steady_from(thing) <= 1.6 * planned_m, thing.name

    height_m, lens = robot.camera.mount[2], robot.camera.intrinsics
    nearest_m = max(height_m * lens.fy / (lens.height / 2), robot.camera.min_range_m)
    assert coverage.blind_strip_m == pytest.approx(nearest_m - mount.setback_m, abs=0.04)


def test_the_safe_speed_stops_the_robot_in_time():
    speed = Braking(0.5, 0.3).speed_to_stop_within(1.3)
    assert speed * 0.3 + speed**2 / (2 * 0.5) == pytest.approx(1.3)


def test_the_setback_is_along_the_cameras_own_heading(tmp_path):
    (path := tmp_path / "rear.yaml").write_text(
        "{version: 1, depth_topic: d, height_m: 0.4, footprint: [[0.3, 0], [-0.2, 0.1], [-0.2, 0]],"
        " camera: {mount: [-0.05, 0, 0.3, 0, 0.2, 3.1416]}}"
    )
    assert setback_of(load_robot_file(str(path))) == pytest.approx(0.15, abs=1e-3)


def test_a_high_level_camera_is_told_to_look_down(tmp_path, capsys):
    picture = tmp_path / "side.png"
    words = ["--height", "0.6", "--view", "70", "--braking", "0.5", "--out", str(picture)]
    assert main(["mount", *words, *SMALL, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    level, best = answer["as_mounted"], answer["best"]
    assert level["blind_strip_m"] == pytest.approx(
        0.6 / (math.tan(math.radians(35)) / 1.6), abs=0.06
    )
    assert best["pitch_deg"] >= 10
    assert best["blind_strip_m"] < 0.75 * level["blind_strip_m"]
    speeds = [reach["safe_speed_m_s"] for reach in best["things"].values() if reach]
    assert best["safe_speed_m_s"] == min(speeds)
    assert cv2.imread(str(picture)).shape[1] > 800


def test_a_thing_that_is_never_found_is_said_to_be(capsys):
    words = ["--robot", "limo", "--param", "low_height_m=0.06", "--no-pictures"]
    assert main(["mount", *words, *SMALL]) == 0
    assert "no speed is safe from a cable" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "give --height, or --robot"),
        (["--height", "240"], "--height METRES"),
        (["--robot", "turtle"], "turtlebot4"),
        (["--height", "0.3", "--resolution", "720p"], "like 640x480"),
        (["--height", "0.3", "--out", "side.txt"], "end it in .png"),
        (["--height", "0.3", "--no-pictures", "--param", "low_heigth_m=0.1"], "low_height_m"),
    ],
)
def test_bad_input_is_named(words, cause, capsys):
    assert main(["mount", *words]) == 2
    assert cause in capsys.readouterr().err
