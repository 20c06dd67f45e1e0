"""Find the shape of each object in a depth image or a cloud, and where to grasp it."""

import argparse
from dataclasses import asdict
from pathlib import Path

import numpy as np

from rovi_cli.options import add_depth_options, add_json_option, intrinsics_from
from rovi_core.arrays import Array
from rovi_core.errors import InputError, NoAnswerError
from rovi_core.images import write_image
from rovi_core.progress import with_progress
from rovi_core.storage import to_json
from rovi_objects import ObjectAnalysis, ObjectAnalyzer, SceneAnalysis, read_capture
from rovi_objects.drawing.overlay import picture_of
from rovi_objects.files.manifest import check_entry, read_manifest
from rovi_objects.verdict import verdict_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a depth image, PLY, PCD or NPZ"
    )
    parser.add_argument("--mask", type=Path, metavar="PNG", help="the objects' pixels; 0 elsewhere")
    add_depth_options(parser)
    parser.add_argument(
        "--gripper", default="lite6", metavar="lite6|panda|FILE", help="(default %(default)s)"
    )
    parser.add_argument("--picture", type=Path, metavar="PNG", help="draw the result")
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
    capture = read_capture(
        arguments.file,
        intrinsics=intrinsics_from(arguments),
        depth_unit=arguments.depth_unit,
        mask=arguments.mask,
    )
    scene = analyzer.analyze_scene(capture)
    print(to_json(scene.as_dict()) if arguments.json else _described(scene), flush=True)
    if arguments.picture:
        write_image(arguments.picture, picture_of(capture, scene, analyzer.gripper))
    if arguments.visualize:
        # Only this needs Open3D, which is slow to load.
        from rovi_objects.drawing.viewer import show

        show(capture, scene, analyzer.gripper)
    if not scene.objects:
        raise NoAnswerError(f"{arguments.file}: {scene.problem}")
    return 0


def _check_manifest(arguments: argparse.Namespace, analyzer: ObjectAnalyzer) -> int:
    if arguments.mask or arguments.picture or arguments.visualize:
        raise InputError("--mask, --picture and --visualize go with one FILE, not with --manifest")
    entries = read_manifest(arguments.manifest, intrinsics_from(arguments), arguments.depth_unit)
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
        lines.append(f"{number}. {verdict_of(result).text}")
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
        if result.reason:
            lines.append(f"   {result.reason}")
    return "\n".join(lines)


def _vector(values: Array) -> str:
    return "({:.3f}, {:.3f}, {:.3f})".format(*values)
