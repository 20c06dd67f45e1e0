"""The output folder of the job on files."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import cv2

from rovi_core.arrays import Array
from rovi_core.writers.outputs import result_folder
from rovi_floor._core import Lut
from rovi_floor.drawing import FloorView, draw_overlay, draw_plan
from rovi_floor.files.parameter_file import PARAMETERS_NAME
from rovi_floor.files.report import REPORT_NAME
from rovi_floor.files.timeline import TIMELINE_NAME
from rovi_floor.replay.result import FrameResult

LUT_NAME = "floor_lut.yaml"
_LINES_NAME = "obstacles.jsonl"
_LIST_NAME = ".rovi-floor.json"
_FIRST_LINE = b'{"frame": 0,'
_OTHER_NAMES = ("map.yaml", "map.pgm", PARAMETERS_NAME, REPORT_NAME, TIMELINE_NAME)
_NOTHING = '"obstacles": [], "drops": [], "unknown": []'
_PICTURE_FOLDERS = ("bins", "cells", "mask", "drops", "overlay", "plan")


class Results:
    def __init__(self, folder: Path, lines: TextIO) -> None:
        self.folder, self._lines = folder, lines
        for name in _PICTURE_FOLDERS:
            (folder / name).mkdir()

    def add_pictures(self, index: int, result: FrameResult, overlays: bool) -> None:
        if not (detector := result.detector):
            return
        self._add_picture("bins", index, detector.bins)
        self._add_picture("cells", index, detector.cells)
        self._add_picture("mask", index, detector.mask)
        self._add_picture("drops", index, detector.drop_mask)
        if overlays:
            view = FloorView.of(detector, result.camera, result.cell_size_px)
            overlay = draw_overlay(result.frame.depth_m, view, f"frame {index}")
            self._add_picture("overlay", index, overlay)
            self._add_picture("plan", index, draw_plan(view))

    def _add_picture(self, kind: str, index: int, picture: Array) -> None:
        encoded = cv2.imencode(".png", picture)[1]
        (self.folder / kind / f"{index:06d}.png").write_bytes(encoded.tobytes())

    def add_line(self, index: int, result: FrameResult) -> None:
        state, stamp_ns = "BLIND" if result.blind else "RUNNING", result.frame.stamp_ns
        head = json.dumps({"frame": index, "version": 1, "stamp_ns": stamp_ns, "state": state})
        things = result.detector.json_on_ground() if result.detector else _NOTHING
        self._lines.write(f"{head[:-1]}, {things}}}\n")

    def add_lut(self, lut: Lut) -> None:
        lut.save(os.fsencode(self.folder / LUT_NAME))


@contextmanager
def results_in(out: Path, inputs: Iterable[Path | None] = ()) -> Iterator[Results]:
    """Results that replace an earlier run's in `out`, but only once the whole run has gone well."""
    pictures = (f"{name}/{'[0-9]' * 6}*.png" for name in _PICTURE_FOLDERS)
    patterns = [*pictures, _LINES_NAME, LUT_NAME, *_OTHER_NAMES]
    with (
        result_folder(
            "floor", out, patterns, inputs, _unlisted_results(out).__contains__
        ) as staged,
        (staged / _LINES_NAME).open("w") as lines,
    ):
        yield Results(staged, lines)


def _unlisted_results(out: Path) -> set[Path]:
    """Earlier releases kept no list of their results, but wrote a line for each frame."""
    if (out / _LIST_NAME).exists() or not (lines := out / _LINES_NAME).is_file():
        return set()
    with lines.open("rb") as file:
        if file.read(len(_FIRST_LINE)) != _FIRST_LINE:
            return set()
        frames = range(sum(1 for _ in file))
    pictures = (out / kind / f"{index:06d}.png" for kind in _PICTURE_FOLDERS for index in frames)
    return {lines, out / LUT_NAME, *pictures}
