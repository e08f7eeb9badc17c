import math

import numpy as np
import pytest

from icenav_ros.control.autopilot import Autopilot
from icenav_ros.world.channel import Channel
from icenav_ros.world.pose import Pose, wrap_angle
from icenav_ros.world.settings import Settings

SPEED, TURN = 0.3, 0.15


def watcher():
    return Autopilot(Channel.straight(12, 76), 70, Settings(), armed=False)


def errors_on_a_circle(pose_every, imu_bias):
    """Return the RMS errors of position, heading, surge, sway and yaw rate on a known circle."""
    pilot, random, errors = watcher(), np.random.default_rng(0), []
    for step in range(1500):
        time = step / 50
        heading = 1 + TURN * time
        true = np.array([2 * math.sin(heading), -2 * math.cos(heading), wrap_angle(heading)])
        if imu_bias is not None:
            imu = np.add([TURN, 0, SPEED * TURN], imu_bias) + random.normal(0, [0.002, 0.02, 0.02])
            assert pilot.take_imu(time, *imu) is None
        if step % pose_every == 0:
            assert pilot.take_pose(time, Pose(*(true + random.normal(0, 0.002, 3)))) is None
        pilot.step(time)
        state = pilot.state
        (x, y, estimate), surge, sway, yaw_rate = (
            state.pose,
            state.surge,
            state.sway,
            state.yaw_rate,
        )
        place, angle = math.dist((x, y), true[:2]), wrap_angle(estimate - true[2])
        errors.append((place, angle, surge - SPEED, sway, yaw_rate - TURN))
    return np.sqrt(np.square(errors[250:]).mean(axis=0))


@pytest.mark.parametrize('imu_bias', [(0, 0, 0), (0.02, 0.2, -0.2), None])
def test_the_estimate_is_better_than_the_measurement_whatever_the_imu(imu_bias):
    assert (errors_on_a_circle(1, imu_bias) < [0.0015, 0.001, 0.004, 0.004, 0.003]).all()


def test_the_estimate_is_as_good_after_half_an_hour():
    settings, random = Settings().updated({'control.rate': 10}), np.random.default_rng(0)
    pilot, worst = Autopilot(Channel.straight(12, 76), 70, settings, armed=False), 0.0
    for time in (np.arange(18_000) / 10).tolist():
        pilot.take_imu(time, *random.normal(0, [0.002, 0.02, 0.02]), 9.81)
        assert pilot.take_pose(time, Pose(*random.normal([6, 8, 1.5], 0.002))) is None
        pilot.step(time)
        worst = max(worst, math.dist(pilot.state.pose[:2], (6, 8)))
    assert worst < 0.01


def test_slow_poses_are_bridged():
    assert (errors_on_a_circle(5, (0, 0, 0)) < [0.004, 0.002, 0.008, 0.008, 0.004]).all()


def test_the_load_estimate_is_the_wind(make_rig):
    rig = make_rig(changes={'truth.wind': 2.0, 'truth.wind_direction': 0.0})
    rig.run(15)
    loads = [(rig.run(0.2), rig.pilot.load)[1] for _ in range(50)]
    assert np.mean(loads, axis=0)[:2] == pytest.approx((0, -2), abs=0.2)
