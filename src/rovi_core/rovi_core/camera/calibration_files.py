"""The one reader of calibration files, and of the intrinsics that people type."""

from dataclasses import replace
from pathlib import Path

from rovi_core.camera.calibration import Calibration
from rovi_core.camera.calibration_layouts import calibrations_in
from rovi_core.camera.calibration_syntax import read_calibration_document
from rovi_core.camera.intrinsics import Intrinsics
from rovi_core.config.documents import as_array
from rovi_core.errors import InputError, unknown_name

IMAGE_KINDS = {"raw": False, "rectified": True}
"""The words that say whether an image is rectified."""
_LENS_MODELS = ("fisheye", "plumb_bob")


def parse_intrinsics(text: str, folder: Path | str = Path(), *, strict: bool = False) -> Intrinsics:
    """Read `FX,FY,CX,CY`, or the file that `text` names, from `folder` if it is relative.

    After the file may come `:NAME` to choose among its cameras, `:raw` or `:rectified` to say which
    image it is for, and `:plumb_bob` or `:fisheye` for a lens whose model it does not name. Unsaid,
    those are raw and plumb_bob; or with `strict`, an error if it matters.
    """
    folder = Path(folder)
    path, choices = _file_and_choices(text := str(text), folder)
    if path:
        return _camera(path, choices, strict)
    parts = text.strip("[]() ").split(",")
    if len(parts) == 1:
        return read_intrinsics(folder / text)
    if len(parts) != 4:
        raise InputError(f"intrinsics '{text}': give four numbers, FX,FY,CX,CY, or a YAML file")
    return Intrinsics(*as_array(parts, f"intrinsics '{text}'", (4,)).tolist())


def read_intrinsics(path: Path | str) -> Intrinsics:
    """The raw image's camera, from any calibration file that docs/files/intrinsics.md lists."""
    path = Path(path)
    return _camera(path, [], strict=False)


def recorded_depth_unit(text: str) -> float | None:
    """The metres in one step, if `text` names a calibration file that has that too."""
    path, choices = _file_and_choices(text, Path())
    return _chosen(path, choices).depth_unit_m if path else None


def read_calibrations(path: Path) -> dict[str, Calibration]:
    """Every camera in the file, by its name there. A file of one camera may call it ""."""
    return calibrations_in(read_calibration_document(path), path)


def _file_and_choices(text: str, folder: Path) -> tuple[Path | None, list[str]]:
    name, choices = text, []
    while ":" in name and not _exists(folder / name):
        name, _, choice = name.rpartition(":")
        choices.append(choice)
    return folder / name if _exists(folder / name) else None, choices


def _chosen(path: Path, choices: list[str]) -> Calibration:
    cameras = read_calibrations(path)
    known = [*filter(None, cameras), *IMAGE_KINDS, *_LENS_MODELS]
    for choice in (choice for choice in choices if choice not in known):
        raise InputError(f"{path}: {unknown_name('choice', choice, known)}")
    names = [choice for choice in choices if choice in cameras] or list(cameras)
    if len(names) > 1:
        raise InputError(
            f"{path}: holds the cameras {', '.join(names)}; "
            f"choose one, as in --intrinsics {path}:{names[0]}"
        )
    return cameras[names[0]]


def _camera(path: Path, choices: list[str], strict: bool) -> Intrinsics:
    calibration = _chosen(path, choices)
    kinds = [IMAGE_KINDS[choice] for choice in choices if choice in IMAGE_KINDS]
    if kinds == [True]:
        return calibration.camera(rectified=True).pinhole
    if strict and not kinds and calibration.is_ambiguous:
        raise InputError(
            f"{path}: its projection matrix differs from its camera matrix, so it matters whether "
            f"the depth is rectified; say --intrinsics {path}:rectified or {path}:raw"
        )
    if any(model in choices for model in _LENS_MODELS):
        return replace(calibration.raw, fisheye="fisheye" in choices)
    if strict and calibration.may_be_fisheye:
        raise InputError(
            f"{path}: has four distortion coefficients and does not name their model; "
            f"say --intrinsics {path}:fisheye or {path}:plumb_bob"
        )
    return calibration.raw


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # too long for a name
        return False
