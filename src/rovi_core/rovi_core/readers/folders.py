"""What the names of files and topics say."""

import re
from decimal import Decimal
from pathlib import Path

_OTHER_DATA = re.compile(
    r"n?ir|infra(red)?|amp(litude)?|intensity|reflectivity|signal|conf(idence)?|noise|thermal"
    r"|disp(arity)?|masks?|labels?|seg(mentation)?|instances?|semantics?"
)


def numbered_files(folder: Path | str) -> list[Path]:
    """The folder's visible files as people number them: `2.png` before `10.png`."""
    folder = Path(folder)
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    return sorted(files, key=_as_people_count)


def named_as_other_data(name: str) -> bool:
    """Whether a file or topic is called infrared, labels or the like, which are 16-bit too.

    The last word that names a kind decides: `depth/confidence` is not depth, and `ir/depth` is.
    So is `aligned_depth_to_infra1`.
    """
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
    words = re.sub(r"depth_?(to|in|aligned|registered)[a-z_]*", "depth", words)
    for word in reversed(re.split(r"[^a-z]+", words)):
        if "depth" in word or "point" in word:
            return False
        if _OTHER_DATA.fullmatch(word):
            return True
    return False


def _as_people_count(path: Path) -> tuple[list[str | Decimal], str]:
    # A stamp's fraction counts as one: 1.25 comes before 1.5.
    parts = re.split(r"(\d{9,}\.\d+|\d+)", path.stem.lower())
    return [Decimal(part) if index % 2 else part for index, part in enumerate(parts)], path.name
