"""From starting poses to aligned ones, changing only what the scene gives evidence for."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rovi_core.arrays import Array
from rovi_core.transforms import from_xyz_rotation_vector
from rovi_rig.registration.band import Band
from rovi_rig.registration.graph import SCALE, PoseGraph, connected_to
from rovi_rig.registration.icp import (
    Pair,
    PairResult,
    edges_with_pulls,
    max_loop_miss_m,
    optimize_consistent,
    refine_jointly,
    register_pair,
)
from rovi_rig.registration.matching import misfit_m
from rovi_rig.registration.observability import WHOLLY_FREE, Freedom, freedom_of, without
from rovi_rig.registration.pairing import register_pairs
from rovi_rig.settings import RefineSettings
from rovi_rig.surfaces.free_space import most_contradicted
from rovi_rig.surfaces.sensor import CHANCE_SIGMAS

_SCALE_WARPS = 5  # a warp that is a share of the range can pass for a scale several times that
_MIN_SCALE_ERROR = 0.003  # under a centimetre at 3 m
# A free scale always fits warped depth a little better. A true one of 2% leaves about a quarter of
# the misfit, or more if that is mostly noise, and then it is far beyond what chance explains.
_SURE_MARGIN = 3
_MAX_MISFIT_LEFT, _MAX_MISFIT_LEFT_IF_SURE = 0.5, 0.8


@dataclass(eq=False)
class Alignment:
    reference: str
    pairs: list[PairResult]
    poses: dict[str, Array] = field(default_factory=dict)
    """`T_world_optical` of each camera that was moved, and then of the reference too."""
    scales: dict[str, float] = field(default_factory=dict)
    """What a camera's depth has to be multiplied by, where that is not 1."""
    covariances: dict[str, Array] = field(default_factory=dict)
    """Of each connected camera's motion as seen from the reference, were every scale unknown."""
    sensitivities: dict[str, Array] = field(default_factory=dict)
    """Of the same motions to every camera's errors of calibration: (7, cameras, errors)."""
    unconstrained: dict[str, Freedom] = field(default_factory=dict)
    disconnected: list[str] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)
    """By camera, the bound that its change exceeded."""
    contradicted: dict[str, str] = field(default_factory=dict)
    """By camera, the one with which it most disagreed on where space is empty."""

    @property
    def moved(self) -> list[str]:
        return [name for name in self.poses if name != self.reference]

    @property
    def used_pairs(self) -> list[PairResult]:
        left_out = self.refused.keys() | self.contradicted.keys()
        usable = [each for each in self.pairs if each.edge and left_out.isdisjoint(each.pair)]
        connected = connected_to(self.reference, (each.pair for each in usable))
        return [each for each in usable if each.pair[0] in connected]


def align(
    bands: Mapping[str, Band],
    pairs: Sequence[Pair],
    reach_m: float,
    settings: RefineSettings,
    progress: Callable[[str], None],
) -> Alignment:
    """The first camera is the reference. Surfaces start up to `reach_m` apart."""
    results = register_pairs(
        bands, pairs, lambda pair: register_pair(bands, pair, settings, reach_m), progress
    )
    alignment = Alignment(next(iter(bands)), _without_loop_breakers(bands, results, settings))

    # A camera that ran away may have dragged others along, so they are solved again without it.
    while True:
        progress("refining all cameras together")
        motions, freedoms = _solve(bands, alignment, settings)
        alignment.poses = {n: _moved(bands[n].T_world_optical, m) for n, m in motions.items()}
        scales = {name: math.exp(motion[SCALE]) for name, motion in motions.items()}
        alignment.scales = {name: scale for name, scale in scales.items() if abs(scale - 1) > 1e-4}
        if not _leave_one_out(bands, alignment, motions, settings):
            break

    for name in list(bands)[1:]:
        if name not in alignment.refused and name not in alignment.contradicted:
            if name not in freedoms:
                alignment.disconnected.append(name)
            if freedom := freedoms.get(name, WHOLLY_FREE):
                alignment.unconstrained[name] = freedom
    return alignment


def _without_loop_breakers(
    bands: Mapping[str, Band], results: Sequence[PairResult], settings: RefineSettings
) -> list[PairResult]:
    edges = [result.edge for result in results if result.edge]
    limit = max_loop_miss_m(results, next(iter(bands.values())).scan.size)
    kept = optimize_consistent(_graph(bands, settings), edges, limit)
    return [
        replace(result, edge=None, failure="contradicts the other pairs")
        if result.edge and result.edge not in kept
        else result
        for result in results
    ]


