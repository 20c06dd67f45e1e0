"""Depth in files: images, stacks of them, and organized clouds."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from rovi_core.camera import Intrinsics
from rovi_core.errors import InputError
from rovi_core.limits import ANY_SIZE, require_file
from rovi_core.readers.clouds import OrganizedClouds, holds_cloud, read_cloud
from rovi_core.readers.folders import named_as_other_data
from rovi_core.readers.images import DEPTH_SUFFIXES, NotDepthError, read_raw_depth
from rovi_core.readers.images.depth_files import page_count, raw_pages
from rovi_core.readers.images.snapshot import metadata_beside, read_snapshot
from rovi_core.readers.recordings.series import choose_series
from rovi_core.readers.sources import Decoder, DepthSource, StoredFrame


class ImageFiles(DepthSource):
    def __init__(
        self, path: Path, pages: dict[Path, int], unit_m: float | None, camera: Intrinsics | None
    ) -> None:
        """`pages` has the number of images in each file."""
        super().__init__(path, unit_m, camera)
        self._pages, self._clouds = pages, OrganizedClouds()
        suffixes = " and ".join(sorted({file.suffix.lower() for file in pages}))
        self.kind = f"folder of {suffixes} depth images"
        if not path.is_dir():
            self.kind = f"{suffixes} {'depth image' if len(self) == 1 else 'stack of depth images'}"

    @classmethod
    def of_file(cls, path: Path, unit_m: float | None, camera: Intrinsics | None) -> "ImageFiles":
        require_file(path, ANY_SIZE)
        cloud, snapshot = holds_cloud(path), path.suffix.lower() == ".raw"
        if path.suffix.lower() == ".png" and path.with_suffix(".raw").is_file():
            path, snapshot = _snapshot_behind(path)
        stack = not cloud and path.suffix.lower() in (".npy", ".tif", ".tiff")
        files = cls(path, {path: page_count(path) if stack else 1}, unit_m, camera)
        if cloud or snapshot:
            files.kind = "organized cloud" if cloud else "RealSense snapshot"
        if named_as_other_data(path.name):
            files.warn(f"{path}: is named as infrared or other data, and is read as depth")
        return files

    def __len__(self) -> int:
        return sum(self._pages.values())

    def decoders(self) -> Iterator[Decoder]:
        for path, count in self._pages.items():
            if count == 1:
                yield partial(self._frame, path)
            else:
                for page, raw in enumerate(raw_pages(path)):
                    yield partial(StoredFrame, raw, f"{path}: frame {page}")

    def _frame(self, path: Path) -> StoredFrame:
        if path.suffix.lower() == ".raw":
            raw, camera = read_snapshot(path, self.intrinsics)
            if self.unit_m is None:
                self.warn(
                    f"{self.path}: a snapshot does not record its depth unit; taking millimetres, "
                    "though a D405 needs --depth-unit 0.0001 and an L515 0.00025"
                )
            return StoredFrame(
                raw, str(path), camera=camera, camera_origin=str(metadata_beside(path))
            )
        if not holds_cloud(path):
            return StoredFrame(read_raw_depth(path), str(path))
        points = read_cloud(path).points
        if points.ndim != 3:
            raise InputError(f"{path}: is a cloud with no rows and columns; try rovi analyze")
        return self._clouds.frame_of(points, str(path))


def depth_images_among(
    files: list[Path], folder: Path, pattern: str | None
) -> tuple[dict[Path, int], str]:
    """The number of images in each file that holds depth, and why another was passed over."""
    pages, passed_over = {}, ""
    for file in (file for file in files if file.suffix.lower() in DEPTH_SUFFIXES):
        try:
            pages[file] = page_count(file)
        except NotDepthError as error:
            passed_over = f" ({error})"
    chosen = choose_series(list(pages), folder, pattern) if pages else []
    return {file: pages[file] for file in chosen}, passed_over


def _snapshot_behind(picture: Path) -> tuple[Path, bool]:
    """The Viewer's PNG is only a coloured picture of the `.raw` beside it."""
    try:
        page_count(picture)
    except NotDepthError:
        return picture.with_suffix(".raw"), True
    return picture, False
