"""The `camera_poses` node: the stored poses of a stack's cameras, in TF.

robot_state_publisher knows only the uncalibrated arm. So a camera on a calibrated arm hangs from
the arm's root instead of its hand, and is moved here by the calibrated kinematics.
"""

import math
import time
from dataclasses import dataclass

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from tf2_ros import TransformBroadcaster

from rovi_core.calibrations.cameras import Mount
from rovi_core.calibrations.kinematics import calibrated_chain, with_calibrated_origins
from rovi_core.calibrations.store import parse_pairs, read_store
from rovi_core.config.settings import Settings, setting
from rovi_core.errors import InputError, unknown_name
from rovi_core.writers.storage import calibration_folder
from rovi_ros.camera_frames import CameraFrames
from rovi_ros.convert import seconds_of, to_transform
from rovi_ros.frames import Frames
from rovi_ros.parameters import Parameters
from rovi_ros.qos import LATCHED, SENSOR_INPUT
from rovi_ros.run import run_node
from rovi_ros.state import WARN, StateReporter, steady_clock

_PERIOD_S = 0.5
_SHORTEST_STEP_S = 0.009  # drivers report at up to 1 kHz, and TF interpolates
_SILENCE_S = 5.0


@dataclass(frozen=True)
class CameraPosesSettings(Settings):
    cameras: tuple[str, ...] = setting(
        (), "`NAME=JOB/STORED_NAME` each, as `rovi calibration` lists them.", live=False
    )
    camera_frames: str = setting(
        "stored",
        "Which frame gets the pose: the one that did in the calibration, `NAME_link`, or the "
        "optical frame.",
        choices=("stored", "link", "optical"),
        live=False,
    )


class CameraPoses(Node):
    def __init__(self) -> None:
        super().__init__("camera_poses")
        settings = Parameters(self, CameraPosesSettings).current
        store, self._cameras = read_store(calibration_folder("")), {}
        for name, key in parse_pairs(settings.cameras).items():
            if key not in store.cameras:
                raise InputError(
                    "; ".join([unknown_name("camera", key, store.cameras), *store.damage])
                )
            self._cameras[name] = store.cameras[key].renamed(name)
        self._arm, self._fault = store.arm, ""
        self._riders = [name for name, each in self._cameras.items() if each.on_arm and store.arm]
        self._chains = {}
        try:
            for name in self._riders:
                assert store.arm
                self._chains[name] = calibrated_chain(store.arm, self._cameras[name].edge.parent)
        except InputError as error:
            self._fault = str(error)
        self._moving: dict[str, Mount] = {}
        self._stamp_s, self._moved_at = -math.inf, -math.inf
        self._state = StateReporter(self, "~/state")
        self._camera_frames = CameraFrames(self, Frames(self), settings.camera_frames)
        if self._chains:
            self._tf = TransformBroadcaster(self)
            self.create_subscription(JointState, "joint_states", self._on_joints, SENSOR_INPUT)
            self.create_subscription(String, "robot_description", self._on_description, LATCHED)
        self.create_timer(_PERIOD_S, self._publish, clock=steady_clock())

    def _publish(self) -> None:
        if not self._camera_frames.has_listened:
            return
        mounts, problems = self._camera_frames.mounts(self._cameras.values())
        riding = {name: mounts.pop(name) for name in self._riders if name in mounts}
        self._moving = {} if self._fault else riding
        self._camera_frames.publish(mounts)
        if problems := [*problems, *filter(None, [self._fault])]:
            self._state.set("NO_TF", "; ".join(problems), WARN)
        elif riding and time.monotonic() - self._moved_at > _SILENCE_S:
            topic = self.resolve_topic_name("joint_states")
            self._state.set("NO_INPUT", f"{topic} lacks the arm that carries {min(riding)}", WARN)
        else:
            evidence = (f"{name}: {each.evidence}" for name, each in self._cameras.items())
            self._state.set("PUBLISHED", "; ".join(evidence))

    def _on_description(self, description: String) -> None:
        assert self._arm
        try:
            with_calibrated_origins(description.data, self._arm)
        except InputError as error:
            self._fault, self._moving = f"{error}; calibrate this arm", {}

    def _on_joints(self, message: JointState) -> None:
        stamp, pairs = message.header.stamp, zip(message.name, message.position, strict=False)
        if 0 <= seconds_of(stamp) - self._stamp_s < _SHORTEST_STEP_S:
            return
        reported = {name: position for name, position in pairs if math.isfinite(position)}
        for name, mount in self._moving.items():
            if (chain := self._chains[name]).driven <= reported.keys():
                pose = chain.pose(self._as_fitted(name, reported)) @ mount.T_parent_child
                self._tf.sendTransform(to_transform(pose, chain.root, mount.child, stamp))
                self._stamp_s, self._moved_at = seconds_of(stamp), time.monotonic()

    def _as_fitted(self, camera: str, reported: dict[str, float]) -> dict[str, float]:
        """A mount has absorbed its joint's offset, which a later calibration may have found."""
        assert self._arm
        return reported | {
            joint: reported[joint] + offset - self._arm.offsets.get(joint, 0.0)
            for joint, offset in self._cameras[camera].mount_offset.items()
            if joint in reported
        }


def main() -> int:
    return run_node(CameraPoses)