def _solve(
    bands: Mapping[str, Band], alignment: Alignment, settings: RefineSettings
) -> tuple[dict[str, Array], dict[str, Freedom]]:
    """By connected camera: its motion's constrained part, and what is left.

    It also sets the alignment's covariances and sensitivities.
    """
    results, alignment.covariances, alignment.sensitivities = alignment.used_pairs, {}, {}
    bands = {n: band for n, band in bands.items() if any(n in each.pair for each in results)}
    if not bands:
        return {}, {}
    graph = _graph(bands, settings)
    graph.optimize([each.edge for each in results if each.edge])
    edges = refine_jointly(bands, graph, results, settings)
    alignment.covariances = covariances = graph.covariances(edges)
    misfit = float(np.median([each.misfit_m for each in results]))
    off = _off_scale(graph, covariances, misfit / next(iter(bands.values())).scan.range_m)
    if off:
        # Among thin things and ghosts, a free scale can also drift to a match that is no better.
        rigid = copy.deepcopy(graph)
        rigid.free_scales(())
        rigid.optimize(edges)
        rigid_edges = refine_jointly(bands, rigid, results, settings)
        with_scale, with_none = (_misfits_m(bands, each, results) for each in (graph, rigid))
        off = {
            name: margin
            for name, margin in off.items()
            if with_scale[name] < with_none[name] * _max_misfit_left(margin)
        }
        if not off:
            graph, edges = rigid, rigid_edges
    graph.free_scales(off)
    graph.optimize(edges)
    edges = refine_jointly(bands, graph, results, settings, (1,))
    alignment.sensitivities = graph.sensitivities(edges_with_pulls(bands, graph, results, settings))

    reference = next(iter(bands))
    freedoms = {
        name: freedom_of(covariance, misfit, bands[name].levelled)
        for name, covariance in graph.covariances(edges).items()
        if name != reference
    }
    motions = {
        name: without(graph.motion(name), freedom)
        for name, freedom in freedoms.items()
        if len(freedom.slides) < 2 or not freedom.yaw
    }
    if motions:
        motions[reference] = without(graph.motion(reference), WHOLLY_FREE)
    return motions, freedoms


def _off_scale(graph: PoseGraph, covariances: Mapping[str, Array], warp: float) -> dict[str, float]:
    """The cameras whose depth differs in scale from that of the median camera.

    Each comes with its departure, as a multiple of what chance and warp could explain.
    """
    usual, margins = np.median([graph.motion(name)[SCALE] for name in covariances]), {}
    for name, covariance in covariances.items():
        by_chance = CHANCE_SIGMAS * math.sqrt(covariance[SCALE, SCALE])
        explained = max(by_chance, _SCALE_WARPS * warp, _MIN_SCALE_ERROR)
        margins[name] = float(abs(graph.motion(name)[SCALE] - usual) / explained)
    return {name: margin for name, margin in margins.items() if margin > 1}


def _max_misfit_left(margin: float) -> float:
    return _MAX_MISFIT_LEFT_IF_SURE if margin > _SURE_MARGIN else _MAX_MISFIT_LEFT


def _misfits_m(
    bands: Mapping[str, Band], graph: PoseGraph, results: Sequence[PairResult]
) -> dict[str, float]:
    """By camera, the median over its pairs."""
    pairs = (each.pair for each in results)
    misfits = {(a, b): misfit_m(bands[a], bands[b], graph.relative(a, b)) for a, b in pairs}
    return {n: float(np.median([m for pair, m in misfits.items() if n in pair])) for n in bands}


def _leave_one_out(
    bands: Mapping[str, Band],
    alignment: Alignment,
    motions: Mapping[str, Array],
    settings: RefineSettings,
) -> bool:
    """Mark the camera that is furthest over a bound, or else the most contradicted, if any is."""
    excess = {name: _share_of_bound(motions[name], settings) for name in alignment.moved}
    if max(excess.values(), default=0) > 1:
        worst = max(excess, key=excess.__getitem__)
        alignment.refused[worst] = _refusal(motions[worst], settings)
        return True
    scaled = {
        name: pose @ np.diag([*[alignment.scales.get(name, 1.0)] * 3, 1])
        for name, pose in alignment.poses.items()
    }
    scans = {name: bands[name].scan for name in scaled}
    if found := most_contradicted(scans, scaled, alignment.reference):
        alignment.contradicted[found[0]] = found[1]
    return bool(found)


def _graph(bands: Mapping[str, Band], settings: RefineSettings) -> PoseGraph:
    vertices = {name: band.vertex for name, band in bands.items()}
    return PoseGraph(vertices, vertices if settings.estimate_depth_scale else ())


def _moved(pose: Array, motion: Array) -> Array:
    moved = from_xyz_rotation_vector((0, 0, 0), motion[3:SCALE]) @ pose
    moved[:3, 3] = pose[:3, 3] + motion[:3]
    return moved


def _size(motion: Array) -> tuple[float, float]:
    """Metres and degrees."""
    return float(np.linalg.norm(motion[:3])), math.degrees(np.linalg.norm(motion[3:SCALE]))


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
