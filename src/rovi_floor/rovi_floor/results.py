"""The output folder of the job on files."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_core.storage import to_json
from rovi_floor._core import Lut

LUT_NAME = "floor_lut.yaml"
_LINES_NAME = "obstacles.jsonl"
_PICTURE_FOLDERS = ("bins", "mask", "drops", "overlay")


class Results:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        for name in _PICTURE_FOLDERS:
            (folder / name).mkdir()

    def add_picture(self, kind: str, index: int, picture: Array) -> None:
        encoded = cv2.imencode(".png", picture)[1]
        (self._folder / kind / f"{index:06d}.png").write_bytes(encoded.tobytes())

    def add_line(self, line: Mapping[str, Any]) -> None:
        with (self._folder / _LINES_NAME).open("a") as lines:
            print(to_json(line), file=lines)

    def add_lut(self, lut: Lut) -> None:
        lut.save(os.fsencode(self._folder / LUT_NAME))


@contextmanager
def results_in(out: Path) -> Iterator[Results]:
    """Results that replace an earlier run's in `out`, but only once the whole run has gone well."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=out) as staging:
            yield Results(Path(staging))
            _move_in(Path(staging), out)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{out}: cannot write ({cause}); check the folder and disk") from error


def _move_in(staging: Path, out: Path) -> None:
    for name in _PICTURE_FOLDERS:
        (out / name).mkdir(exist_ok=True)
        for earlier in list((out / name).iterdir()):
            if re.fullmatch(r"\d{6,}\.png", earlier.name):
                earlier.unlink()
    for path in [path for path in staging.rglob("*") if path.is_file()]:
        shutil.move(path, out / path.relative_to(staging))
