"""Select each object on the simulated table in turn, as its user would."""

from pathlib import Path
from typing import Any

import numpy as np
from rovi_msgs.msg import DetectedObjects, ObjectAnalysis
from rovi_msgs.srv import SelectObject
from sensor_msgs.msg import Image
from std_srvs.srv import Trigger

from rovi_bringup.probe import Probe
from rovi_bringup.running import running_stack
from rovi_core.errors import NoAnswerError
from rovi_core.readers.images import write_image
from rovi_ros.convert import xyz_of
from rovi_ros.qos import LATCHED


def run(out: Path, seed: int) -> None:
    arguments = {"robot_mode": "sim", "seed": seed, "object_analyzer.stale_after_s": 10.0}
    with running_stack("tabletop", arguments) as (_, probe):
        detections = probe.watch(DetectedObjects, "/objects/detections", keep=1)
        overlays = probe.watch(Image, "/objects/overlay", keep=1)
        answers = probe.watch(ObjectAnalysis, "/objects/analysis", LATCHED)
        probe.wait_for(lambda: len(overlays) and len(detections), "the first objects")
        probe.wait_for(lambda: _is_in_colour(overlays[-1]), "a colour image")
        _save(overlays[-1], out / "tabletop.png")
        for each in detections[-1].objects:
            answer = _select(probe, each.id, answers)
            print(f"object {each.id}: {answer.summary}. {_described(answer)}")
            # The overlay is frozen from now on, so any that comes after the next is this result's.
            for _ in range(2):
                overlays.clear()
                probe.wait_for(lambda: len(overlays), "the overlay")
            _save(overlays[-1], out / f"tabletop-{each.id}.png")
            probe.call(Trigger, "/objects/clear")
        if not any(answer.graspable for answer in answers):
            raise NoAnswerError("no object was found graspable")


def _select(probe: Probe, number: int, answers: Any) -> ObjectAnalysis:
    reply = probe.call(SelectObject, "/objects/select", SelectObject.Request(id=number))
    if not reply.success:
        raise NoAnswerError(f"object {number}: {reply.message}")
    answer = probe.wait_for(lambda: next((a for a in list(answers) if a.id == number), None), "it")
    if answer.outcome != ObjectAnalysis.ANALYZED:
        raise NoAnswerError(f"object {number}: {answer.reason}")
    return answer


def _described(answer: ObjectAnalysis) -> str:
    size = " x ".join(f"{1000 * each:.0f}" for each in xyz_of(answer.extents))
    grasp = f", taken across {1000 * answer.grasps[0].width:.0f} mm" if answer.grasps else ""
    return f"Shape: {answer.shape}, {size} mm{grasp}."


def _pixels(image: Image) -> np.ndarray:
    return np.frombuffer(image.data, np.uint8).reshape(image.height, image.width, 3)


def _is_in_colour(image: Image) -> bool:
    return bool(np.ptp(_pixels(image)[::8, ::8], axis=2).any())


def _save(image: Image, path: Path) -> None:
    write_image(path, _pixels(image))
