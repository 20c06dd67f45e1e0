"""Tables of joint positions and of poses, from text, CSV and `.npy` files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rovi_core.arm.model import Arm
from rovi_core.arrays import Array, read_npy
from rovi_core.config.documents import COMMENT_MARK, as_array, read_text
from rovi_core.errors import InputError
from rovi_core.transforms import from_xyz_quaternion, require_rigid

_BOOKKEEPING = re.compile(
    r"|t|i|n|id|idx|index|row|frame|image|capture|pose|sample|seq|(?:time|stamp|sec|nanosec).*"
)
_NOT_A_POSITION = re.compile(r"vel|speed|effort|torque|accel|current")
_UNITS = {r"deg(?:rees?)?|°": np.pi / 180, "mm": 0.001, "cm": 0.01}
_UNIT_CELL = re.compile(r"[(\[]?(deg(?:rees?)?|°|rad(?:ians?)?|[cm]?m|[mn]?s|sec|-|)[)\]]?", re.I)
_POSE_COLUMNS = ("x", "y", "z", "qx", "qy", "qz", "qw")


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    rows: list[Array]
    names: list[str]
    """Of the columns, in lower case; none if no heading names each of them."""


def read_table(path: Path) -> Table:
    """Comments, empty rows, titles, and columns of times, indices or words are passed over."""
    if path.suffix.lower() == ".npy":
        array = read_npy(path)
        if array.dtype.kind not in "fiu" or not array.size or not np.isfinite(array).all():
            raise InputError(f"{path}: expected finite numbers")
        rows = np.atleast_2d(array).astype(float)
        return Table(path, list(rows.reshape(len(rows), -1)), [])
    lines: list[tuple[int, list[str]]] = []
    heading: list[str] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        text, _, comment = COMMENT_MARK.sub("\0", line.replace('"', ""), 1).partition("\0")
        cells = _cells(text if text.strip() or lines else comment)
        filled = [cell for cell in cells if cell]
        if not lines and (units := _units_in(cells)) and len(units) == len(heading):
            heading = list(map(_with_unit, heading, units))
        elif not lines and 2 * sum(bool(re.match(r"[^\d.+-]", c)) for c in filled) >= len(filled):
            heading = [cell.lower() for cell in cells] if len(filled) > 1 else heading
        elif filled and text.strip():
            lines.append((number, cells))
    if not (lines and len(heading) == len(lines[0][1])):
        filled_rows = ((n, [cell for cell in cells if cell]) for n, cells in lines)
        return Table(path, [as_array(c, f"{path}: line {n}", (-1,)) for n, c in filled_rows], [])
    padded = {number: cells + [""] * len(heading) for number, cells in lines}
    kept = [
        index
        for index, name in enumerate(heading)
        if not _BOOKKEEPING.fullmatch(name)
        and re.search(r"\d", name + "".join(cells[index] for cells in padded.values()))
    ]
    rows_kept = [
        as_array([cells[index] for index in kept], f"{path}: line {number}", (-1,))
        for number, cells in padded.items()
    ]
    return Table(path, rows_kept, [heading[index] for index in kept])


def _cells(line: str) -> list[str]:
    line = line.strip(" \r").removeprefix("[").removesuffix("]") if line[:1] == "[" else line
    if ";" in line or "\t" in line.strip():  # then a comma is the decimal mark
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    cells = [cell.strip() for cell in re.split(r"[,;\t]", line)]
    if len(cells) > 1 and not all(re.fullmatch(r"[-+.\deE\s]*", cell) for cell in cells):
        return cells
    return [word for cell in cells for word in cell.split() or [""]]


def _units_in(cells: list[str]) -> list[str]:
    """Of a row of units, as spreadsheets put under the heading. Empty for any other row."""
    found = [each[1].lower() for each in map(_UNIT_CELL.fullmatch, cells) if each]
    return found if len(found) == len(cells) else []


def _with_unit(name: str, unit: str) -> str:
    return name if _unit(f"({unit})") == 1 else f"{name} ({unit})"


def joint_positions(table: Table, arm: Arm) -> list[dict[str, float]]:
    """By the columns' names where they have the joints', and else from base to tip."""
    width = max(map(len, table.rows), default=0)
    for index in (index for index, row in enumerate(table.rows) if len(row) < width):
        raise InputError(f"{table.path}: row {index} is shorter than the others; is a cell empty?")
    columns = _named_columns(table, arm) or _ordered_columns(table, arm, width)
    units = [_unit(name) for name in table.names] or [1.0] * width
    return [{name: float(row[i] * units[i]) for name, i in columns.items()} for row in table.rows]


def one_pose_positions(path: Path, arm: Arm) -> dict[str, float]:
    """From a file of one pose, which may have a number on each line."""
    table = read_table(path)
    if not table.names:
        table = Table(path, [np.concatenate([[], *table.rows])], [])
    if len(table.rows) != 1:
        raise InputError(f"{path}: has {len(table.rows)} rows; give one pose in each file")
    return joint_positions(table, arm)[0]


def poses(table: Table) -> list[Array]:
    """Rows of 4x4 matrices, or columns named x, y, z, qx, qy, qz and qw."""
    words = [re.split(r"[\s(\[]", name)[0] for name in table.names]
    found = []
    for index, row in enumerate(table.rows):
        where = f"{table.path}: row {index}"
        if set(words) >= set(_POSE_COLUMNS):
            columns = [words.index(name) for name in _POSE_COLUMNS]
            xyz, xyzw = np.split(np.array([row[i] * _unit(table.names[i]) for i in columns]), [3])
            if abs(np.linalg.norm(xyzw) - 1) > 0.02:
                raise InputError(f"{where}: the quaternion's length is not 1")
            found.append(from_xyz_quaternion(xyz, xyzw))
        else:
            found.append(require_rigid(as_array(row.tolist(), where, (4, 4)), where))
    return found


def _named_columns(table: Table, arm: Arm) -> dict[str, int]:
    columns: dict[str, int] = {}
    for joint in arm.joints:
        # As in `joint1`, `joint1 (deg)` or `/joint_states/joint1/position`.
        pattern = rf"(^|[/.: ]){re.escape(joint.lower())}($|[/.: (\[]|_(pos|angle|deg|rad|mm))"
        found = [
            index
            for index, name in enumerate(table.names)
            if re.search(pattern, name)
            and not _NOT_A_POSITION.search(name.replace(joint.lower(), ""))
        ]
        if len(found) > 1:
            raise InputError(f"{table.path}: two columns are named {joint}; keep the position")
        if found:
            columns[joint] = found[0]
    if columns and (missing := [name for name in arm.driven if name not in columns]):
        raise InputError(f"{table.path}: no column is named {missing[0]}; is this the right URDF?")
    return columns


def _ordered_columns(table: Table, arm: Arm, width: int) -> dict[str, int]:
    """The arm's joints from base to tip, and then perhaps all the others."""
    others = [name for name in arm.joints if name not in (*arm.driven, *arm.urdf.mimics)]
    every = [*arm.chain_names, *(name for name in arm.joints if name not in arm.chain_names)]
    order = list(range(width))
    numbered = [re.fullmatch(r"(\D*)(\d+)(\D*)", name) for name in table.names]
    if numbered and len({each and each[1] for each in numbered}) == 1 and numbered[0]:
        order = np.argsort([int(each[2]) for each in numbered if each]).tolist()  # q2, q1, ...
    elif _are_sorted_names(table.names):
        raise InputError(
            f"{table.path}: its columns are in alphabetical order, and not named as the URDF's "
            f"joints; name them {', '.join(arm.driven)}"
        )
    for names in (arm.driven, [*arm.driven, *others], every):
        if len(names) == width:
            return dict(zip(names, order, strict=True))
    raise InputError(
        f"{table.path}: has {width} numbers a pose, but the arm has {len(arm.driven)} joints up "
        f"to {arm.tip.link}; name the columns, or give another --tip"
    )


def _are_sorted_names(names: list[str]) -> bool:
    """As `/joint_states` often has them, which is seldom from base to tip."""
    return len(names) > 3 and names == sorted(names) and not re.search(r"\d", names[0])


def _unit(name: str) -> float:
    found = (size for word, size in _UNITS.items() if re.search(rf"[\s(\[_/]({word})\W*$", name))
    return next(found, 1.0)
