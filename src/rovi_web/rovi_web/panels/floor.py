"""The floor job, and a depth camera alone."""

import asyncio
import math
import re
import statistics
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar

from rovi_core.errors import NoAnswerError
from rovi_web.drawing.floor import depth_with_cells, floor_from_above
from rovi_web.graph import Received
from rovi_web.panels.panel import Panel, Words
from rovi_web.settings import DEFAULT_CAMERA
from rovi_web.view import Control, PanelView, Picture, Slider

_SLIDERS = (
    Slider("low_height_m", "Lowest obstacle", "m", 0.005, 0.15, 0.005),
    Slider("min_drop_m", "Shallowest drop", "m", 0.01, 0.3, 0.01),
    Slider("max_range_m", "Range", "m", 0.5, 8, 0.5),
    Slider("noise_sigmas", "Noise margin", "σ", 0, 12, 0.5),
)
# m/s and rad/s. A press drives one step, since a dwell or a switch cannot be held.
_STEPS = {"Forward": (0.3, 0.0), "Left": (0.0, 0.4), "Right": (0.0, -0.4), "Back": (-0.3, 0.0)}
_STEP_S = 1.0
_PARAMETER_PERIOD_S = 2.0
_SAME_CLOCK_S = 10.0  # A stamp further from this computer's time is simulated or recorded.


class CameraPanel(Panel):
    title = "Camera"

    @property
    def depth_topic(self) -> str:
        return f"{self.settings.camera}/depth/image"

    @property
    def is_running(self) -> bool:
        return self.depth_topic in self.graph.published()

    def topics(self) -> Collection[str]:
        return [self.depth_topic]

    def view(self) -> PanelView:
        if not self.is_running:
            return PanelView("rovi", "OFFLINE", "Waiting for a stack", "Start one with rovi up.")
        return PanelView(self.title, "RUNNING", "Depth alone")

    def pictures(self) -> list[Picture]:
        return [self.picture_of(self.depth_topic, "Depth", depth_with_cells)]


