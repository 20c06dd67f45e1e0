"""How many labelled objects get a result of their own, with no mask."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.objects.cell_views import KINDS, cell_views
from benchmarks.objects.cluttered_views import LabelledView, cluttered_views
from rovi_core.camera import parse_intrinsics
from rovi_core.progress import with_progress
from rovi_core.readers.images import read_labels, read_raw_depth
from rovi_objects import find_objects


def simulated_clutter(tables: int, rng: np.random.Generator) -> dict[str, Any]:
    tables_left = with_progress(range(tables), "tables")
    return shares(view for _ in tables_left for view in cluttered_views(rng, 2))


def simulated_cells(layouts: int, rng: np.random.Generator) -> dict[str, Any]:
    return {
        kind: shares(
            view for _ in with_progress(range(layouts), kind) for view in cell_views(kind, rng, 2)
        )
        for kind in KINDS
    }


def real_clutter(folder: Path) -> dict[str, Any]:
    """A folder of NAME-depth.png in millimetres, NAME-label.png and intrinsics.txt."""
    if not (files := sorted(folder.glob("*-depth.png"))):
        return {"reason": f"the public recordings are not in {folder}"}
    camera, views = parse_intrinsics((folder / "intrinsics.txt").read_text().strip()), []
    for file in files:
        depth_mm = read_raw_depth(file)
        labels = read_labels(file.with_name(file.name.replace("-depth", "-label")))
        views.append(LabelledView(depth_mm, camera, labels * (depth_mm > 0)))
    return shares(views)


def shares(views: Iterable[LabelledView]) -> dict[str, Any]:
    """`alone`: one result has an IoU of 0.5 with it, and holds most of no other object.

    `split`: two or more results lie mostly on it. `phantoms`: the share of the results that lie
    mostly on no object.
    """
    counts = Counter[str]()
    for view in views:
        capture = view.capture()
        truth = view.labels[capture.valid]
        areas = np.bincount(truth)
        rows = [
            np.bincount(truth[s.indices], None, len(areas)) for s in find_objects(capture).segments
        ]
        overlap, present = np.reshape(rows, (-1, len(areas))), np.flatnonzero(areas[1:]) + 1
        sizes, shared, areas = overlap.sum(axis=1)[:, None], overlap[:, present], areas[present]
        holds = shared > areas / 2
        found = (shared >= 0.5 * (sizes + areas - shared)).any(axis=0)
        counts["objects"] += len(present)
        counts["alone"] += np.count_nonzero(found & ~holds[holds.sum(axis=1) > 1].any(axis=0))
        counts["results"] += len(rows)
        counts["phantoms"] += np.count_nonzero(overlap[:, :1] > sizes / 2)
        counts["split"] += np.count_nonzero((shared > sizes / 2).sum(axis=0) > 1)
    total = counts["objects"]
    return {
        "objects": total,
        **{key: counts[key] / max(total, 1) for key in ("alone", "split")},
        "phantoms": counts["phantoms"] / max(counts["results"], 1),
    }
