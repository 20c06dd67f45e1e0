"""A calibration file as keys and values, whatever its syntax."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from rovi_core.arrays import read_npy, read_npz
from rovi_core.config.documents import as_array, parse_document, read_text
from rovi_core.errors import InputError

_NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"
_PRINTED_REALSENSE = re.compile(
    r"\[ *(\d+)x(\d+) +p\[(\S+) (\S+)\] +f\[(\S+) (\S+)\] +([^\[\]]*)\[([^\[\]]*)\]"
)
_PRINTED_MESSAGE_FIELD = re.compile(r"(\w+)=(?:array\()?(\[[^\[\]]*\]|'[^']*'|\d+)")


def read_calibration_document(path: Path) -> Any:
    if path.suffix.lower() == ".npy":
        return {"camera_matrix": read_npy(path)}
    if path.suffix.lower() == ".npz":
        return read_npz(path)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return _opencv_xml(text, path)
    if re.search(r"^\[image\]", text, re.MULTILINE):
        return _ros_ini(text)
    if re.search(r"^\W*PPx\b", text, re.MULTILINE | re.IGNORECASE) and re.search(
        r"Intrinsic(:| of )", text
    ):
        return _realsense_listing(text)
    if found := _PRINTED_REALSENSE.search(text):
        keys = ("width", "height", "ppx", "ppy", "fx", "fy", "model")
        return dict(zip(keys, found.groups(), strict=False), coeffs=found[8].split())
    if "CameraInfo(" in text:
        return _printed_camera_info(text, path)
    bare = re.sub(r"#.*", "", text)
    if not re.search(r"[:{]", bare):
        return {"camera_matrix": _bare_matrix(bare, path)}
    return parse_document(_as_plain_yaml(text), path)


def _as_plain_yaml(text: str) -> str:
    """Without OpenCV's header and tags, and with only the first message of an echo."""
    text = re.sub(r"\A%YAML.*|!!opencv-\w+(-\w+)*", "", text)
    text = re.sub(r"array\((?:'d', )?(\[[^\[\]]*\])\)", r"\1", text)
    documents = re.split(r"^---[ \t]*$", text, flags=re.MULTILINE)
    skipped = 0
    while skipped < len(documents) - 1 and not re.search(r"^[^#\n]*:", documents[skipped], re.M):
        skipped += 1
    # Blank lines in place of what is skipped keep the line numbers of errors true.
    return "\n" * sum(each.count("\n") for each in documents[:skipped]) + documents[skipped]


def _bare_matrix(text: str, path: Path) -> Any:
    """3x3, or that in the corner of a 4x4, as ScanNet has it."""
    numbers = re.findall(r"[^\s,;\[\]\"]+", text)
    if len(numbers) == 16:
        return as_array(numbers, path, (4, 4))[:3, :3]
    return as_array(numbers, path, (3, 3))


def _opencv_xml(text: str, path: Path) -> Any:
    def value(element: ElementTree.Element) -> Any:
        if len(element):
            return {child.tag: value(child) for child in element}
        words = (element.text or "").replace('"', "").split()
        return words[0] if len(words) == 1 else words

    if "<!ENTITY" in text:
        raise InputError(f"{path}: defines XML entities; write the values out")
    try:
        return value(ElementTree.fromstring(text.strip()))
    except (ElementTree.ParseError, RecursionError) as error:
        raise InputError(f"{path}: is not valid XML ({error})") from None


def _ros_ini(text: str) -> dict[str, Any]:
    """The `ost.txt` of camera_calibration: a title, then its numbers."""
    document: dict[str, Any] = {}
    numbers: list[str] = []
    for line in map(str.strip, text.splitlines()):
        if re.match(_NUMBER, line):
            numbers += line.split()
        elif line:
            numbers = []
            document.setdefault(line, numbers)
    return document


def _realsense_listing(text: str) -> dict[str, Any]:
    """A Viewer snapshot's metadata, or the depth streams in `rs-enumerate-devices -c`."""

    def fields(block: str) -> dict[str, Any]:
        pairs = re.findall(
            r"^[ \t\"]*(\w[\w ]*)\"?[:,;\t][ \t\"]*([^\n\",;]*)", block, re.MULTILINE
        )
        return {k: v.split() if k == "Coeffs" else v.strip() for k, v in reversed(pairs) if v}

    streams = re.findall(r'Intrinsic of "Depth"\W+(\d+x\d+)(.*?)(?=Intrinsic|\Z)', text, re.DOTALL)
    return {size: fields(block) for size, block in streams} or fields(text)


def _printed_camera_info(text: str, path: Path) -> dict[str, Any]:
    """What Python prints of the message."""

    def fields(part: str) -> dict[str, Any]:
        pairs = reversed(_PRINTED_MESSAGE_FIELD.findall(part))
        return {key: parse_document(value, path.with_suffix(".yaml")) for key, value in pairs}

    info, _, roi = text.partition("roi=")
    return {**fields(info), "roi": fields(roi.partition(")")[0])}
