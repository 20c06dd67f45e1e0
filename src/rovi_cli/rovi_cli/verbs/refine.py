"""Level the depth cameras of a rig and, with --icp or --search, align them to one another."""

import argparse
import sys
from pathlib import Path

from rovi_cli.options import add_assignment_option, add_json_option, assigned_values
from rovi_core.errors import InputError
from rovi_core.readers.images.pictures import encode_image, require_picture_name
from rovi_core.writers.outputs import ResultFiles
from rovi_core.writers.storage import to_json
from rovi_rig import report
from rovi_rig.drawing.picture import draw_rig
from rovi_rig.files.rig_file import is_refined_rig, read_rig
from rovi_rig.refine import refine
from rovi_rig.settings import ICP_METHODS, T_UPRIGHT_WORLD, RefineSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", type=Path, metavar="RIG.json", help="poses, depth and intrinsics")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.json")
    parser.add_argument(
        "--icp",
        action=argparse.BooleanOptionalAction,
        help="also correct x, y and yaw (default off)",
    )
    parser.add_argument(
        "--search", action="store_true", default=None, help="find poses that are far off or absent"
    )
    parser.add_argument(
        "--require-trusted", action="store_true", help="exit with 1 unless every camera is trusted"
    )
    parser.add_argument("--icp-method", choices=ICP_METHODS, help=f"default {ICP_METHODS[0]}")
    parser.add_argument(
        "--icp-voxel-size", type=float, metavar="M", help=f"default {RefineSettings.voxel_size}"
    )
    parser.add_argument("--up", choices=list(T_UPRIGHT_WORLD), default="z", help="y for a ZED rig")
    parser.add_argument("--picture", type=Path, metavar="PNG", help="before and after, from above")
    add_assignment_option(parser, "--set", f"any of {', '.join(RefineSettings.rules())}")
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    settings, rig = _settings(arguments), read_rig(arguments.rig)
    if arguments.picture:
        require_picture_name(arguments.picture)
    files = ResultFiles("refine", [arguments.output, arguments.picture], rig.files, is_refined_rig)
    try:
        result = refine(rig.views, settings, arguments.up, _show_progress)
    except InputError as error:
        raise InputError(f"{arguments.rig}: {error}") from None
    finally:
        _show_progress("")
    contents: dict[Path, str | bytes] = {arguments.output: rig.refined(arguments.output, result)}
    if arguments.picture:
        picture = draw_rig(rig.views, result.poses, settings.band_height, arguments.up)
        contents[arguments.picture] = encode_image(arguments.picture, picture)
    files.write(contents)

    if arguments.json:
        print(to_json({"poses": result.poses, **report.meta_of(result)}))
    else:
        print(*report.headline(rig.views, result, arguments.output), "", sep="\n")
        print(*report.table(rig.views, result), report.summary(result), sep="\n")
    for warning in report.warnings(result):
        print(f"warning: {warning}", file=sys.stderr)
    if arguments.require_trusted:
        return int(len(result.trusted) < len(rig.views))
    return int(settings.search and not result.trusted)


def _settings(arguments: argparse.Namespace) -> RefineSettings:
    values = assigned_values(arguments.set, "--set")
    flags = {
        "icp": arguments.icp,
        "search": arguments.search,
        "icp_method": arguments.icp_method,
        "voxel_size": arguments.icp_voxel_size,
    }
    return RefineSettings.from_mapping(values | {k: v for k, v in flags.items() if v is not None})


def _show_progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)
