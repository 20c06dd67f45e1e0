"""Which files of a folder are one camera's depth. 16-bit infrared and labels look the same."""

import re
from collections import defaultdict
from fnmatch import fnmatch
from itertools import pairwise
from pathlib import Path

from rovi_core.errors import ChoiceError, InputError
from rovi_core.readers.folders import named_as_other_data

_NUMBER = r"\d{9,}\.\d+|\d+"
# One digit that ends a word, as in `cam0_17.png`, is part of the name.
_FRAME_NUMBER = re.compile(rf"(?:(?<![a-z\d])|(?=\d\d))(?:{_NUMBER})", re.IGNORECASE)


def choose_series(files: list[Path], folder: Path, pattern: str | None) -> list[Path]:
    """Those named depth, if any. Several names are one recording, unless they run side by side."""
    series = _by_pattern(files)
    if pattern is not None:
        if chosen := [file for file in files if fnmatch(file.name, pattern)]:
            return series.get(pattern, chosen)
        if len(series) > 1:
            raise ChoiceError(f"{folder}: has no depth images named {pattern}", list(series)[:8])
    likely = {name: each for name, each in series.items() if not named_as_other_data(name)}
    if not likely:
        raise InputError(
            f"{folder}: its images ({', '.join(list(series)[:3])}) are named as infrared or other "
            "data; if they are depth, choose them with --topic PATTERN"
        )
    likely = {name: each for name, each in likely.items() if "depth" in name.lower()} or likely
    if _run_side_by_side(likely):
        raise ChoiceError(f"{folder}: holds several series of images", list(likely)[:8])
    kept = {file for each in likely.values() for file in each}
    return [file for file in files if file in kept]


def _by_pattern(files: list[Path]) -> dict[str, list[Path]]:
    series = defaultdict(list)
    for file in files:
        name, numbers = _FRAME_NUMBER.subn("*", file.stem)
        series[(name if numbers else re.sub(_NUMBER, "*", name)) + file.suffix].append(file)
    return dict(series)


def _run_side_by_side(series: dict[str, list[Path]]) -> bool:
    """Whether the numbers of two series overlap, as the counts or stamps of two streams do."""
    spans = []
    for pattern, files in series.items():
        if "*" in pattern:
            numbers = [
                [
                    float(each)
                    for each in _FRAME_NUMBER.findall(f.stem) or re.findall(_NUMBER, f.stem)
                ]
                for f in files
            ]
            spans.append((min(numbers), max(numbers)))
    spans.sort()
    return any(later[0] <= earlier[1] for earlier, later in pairwise(spans))
