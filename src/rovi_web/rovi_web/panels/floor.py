"""The floor job, and a depth camera alone."""

import asyncio
import math
import statistics
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar

from rovi_core.errors import NoAnswerError
from rovi_core.writers.storage import calibration_folder, write_document
from rovi_web.drawing.floor import depth_with_cells, floor_from_above
from rovi_web.graph import Received
from rovi_web.panels.panel import Panel, StateText, StateTexts
from rovi_web.settings import DEFAULT_CAMERA
from rovi_web.view import Control, PanelView, Picture, Slider

_SLIDERS = (
    Slider("low_height_m", "Lowest obstacle", "m", 0.005, 0.15, 0.005),
    Slider("min_drop_m", "Shallowest drop", "m", 0.01, 0.3, 0.01),
    Slider("max_range_m", "Range", "m", 0.5, 8, 0.5),
    Slider("noise_sigmas", "Noise margin", "σ", 0, 12, 0.5),
)
_BOUNDS = ("high_height_m", "min_range_m")
"""The node refuses a lowest obstacle that reaches the first, and a range within the second."""
_KEEP_STILL = "Keep the robot still, facing open floor."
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
    status_topic = "floor/status"
    stop_service = "floor/stop"
    successes = ("RUNNING",)
    wording: ClassVar[StateTexts] = {
        "CALIBRATING": StateText("Learning the floor", _KEEP_STILL),
        "RUNNING": StateText("Watching the floor", ""),
        "STALE": StateText("No fresh depth", ""),
        "BLIND": StateText("Cannot see the floor", ""),
        "PAUSED": StateText("Paused", ""),
        "no_lut": StateText("Not calibrated", "Choose Recalibrate."),
        "frame_refused": StateText("The camera's pictures cannot be used"),
        "no_tf": StateText("The camera's place on the robot is not known", "See the details."),
        "no_camera_info": StateText("The camera's lens is not known", "See the details."),
        "calibration_trouble": StateText("The calibration did not go through", "See the details."),
        "off_mount": StateText("The camera is off its mount", "The measured floor is used."),
        "too_close": StateText("Something is too close to see", ""),
    }

    _changed: frozenset[str] = frozenset()
    _saved_as = ""
    _parameters: dict[str, float] | None = None
    _reading: asyncio.Task[None] | None = None
    _velocity, _step_ends_s = (0.0, 0.0), -math.inf

    @property
    def depth_topic(self) -> str:
        return f"{self.settings.camera}/depth/image"

    def topics(self) -> Collection[str]:
        return [self.depth_topic, "floor/cells", "floor/footprints", "floor/grid"]

    def update(self) -> None:
        if not self._reading or self._reading.done():
            self._reading = asyncio.create_task(self._read_parameters())
        if any(self._velocity):
            if time.monotonic() > self._step_ends_s:
                self._velocity = 0.0, 0.0
            self.graph.drive(*self._velocity)

    def view(self) -> PanelView:
        view = super().view()
        view.facts = [
            *self._saving(),
            *self._speed(),
            *self._nearest(),
            *self._least_heights(),
            *self.details(),
        ]
        steps = [
            Control(label.lower(), label, partial(self._step, velocity), repeats=True)
            for label, velocity in _STEPS.items()
        ]
        recalibrate = partial(self.graph.call, "floor/recalibrate")
        view.actions = [
            Control("recalibrate", "Recalibrate", recalibrate, acknowledgement="Recalibrating"),
            Control("save", "Save values", self._save, bool(self._changed)),
            *(steps if self.graph.can_drive() else []),
        ]
        view.sliders = [self._allowed(each) for each in _SLIDERS]
        return view

    def pictures(self) -> list[Picture]:
        return [self._depth_picture(), self._map_picture()]

    async def stop(self) -> None:
        if any(self._velocity):
            self._velocity = 0.0, 0.0
            self.graph.drive(*self._velocity)
        if self.graph.offers(self.stop_service):
            await super().stop()

    def _allowed(self, slider: Slider) -> Slider:
        """With its value, and only the part of its range that the node would take."""
        values, step = self._parameters or {}, slider.step
        slider = replace(slider, value=values.get(slider.id), action=partial(self._set, slider.id))
        if slider.id == "low_height_m" and "high_height_m" in values:
            under = step * math.ceil(values["high_height_m"] / step - 1.001)
            return replace(slider, high=round(min(slider.high, max(under, step)), 6))
        if slider.id == "max_range_m" and "min_range_m" in values:
            return replace(slider, low=max(slider.low, step * (values["min_range_m"] // step + 1)))
        return slider

    def _saving(self) -> list[tuple[str, str]]:
        if self._changed:
            return [("Values", "Changes are lost when the node restarts. Choose Save values.")]
        launch = f"Saved. To use them, launch with params_file:={self._saved_as}"
        return [("Values", launch)] if self._saved_as else []

    async def _save(self) -> None:
        values = await self.graph.floor_parameters([each.id for each in _SLIDERS])
        camera = self.settings.camera
        node = "floor" if camera == DEFAULT_CAMERA else f"{camera}/floor"
        path = calibration_folder(node) / "parameters.yaml"
        write_document(path, {f"/**/{node}": {"ros__parameters": values}})
        self._changed, self._saved_as = frozenset(), str(path)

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
        by_range = self.state.numbers("least_height_m") if self.is_heard else {}
        heights = [f"{100 * height:.1f} cm at {at} m" for at, height in by_range.items()]
        return [("Least visible height", ", ".join(heights) or "not known")]

    async def _step(self, velocity: tuple[float, float]) -> None:
        self._velocity, self._step_ends_s = velocity, time.monotonic() + _STEP_S

    async def _set(self, name: str, value: float) -> None:
        await self.graph.set_floor_parameter(name, value)
        self._parameters = {**(self._parameters or {}), name: value}
        self._changed |= {name}

    async def _read_parameters(self) -> None:
        """Again and again, since anyone may set them."""
        with suppress(NoAnswerError):
            before, names = self._parameters, [*(each.id for each in _SLIDERS), *_BOUNDS]
            values = await self.graph.floor_parameters(names)
            if self._parameters is before:  # or a slider has overtaken the answer
                self._parameters = values
        await asyncio.sleep(_PARAMETER_PERIOD_S)
