"""What `rovi info` reports. It asks the readers that the other verbs use, and nothing else."""

import math
import shlex
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rovi_cli.arm_facts import arm_facts, is_arm_file
from rovi_core.camera import Intrinsics
from rovi_core.camera.calibration_files import IMAGE_KINDS, read_calibrations
from rovi_core.depth.frames import DepthFrame
from rovi_core.errors import ChoiceError, InputError
from rovi_core.readers.bags import DepthBag
from rovi_core.readers.clouds import holds_cloud, read_surface
from rovi_core.readers.clouds.surfaces import span_of
from rovi_core.readers.folders import numbered_files
from rovi_core.readers.recordings import Recording
from rovi_core.readers.sources import DepthSource, StoredFrame

_CALIBRATION_SUFFIXES = (".yaml", ".yml", ".json", ".xml", ".ini")
_EITHER_SUFFIXES = (".txt", ".csv", ".npy", ".npz")
_LARGEST_CALIBRATION_BYTES = 2**16
_LARGEST_TABLE_M = 10.0
"""`rovi analyze` refuses a larger cloud, which is most likely in millimetres."""


@dataclass
class Facts:
    lines: dict[str, list[str]] = field(default_factory=dict)
    """For people, by label."""
    values: dict[str, Any] = field(default_factory=dict)
    """For programs."""

    def add(self, label: str, *lines: str, **values: Any) -> None:
        self.lines.setdefault(label, []).extend(lines)
        self.values |= values

    def suggest(self, *commands: list[object]) -> None:
        lines = [shlex.join(["rovi", *map(str, words)]) for words in commands]
        self.add("try", *lines, next=lines)


def facts_about(
    path: Path,
    unit_m: float | None,
    intrinsics: str | None,
    topic: str | None,
    depth_kind: str | None = None,
) -> Facts:
    facts = Facts()
    facts.add("file", str(path), file=path)
    if is_arm_file(path):
        _add_arm(facts, path)
    elif path.suffix.lower() in _CALIBRATION_SUFFIXES or _is_calibration(path):
        _add_calibration(facts, path)
    elif path.is_file() and holds_cloud(path):
        _add_cloud(facts, path, unit_m)
    else:
        given = {"--depth-unit": unit_m, "--intrinsics": intrinsics, "--topic": topic}
        given["--depth-kind"] = depth_kind
        flags: list[object] = [
            word for pair in given.items() if pair[1] is not None for word in pair
        ]
        try:
            recording = Recording(path, unit_m, intrinsics, topic, depth_kind=depth_kind)
            _add_recording(facts, recording.source, flags)
        except ChoiceError as error:
            if topic is not None:
                raise
            facts.add("kind", "several depth streams", kind="several depth streams")
            facts.add("topics", *error.choices, depth_topics=error.choices)
            facts.suggest(*(["info", path, *flags, "--topic", each] for each in error.choices))
    return facts


def _is_calibration(path: Path) -> bool:
    """For a small file whose name would suit a cloud too."""
    if path.is_file() and path.stat().st_size < _LARGEST_CALIBRATION_BYTES:
        with suppress(InputError):
            known = (*_CALIBRATION_SUFFIXES, *_EITHER_SUFFIXES)
            return path.suffix.lower() in known and bool(read_calibrations(path))
    return False


def _add_arm(facts: Facts, path: Path) -> None:
    lines, values = arm_facts(path)
    facts.add("kind", "arm file", kind="arm file", **values)
    for label, line in lines.items():
        facts.add(label, line)
    if "joints" in values:
        facts.suggest(["up", "pick", "robot_mode:=sim", f"arm:={path}"])


def _add_calibration(facts: Facts, path: Path) -> None:
    facts.add("kind", "camera calibration", kind="camera calibration")
    cameras, commands = read_calibrations(path), list[list[object]]()
    for name, each in cameras.items():
        images = {"raw": each.raw}
        if each.rectified and each.projection_differs:
            images["rectified"] = each.rectified
        for image, camera in images.items():
            facts.add("intrinsics", f"{name} {image}: {_described(camera)}".strip())
        chosen = f"{path}:{name}" if len(cameras) > 1 else str(path)
        endings = [f":{image}" for image in images] if each.is_ambiguous else [""]
        for ending in [":fisheye", ":plumb_bob"] if each.may_be_fisheye else endings:
            commands.append(["floor", "DEPTH", "--intrinsics", chosen + ending, "--out", "out"])
    facts.values["cameras"] = {name: asdict(each) for name, each in cameras.items()}
    facts.suggest(*commands)


