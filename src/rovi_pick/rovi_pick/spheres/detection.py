"""Find coloured spheres in one RGB-D frame.

The outline gives a sphere's direction and apparent size, and the depth of its surface the scale.
Circles are fitted to the outline's unit rays, where a sphere is a circle even at the image's edge.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import CameraCapture
from rovi_core.errors import NoAnswerError
from rovi_core.transforms import normalized, transform_points
from rovi_pick.settings import TrackerSettings

_MIN_VALUE = 50  # of 255; the hue of a darker pixel is noise
_MIN_SEEN_SHARE = 0.2  # with less, a covered lens could pass for a clear way
_MIN_PIXELS = 25  # a disc under 6 px across is too coarse to fit
_MAX_BLOBS = 8  # the largest; bounds a frame's time in a room full of the colour
_MAX_OUTLINE = 300  # ample for a circle's three unknowns
_CIRCLES_A_BLOB = 3  # spheres that overlap in the image make one blob
_TRIALS = 40  # finds a circle that has half of the outline 99 times in 100
_DRAWS = np.random.default_rng(0).random((3, _TRIALS))
_CLEAN_SHARE = 0.98  # an outline that fits this well needs no RANSAC
_OUTLINE_TOLERANCE_PX = 0.75  # the pixel grid alone moves an outline by half a pixel
_MIN_OUTLINE = 16  # a shorter outline fits some circle by chance
_MIN_ARC_SHARE = 0.3  # a shorter arc does not fix a circle's radius
_ARC_SECTORS = 16  # no more than the shortest outline has points to fill
_OCCLUDER_STEP_M = 0.03  # above the depth's noise: a neighbour this much nearer is in front
_SURFACE_TOLERANCE = 0.25  # of the radius
_MIN_ON_SURFACE = 0.7  # not all, since depth is poor at a sphere's rim
_ATTACHED_RADII = 1.6  # just outside the sphere, where a can's side would go on
_MAX_ATTACHED_SHARE = 0.05  # allows for a fringe of colour round the outline
_WHOLE_SIGMA_M = 0.002  # the error of a sphere in full view, in the simulator


@dataclass(frozen=True, eq=False)
class Detection:
    centre: Array
    """In the base frame."""
    radius: float
    sigma_m: float


@dataclass(frozen=True, eq=False)
class _Circle:
    axis: Array
    half_angle: float
    arc_share: float

    def holds(self, rays: Array, slack_rad: float = 0.0) -> Array:
        return np.asarray(rays @ self.axis > math.cos(self.half_angle + slack_rad))


def color_mask(bgr: Array, settings: TrackerSettings) -> Array:
    hsv = cv2.cvtColor(bgr, cv2.COLOR_BGR2HSV)
    off_hue_deg = np.abs((np.arange(256) * 2 - settings.hue_deg + 180) % 360 - 180)
    in_hue = cv2.LUT(hsv[..., 0], (off_hue_deg <= settings.hue_tolerance_deg).astype(np.uint8))
    vivid = cv2.inRange(hsv, (0, round(255 * settings.min_saturation), _MIN_VALUE), (255,) * 3)
    return np.asarray(in_hue & vivid)


def require_sight(bgr: Array, capture: CameraCapture) -> None:
    """A covered lens or a dark room shows no spheres, which must not pass for a clear way."""
    lit = bgr[::8, ::8].max(axis=2) >= _MIN_VALUE
    if (lit & np.isfinite(capture.depth_m[::8, ::8])).mean() < _MIN_SEEN_SHARE:
        raise NoAnswerError("the camera is blind: nearly all of its pixels are dark or lack depth")


def detect_spheres(
    mask: Array, capture: CameraCapture, settings: TrackerSettings
) -> list[Detection]:
    """`mask` is uint8, not 0 at the depth pixels that have the spheres' colour."""
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    found = []
    for contour in sorted(contours, key=cv2.contourArea)[-_MAX_BLOBS:]:
        left, top, width, height = cv2.boundingRect(contour)
        corner = np.maximum((left - 1, top - 1), 0)
        window = np.s_[corner[1] : top + height + 1, corner[0] : left + width + 1]
        blob = np.zeros_like(mask[window])
        cv2.drawContours(blob, [contour - corner], 0, 1, cv2.FILLED)
        blob = (blob > 0) & (mask[window] > 0)
        found += _spheres_in(blob, capture.depth_m[window], corner, capture, settings.min_height_m)
    return [
        each
        for each in found
        if settings.min_radius_m <= each.radius <= settings.max_radius_m
        and each.centre[2] >= settings.min_height_m
    ]