class FloorPanel(Panel):
    title = "Floor"
    node_name = "floor"
    state_topic = "floor/state"
    words: ClassVar[Words] = {
        "CALIBRATING": ("Learning the floor", "caution"),
        "RUNNING": ("Watching the floor", "good"),
        "STALE": ("No fresh depth", "bad"),
        "BLIND": ("Cannot see the floor", "bad"),
    }

    _parameters: dict[str, float] | None = None
    _reading: asyncio.Task[None] | None = None
    _velocity, _step_ends_s = (0.0, 0.0), -math.inf

    @property
    def depth_topic(self) -> str:
        return f"{self.settings.camera}/depth/image"

    def topics(self) -> Collection[str]:
        return [self.depth_topic, "floor/cells", "floor/footprints", "floor/grid", "diagnostics"]

    def is_own_node(self, name: str) -> bool:
        """Each camera with a name of its own has a floor node under that name."""
        camera = self.settings.camera
        is_under_camera = camera == DEFAULT_CAMERA or f"/{camera}/" in f"/{name}"
        return is_under_camera and super().is_own_node(name)

    def update(self) -> None:
        if not self._reading or self._reading.done():
            self._reading = asyncio.create_task(self._read_parameters())
        if any(self._velocity):
            if time.monotonic() > self._step_ends_s:
                self._velocity = 0.0, 0.0
            self.graph.drive(*self._velocity)

    def view(self) -> PanelView:
        view = super().view()
        if view.state == "CALIBRATING" and (percent := re.search(r"(\d+)%", view.detail)):
            view.progress = int(percent[1]) / 100
        view.facts = [*self._speed(), *self._nearest(), *self._least_heights()]
        steps = [
            Control(label.lower(), label, partial(self._step, velocity), repeats=True)
            for label, velocity in _STEPS.items()
        ]
        recalibrate = partial(self.graph.call, "floor/recalibrate")
        view.actions = [
            Control("recalibrate", "Recalibrate", recalibrate, acknowledgement="Recalibrating"),
            *(steps if self.graph.can_drive() else []),
        ]
        values = self._parameters or {}
        view.sliders = [
            replace(each, value=values.get(each.id), action=partial(self._set, each.id))
            for each in _SLIDERS
        ]
        return view

    def pictures(self) -> list[Picture]:
        return [self._depth_picture(), self._map_picture()]

    async def stop(self) -> None:
        if any(self._velocity):
            self._velocity = 0.0, 0.0
            self.graph.drive(*self._velocity)

    def _depth_picture(self) -> Picture:
        """Cells are drawn only on the frame that they were found in."""
        for depth, cells in self._pairs()[-1:]:
            draw = partial(depth_with_cells, depth.message, cells.message)
            return Picture("Depth and cells", draw, (depth, cells), depth)
        return self.picture_of(self.depth_topic, "Depth, with no cells", depth_with_cells)

    def _map_picture(self) -> Picture:
        caption, grid = "From above", self.graph.latest("floor/grid")
        footprints = self.graph.latest("floor/footprints")
        if not (grid and footprints):
            return Picture(caption, problem="No footprints yet")
        draw = partial(floor_from_above, grid.message, footprints.message.footprints)
        older = min(grid, footprints, key=lambda each: each.arrived_s)
        return Picture(caption, draw, (grid, footprints), older)

    def _pairs(self) -> list[tuple[Received, Received]]:
        cells = {each.stamp_s: each for each in self.graph.recent("floor/cells")}
        depths = self.graph.recent(self.depth_topic)
        return [(each, cells[each.stamp_s]) for each in depths if each.stamp_s in cells]

    def _fresh(self, topic: str) -> Sequence[Received]:
        return self.graph.recent(topic) if self.live(topic) else []

    def _speed(self) -> list[tuple[str, str]]:
        cells = self._fresh("floor/cells")
        if len(cells) < 2 or (span_s := cells[-1].arrived_s - cells[0].arrived_s) <= 0:
            return [("Rate", "no output")]
        facts = [("Rate", f"{(len(cells) - 1) / span_s:.1f} Hz")]
        since_stamp_s = statistics.median(time.time() - c.age_s - c.stamp_s for c in cells)
        if 0 <= since_stamp_s < _SAME_CLOCK_S:
            facts.append(("Latency", f"{1000 * since_stamp_s:.0f} ms from the image's stamp"))
        elif delays_s := [cells.arrived_s - depth.arrived_s for depth, cells in self._pairs()]:
            delay_s = max(0.0, statistics.median(delays_s))
            facts.append(("Latency", f"{1000 * delay_s:.0f} ms from the image's arrival"))
        return facts

    def _nearest(self) -> list[tuple[str, str]]:
        if not (fresh := self._fresh("floor/footprints")):
            return [("Nearest", "not known")]
        if not (footprints := fresh[-1].message.footprints):
            return [("Nearest", "nothing in view")]
        nearest = min(footprints, key=lambda each: each.range)
        kind = {nearest.OBSTACLE: "an obstacle", nearest.DROP: "a drop"}.get(nearest.kind)
        return [("Nearest", f"{kind or 'unknown ground'} at {nearest.range:.2f} m")]

    def _least_heights(self) -> list[tuple[str, str]]:
        status = self.diagnostics() if self.state.name == "RUNNING" else None
        heights = [
            f"{_centimetres(pair.value)} at {match[1]} m"
            for pair in (status.values if status else ())
            if (match := re.fullmatch(r"least_height_at_(\d+)m", pair.key))
        ]
        return [("Least visible height", ", ".join(heights) or "not known")]

    async def _step(self, velocity: tuple[float, float]) -> None:
        self._velocity, self._step_ends_s = velocity, time.monotonic() + _STEP_S

    async def _set(self, name: str, value: float) -> None:
        await self.graph.set_floor_parameter(name, value)
        self._parameters = {**(self._parameters or {}), name: value}

    async def _read_parameters(self) -> None:
        """Again and again, since anyone may set them."""
        with suppress(NoAnswerError):
            self._parameters = await self.graph.floor_parameters([each.id for each in _SLIDERS])
        await asyncio.sleep(_PARAMETER_PERIOD_S)


def _centimetres(metres: str) -> str:
    with suppress(ValueError):
        if 0 < float(metres) < math.inf:
            return f"{100 * float(metres):.1f} cm"
    return "none"
