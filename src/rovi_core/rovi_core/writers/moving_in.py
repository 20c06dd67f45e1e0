"""The last step of `outputs.result_folder`. It runs as a script, and imports nothing of rovi."""

import json
import shutil
import sys
from pathlib import Path

STAGED, LOCK = "new", "lock"
PLAN = "superseded.json"
"""Written once the new results are whole. It lists the old ones that none of them replaces."""


def move_in(work: Path) -> None:
    """Move the results from `work` into the folder that holds it. It may be cut off and rerun."""
    folder, staged = work.parent, work / STAGED
    for path in sorted(path for path in staged.rglob("*") if path.is_file()):
        target = folder / path.relative_to(staged)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, target)
    for name in json.loads((work / PLAN).read_bytes()):
        if not Path(name).is_absolute() and ".." not in Path(name).parts:
            (folder / name).unlink(missing_ok=True)
    (work / PLAN).unlink()


if __name__ == "__main__":
    move_in(Path(sys.argv[1]))
