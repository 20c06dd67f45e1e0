"""The pick stack on the simulated Panda: ask for a plan, confirm it, and film what follows."""

import sys
from pathlib import Path
from typing import Any

from rovi_msgs.srv import ConfirmPick, PlanPick

from rovi_bringup.probe import Probe
from rovi_bringup.running import running_stack
from rovi_cli.demos.pick_film import PickFilm
from rovi_core.errors import NoAnswerError
from rovi_core.readers.images import write_animation, write_image

_STATE = "/pick/state"
_ENDINGS = "DONE", "UNVERIFIED", "FAILED"
_ASKS = 10
_START_S = 240.0  # the first 16 frames, on a busy machine
_EPISODE_TIMEOUT_S = 600.0


def run(out: Path, seed: int) -> None:
    with running_stack("pick", {"robot_mode": "sim", "seed": seed}) as (_, probe):
        film = PickFilm(probe)
        print("rovi: waiting for the cameras and the tracker ...", file=sys.stderr, flush=True)
        plan = plan_and_confirm(probe)
        print(f"confirmed {plan.plan_id}: {plan.message}")
        print(f"the fingers will close on {1000 * plan.grasp_width:.0f} mm", flush=True)
        film.start(plan)
        ending = probe.wait_for(
            lambda: _ending(probe) if film.roll() else None, "the end", _EPISODE_TIMEOUT_S
        )
    for time_s, state in film.story:
        print(f"  {time_s:5.1f} s  {state}")
    write_animation(out / "pick.gif", film.pictures, film.PICTURES_PER_S)
    write_image(out / "pick.png", film.pictures[len(film.pictures) // 2])
    print(ending)
    if not ending.startswith("DONE"):
        raise NoAnswerError(f"the pick did not succeed: {ending}")


def plan_and_confirm(probe: Probe) -> Any:
    """The plan that was accepted. A refusal may pass, as when a sphere hides the object."""
    for _ in range(_ASKS):
        probe.wait_for_state(_STATE, "READY", "PLANNED", "STOPPED", *_ENDINGS, timeout_s=_START_S)
        reply = plan = probe.call(PlanPick, "/pick/plan")
        if plan.success:
            reply = probe.call(
                ConfirmPick, "/pick/confirm", ConfirmPick.Request(plan_id=plan.plan_id)
            )
        if reply.success:
            return plan
    raise NoAnswerError(f"no plan was accepted: {reply.message}")


def _ending(probe: Probe) -> str | None:
    return next((text for text in probe.states(_STATE) if text.startswith(_ENDINGS)), None)
