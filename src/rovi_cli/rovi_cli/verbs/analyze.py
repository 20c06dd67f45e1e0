"""Find the shape of each object in a depth image or a cloud, and where to grasp it."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from rovi_cli.options import add_depth_options, add_json_option
from rovi_core.arrays import Array
from rovi_core.config.values import as_array
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.progress import with_progress
from rovi_core.readers.images import encode_image, read_color
from rovi_core.readers.images.pictures import require_picture_name
from rovi_core.transforms import from_xyz_quaternion, normalized
from rovi_core.writers.outputs import ResultFiles
from rovi_core.writers.storage import to_json
from rovi_objects import (
    Capture,
    Detector,
    ImageRegion,
    ObjectAnalysis,
    ObjectAnalyzer,
    SceneAnalysis,
    read_capture,
)
from rovi_objects.drawing.picture import picture_of
from rovi_objects.files.manifest import check_entry, read_manifest
from rovi_objects.files.regions import read_regions
from rovi_objects.naming.detector import DEFAULT_MODEL
from rovi_objects.segmentation.segment import in_words
from rovi_objects.verdict import notes_on, title_of

_FOR_ONE_FILE = (
    *("mask", "picture", "color", "labels", "visualize", "depth_kind", "topic"),
    *("frames", "up", "camera_pose", "work_area", "regions", "names"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a depth image, bag, cloud or mesh"
    )
    parser.add_argument("--mask", type=Path, metavar="PNG", help="the objects' pixels; 0 elsewhere")
    add_depth_options(parser)
    parser.add_argument("--topic", help="which of the depth topics of a bag")
    parser.add_argument(
        "--gripper", default="lite6", metavar="lite6|panda|FILE", help="(default %(default)s)"
    )
    parser.add_argument(
        "--frames",
        type=int,
        default=1,
        choices=range(1, 31),
        metavar="1-30",
        help="average this many frames of a recording, where it stands still (default 1)",
    )
    placing = parser.add_mutually_exclusive_group()
    placing.add_argument(
        "--up", type=float, nargs=3, metavar=("X", "Y", "Z"), help="which way is up in FILE's frame"
    )
    placing.add_argument(
        "--camera-pose",
        type=float,
        nargs=7,
        metavar=("X", "Y", "Z", "QX", "QY", "QZ", "QW"),
        help="of FILE's frame, in a frame whose z is up",
    )
    parser.add_argument(
        "--work-area",
        type=float,
        nargs=6,
        metavar=("X0", "Y0", "Z0", "X1", "Y1", "Z1"),
        help="list only objects in this box, in the frame of --camera-pose or else FILE's",
    )
    parser.add_argument(
        "--regions", type=Path, metavar="FILE", help="a detector's boxes or polygons, with names"
    )
    parser.add_argument(
        "--names",
        nargs="?",
        const=DEFAULT_MODEL,
        metavar="MODEL",
        help="name the objects in --color with a hub model or a folder (default %(const)s)",
    )
    parser.add_argument("--picture", type=Path, metavar="PNG", help="draw the result")
    parser.add_argument(
        "--color", type=Path, metavar="IMAGE", help="a colour image, aligned with the depth"
    )
    parser.add_argument(
        "--labels", type=Path, metavar="PNG", help="write each pixel's object number; 0 for none"
    )
    parser.add_argument("--visualize", action="store_true", help="show the result in a 3D window")
    parser.add_argument(
        "--manifest", type=Path, metavar="FILE", help="check files against their expected shapes"
    )
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if (arguments.file is None) == (arguments.manifest is None):
        raise InputError("give either FILE or --manifest FILE; see rovi analyze --help")
    analyzer = ObjectAnalyzer(arguments.gripper)
    if arguments.manifest:
        return _check_manifest(arguments, analyzer)
    if arguments.picture:
        require_picture_name(arguments.picture)
    inputs = arguments.file, arguments.mask, arguments.color, arguments.regions
    files = ResultFiles("analyze", [arguments.picture, arguments.labels], inputs)
    capture = read_capture(
        arguments.file,
        intrinsics=arguments.intrinsics,
        topic=arguments.topic,
        depth_unit=arguments.depth_unit,
        mask=arguments.mask,
        depth_kind=arguments.depth_kind,
        frames=arguments.frames,
    )
    _require_outputs_possible(arguments, capture)
    color = read_color(arguments.color) if arguments.color else None
    capture, pose = _placed(arguments, capture)
    regions = _regions(arguments, capture, color)
    scene = analyzer.analyze_scene(capture, regions, arguments.work_area, pose)
    print(to_json(scene.as_dict()) if arguments.json else _described(scene), flush=True)
    images = {}
    if arguments.picture:
        images[arguments.picture] = picture_of(capture, scene, analyzer.gripper, color)
    if arguments.labels:
        images[arguments.labels] = scene.label_image(capture)
    files.write({path: encode_image(path, image) for path, image in images.items()})
    if arguments.visualize:
        # Only this needs Open3D, which is slow to load.
        from rovi_objects.drawing.viewer import show

        show(capture, scene, analyzer.gripper)
    if not scene.objects:
        raise NoAnswerError(f"{arguments.file}: {scene.problem}")
    return 0


def _placed(arguments: argparse.Namespace, capture: Capture) -> tuple[Capture, Array | None]:
    """The capture with its up, and its pose in the work area's frame."""
    if arguments.camera_pose:
        numbers = as_array(arguments.camera_pose, "--camera-pose", (7,))
        if abs(np.linalg.norm(numbers[3:]) - 1) > 0.05:
            raise InputError("--camera-pose: the last four numbers must be a unit quaternion")
        pose = from_xyz_quaternion(numbers[:3], numbers[3:])
        return replace(capture, up=pose[2, :3]), pose
    if arguments.up:
        if not (up := normalized(as_array(arguments.up, "--up", (3,)))).any():
            raise InputError("--up: give a direction, such as 0 -1 0 for a level camera")
        return replace(capture, up=up), None
    return capture, None


