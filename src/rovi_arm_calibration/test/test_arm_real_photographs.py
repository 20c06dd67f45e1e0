"""A white xArm 7 before a white door, from roboreg's photographs, with faults planted in them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.arm.xarm import URDF, planted, rms_mm, tips_of
from rovi_arm_calibration import SolverSettings, calibrate, open_session
from rovi_core.transforms import pose_difference

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def xarm(real_data):
    session, arm = open_session(real_data / "arm-roboreg-xarm7", URDF)
    return replace(session, captures=[replace(c, masks={}) for c in session.captures]), arm


@pytest.fixture(scope="module")
def plain(xarm):
    return calibrate(*xarm)


def test_planted_offsets_are_taken_out_again(xarm, plain):
    session = planted(xarm[0], np.radians([0, 3, -3, 3, -3, 3, -3]))
    result = calibrate(session, xarm[1])
    assert plain.accepted
    assert result.accepted
    error_mm = rms_mm(tips_of(result, session) - tips_of(plain, xarm[0]))
    assert error_mm < min(5, 3000 * result.tip_std_m)
    # The flange is round, so nothing shows its offset.
    assert (result.offsets["joint7"].value, bool(result.offsets["joint7"].unobserved)) == (0, True)


def test_three_photographs_give_the_camera(xarm, plain):
    three = replace(xarm[0], captures=xarm[0].captures[3:6])
    result = calibrate(three, xarm[1], SolverSettings(cameras_only=True))
    assert result.accepted
    miss = pose_difference(*(each.estimate.poses["camera camera"] for each in (result, plain)))
    assert (np.array(miss) < 3 * np.array(result.pose_std("camera camera"))).all()
    assert all(each.unobserved and not each.changed for each in result.offsets.values())


@pytest.mark.parametrize("joint", ["joint5", "joint6"])
def test_a_wrist_that_turns_the_other_way_is_named_though_most_frames_fit(xarm, joint):
    captures = [
        replace(c, positions=c.positions | {joint: -c.positions[joint]}) for c in xarm[0].captures
    ]
    result = calibrate(replace(xarm[0], captures=captures), xarm[1])
    assert f"{joint} probably turns the other way" in result.refusals[0]
