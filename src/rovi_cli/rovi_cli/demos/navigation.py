"""The simulated robot crosses a cluttered hall, first on its lidar alone, then with the floor."""

import sys
from pathlib import Path

import numpy as np

from rovi_cli.demos.navigation_film import DriveFilm
from rovi_core.errors import NoAnswerError
from rovi_core.readers.images import write_animation, write_image
from rovi_nav_sim.drive import FRAME_RATE_HZ, Drive

_FRAMES_PER_PICTURE = 2
_SPEED_UP = 3
_LAST_PICTURE_S = 2


def run(out: Path, seed: int) -> None:
    lidar_only = Drive(seed, with_floor=False)
    lidar_track = [lidar_only.world.pose[:2]]
    while not lidar_only.outcome:
        lidar_only.step()
        lidar_track.append(lidar_only.world.pose[:2])
    print(f"with a 2D lidar alone, the robot {_summary(lidar_only)}")

    print("rovi: driving with the floor layer ...", file=sys.stderr, flush=True)
    drive, film = Drive(seed), DriveFilm(np.array(lidar_track), lidar_only.outcome)
    while not drive.outcome:
        drive.step()
        if drive.frames % _FRAMES_PER_PICTURE == 0 or drive.outcome:
            film.add(drive)
    print(f"with the floor layer too, it {_summary(drive)}")

    pictures, rate_hz = film.pictures, _SPEED_UP * FRAME_RATE_HZ / _FRAMES_PER_PICTURE
    write_image(out / "navigation.png", pictures[-1])
    # The loop opens on the whole drive, for viewers that show only its first picture.
    opening = pictures[-1:] * round(_LAST_PICTURE_S * rate_hz)
    write_animation(out / "navigation.gif", opening + pictures, rate_hz)
    if drive.outcome != "arrived":
        raise NoAnswerError(f"the robot {drive.outcome}")


def _summary(drive: Drive) -> str:
    return f"{drive.outcome} after {drive.world.travelled_m:.1f} m and {drive.time_s:.0f} s"
