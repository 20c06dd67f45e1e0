"""The floor layer against Nav2's voxel layer and STVL, inside Nav2 with its own parameters."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ament_index_python import get_packages_with_prefixes, get_resources

from benchmarks.nav.drives import score
from benchmarks.nav.race import lockstep
from rovi_core.errors import NoAnswerError
from rovi_core.isolation import isolated_ros

_NAV2 = {"nav2_bringup", "nav2_bt_navigator", "nav2_collision_monitor", "nav2_mppi_controller"}
_CLOUD = {"depth_image_proc", "image_proc"}
NEEDS = {"rovi": set[str](), "voxel": _CLOUD, "stvl": _CLOUD | {"spatio_temporal_voxel_layer"}}
DID_NOT_START = 3
"""A heat's exit code. Fast DDS can lose a service's first reply, so the start is tried again."""
_STARTS = 3


def missing_for(contender: str) -> list[str]:
    missing = sorted((_NAV2 | NEEDS[contender]) - get_packages_with_prefixes().keys())
    if contender == "rovi" and "rovi_nav2" not in get_resources(
        "nav2_costmap_2d__pluginlib__plugin"
    ):
        missing.append("rovi_nav2, built with Nav2")
    return missing


class Race:
    """Each heat leaves Nav2's log, and the robot's track, in `out`."""

    def __init__(self, seed: int, contenders: Sequence[str], out: Path) -> None:
        self._seed, self._out = seed, out
        self.skipped = {c: f"needs {', '.join(m)}" for c in contenders if (m := missing_for(c))}
        self._contenders = [each for each in contenders if each not in self.skipped]
        self._folder = tempfile.TemporaryDirectory()
        self._variables = lockstep.prepare(Path(self._folder.name)) if self._contenders else {}

    def drives(
        self, robots: Sequence[str], flats: range, half_size: bool = False
    ) -> dict[str, object]:
        heats: dict[str, dict[str, Any]] = {contender: {} for contender in self._contenders}
        for flat in flats:
            for robot in robots:
                for contender, results in heats.items():
                    results[f"{robot} {flat}"] = result = self._heat(
                        "drive", contender, robot, flat, half_size
                    )
                    print(
                        f"{contender}, {robot}, flat {flat}: {result['outcome']}", file=sys.stderr
                    )
        return {contender: summary_of(results) for contender, results in heats.items()}

    def cost(self, robot: str) -> dict[str, object]:
        """What each adds to the time that Nav2's costmaps take on the lidar alone."""
        peers = [each for each in self._contenders if each != "rovi"]
        if not self._contenders:
            return {}
        names = ["lidar", *self._contenders, *(f"{peer}_every_pixel" for peer in peers)]
        shares = {name: self._heat("cost", name, robot, 0)["core_share"] for name in names}
        added = {name: shares[name] - shares["lidar"] for name in names[1:]}
        figures: dict[str, object] = {
            "robot": robot,
            "lidar_alone_percent_of_a_core": round(100 * shares["lidar"], 2),
            "added_percent_of_a_core": {name: round(100 * each, 2) for name, each in added.items()},
        }
        if peers and "rovi" in added:
            for ending in ("", "_every_pixel"):
                cheaper = min(added[peer + ending] for peer in peers)
                figures[f"share_of_cheaper_peer{ending}"] = round(added["rovi"] / cheaper, 3)
        return figures

    def _heat(
        self, task: str, contender: str, robot: str, flat: int, half_size: bool = False
    ) -> dict[str, Any]:
        self._out.mkdir(parents=True, exist_ok=True)
        log = self._out / f"{task}-{contender}-{Path(robot).stem}-{flat}.log"
        arguments = task, contender, robot, str(self._seed), str(flat), "2" if half_size else "1"
        for _ in range(_STARTS):
            if (heat := self._run(arguments, log)).returncode != DID_NOT_START:
                break
        if heat.returncode:
            raise NoAnswerError(f"Nav2 did not run; see {log}")
        log.with_suffix(".json").write_text(heat.stdout)
        return dict(json.loads(heat.stdout))

    def _run(self, arguments: Sequence[str], log: Path) -> subprocess.CompletedProcess:
        with isolated_ros() as variables, log.open("w") as errors:
            root = str(Path(__file__).parents[3])
            variables["PYTHONPATH"] = os.pathsep.join([root, os.environ.get("PYTHONPATH", "")])
            return subprocess.run(
                [sys.executable, "-m", f"{__name__}.heat", *arguments],
                env=os.environ | variables | self._variables,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )


def summary_of(results: dict[str, Any]) -> dict[str, object]:
    distance_m = sum(result["distance_m"] for result in results.values())
    outcomes = {name: result["outcome"] for name, result in results.items()}
    return {
        "drives": len(results),
        **score(outcomes.values()),
        "distance_m": round(distance_m, 1),
        **{
            f"{key}_per_100_m": round(
                100 * sum(r[key] for r in results.values()) / max(distance_m, 1), 1
            )
            for key in ("needless_stops", "recoveries")
        },
        "failures": {name: outcome for name, outcome in outcomes.items() if outcome != "arrived"},
    }