def _spheres_in(
    blob: Array, depth_m: Array, corner: Array, capture: CameraCapture, min_height: float
) -> list[Detection]:
    rows, columns = np.nonzero(blob & np.isfinite(depth_m))
    if len(rows) < _MIN_PIXELS:
        return []
    points = (
        capture.intrinsics.rays(columns + corner[0], rows + corner[1])
        * depth_m[rows, columns, None]
    )
    if (points @ capture.pose[2, :3]).max() + capture.pose[2, 3] < min_height:
        return []
    ranges = np.linalg.norm(points, axis=1)
    rays = points / ranges[:, None]
    outline = normalized(capture.intrinsics.rays(*(_outline(blob, depth_m) + corner).T))
    circles = _fit_circles(outline, _OUTLINE_TOLERANCE_PX / capture.intrinsics.fx)
    covers = np.sum([circle.holds(rays) for circle in circles], axis=0)
    spheres, unexplained = [], np.ones(len(rays), bool)
    for circle in circles:
        # Where two discs overlap, the depth may be either sphere's.
        alone = circle.holds(rays) & (covers == 1)
        if alone.sum() >= _MIN_PIXELS and (
            distance := _distance(circle, rays[alone], ranges[alone])
        ):
            spheres.append((circle, distance, alone.sum()))
            unexplained &= ~circle.holds(rays, 2 * _OUTLINE_TOLERANCE_PX / capture.intrinsics.fx)
    found = []
    for circle, distance, pixels in spheres:
        centre, radius = distance * circle.axis, distance * math.sin(circle.half_angle)
        # The round end of a can or a bottle goes on beyond its circle.
        attached = np.linalg.norm(points[unexplained] - centre, axis=1) < _ATTACHED_RADII * radius
        if attached.sum() < _MAX_ATTACHED_SHARE * pixels:
            sigma_m = _WHOLE_SIGMA_M / circle.arc_share**1.5
            found.append(Detection(transform_points(capture.pose, centre), radius, sigma_m))
    return found


def _outline(blob: Array, depth_m: Array) -> Array:
    """Columns and rows on the blob's own edge, less the edges of what is in front of it."""
    pieces = []
    for down, right in ((0, 1), (1, 0)):
        first, second = np.s_[: len(blob) - down, : blob.shape[1] - right], np.s_[down:, right:]
        behind = (depth_m[second] - depth_m[first]) * np.where(blob[first], 1, -1)
        rows, columns = np.nonzero((blob[first] != blob[second]) & ~(behind < -_OCCLUDER_STEP_M))
        pieces.append(np.column_stack([columns + right / 2, rows + down / 2]))
    outline = np.vstack(pieces)
    return outline[:: len(outline) // _MAX_OUTLINE + 1]


def _fit_circles(outline: Array, tolerance_rad: float) -> list[_Circle]:
    """One after another, on what is left of the outline: spheres that overlap make one blob."""
    circles = []
    for _ in range(_CIRCLES_A_BLOB):
        if len(outline) < _MIN_OUTLINE:
            break
        axis, half_angle, off = _fit_cone(outline, outline)
        if (off < tolerance_rad).mean() < _CLEAN_SHARE:
            axis, half_angle, off = _fit_cone(_consensus(outline, tolerance_rad), outline)
            axis, half_angle, off = _fit_cone(outline[off < tolerance_rad], outline)
        on_circle = outline[off < tolerance_rad]
        if (
            len(on_circle) >= _MIN_OUTLINE
            and (share := _arc_share(on_circle - axis)) >= _MIN_ARC_SHARE
        ):
            circles.append(_Circle(axis, half_angle, share))
        outline = outline[off > 2 * tolerance_rad]
    return circles


def _fit_cone(rays: Array, outline: Array) -> tuple[Array, float, Array]:
    """Axis and half angle by least squares on `rays`, and how far off each of `outline` is."""
    # The rays of a cone satisfy ray · axis / cos(half angle) = 1.
    scaled = np.linalg.lstsq(rays, np.ones(len(rays)), rcond=None)[0]
    length = max(float(np.linalg.norm(scaled)), 1.0)
    axis, half_angle = scaled / length, math.acos(1 / length)
    return axis, half_angle, np.abs(np.arccos(np.minimum(outline @ axis, 1)) - half_angle)


def _consensus(outline: Array, tolerance_rad: float) -> Array:
    """RANSAC: the most rays that lie on a circle through three of them."""
    a, b, c = outline[(_DRAWS * len(outline)).astype(int)]
    axes = normalized(np.cross(b - a, c - a))
    angles = np.arccos(np.clip(axes @ outline.T, -1, 1))
    half_angles = np.arccos(np.clip(np.sum(axes * a, axis=1, keepdims=True), -1, 1))
    votes = (np.abs(angles - half_angles) < tolerance_rad) & axes.any(axis=1, keepdims=True)
    return np.asarray(outline[votes[votes.sum(axis=1).argmax()]])


def _arc_share(spokes: Array) -> float:
    sectors = np.arctan2(spokes[:, 1], spokes[:, 0]) // (2 * np.pi / _ARC_SECTORS)
    return min(len(np.unique(sectors)) / _ARC_SECTORS, 1.0)


def _distance(circle: _Circle, rays: Array, ranges: Array) -> float | None:
    """To the centre, unless the surface inside the circle is not a sphere's."""
    cosines, sine = rays @ circle.axis, np.sin(circle.half_angle)
    distances = ranges / (cosines - np.sqrt(np.maximum(sine**2 - 1 + cosines**2, 0)))
    distance = float(np.median(distances))
    on_surface = np.abs(distances - distance) < _SURFACE_TOLERANCE * distance * sine
    return distance if on_surface.mean() >= _MIN_ON_SURFACE else None
