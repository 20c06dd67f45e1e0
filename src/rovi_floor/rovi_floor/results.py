"""The output folder of the job on files."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import cv2

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_floor._core import Detector, Lut

LUT_NAME = "floor_lut.yaml"
_LINES_NAME = "obstacles.jsonl"
_PICTURE_FOLDERS = ("bins", "cells", "mask", "drops", "overlay", "plan")


class Results:
    def __init__(self, folder: Path, lines: TextIO) -> None:
        self._folder, self._lines = folder, lines
        for name in _PICTURE_FOLDERS:
            (folder / name).mkdir()

    def add_picture(self, kind: str, index: int, picture: Array) -> None:
        encoded = cv2.imencode(".png", picture)[1]
        (self._folder / kind / f"{index:06d}.png").write_bytes(encoded.tobytes())

    def add_line(self, index: int, stamp_ns: int | None, detector: Detector) -> None:
        state = "BLIND" if detector.blind else "RUNNING"
        head = json.dumps({"frame": index, "version": 1, "stamp_ns": stamp_ns, "state": state})
        self._lines.write(f"{head[:-1]}, {detector.json_on_ground()}}}\n")

    def add_lut(self, lut: Lut) -> None:
        lut.save(os.fsencode(self._folder / LUT_NAME))


@contextmanager
def results_in(out: Path) -> Iterator[Results]:
    """Results that replace an earlier run's in `out`, but only once the whole run has gone well."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=out) as staging:
            with Path(staging, _LINES_NAME).open("w") as lines:
                yield Results(Path(staging), lines)
            _move_in(Path(staging), out)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{out}: cannot write ({cause}); check the folder and disk") from error


def _move_in(staging: Path, out: Path) -> None:
    for name in _PICTURE_FOLDERS:
        if any((staging / name).iterdir()):
            (out / name).mkdir(exist_ok=True)
        for earlier in list((out / name).glob("*.png")):
            if re.fullmatch(r"\d{6,}\.png", earlier.name):
                earlier.unlink()
    for path in [path for path in staging.rglob("*") if path.is_file()]:
        shutil.move(path, out / path.relative_to(staging))
