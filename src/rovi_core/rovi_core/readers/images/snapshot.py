"""The RealSense Viewer's snapshot: NAME.raw, with its size and intrinsics in NAME_metadata.csv."""

from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.camera import Intrinsics, read_intrinsics
from rovi_core.camera.calibration_syntax import read_calibration_document
from rovi_core.errors import InputError
from rovi_core.limits import require_file, require_image_size
from rovi_core.readers.images.decoding import NotDepthError


def metadata_beside(path: Path) -> Path:
    return path.with_name(f"{path.stem}_metadata.csv")


def read_snapshot(path: Path, camera: Intrinsics | None = None) -> tuple[Array, Intrinsics]:
    """`camera` gives the size if the metadata is lost."""
    require_file(path)
    if (metadata := metadata_beside(path)).is_file():
        document = read_calibration_document(metadata)
        pixel_format = document.get("Format", "Z16") if isinstance(document, dict) else "Z16"
        if pixel_format != "Z16":
            raise NotDepthError(f"{path}: holds {pixel_format} pixels, not depth (Z16)")
        camera = read_intrinsics(metadata)
    if camera is None or not camera.width:
        raise InputError(
            f"{path}: a .raw has no size of its own; put {metadata.name} beside it, or give "
            "--intrinsics a calibration file with the size"
        )
    require_image_size(path, camera.width, camera.height)
    if path.stat().st_size != 2 * camera.width * camera.height:
        raise InputError(
            f"{path}: truncated, or not 16-bit depth of {camera.width}x{camera.height}: "
            f"it has {path.stat().st_size} bytes"
        )
    return np.fromfile(path, "<u2").reshape(camera.height, camera.width), camera