def _regions(
    arguments: argparse.Namespace, capture: Capture, color: Array | None
) -> list[ImageRegion]:
    if (arguments.regions or arguments.names) and capture.grid.ndim != 3:
        raise InputError(f"{arguments.file} has no rows and columns to lay a detector's regions on")
    if color is not None and capture.camera is not None:
        capture.camera.scaled_to(color, "the colour image")  # refuses another shape
    regions = []
    if arguments.regions:
        height, width = (capture.grid if color is None else color).shape[:2]
        regions = read_regions(arguments.regions, width, height)
        if capture.labels is None and any(each.label for each in regions):
            raise InputError(f"{arguments.regions}: names the labels of a mask; add --mask PNG")
    if arguments.names:
        if color is None:
            raise InputError("--names looks at a colour image; add --color IMAGE")
        regions += Detector(arguments.names).detect(color)
    return regions


def _require_outputs_possible(arguments: argparse.Namespace, capture: Capture) -> None:
    if arguments.color and not (arguments.picture or arguments.names or arguments.regions):
        raise InputError("--color is the backdrop of a picture; add --picture PNG, or --names")
    if arguments.color and capture.camera is None:
        raise InputError(f"--color: {arguments.file} is a cloud; give the depth image")
    if arguments.labels and capture.grid.ndim != 3:
        raise InputError(f"--labels: {arguments.file} has no rows and columns to label")
    if arguments.labels and arguments.labels.suffix.lower() != ".png":
        raise InputError(f"--labels: {arguments.labels} must end in .png, which keeps each value")


def _check_manifest(arguments: argparse.Namespace, analyzer: ObjectAnalyzer) -> int:
    for name in _FOR_ONE_FILE:
        if getattr(arguments, name) and (name != "frames" or arguments.frames > 1):
            raise InputError(f"--{name.replace('_', '-')} goes with one FILE, not with --manifest")
    entries = read_manifest(arguments.manifest, arguments.intrinsics, arguments.depth_unit)
    checks = [check_entry(entry, analyzer) for entry in with_progress(entries, "files")]
    passed = sum(check.passed for check in checks)
    if arguments.json:
        files = [{**asdict(check), "passed": check.passed} for check in checks]
        print(to_json({"passed": passed, "failed": len(checks) - passed, "files": files}))
    else:
        for check in checks:
            found = check.problem or f"found {', '.join(check.found) or 'nothing'}"
            wanted = f"; expected {', '.join(check.expected) or 'nothing'}" * (not check.passed)
            print(f"{'ok  ' if check.passed else 'FAIL'} {check.file}: {found}{wanted}")
        print(f"{passed} of {len(checks)} as expected")
    return int(passed < len(checks))


def _described(scene: SceneAnalysis) -> str:
    table = f"table normal {_vector(scene.table.normal)}" if scene.table else "no table"
    lines = [f"{scene.point_count} points, {table}"]
    for number, result in enumerate(scene.objects, 1):
        lines.append(f"{number}. {title_of(scene, number - 1)}")
        if isinstance(result, ObjectAnalysis):
            sizes = ", ".join(
                f"{name} {' x '.join(f'{1000 * each:.0f}' for each in np.ravel(metres))} mm"
                for name, metres in result.shape.dimensions.items()
            )
            lines.append(f"   {result.shape.kind}, {sizes}, centre {_vector(result.centre)} m")
            if grasp := result.grasp:
                lines.append(
                    f"   grasp {1000 * grasp.width:.0f} mm wide at {_vector(grasp.point)} m, "
                    f"approach {_vector(grasp.approach)}, closing {_vector(grasp.closing)}"
                )
        lines += [f"   {note}" for note in notes_on(scene, number - 1)]
    if scene.best is not None and len(scene.objects) > 1:
        lines.append(f"take first: {scene.best + 1}")
    if scene.left_out:
        lines.append(f"left out: {'; '.join(in_words(scene.left_out))}")
    return "\n".join(lines)


def _vector(values: Array) -> str:
    return "({:.3f}, {:.3f}, {:.3f})".format(*values)
