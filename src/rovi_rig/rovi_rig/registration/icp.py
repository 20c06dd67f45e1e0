"""Register one pair of cameras, and then all of them at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array
from rovi_rig.registration.band import VOXEL_MULTIPLES, Band, upright
from rovi_rig.registration.calibration import displacements
from rovi_rig.registration.graph import Edge, PoseGraph
from rovi_rig.registration.matching import (
    Matches,
    edge_of,
    fitness,
    match,
    match_corners,
    match_outlines,
    misfit_m,
)
from rovi_rig.registration.observability import MIN_SUPPORT_M2
from rovi_rig.settings import RefineSettings

Pair = tuple[str, str]
"""Target and source."""

_ITERATIONS = dict(zip(VOXEL_MULTIPLES, (50, 30, 14), strict=True))
_REACH_VOXELS = 1.4  # the diagonal between neighbours on a surface
_REACH_MISFITS = 5  # a shorter reach would pick out the part of a bent surface that happens to fit
_REACH_DECAY = 0.75  # of the reach at each step, slowly enough for the pose to follow
_SETTLED_SHARE_OF_VOXEL = 0.02
_JOINT_ITERATIONS = {2: 4, 1: 8}
_MAX_LOOP_MISS_M = 0.025  # over a voxel, so a false match and no rounding
_MAX_LOOP_MISS_MISFITS = 3  # warped depth opens a loop even at the right poses


@dataclass(frozen=True, eq=False)
class PairResult:
    pair: Pair
    fitness: float
    rmse_m: float | None
    """Between the matched surfaces."""
    edge: Edge | None
    failure: str = ""
    misfit_m: float = 0.0
    """The part of the gap between the surfaces that is no noise, and that no pose closes."""
    area_m2: float = 0.0
    """Of the upright surface that was matched."""


def register_pair(
    bands: Mapping[str, Band], pair: Pair, settings: RefineSettings, reach_m: float
) -> PairResult:
    """ICP from coarse to fine, for surfaces that start up to `reach_m` apart."""
    target, source = (bands[name] for name in pair)
    graph = PoseGraph({name: bands[name].vertex for name in pair})
    misfit = 0.0
    for multiple, iterations in _ITERATIONS.items():
        voxel = multiple * source.voxel_m
        least_reach = max(_REACH_VOXELS * voxel, _REACH_MISFITS * misfit)
        for _ in range(iterations):
            reach_m = max(reach_m * _REACH_DECAY, least_reach)
            matches, edge = _measure(bands, graph, pair, multiple, reach_m, misfit, settings)
            if edge is None:
                break  # a finer level may yet find enough on something small
            if graph.step([edge]) < _SETTLED_SHARE_OF_VOXEL * voxel and reach_m == least_reach:
                break
        misfit = misfit_m(target, source, graph.relative(*pair))
        graph.free_scales(pair[1:] if settings.estimate_depth_scale else ())
    area = float(matches.source.areas[upright(matches.source)].sum())
    if edge is None or area < MIN_SUPPORT_M2 * source.scan.size**2:
        return PairResult(pair, 0.0, None, None, "no upright surface that both see")
    share = fitness(target, source, graph.relative(*pair), 2 * matches.reach_m)
    rmse = float(np.sqrt(np.mean(matches.gaps**2)))
    if share < settings.min_fitness:
        return PairResult(pair, share, rmse, None, f"fitness under {settings.min_fitness:g}")
    return PairResult(pair, share, rmse, edge, "", misfit, area)


def optimize_consistent(graph: PoseGraph, edges: Sequence[Edge], max_miss_m: float) -> list[Edge]:
    """Optimize the graph, and return the edges left once those that break a loop are dropped."""
    edges = list(edges)
    while edges:
        graph.optimize(edges)
        misses = [gap_opened_m(edge, graph.departure(edge)) for edge in edges]
        if max(misses) <= max_miss_m:
            break
        del edges[int(np.argmax(misses))]
    return edges


def max_loop_miss_m(results: Sequence[PairResult], size: float) -> float:
    misfit = np.median([result.misfit_m for result in results if result.edge] or 0)
    return max(_MAX_LOOP_MISS_M * size, _MAX_LOOP_MISS_MISFITS * float(misfit))


def refine_jointly(
    bands: Mapping[str, Band],
    graph: PoseGraph,
    results: Sequence[PairResult],
    settings: RefineSettings,
    voxel_multiples: Sequence[int] = (2, 1),
) -> list[Edge]:
    """ICP on all pairs at once, each matched afresh at every step. Returns the last edges."""
    for multiple in voxel_multiples:
        voxel = multiple * next(iter(bands.values())).voxel_m
        for _ in range(_JOINT_ITERATIONS[multiple]):
            edges = []
            for each in results:
                reach = max(_REACH_VOXELS * voxel, _REACH_MISFITS * each.misfit_m)
                _, edge = _measure(
                    bands, graph, each.pair, multiple, reach, each.misfit_m, settings
                )
                edges += [edge] if edge else []
            if graph.step(edges) < _SETTLED_SHARE_OF_VOXEL * voxel:
                break
    return edges


def edges_with_pulls(
    bands: Mapping[str, Band],
    graph: PoseGraph,
    results: Sequence[PairResult],
    settings: RefineSettings,
) -> list[Edge]:
    """The pairs as they now lie, each with what errors of calibration would do to it."""
    edges = []
    for each in results:
        target, source = (bands[name] for name in each.pair)
        T_target_source = graph.relative(*each.pair)
        reach = max(_REACH_VOXELS * source.voxel_m, _REACH_MISFITS * each.misfit_m)
        matches = _match(target, source, T_target_source, 1, reach)
        ours, theirs = (
            displacements(matches.source.points, pose, target.scan.range_m)
            for pose in (target.T_world_optical, T_target_source @ source.T_world_optical)
        )
        method, partings = settings.icp_method, np.dstack([-ours, theirs])
        edge = edge_of(
            matches, each.pair, T_target_source, method, target.scan, each.misfit_m, partings
        )
        edges += [edge] if edge else []
    return edges


def gap_opened_m(edge: Edge, motion: Array) -> float:
    """The RMS gap that the motion opens between the pair's surfaces."""
    cost = max(motion @ edge.information @ motion, 0)
    return float(np.sqrt(cost / (np.trace(edge.information[:3, :3]) + 1e-9)))


def _measure(
    bands: Mapping[str, Band],
    graph: PoseGraph,
    pair: Pair,
    voxel_multiple: int,
    reach_m: float,
    misfit: float,
    settings: RefineSettings,
) -> tuple[Matches, Edge | None]:
    target, source = (bands[name] for name in pair)
    T_target_source = graph.relative(*pair)
    matches = _match(target, source, T_target_source, voxel_multiple, reach_m)
    edge = edge_of(matches, pair, T_target_source, settings.icp_method, target.scan, misfit)
    return matches, edge


def _match(
    target: Band, source: Band, T_target_source: Array, voxel_multiple: int, reach_m: float
) -> Matches:
    reach_m = max(reach_m, target.blur_m, source.blur_m)
    matches = match(source.sides[voxel_multiple].transformed(T_target_source), target, reach_m)
    matches += match_corners(source.corners.transformed(T_target_source), target, reach_m)
    if voxel_multiple == 1:  # from further off, one outline is easily taken for another
        matches += match_outlines(source.outlines.transformed(T_target_source), target, reach_m)
    return matches
