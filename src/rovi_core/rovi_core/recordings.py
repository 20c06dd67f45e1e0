"""A depth image, a folder of them or a bag, as one kind of thing."""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from rovi_core.bags import BAG_SUFFIXES, DepthBag
from rovi_core.camera import Intrinsics
from rovi_core.depth import MILLIMETRE, require_plausible, to_metres
from rovi_core.errors import InputError
from rovi_core.frames import DepthFrame
from rovi_core.images import DEPTH_SUFFIXES, NotDepthError, read_raw_depth, require_depth_header
from rovi_core.limits import require_file


class Recording:
    """Frames that are read one at a time, as often as the recording is iterated.

    `intrinsics` overrides a bag's camera_info. `topic` chooses among a bag's depth topics.
    """

    def __init__(
        self,
        path: Path,
        unit_m: float = MILLIMETRE,
        intrinsics: Intrinsics | None = None,
        topic: str | None = None,
    ) -> None:
        self.path, self._intrinsics = path, intrinsics
        self._frames = _open(path, unit_m, topic)

    def __len__(self) -> int:
        return len(self._frames)

    def __iter__(self) -> Iterator[DepthFrame]:
        unit_checked = False
        for frame in self._frames:
            # Once only: later on, a hand over the lens is no reason to doubt the unit.
            if not unit_checked and (frame.depth_m > 0).any():
                require_plausible(frame.depth_m, frame.source)
                unit_checked = True
            camera = self._intrinsics or frame.intrinsics
            yield replace(
                frame, intrinsics=camera and camera.for_image(frame.depth_m, frame.source)
            )


def numbered_files(folder: Path) -> list[Path]:
    """The folder's visible files as people number them: `2.png` before `10.png`."""
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    return sorted(files, key=_as_people_count)


def _as_people_count(path: Path) -> tuple[list[str | Decimal], str]:
    # A stamp's fraction counts as one: 1.25 comes before 1.5.
    parts = re.split(r"(\d{9,}\.\d+|\d+)", path.stem.lower())
    return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)], path.name


class _DepthFiles:
    def __init__(self, paths: list[Path], unit_m: float) -> None:
        self._paths, self._unit_m = paths, unit_m

    def __len__(self) -> int:
        return len(self._paths)

    def __iter__(self) -> Iterator[DepthFrame]:
        for path in self._paths:
            yield DepthFrame(to_metres(read_raw_depth(path), self._unit_m), str(path))


def _open(path: Path, unit_m: float, topic: str | None) -> DepthBag | _DepthFiles:
    if path.is_file() and path.suffix.lower() in BAG_SUFFIXES:
        return DepthBag(path, unit_m, topic)
    if not path.is_dir():
        require_file(path)
        return _DepthFiles([path], unit_m)
    files = numbered_files(path)
    bags = [file for file in files if file.suffix.lower() in BAG_SUFFIXES]
    if bags and (path / "metadata.yaml").exists():
        return DepthBag(path, unit_m, topic)
    images, passed_over = [], ""
    for file in (file for file in files if file.suffix.lower() in DEPTH_SUFFIXES):
        try:
            require_depth_header(file)
            images.append(file)
        except NotDepthError as error:
            passed_over = f" ({error})"
    if images:
        return _DepthFiles(images, unit_m)
    if len(bags) == 1:
        return DepthBag(bags[0], unit_m, topic)
    raise InputError(f"{path}: holds no depth images and no single bag{passed_over}")
