import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rovi_core.depth import to_millimetres
from rovi_floor import (
    Detector,
    Frame,
    Parameters,
    Reducer,
    Samples,
    Supervisor,
    calibrate,
    frame_of,
    pinhole_of,
)

OPTICAL = "camera_depth_optical_frame"


def simulated_camera(scale=1):
    """Imported late, so that the tests which need no simulator run without it."""
    from rovi_sim.floor_views import D435, FloorCamera

    return FloorCamera(D435.scaled(scale))


class Rig:
    """A noisy camera over the floor, and the core's steps on what it sees."""

    def __init__(self, camera):
        self.camera, self.rng = camera, np.random.default_rng(0)
        self.pinhole = pinhole_of(camera.intrinsics)

    def view(self, *scene, **options):
        return self.noisy(self.camera.render(*scene, **options))

    def noisy(self, depth_m):
        from rovi_sim.noise import StereoNoise

        return to_millimetres(StereoNoise().apply(depth_m, self.rng))

    def calibrate(self, frames, **values):
        samples = Samples()
        for frame in frames:
            samples.add(Reducer().reduce(frame_of(frame), 8))
        self.lut, self.evidence = calibrate(samples, self.pinhole, Parameters(**values))
        return self.lut

    def detector(self, **values):
        return Detector(self.lut, self.pinhole, Parameters(**values))

    @staticmethod
    def show(detector, depth):
        detector.detect(Reducer().reduce(frame_of(depth), 8))
        return detector.scene_on_ground()


@pytest.fixture(scope="session")
def rig_of():
    return Rig


@pytest.fixture(scope="session")
def _calibrated():
    rig = Rig(simulated_camera())
    empty = rig.camera.render()
    return rig.calibrate([rig.noisy(empty) for _ in range(20)])


@pytest.fixture
def rig(_calibrated):
    """At 848x480, and calibrated."""
    rig = Rig(simulated_camera())
    rig.lut, rig.rng = _calibrated, np.random.default_rng(1)
    return rig


@pytest.fixture
def small_rig():
    return Rig(simulated_camera(0.5))


class Node:
    """A Supervisor with a make-believe host, whose clocks advance 1/30 s a frame."""

    def __init__(self, lut_path, info=True, **values):
        self.camera, self.lut_path = simulated_camera(0.5), lut_path
        self.values = {"lut_path": str(lut_path), "calibration_s": 0.5, "check_s": 0.2, **values}
        self.clock_s, self.steady_s = 100.0, 0.0
        self.logs, self.scenes, self.forgotten = [], [], 0
        self.tf_until_ns, self.driven_m = float("inf"), 0.0
        self.frame_id, self.turn = OPTICAL, np.eye(4)
        self.core = Supervisor(
            Parameters(**self.values),
            self._lookup,
            lambda: setattr(self, "forgotten", self.forgotten + 1),
            lambda level, text: self.logs.append((level, text)),
        )
        if info:
            self.send_info()
        self.tick(0)

    def _lookup(self, target, source, stamp_ns):
        if target == "odom":
            return (self.driven_m, 0, 0), (0, 0, 0, 1)
        if stamp_ns > self.tf_until_ns or (target, source) != ("base_footprint", self.frame_id):
            return None
        T = self.camera.pose() @ self.turn
        return tuple(T[:3, 3]), tuple(Rotation.from_matrix(T[:3, :3]).as_quat())

    def send_info(self, camera=None, binning=(0, 0), roi=(0, 0, 0, 0)):
        camera = camera or self.camera.intrinsics
        k = camera.matrix.ravel().tolist()
        self.core.on_camera_info(camera.width, camera.height, k, [0] * 12, binning, roi)

    def send(self, depth, times=1, frame_id=OPTICAL):
        frame = depth if isinstance(depth, Frame) else frame_of(depth)
        for _ in range(times):
            self.clock_s += 1 / 30
            self.steady_s += 1 / 30
            stamp_ns = round(self.clock_s * 1e9)
            result = self.core.on_frame(frame, frame_id, stamp_ns, self.clock_s, self.steady_s)
            self.tick(0)
        return result

    def tick(self, seconds):
        self.steady_s += seconds
        while scene := self.core.next_scene(self.steady_s):
            self.scenes.append(scene)
        if status := self.core.poll(self.steady_s):
            self.state, self.level, _ = status

    def calibrated(self):
        self.send(self.camera.render(), 20)
        assert self.state.startswith("RUNNING")
        self.scenes.clear()
        return self


@pytest.fixture
def start_node(tmp_path):
    """Each call starts a node on the same LUT file."""
    return lambda **options: Node(tmp_path / "floor_lut.yaml", **options)