def _add_cloud(facts: Facts, path: Path, unit_m: float | None) -> None:
    surface = read_surface(path, unit_m)
    points = surface.cloud.points
    kind = "organized cloud" if points.ndim == 3 else "cloud"
    kind = "mesh, sampled over its faces" if surface.sampled else kind
    facts.add("kind", kind, kind=kind)
    finite = np.isfinite(points).all(axis=-1)
    known = points.reshape(-1, 3) if finite.all() else points[finite]
    missing, extent = (
        points.size // 3 - len(known),
        np.ptp(known, axis=0) if len(known) else [0] * 3,
    )
    facts.add("points", f"{len(known)}, and {missing} with no return", points=len(known))
    if points.ndim == 3:
        _add_size(facts, *points.shape[:2])
    facts.add("extent", "{:.4g} x {:.4g} x {:.4g} m".format(*extent), extent_m=extent)
    _add_unit(facts, surface.unit_m, surface.unit_origin)
    if unit_m is None and span_of(points) > _LARGEST_TABLE_M:
        facts.add("unit", "as large as that, it may be in millimetres")
        unit_m = 0.001
    flags: list[object] = [] if unit_m is None else ["--depth-unit", unit_m]
    floor: list[list[object]] = [["floor", path, *flags, "--out", "out"]] * (points.ndim == 3)
    facts.suggest(["analyze", path, *flags], *floor)


def _add_recording(facts: Facts, source: DepthSource, flags: list[object]) -> None:
    facts.add("kind", source.kind, kind=source.kind)
    if isinstance(source, DepthBag):
        sensors = {n: each for n, each in source.topics.items() if "sensor_msgs/" in each[0]}
        listed = [f"{name} ({kind}, {count})" for name, (kind, count) in sensors.items()]
        if others := len(source.topics) - len(sensors):
            listed.append(f"and {others} of other types, which --json lists")
        topics = {name: {"type": k, "messages": n} for name, (k, n) in source.topics.items()}
        facts.add("topics", *listed, topics=topics)
        facts.add("depth", source.topic, topic=source.topic)
    stored, frame = _first_with_depth(source)
    facts.add("frames", str(len(source)), frames=len(source))
    _add_size(facts, *frame.depth_m.shape)
    if frame.frame_id:
        facts.add("frame id", frame.frame_id, frame_id=frame.frame_id)
    if source.depth_kind is None or source.depth_kind.has_unit:
        unit_m = source.unit_for(stored)
        origin = (
            source.unit_origin
            if unit_m == source.unit_m
            else f"assumed for {stored.raw.dtype.name}"
        )
        _add_unit(facts, unit_m, stored.unit_origin if stored.unit_m else origin)
    if (known := frame.depth_m[frame.depth_m > 0]).size:
        share, median = known.size / frame.depth_m.size, float(np.median(known))
        text = f"median {median:.2f} m, in the {share:.0%} of the first frame that has depth"
        facts.add("distance", text, median_depth_m=median, known_share=share)
    if frame.lens:
        origin = "--intrinsics" if source.intrinsics else stored.camera_origin
        origin += ", as --intrinsics says" * any(kind in flags for kind in IMAGE_KINDS)
        lines = _described(frame.lens), f"from {origin}"
        facts.add("intrinsics", *lines, intrinsics=asdict(frame.lens), intrinsics_from=origin)
    else:
        facts.add("intrinsics", "none in the file", intrinsics=None, intrinsics_from=None)
        flags = [*flags, "--intrinsics", _calibration_near(source.path) or "FX,FY,CX,CY"]
    if isinstance(source, DepthBag) and source.is_cut_off:
        for _ in source.decoders():  # which warns of where it ends
            pass
    facts.values["warnings"] = source.warnings
    analyze: list[list[object]] = [["analyze", source.path, *flags]] * (len(source) == 1)
    facts.suggest(["floor", source.path, *flags, "--out", "out"], *analyze)


def _first_with_depth(source: DepthSource) -> tuple[StoredFrame, DepthFrame]:
    found = None
    for decode in source.decoders():
        found = (stored := decode()), source.finish(stored)
        if (found[1].depth_m > 0).any():
            break
    if found is None:
        raise InputError(f"{source.path}: truncated before its first frame; copy it again")
    return found


def _calibration_near(path: Path) -> Path | None:
    """The only one in the folder, or else beside it."""
    for folder in [path] * path.is_dir() + [path.parent]:
        texts = (f for f in numbered_files(folder) if f.suffix.lower() not in (".npy", ".npz"))
        if found := list(filter(_is_calibration, texts)):
            return found[0] if len(found) == 1 else None
    return None


def _add_size(facts: Facts, height: int, width: int) -> None:
    facts.add("size", f"{width}x{height}", width=width, height=height)


def _add_unit(facts: Facts, unit_m: float, origin: str) -> None:
    text = f"{unit_m:g} m, {'from ' * (not origin.startswith('assumed'))}{origin}"
    facts.add("unit", text, depth_unit_m=unit_m, depth_unit_from=origin)


def _described(camera: Intrinsics) -> str:
    text = f"fx {camera.fx:g}, fy {camera.fy:g}, cx {camera.cx:g}, cy {camera.cy:g}"
    if camera.width:
        view_deg = 2 * math.degrees(math.atan(camera.width / 2 / camera.fx))
        text += f" at {camera.width}x{camera.height} ({view_deg:.0f}° wide)"
    if camera.is_pinhole:
        return text
    coefficients = " ".join(f"{each:g}" for each in camera.distortion)
    return f"{text}, {'fisheye' if camera.fisheye else 'distortion'} {coefficients}"
