"""From levelled cameras to aligned ones, changing only what the scene gives evidence for."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_rig.registration.band import Band, overlapping_pairs
from rovi_rig.registration.graph import Edge, PoseGraph, connected_to, transform_of
from rovi_rig.registration.icp import PairResult, optimize_consistent, refine_jointly, register_pair
from rovi_rig.registration.observability import WHOLLY_FREE, Freedom, freedom_of, without
from rovi_rig.settings import RefineSettings


@dataclass(eq=False)
class Alignment:
    reference: str
    pairs: list[PairResult]
    corrections: dict[str, Array] = field(default_factory=dict)
    """`T_world_levelled` of each camera that was moved."""
    unconstrained: dict[str, Freedom] = field(default_factory=dict)
    disconnected: list[str] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)
    """Why, by camera."""


def align(
    bands: Mapping[str, Band], settings: RefineSettings, progress: Callable[[str], None]
) -> Alignment:
    """The first camera is the reference."""
    pairs, results = overlapping_pairs(bands, settings.min_overlap_area), []
    for number, pair in enumerate(pairs, 1):
        progress(f"registering pair {number} of {len(pairs)}")
        results.append(register_pair(bands, pair, settings))
    progress("refining all cameras together")
    alignment = Alignment(next(iter(bands)), _without_contradictions(bands, results, settings))

    # A camera that ran away may have dragged others along, so they are solved again without it.
    while True:
        motions, freedoms = _solve(bands, alignment, settings)
        excess = {name: _share_of_bound(motion, settings) for name, motion in motions.items()}
        if max(excess.values(), default=0) <= 1:
            break
        worst = max(excess, key=excess.__getitem__)
        alignment.refused[worst] = _refusal(motions[worst], settings)

    for name in list(bands)[1:]:
        if name in motions:
            alignment.corrections[name] = transform_of(motions[name], bands[name].centre)
        if name not in alignment.refused:
            if name not in freedoms:
                alignment.disconnected.append(name)
            if freedom := freedoms.get(name, WHOLLY_FREE):
                alignment.unconstrained[name] = freedom
    return alignment


def _without_contradictions(
    bands: Mapping[str, Band], results: Sequence[PairResult], settings: RefineSettings
) -> list[PairResult]:
    edges = [result.edge for result in results if result.edge]
    kept = optimize_consistent(_graph(bands, settings), edges)
    return [
        replace(result, edge=None, failure="contradicts the other pairs")
        if result.edge and result.edge not in kept
        else result
        for result in results
    ]


def _solve(
    bands: Mapping[str, Band], alignment: Alignment, settings: RefineSettings
) -> tuple[dict[str, Array], dict[str, Freedom]]:
    """The constrained part of each connected camera's motion, and what is left open."""
    usable = [p for p in alignment.pairs if p.edge and not alignment.refused.keys() & set(p.pair)]
    connected = connected_to(alignment.reference, (result.pair for result in usable))
    edges: list[Edge] = [p.edge for p in usable if p.edge and p.pair[0] in connected]
    graph = _graph({name: band for name, band in bands.items() if name in connected}, settings)
    graph.optimize(edges)
    edges = refine_jointly(bands, graph, [(e.target, e.source) for e in edges], settings)

    covariances = graph.covariances(edges)
    del covariances[alignment.reference]
    freedoms = {name: freedom_of(covariance) for name, covariance in covariances.items()}
    motions = {
        name: without(graph.motion(name), freedom)
        for name, freedom in freedoms.items()
        if len(freedom.slides) < 2 or not freedom.yaw
    }
    return motions, freedoms


def _graph(bands: Mapping[str, Band], settings: RefineSettings) -> PoseGraph:
    centres = {name: band.centre for name, band in bands.items()}
    return PoseGraph(centres, settings.gravity_penalty_weight)


def _size(motion: Array) -> tuple[float, float]:
    """Metres and degrees."""
    return float(np.linalg.norm(motion[:3])), math.degrees(np.linalg.norm(motion[3:]))


def _share_of_bound(motion: Array, settings: RefineSettings) -> float:
    shift, turn = _size(motion)
    return max(
        shift / (settings.max_translation_m + 1e-9), turn / (settings.max_rotation_deg + 1e-9)
    )


def _refusal(motion: Array, settings: RefineSettings) -> str:
    shift, turn = _size(motion)
    if shift > settings.max_translation_m:
        return (
            f"a shift of {shift:.3f} m is over max_translation_m ({settings.max_translation_m:g})"
        )
    return f"a turn of {turn:.2f}° is over max_rotation_deg ({settings.max_rotation_deg:g})"
