"""Outlines, numbers and fingers, drawn over a camera's picture."""

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics, project_into_image, render_depth
from rovi_core.readers.images import colorize_depth
from rovi_core.transforms import invert, look_at, normalized, rigid, transform_points
from rovi_objects.capture import Capture
from rovi_objects.drawing.text import BLACK, WHITE, Pen, ink_on
from rovi_objects.geometry.points import lengths, outline
from rovi_objects.geometry.solids import OrientedBox
from rovi_objects.grasping.gripper import Grasp, Gripper
from rovi_objects.verdict import Color, Verdict

_CLOUD_CAMERA = Intrinsics.from_field_of_view(1280, 720, 60)
_OUTLINE_POINTS = 20_000

Rectangle = tuple[int, int, int, int]
"""Left, top, width and height in pixels."""


class Overlay:
    """Draws on a copy of a BGR image. Points come in the cloud's frame."""

    def __init__(
        self, image: Array, camera: Intrinsics, T_optical_cloud: Array | None = None
    ) -> None:
        self.image = image.copy()
        self._camera = camera.for_image(image, "the picture")
        self._T_optical_cloud = np.eye(4) if T_optical_cloud is None else T_optical_cloud
        self._pen = Pen.for_image(image)
        self._line_px = max(2, self._pen.height // 8)
        self._taken = np.zeros(image.shape[:2], np.uint8)
        """1 on an object, and more where a number would cover a finger or another number."""

    @classmethod
    def of_capture(
        cls, capture: Capture, focus: Array | None = None, up: Array | None = None
    ) -> "Overlay":
        """Over the depth in grey. A cloud is drawn from its viewpoint, closing in on `focus`."""
        if capture.camera is not None:
            return cls(_in_grey(capture.grid[..., 2]), capture.camera)
        capture = thinned[0] if (thinned := capture.thinned()) else capture
        focus = capture.points if focus is None else focus
        if not len(focus):
            black = np.zeros((_CLOUD_CAMERA.height, _CLOUD_CAMERA.width, 3), np.uint8)
            return cls(black, _CLOUD_CAMERA)
        T_optical_cloud = invert(_camera_facing(focus, capture.viewpoint, up))
        depth = render_depth(transform_points(T_optical_cloud, capture.points), _CLOUD_CAMERA)
        depth = cv2.erode(np.nan_to_num(depth, nan=1e6), np.ones((5, 5), np.uint8))
        return cls(_in_grey(np.where(depth < 1e6, depth, np.nan)), _CLOUD_CAMERA, T_optical_cloud)

    def draw_outline(self, points: Array, color: Color = WHITE) -> Array:
        """Around what was seen of an object. Returns its convex corners (N, 2), if any show."""
        points = points[:: len(points) // _OUTLINE_POINTS + 1]
        _, rows, columns = project_into_image(self._in_camera(points), self._camera)
        if not len(rows):
            return np.empty((0, 2), np.int32)
        pixels = np.column_stack([columns, rows]).astype(np.int32)
        corners = cv2.convexHull(pixels)[:, 0]
        # The picture may be finer than the depth, so the gaps between points are closed.
        gap = 2 * int(np.sqrt(cv2.contourArea(corners) / len(pixels))) + 3
        corner = pixels.min(axis=0) - gap
        mask = np.zeros(np.ptp(pixels, axis=0)[::-1] + 2 * gap + 1, np.uint8)
        mask[rows - corner[1], columns - corner[0]] = 1
        mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((gap, gap), np.uint8))
        found = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        contours = [each + corner for each in found if cv2.contourArea(each) > gap * gap]
        for paint, width in ((BLACK, self._line_px + 2), (color, self._line_px)):
            cv2.polylines(self.image, contours, True, paint, width)
        for each in contours:
            cv2.fillPoly(self._taken, [each], 1)
        return np.asarray(corners)

    def draw_fingers(self, grasp: Grasp, gripper: Gripper, color: Color) -> None:
        """Closed on the object. The bar between their roots shows which way the hand comes."""
        centres, halves = (each[:2] for each in gripper.boxes(grasp.width))
        roots = self._pixels(transform_points(grasp.pose, centres - halves * (0, 0, 1)))
        for paint, width in ((WHITE, 3 * self._line_px), (color, 2 * self._line_px)):
            cv2.polylines(self.image, [roots], False, paint, width, cv2.LINE_AA)
        fingers = [
            OrientedBox(grasp.pose @ rigid(None, centre), 2 * half).corners
            for centre, half in zip(centres, halves, strict=True)
        ]
        for corners in sorted(fingers, key=lambda each: -self._in_camera(each)[:, 2].sum()):
            if len(pixels := self._pixels(corners)):
                polygon = outline(pixels).astype(np.int32)
                cv2.polylines(self.image, [polygon], True, WHITE, self._line_px + 1, cv2.LINE_AA)
                cv2.fillConvexPoly(self.image, polygon, color, cv2.LINE_AA)
                cv2.fillConvexPoly(self._taken, polygon, 4)

    def draw_number(self, number: int, points: Array, color: Color = WHITE, name: str = "") -> None:
        """On the object's edge, where it covers least. Draw the outlines and fingers first."""
        points = points[:: len(points) // 300 + 1]
        _, rows, columns = project_into_image(self._in_camera(points), self._camera)
        if not len(rows):
            return
        radius, size = self._pen.badge_radius, np.array(self.image.shape[1::-1])
        spots = np.column_stack([columns, rows])
        spots = spots + np.rint(0.7 * radius * normalized(spots - spots.mean(axis=0))).astype(int)
        spots = spots.clip(radius, size - radius - 1)
        windows = [np.s_[y - radius : y + radius, x - radius : x + radius] for x, y in spots]
        covered = np.array([self._taken[each].sum() for each in windows]) / (2 * radius) ** 2
        x, y = spots[np.argmin(covered + 0.5 * spots[:, 1] / size[1])].tolist()
        self._pen.badge(self.image, number, (x, y), color)
        cv2.circle(self._taken, (x, y), radius + 2, 50, cv2.FILLED)
        if name:
            cv2.rectangle(self._taken, *self._pen.tag(self.image, name, (x, y), color), 50, -1)

    def draw_caption(self, verdict: Verdict, detail: str = "") -> None:
        """A strip along the top or the bottom edge, whichever hides less."""
        pen, (height, width) = self._pen, self.image.shape[:2]
        lines = [pen.wrapped(text, width - pen.height) for text in (verdict.text, detail)]
        strip = np.full(
            (pen.line_px * sum(map(len, lines)) + pen.height // 2, width, 3),
            verdict.color,
            np.uint8,
        )
        pen.write(strip, lines[0] + lines[1], (pen.height // 2, 0), ink_on(verdict.color))
        rows = min(len(strip), height)
        top = 0 if self._taken[:rows].sum() <= self._taken[-rows:].sum() else height - rows
        self.image[top : top + rows] = strip[:rows]

    def _in_camera(self, points: Array) -> Array:
        return transform_points(self._T_optical_cloud, points)

    def _pixels(self, points: Array) -> Array:
        """Of those points that are ahead of the camera."""
        pixels = self._camera.distort(self._camera.project(self._in_camera(points)))
        return np.asarray(np.rint(pixels[(np.abs(pixels) < 1e4).all(axis=1)]), np.int32)


def rectangle_around(corners: Array) -> Rectangle:
    """All zeros for no corners."""
    left, top, width, height = cv2.boundingRect(corners) if len(corners) else (0, 0, 0, 0)
    return left, top, width, height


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
