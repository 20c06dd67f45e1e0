"""Register one pair of cameras, and then all of them at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rovi_rig.registration.band import VOXEL_MULTIPLES, Band
from rovi_rig.registration.graph import Edge, PoseGraph
from rovi_rig.registration.matching import Matches, edge_of, fitness, match_with_corners
from rovi_rig.settings import RefineSettings

Pair = tuple[str, str]
"""Target and source."""

_ITERATIONS = dict(zip(VOXEL_MULTIPLES, (50, 30, 14), strict=True))
_REACH_VOXELS = 1.4
_FIRST_REACH_M = 0.3  # two cameras that are each 2° off put an object at 4 m this far apart
_SHRINK = 0.75
_SETTLED_SHARE_OF_VOXEL = 0.02
_JOINT_ITERATIONS = {2: 4, 1: 10}
_JOINT_SETTLED = 2e-4
_MAX_LOOP_MISS_M = 0.025


@dataclass(frozen=True, eq=False)
class PairResult:
    pair: Pair
    fitness: float
    rmse_m: float | None
    """Between the matched surfaces."""
    edge: Edge | None
    failure: str = ""


def register_pair(bands: Mapping[str, Band], pair: Pair, settings: RefineSettings) -> PairResult:
    """ICP from coarse to fine, starting at the levelled poses."""
    graph = PoseGraph({name: bands[name].centre for name in pair}, settings.gravity_penalty_weight)
    reach = _FIRST_REACH_M
    for multiple, iterations in _ITERATIONS.items():
        voxel = multiple * settings.voxel_size
        for _ in range(iterations):
            reach = max(reach * _SHRINK, _REACH_VOXELS * voxel)
            matches, edge = _measure(bands, graph, pair, multiple, reach, settings)
            if edge is None:
                break  # a finer level may yet find enough on something small
            settled = graph.step([edge]) < _SETTLED_SHARE_OF_VOXEL * voxel
            if settled and reach == _REACH_VOXELS * voxel:
                break
    if edge is None:
        return PairResult(pair, 0.0, None, None, "no upright surface that both see")
    share = fitness(bands[pair[0]], bands[pair[1]], graph.relative(*pair), 2 * matches.reach_m)
    rmse = float(np.sqrt(np.mean(matches.gaps**2)))
    if share < settings.min_fitness:
        return PairResult(pair, share, rmse, None, f"fitness under {settings.min_fitness:g}")
    return PairResult(pair, share, rmse, edge)


def optimize_consistent(graph: PoseGraph, edges: Sequence[Edge]) -> list[Edge]:
    """Optimize the graph, and return the edges left once those that break a loop are dropped."""
    edges = list(edges)
    while edges:
        graph.optimize(edges)
        misses = [_miss_m(graph, edge) for edge in edges]
        if max(misses) <= _MAX_LOOP_MISS_M:
            break
        del edges[int(np.argmax(misses))]
    return edges


def refine_jointly(
    bands: Mapping[str, Band], graph: PoseGraph, pairs: Sequence[Pair], settings: RefineSettings
) -> list[Edge]:
    """ICP on all pairs at once, each matched afresh at every step. Returns the last edges."""
    for multiple, iterations in _JOINT_ITERATIONS.items():
        reach = _REACH_VOXELS * multiple * settings.voxel_size
        for _ in range(iterations):
            measured = (_measure(bands, graph, pair, multiple, reach, settings) for pair in pairs)
            edges = [edge for _, edge in measured if edge]
            if graph.step(edges) < _JOINT_SETTLED * multiple:
                break
    return edges


def _measure(
    bands: Mapping[str, Band],
    graph: PoseGraph,
    pair: Pair,
    voxel_multiple: int,
    reach_m: float,
    settings: RefineSettings,
) -> tuple[Matches, Edge | None]:
    target, source = pair
    T_target_source = graph.relative(target, source)
    surfels = bands[source].sides[voxel_multiple].transformed(T_target_source)
    corners = bands[source].corners.transformed(T_target_source)
    reach_m = max(reach_m, bands[target].blur_m, bands[source].blur_m)
    matches = match_with_corners(surfels, corners, bands[target], reach_m)
    return matches, edge_of(matches, pair, T_target_source, settings.icp_method)


def _miss_m(graph: PoseGraph, edge: Edge) -> float:
    """The RMS gap that the graph opens between the pair's surfaces."""
    departure = graph.departure(edge)
    cost = max(departure @ edge.information @ departure, 0)
    return float(np.sqrt(cost / np.trace(edge.information[:3, :3])))
