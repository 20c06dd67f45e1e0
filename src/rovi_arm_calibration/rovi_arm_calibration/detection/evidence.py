"""What a session's captures show, in undistorted images."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np

from rovi_arm_calibration.detection.boards import BoardView, find_board, oriented
from rovi_arm_calibration.detection.differencing import MIN_FRAMES, Difference, difference
from rovi_arm_calibration.detection.foreground import foregrounds, with_depth
from rovi_arm_calibration.detection.landmarks import Landmarks, find_landmarks
from rovi_arm_calibration.model.board import CHESSBOARD, Board
from rovi_arm_calibration.session import Camera, Session
from rovi_arm_calibration.settings import SolverSettings
from rovi_core.arm.model import Arm
from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics, rectify_depth, rectify_image
from rovi_core.errors import InputError, NoAnswerError

_BEYOND_LIMITS = 1.5  # rad or m; no offset explains this much, but a wrong unit does
_MIN_IMAGE_PX = 32  # a smaller image has no outline to fit


@dataclass(frozen=True, eq=False)
class CameraFrame:
    """One capture through one camera."""

    camera: str
    capture: int
    photograph: Array
    difference: Difference | None
    """None where the mask was given."""
    mask: Array
    """As given, or else the foreground: what may be the arm."""
    landmarks: Landmarks
    depth_m: Array | None = None

    @property
    def masked(self) -> bool:
        """Whether the mask was given, and so is what the outline is fitted to."""
        return self.difference is None

    @cached_property
    def smooth(self) -> Array:
        return np.asarray(cv2.GaussianBlur(self.photograph, (3, 3), 0.6))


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
    boards: dict[str, dict[int, BoardView]] = field(default_factory=dict)
    """Where those poses come from, for a camera that saw a board itself."""
    without_board: dict[str, list[int]] = field(default_factory=dict)
    """The captures in which it was not found."""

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
    evidence = Evidence(
        [c.name for c in session.captures], _rows(session, arm), dict(session.cameras)
    )
    for name, camera in session.cameras.items():
        checkpoint()
        markers = {i: c.markers[name] for i, c in enumerate(session.captures) if name in c.markers}
        if markers:
            evidence.markers[name] = markers
        if camera.board:
            _add_boards(evidence, session, name, camera.board, arm)
        elif not camera.on_arm:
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
            f"{rows[capture, joint]:g}, far outside its limits; give radians and metres, "
            "with the URDF's signs and order"
        )
    return rows


def _add_boards(evidence: Evidence, session: Session, name: str, board: Board, arm: Arm) -> None:
    images = {i: c.images[name] for i, c in enumerate(session.captures) if name in c.images}
    if not images:
        raise InputError(f"{session.source}: camera {name} has a board, but no images")
    camera = _intrinsics_for(evidence, session, name, list(images.items()))
    found = {i: view for i, image in images.items() if (view := find_board(image, board, camera))}
    if not found:
        counting = " (count the squares, not their inner corners)" * (board.kind == CHESSBOARD)
        raise NoAnswerError(
            f"camera {name}: the board {board} is in none of its images; check that text{counting}"
        )
    views = oriented(found, arm.link_pose(arm.posture(evidence.rows).frames, arm.tip.link))
    evidence.boards[name], evidence.pinholes[name] = views, camera.pinhole
    evidence.markers[name] = {index: view.T_optical_board for index, view in views.items()}
    evidence.without_board[name] = [index for index in images if index not in views]


def _intrinsics_for(
    evidence: Evidence, session: Session, name: str, pictures: list[tuple[int, Array]]
) -> Intrinsics:
    """Scaled to these pictures, each with its capture, which must all be of one size."""
    if (intrinsics := session.cameras[name].intrinsics) is None:
        raise InputError(f"{session.source}: camera {name} has images; add its intrinsics")
    intrinsics = intrinsics.scaled_to(pictures[0][1], f"{session.source}: camera {name}")
    for index, picture in pictures:
        intrinsics.for_image(picture, f"{session.source}: capture {evidence.names[index]}: {name}")
    evidence.cameras[name] = replace(session.cameras[name], intrinsics=intrinsics)
    return intrinsics


def _add_views(evidence: Evidence, session: Session, name: str, arm: Arm, max_width: int) -> None:
    camera, captures = session.cameras[name], list(enumerate(session.captures))
    images = {i: c.images[name] for i, c in captures if name in c.images}
    masks = {i: c.masks[name].astype(np.uint8) * 255 for i, c in captures if name in c.masks}
    if not images and not masks:
        return
    depths = {i: c.depths[name] for i, c in captures if name in c.depths}
    pictures = [entry for kind in (images, masks, depths) for entry in kind.items()]
    intrinsics = _intrinsics_for(evidence, session, name, pictures)
    lens = _Undistortion(intrinsics, max_width, f"{session.source}: camera {name}")
    evidence.pinholes[name] = lens.pinhole
    images = {index: lens.image(image) for index, image in images.items()}
    depths = {index: lens.depth(depth) for index, depth in depths.items()}
    for index, mask in masks.items():
        mask = lens.image(mask)
        photograph = images.pop(index, cv2.merge([mask // 2] * 3))
        evidence.views.append(
            CameraFrame(name, index, photograph, None, mask > 127, Landmarks({}), depths.get(index))
        )
    if len(images) >= MIN_FRAMES:
        _add_photographs(evidence, name, images, depths, arm)
    if camera.base_pixel is not None:
        evidence.bases[name] = lens.pixel(camera.base_pixel)


def _add_photographs(
    evidence: Evidence, camera: str, images: dict[int, Array], depths: dict[int, Array], arm: Arm
) -> None:
    frames = difference(list(images.values()))
    pivot, landmarks = find_landmarks(frames, arm.description.colors)
    masks = foregrounds([frame.image for frame in frames], evidence.rows[list(images)])
    refined = with_depth(dict(zip(images, masks, strict=True)), depths)
    for (index, mask), frame, found in zip(refined.items(), frames, landmarks, strict=True):
        evidence.views.append(
            CameraFrame(camera, index, images[index], frame, mask, found, depths.get(index))
        )
    if pivot is not None:
        evidence.bases[camera] = pivot


class _Undistortion:
    """To a pinhole's images of at most this width."""

    def __init__(self, camera: Intrinsics, max_width: int, where: str) -> None:
        self._factor = min(max_width / camera.width, 1)
        self._camera = camera.scaled(self._factor)
        self.pinhole, self._size = self._camera.pinhole, (self._camera.width, self._camera.height)
        if min(self._size) < _MIN_IMAGE_PX:
            raise InputError(f"{where}: its images are under {_MIN_IMAGE_PX} pixels high or wide")

    def image(self, image: Array) -> Array:
        image = cv2.resize(image, self._size, interpolation=cv2.INTER_AREA)
        return rectify_image(image, self._camera)

    def depth(self, depth_m: Array) -> Array:
        depth_m = cv2.resize(np.float32(depth_m), self._size, interpolation=cv2.INTER_NEAREST_EXACT)
        return rectify_depth(depth_m, self._camera)

    def pixel(self, pixel: Array) -> Array:
        return self._camera.undistort((pixel + 0.5) * self._factor - 0.5)
