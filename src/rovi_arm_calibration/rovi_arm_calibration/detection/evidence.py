"""What a session's captures show, in undistorted images."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from rovi_arm_calibration.detection.differencing import MIN_FRAMES, Difference, difference
from rovi_arm_calibration.detection.landmarks import Landmarks, find_landmarks
from rovi_arm_calibration.model.arm import Arm
from rovi_arm_calibration.session import Camera, Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError

_BEYOND_LIMITS = 1.5
_MIN_IMAGE_PX = 32


@dataclass(frozen=True, eq=False)
class CameraFrame:
    """One capture through one camera."""

    camera: str
    capture: int
    photograph: Array
    difference: Difference | None
    """None where the mask was given."""
    mask: Array
    """What may be the arm."""
    landmarks: Landmarks


@dataclass(frozen=True, eq=False)
class Evidence:
    names: list[str]
    """Of the captures."""
    rows: Array
    """Their joint positions."""
    cameras: dict[str, Camera]
    pinholes: dict[str, Intrinsics] = field(default_factory=dict)
    """Of the views."""
    views: list[CameraFrame] = field(default_factory=list)
    bases: dict[str, Array] = field(default_factory=dict)
    """The base's pixel: as given, or else the point of its axis that the segment turns about."""
    markers: dict[str, dict[int, Array]] = field(default_factory=dict)
    """`T_optical_marker` by camera and capture."""

    def views_of(self, camera: str) -> list[CameraFrame]:
        return [view for view in self.views if view.camera == camera]


def gather(
    session: Session,
    arm: Arm,
    settings: SolverSettings,
    checkpoint: Callable[[], None] = lambda: None,
) -> Evidence:
    if not session.captures or not session.cameras:
        raise InputError(f"{session.source}: has no captures or no cameras")
    evidence = Evidence([c.name for c in session.captures], _rows(session, arm), session.cameras)
    for name, camera in session.cameras.items():
        checkpoint()
        markers = {i: c.markers[name] for i, c in enumerate(session.captures) if name in c.markers}
        if markers:
            evidence.markers[name] = markers
        if not camera.on_arm:
            _add_views(evidence, session, name, arm, settings.max_image_width)
    return evidence


def _rows(session: Session, arm: Arm) -> Array:
    rows = np.array(
        [arm.row(c.positions, f"{session.source}: capture {c.name}") for c in session.captures]
    )
    low, high = arm.limits().T
    for capture, joint in np.argwhere(
        (rows < low - _BEYOND_LIMITS) | (rows > high + _BEYOND_LIMITS)
    ):
        raise InputError(
            f"{session.source}: capture {session.captures[capture].name}: {arm.joints[joint]} is "
            f"{rows[capture, joint]:g}, far outside its limits; give radians and metres"
        )
    return rows


def _add_views(evidence: Evidence, session: Session, name: str, arm: Arm, max_width: int) -> None:
    camera, captures = session.cameras[name], list(enumerate(session.captures))
    images = {i: c.images[name] for i, c in captures if name in c.images}
    masks = {i: np.uint8(c.masks[name]) * 255 for i, c in captures if name in c.masks}
    if not images and not masks:
        return
    if (intrinsics := camera.intrinsics) is None:
        raise InputError(f"{session.source}: camera {name} has images; add its intrinsics")
    for index, picture in (*images.items(), *masks.items()):
        where = f"{session.source}: capture {evidence.names[index]}: {name}"
        intrinsics = intrinsics.for_image(picture, where)
    lens = _Undistortion(intrinsics, max_width, f"{session.source}: camera {name}")
    evidence.pinholes[name] = lens.pinhole
    images = {index: lens.image(image) for index, image in images.items()}
    for index, mask in masks.items():
        mask = lens.image(mask)
        photograph = images.pop(index, cv2.merge([mask // 2] * 3))
        evidence.views.append(CameraFrame(name, index, photograph, None, mask > 127, Landmarks({})))
    if len(images) >= MIN_FRAMES:
        frames = difference(list(images.values()))
        pivot, sightings = find_landmarks(frames, arm.description.colors)
        for index, frame, sighting in zip(images, frames, sightings, strict=True):
            evidence.views.append(
                CameraFrame(name, index, images[index], frame, frame.moved, sighting)
            )
        if pivot is not None:
            evidence.bases[name] = pivot
    if camera.base_pixel is not None:
        evidence.bases[name] = lens.pixel(camera.base_pixel)


class _Undistortion:
    def __init__(self, camera: Intrinsics, max_width: int, where: str) -> None:
        if len(camera.distortion) not in (0, 4, 5, 8, 12, 14):
            raise InputError(
                f"{where}: give 4, 5, 8, 12 or 14 distortion coefficients, as OpenCV does"
            )
        self._camera, self._distortion = camera, np.array(camera.distortion or [0.0] * 5)
        self.pinhole = replace(camera.scaled(min(max_width / camera.width, 1)), distortion=())
        self._size, matrix = (self.pinhole.width, self.pinhole.height), self.pinhole.matrix
        if min(self._size) < _MIN_IMAGE_PX:
            raise InputError(f"{where}: its images are under {_MIN_IMAGE_PX} pixels high or wide")
        self._maps = cv2.initUndistortRectifyMap(
            matrix, self._distortion, None, matrix, self._size, cv2.CV_16SC2
        )

    def image(self, image: Array) -> Array:
        image = cv2.resize(image, self._size, interpolation=cv2.INTER_AREA)
        return np.asarray(
            cv2.remap(image, *self._maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        )

    def pixel(self, pixel: Array) -> Array:
        lens = self._camera.matrix, self._distortion
        return np.ravel(cv2.undistortPoints(pixel.reshape(1, 1, 2), *lens, P=self.pinhole.matrix))
