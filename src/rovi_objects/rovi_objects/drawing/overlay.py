"""Fingers and plain words, drawn over a camera's picture."""

from collections.abc import Iterable

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics
from rovi_core.images import colorize_depth
from rovi_core.transforms import invert, look_at, rigid, transform_points
from rovi_objects.analysis import ObjectAnalysis, SceneAnalysis, Unmeasured
from rovi_objects.capture import Capture
from rovi_objects.geometry.points import lengths, outline, random_subset
from rovi_objects.geometry.solids import OrientedBox
from rovi_objects.grasping.gripper import Grasp, Gripper
from rovi_objects.verdict import GREY, ORANGE, RED, YELLOW, Color, Verdict, verdict_of

_WHITE, _BLACK = (255, 255, 255), (0, 0, 0)
_FONT = cv2.FONT_HERSHEY_DUPLEX
_TEXT_PX_AT_1080P = 40
_MIN_TEXT_PX = 20
_CLOUD_CAMERA = Intrinsics.from_field_of_view(1280, 720, 60)

Rectangle = tuple[int, int, int, int]
"""Left, top, width and height in pixels."""


class Overlay:
    """Draws on a copy of a BGR image. Points come in the cloud's frame."""

    def __init__(
        self, image: Array, camera: Intrinsics, T_optical_cloud: Array | None = None
    ) -> None:
        self.image = image.copy()
        self._camera = camera
        self._T_optical_cloud = np.eye(4) if T_optical_cloud is None else T_optical_cloud
        self._text_px = max(_MIN_TEXT_PX, round(_TEXT_PX_AT_1080P * len(image) / 1080))
        self._line_px = max(2, self._text_px // 12)
        self._taken: list[Rectangle] = []

    @classmethod
    def of_capture(
        cls, capture: Capture, focus: Array | None = None, up: Array | None = None
    ) -> "Overlay":
        """Over the depth in grey. A cloud is drawn from its viewpoint, closing in on `focus`."""
        if capture.camera is not None:
            return cls(_in_grey(capture.grid[..., 2]), capture.camera)
        focus = capture.points if focus is None else focus
        if not len(focus):
            return cls(
                np.zeros((_CLOUD_CAMERA.height, _CLOUD_CAMERA.width, 3), "u1"), _CLOUD_CAMERA
            )
        T_optical_cloud = invert(_camera_facing(focus, capture.viewpoint, up))
        depth = _splat(transform_points(T_optical_cloud, capture.points), _CLOUD_CAMERA)
        return cls(_in_grey(depth), _CLOUD_CAMERA, T_optical_cloud)

    def rectangle_around(self, points: Array) -> Rectangle:
        """All zeros if none of the points is in the picture."""
        pixels = self._pixels(random_subset(points, 2000))
        pixels = pixels[((pixels >= 0) & (pixels < self.image.shape[1::-1])).all(axis=1)]
        left, top, width, height = cv2.boundingRect(pixels) if len(pixels) else (0, 0, 0, 0)
        return left, top, width, height

    def draw_choice(self, number: int, rectangle: Rectangle) -> None:
        left, top, width, _ = rectangle
        if width:
            cv2.rectangle(self.image, rectangle, _WHITE, max(1, self._line_px // 2))
            self._write(Verdict(str(number), GREY), left + width // 2, top)

    def draw_results(self, results: Iterable[ObjectAnalysis | Unmeasured], hand: Gripper) -> None:
        """All fingers first, so that none covers another object's words."""
        verdicts = []
        for result in results:
            if isinstance(result, Unmeasured):
                at = np.empty((0, 3)) if result.centre is None else result.centre[None]
            elif result.grasp:
                fingers = self._draw_fingers(result.grasp, hand, verdict_of(result).color)
                self._taken.append(self.rectangle_around(fingers))
                at = np.vstack([random_subset(result.body.points, 500), fingers])
            else:
                at = result.body.points
            verdicts.append((verdict_of(result), self.rectangle_around(at)))
        for verdict, rectangle in verdicts:
            self.draw_verdict(verdict, rectangle)

    def draw_verdict(self, verdict: Verdict, rectangle: Rectangle) -> None:
        """Above the rectangle, or at the top of the picture if that is empty."""
        left, top, width, height = rectangle
        if verdict.color == RED and width:
            self._draw_cross(left + width // 2, top + height // 2)
            top = min(top, top + height // 2 - self._text_px)
        self._write(verdict, left + width // 2 if width else self.image.shape[1] // 2, top)

    def _draw_fingers(self, grasp: Grasp, gripper: Gripper, color: Color) -> Array:
        """Closed on the object. Returns their corners."""
        centres, halves = gripper.boxes(grasp.width)
        fingers = [
            OrientedBox(grasp.pose @ rigid(None, centre), 2 * half).corners
            for centre, half in zip(centres[:2], halves, strict=False)
        ]
        # The bar between their roots shows which way the hand comes.
        roots = self._pixels(transform_points(grasp.pose, centres[:2] - halves[:2] * (0, 0, 1)))
        if len(roots) == 2:
            self._stroke(roots[0], roots[1], color, self._line_px * 2)
        for corners in sorted(
            fingers, key=lambda each: -(each @ self._T_optical_cloud[2, :3]).sum()
        ):
            if len(pixels := self._pixels(corners)):
                polygon = outline(pixels).astype(np.int32)
                cv2.polylines(self.image, [polygon], True, _WHITE, 2 * self._line_px, cv2.LINE_AA)
                cv2.fillConvexPoly(self.image, polygon, color, cv2.LINE_AA)
        return np.vstack(fingers)

    def _draw_cross(self, x: int, y: int) -> None:
        arm = round(0.7 * self._text_px)
        for color, border in ((_WHITE, 2), (RED, 0)):
            for dx in (arm, -arm):
                ends = (x - dx, y - arm), (x + dx, y + arm)
                cv2.line(self.image, *ends, color, (3 + border) * self._line_px, cv2.LINE_AA)

    def _stroke(self, start: Array, end: Array, color: Color, width: int) -> None:
        for paint, thickness in ((_WHITE, width + 2 * self._line_px), (color, width)):
            cv2.line(self.image, start.tolist(), end.tolist(), paint, thickness, cv2.LINE_AA)

    def _write(self, verdict: Verdict, middle: int, bottom: int) -> None:
        """On a plate of the verdict's colour, moved clear of plates, fingers and the edges."""
        weight, pad = max(1, self._text_px // 18), self._text_px // 4
        scale = cv2.getFontScaleFromHeight(_FONT, self._text_px, weight)
        (text_width, _), _ = cv2.getTextSize(verdict.text, _FONT, scale, weight)
        width, height = text_width + 2 * pad, self._text_px + 3 * pad
        left = max(0, min(middle - width // 2, self.image.shape[1] - width))
        first = max(pad, bottom - height - pad)
        tops = range(first % pad, len(self.image) - height, pad)
        plates = [(left, top, width, height) for top in sorted(tops, key=lambda y: abs(y - first))]
        plate = next(filter(self._is_free, plates), (left, first, width, height))
        if plate[1] != first:
            self._draw_leader(middle, plate[1], bottom, verdict.color)
        self._taken.append(plate)
        cv2.rectangle(self.image, plate, verdict.color, cv2.FILLED)
        cv2.rectangle(self.image, plate, _WHITE, self._line_px)
        ink = _BLACK if verdict.color in (YELLOW, ORANGE) else _WHITE
        origin = (left + pad, plate[1] + self._text_px + pad)
        cv2.putText(self.image, verdict.text, origin, _FONT, scale, ink, weight, cv2.LINE_AA)

    def _draw_leader(self, x: int, start: int, end: int, color: Color) -> None:
        """From a plate that had to move to its object, passing under the other plates."""
        for y in range(min(start, end), max(start, end)):
            if self._is_free((x, y, 1, 1)):
                cv2.line(
                    self.image, (x - self._line_px // 2, y), (x + self._line_px // 2, y), color
                )

    def _is_free(self, plate: Rectangle) -> bool:
        left, top, width, height = plate
        return not any(
            left < x + w and x < left + width and top < y + h and y < top + height
            for x, y, w, h in self._taken
        )

    def _pixels(self, points: Array) -> Array:
        """Of those points that are ahead of the camera."""
        pixels = self._camera.project(transform_points(self._T_optical_cloud, points))
        return np.asarray(np.rint(pixels[(np.abs(pixels) < 1e4).all(axis=1)]), np.int32)


def picture_of(capture: Capture, scene: SceneAnalysis, gripper: Gripper) -> Array:
    """A BGR image of every object's result."""
    bodies = [each.body.points for each in scene.objects if isinstance(each, ObjectAnalysis)]
    up = scene.table.normal if scene.table else capture.up
    overlay = Overlay.of_capture(capture, np.vstack(bodies) if bodies else None, up)
    overlay.draw_results(scene.objects, gripper)
    if not scene.objects:
        overlay.draw_verdict(Verdict("Nothing found to grasp", GREY), (0, 0, 0, 0))
    return overlay.image


def _in_grey(depth_m: Array) -> Array:
    known = depth_m[::4, ::4][np.isfinite(depth_m[::4, ::4])]
    near, far = np.quantile(known, (0.005, 0.95)) if len(known) else (0, 1)
    return colorize_depth(depth_m, near, min(far, 2.5 * near) + 1e-3)


def _camera_facing(focus: Array, viewpoint: Array, up: Array | None) -> Array:
    centre = np.median(focus, axis=0)
    distance = max(0.3, 4 * float(np.quantile(lengths(focus - centre), 0.98)))
    back = viewpoint - centre
    if lengths(back) < distance / 3:  # no camera stood there: the cloud is in a frame of its own
        back, up = np.array([-1, -0.5, 0.8]), np.array([0, 0, 1.0]) if up is None else up
    return look_at(
        centre + back * distance / lengths(back), centre, (0, -1, 0) if up is None else up
    )


def _splat(points: Array, camera: Intrinsics) -> Array:
    pixels = np.rint(camera.project(points))
    inside = ((pixels >= 0) & (pixels < (camera.width, camera.height))).all(axis=1)
    u, v = pixels[inside].astype(int).T
    depth = np.full((camera.height, camera.width), np.inf, np.float32)
    np.minimum.at(depth, (v, u), points[inside, 2])
    depth = cv2.erode(depth, np.ones((5, 5), np.uint8))
    return np.where(depth < 1e30, depth, np.nan)
