"""The floor node on the simulated robot: calibrate, find objects, drive, and recalibrate."""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from geometry_msgs.msg import Twist
from std_srvs.srv import Trigger

from rovi_bringup.probe import Probe
from rovi_bringup.running import running_stack
from rovi_cli.demos.floor_film import FloorFilm
from rovi_core.errors import NoAnswerError
from rovi_core.readers.images import write_animation, write_image

OBJECTS = 5


def run(out: Path, seed: int) -> None:
    arguments = {"robot_mode": "sim", "seed": seed, "sim.objects": 0, "sim.come_and_go": False}
    with running_stack("depth_perception", arguments) as (_, probe):
        film = FloorFilm(probe)
        _say("calibrating on the empty floor")
        probe.wait_for_state("/floor/state", "RUNNING")
        _say("objects arrive")
        for count in range(OBJECTS + 1):
            _expect_objects(probe, film, count)
        _report(film.obstacles)
        poster = len(film.pictures) - 1
        _say("driving")
        for speed, turn in ((0.4, 0.0), (0.0, 0.3), (0.0, -0.3), (-0.4, 0.0), (0.0, 0.0)):
            _drive(probe, film, speed, turn)
        _expect_objects(probe, film, 0)
        _say("recalibrating through /floor/recalibrate")
        _recalibrate(probe)
        _expect_objects(probe, film, OBJECTS)
        print(f"after recalibrating, {len(film.obstacles)} obstacles again")
    # The loop opens on the full scene, for viewers that show only its first picture.
    pictures = film.pictures[poster:] + film.pictures[:poster]
    write_image(out / "floor.png", pictures[0])
    write_animation(out / "floor.gif", pictures, film.PICTURES_PER_S)


def _expect_objects(probe: Probe, film: FloorFilm, count: int) -> None:
    probe.set_parameter("sim", "objects", count)
    probe.wait_for(lambda: film.roll() and len(film.obstacles) == count, f"{count} obstacles")
    _film_for(probe, film, 0.4)


def _drive(probe: Probe, film: FloorFilm, speed_m_s: float, turn_rad_s: float) -> None:
    command = Twist()
    command.linear.x, command.angular.z = speed_m_s, turn_rad_s
    publisher = probe.node.create_publisher(Twist, "/cmd_vel", 1)
    probe.wait_for(publisher.get_subscription_count, "the robot")
    _film_for(probe, film, 1.2, lambda: publisher.publish(command))
    probe.node.destroy_publisher(publisher)


def _film_for(
    probe: Probe, film: FloorFilm, seconds: float, meanwhile: Callable[[], None] = lambda: None
) -> None:
    end_s = film.time_s + seconds

    def over() -> bool:
        meanwhile()
        return film.roll() and film.time_s >= end_s

    probe.wait_for(over, "frames")


def _recalibrate(probe: Probe) -> None:
    said = len(probe.states("/floor/state"))
    if not (reply := probe.call(Trigger, "/floor/recalibrate")).success:
        raise NoAnswerError(f"the floor node would not recalibrate: {reply.message}")
    probe.wait_for(lambda: "CALIBRATING" in str(probe.states("/floor/state")[said:]), "its start")
    probe.wait_for_state("/floor/state", "RUNNING")


def _report(obstacles: list[Any]) -> None:
    print(f"{len(obstacles)} obstacles:")
    for each in sorted(obstacles, key=lambda each: each.id):
        points = each.polygon.points
        bearing = math.degrees(math.atan2(sum(p.y for p in points), sum(p.x for p in points)))
        side = f"{abs(bearing):2.0f}° {'left' if bearing > 0 else 'right'}"
        print(f"  #{each.id}  {each.range:.2f} m away, {each.height:.2f} m high, {side}")


def _say(step: str) -> None:
    print(f"rovi: {step} ...", file=sys.stderr, flush=True)
