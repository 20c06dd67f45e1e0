"""The one way in for recorded depth."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from rovi_core.camera import Intrinsics, parse_intrinsics
from rovi_core.camera.calibration_files import IMAGE_KINDS, recorded_depth_unit
from rovi_core.depth.frames import DepthFrame
from rovi_core.depth.kinds import DepthKind
from rovi_core.errors import InputError
from rovi_core.readers.bags import DepthBag, bag_files, is_bag
from rovi_core.readers.folders import numbered_files
from rovi_core.readers.recordings.image_files import ImageFiles, depth_images_among
from rovi_core.readers.recordings.read_ahead import read_ahead
from rovi_core.readers.sources import Decoder, DepthSource


class Recording:
    """Frames in metres and rectified, streamed as often as the recording is iterated.

    `unit_m` is for a file that does not record its own. `intrinsics` overrides the file's, and
    may be text as `--intrinsics` takes it. `topic` chooses among a bag's depth topics, or by a
    pattern among a folder's files. `depth_kind` says what the values are, as `--depth-kind` does.
    Doubts go to the logger `rovi`, once each.
    """

    def __init__(
        self,
        path: Path | str,
        unit_m: float | None = None,
        intrinsics: Intrinsics | Path | str | None = None,
        topic: str | None = None,
        *,
        depth_kind: str | None = None,
    ) -> None:
        path = Path(path)
        intrinsics = str(intrinsics) if isinstance(intrinsics, Path) else intrinsics
        rectified, unit_origin = None, "--depth-unit"
        if isinstance(intrinsics, str) and intrinsics in IMAGE_KINDS:
            rectified, intrinsics = IMAGE_KINDS[intrinsics], None
        elif isinstance(intrinsics, str):
            if unit_m is None:
                unit_m, unit_origin = recorded_depth_unit(intrinsics), intrinsics
            intrinsics = parse_intrinsics(intrinsics, strict=True)
        self.path = path
        self.source = _open(path, unit_m, intrinsics, topic, rectified)
        self.source.unit_origin = unit_origin
        self.source.depth_kind = DepthKind.parse(depth_kind) if depth_kind else None

    def __len__(self) -> int:
        return len(self.source)

    def __iter__(self) -> Iterator[DepthFrame]:
        decoders = self.source.decoders()
        # The first frame with any depth settles the unit and the camera for those that follow.
        for decode in decoders:
            yield (frame := self._frame(decode))
            if (frame.depth_m > 0).any():
                break
        yield from read_ahead(partial(self._frame, decode) for decode in decoders)

    def _frame(self, decode: Decoder) -> DepthFrame:
        return self.source.finish(decode())


def read_frame(
    path: Path | str,
    unit_m: float | None = None,
    intrinsics: Intrinsics | Path | str | None = None,
    topic: str | None = None,
    *,
    check_scale: bool = True,
    depth_kind: str | None = None,
) -> DepthFrame:
    """The first frame of a `Recording` that has any depth, or else its last.

    `unit_m` is the metres in a value of 1, `intrinsics` a camera or its file, `topic` chooses among
    cameras, and `depth_kind` converts values that are not z. Without `check_scale`, it is for the
    caller to judge whether the distances are plausible.
    """
    path = Path(path)
    recording, frame = Recording(path, unit_m, intrinsics, topic, depth_kind=depth_kind), None
    recording.source.check_scale = check_scale
    for number, frame in enumerate(recording):
        if (frame.depth_m > 0).any():
            if len(recording) > 1:
                recording.source.warn(
                    f"{path}: has {len(recording)} frames; taking number {number}"
                )
            break
    if frame is None:
        raise InputError(f"{path}: truncated before its first frame; copy it again")
    return frame


def _open(
    path: Path,
    unit_m: float | None,
    camera: Intrinsics | None,
    topic: str | None,
    rectified: bool | None,
) -> DepthSource:
    if not path.is_dir():
        if is_bag(path):
            return DepthBag(path, unit_m, topic, camera, rectified)
        return ImageFiles.of_file(path, unit_m, camera)
    files = numbered_files(path)
    pages, passed_over = dict[Path, int](), ""
    if not ((path / "metadata.yaml").exists() and any(map(is_bag, files))):
        pages, passed_over = depth_images_among(files, path, topic)
    if pages:
        return ImageFiles(path, pages, unit_m, camera)
    if bag_files(path):
        return DepthBag(path, unit_m, topic, camera, rectified)
    if (path / "depth").is_dir():  # as data sets are laid out
        return _open(path / "depth", unit_m, camera, topic, rectified)
    raise InputError(f"{path}: holds no depth images and no single bag{passed_over}")
