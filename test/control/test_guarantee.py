"""No single lie drives the ship away, on hulls and sensors that the controller knows nothing of."""

import math
import sys

import numpy as np
import pytest
from fault_families import Passage, Run, sail
from outside_hull import Lie

from icenav_ros.control.autopilot import warm_up
from icenav_ros.control.events import Code, Mode
from icenav_ros.world.errors import InputError
from icenav_ros.world.pose import Pose


def passage(seed=0, vessel='tank', *, holds=False, has_imu=True, rate=50.0, **changes):
    return Passage(Run(seed, vessel, holds, has_imu, rate, **changes), np.random.default_rng(seed))


@pytest.mark.parametrize('seed', range(1000, 1010))
def test_a_fault_drawn_at_random_breaks_no_guarantee(seed):
    run = sail(seed)
    assert run.is_hidden or not run.breaks_guarantee


@pytest.mark.parametrize('seed', range(1000, 1004))
def test_a_sound_ship_is_not_stopped_and_no_part_is_accused(seed):
    run = sail(seed, is_sound=True)
    assert (run.error, run.accused) == ('', [])


@pytest.mark.parametrize('has_imu', [True, False])
@pytest.mark.parametrize(('axes', 'jitter'), [([0, 1, 2], 0.0005), ([0, 1], 1.0), ([1], 0.0)])
def test_a_pose_that_sticks_in_any_way_stops_the_ship(has_imu, axes, jitter):
    trip = passage(has_imu=has_imu, part='pose', start=12.0)
    trip.pose.lie = Lie('stuck', axes, 12.0, [0.0] * 3, jitter=jitter)
    run = trip.sail()
    assert run.error.startswith('POSE_')
    assert not run.breaks_guarantee


@pytest.mark.parametrize('vessel', ['tank', 'otter'])
def test_a_ship_whose_pose_has_stuck_is_slowed_before_the_fault(vessel):
    trip, speeds = passage(1, vessel, has_imu=False, rate=10.0, part='pose', start=12.0), []
    trip.pose.lie = Lie('coasting', [0, 1, 2], 12.0, [0.0] * 3, jitter=1.0)
    run = trip.sail(lambda trip, *_: speeds.append(abs(trip.hull.velocity)))
    assert run.error == 'POSE_UNCONFIRMED'
    assert not run.breaks_guarantee
    assert speeds[-1] < max(speeds) / 2


@pytest.mark.parametrize('seed', range(6))
def test_a_propeller_that_sticks_ahead_or_astern_is_named_as_stuck(seed):
    vessel, level = ['tank', 'otter'][seed % 2], [0.9, 0.5, -0.8][seed // 2]
    trip = passage(seed, vessel, holds=seed < 3, start=15.0)
    trip.run.part, trip.run.kind, trip.level = 'thruster', 'stuck', level
    trip.broken = len(trip.hull.thrusters) - 1
    # A fault that is given another name at first is named anew once the thrust is cut.
    trip._is_over = lambda time, _: time > 32
    trip.sail()
    assert trip.pilot.cause[:2] == (Code.THRUSTER_STUCK, 'starboard_propeller')


@pytest.mark.parametrize('has_imu', [True, False])
@pytest.mark.parametrize('offset', [-0.45, 0.45])
def test_a_clock_offset_is_found_and_no_thruster_is_blamed(has_imu, offset):
    trip = passage(has_imu=has_imu, clock_offset=offset)
    run = trip.sail()
    assert (run.error, run.accused) == ('', [])
    assert float(trip.pilot.figures()['pose_clock_offset_s']) == pytest.approx(offset, abs=0.11)


def test_a_boat_with_weak_astern_thrust_turns_on_the_spot():
    trip = passage(vessel='otter', holds=True)
    trip.hull.astern, trip.wind = 0.7, 2.0
    trip.hull.quadratic[2] *= 2  # so that turning takes all the thrust
    places = []
    trip.sail(lambda trip, time, _: places.extend([trip.hull.place] * (time > 8)))
    assert max(abs(each - places[0]) for each in places) < trip.settings.vessel.length * 0.75


def test_a_noisy_gnss_is_steered_by():
    run = passage(rate=10.0, pose_noise=0.3).sail()
    assert not run.error
    assert run.off_line_m < 0.25


def test_a_stuck_thruster_is_named_and_held_against(make_rig):
    rig = make_rig((6, 20, math.pi / 2))
    rig.pilot.hold()
    step = rig.tank.step
    rig.run(5)
    rig.tank.step = lambda forces: step([*forces[:2], 6.0, forces[3]])
    rig.run(10)
    assert rig.pilot.cause.code is Code.THRUSTER_STUCK
    assert rig.pilot.cause.part == 'port_propeller'
    assert rig.pilot.cause.value == pytest.approx(6, rel=0.05)
    assert math.dist(rig.run(40).pose[:2], (6, 20)) < 0.1
    rig.pilot.stop()
    rig.run(1)
    assert not np.any(rig.thrusts)


def test_a_ship_that_is_blown_off_its_station_says_so(make_rig):
    rig = make_rig((6, 20, math.pi / 2))
    rig.pilot.hold()
    step = rig.tank.step
    rig.run(3)
    rig.tank.step = lambda forces: step([0.0, 0.0, 0.5, 0.5])
    rig.pilot.configure(rig.settings.updated({'control.probe_share': 0}))
    codes = set()
    for _ in range(30):
        rig.run(1)
        codes |= {each.code for each in rig.pilot.warnings}
    assert Code.OFF_STATION in codes


def test_a_filter_that_coasts_is_told_by_its_covariance(make_rig):
    rig = make_rig()
    rig.run(1)
    now, pose = rig.tank.time, rig.tank.state.pose
    assert rig.pilot.take_pose(now, pose, (1e-4, 1e-4)) is None
    assert 'coasting' in rig.pilot.take_pose(now + 0.02, pose, (2.0, 1e-4))


@pytest.mark.parametrize('placeholder', [1.0, 1e6])
def test_a_covariance_that_is_a_placeholder_is_not_believed(make_rig, placeholder):
    rig = make_rig().lay_path((2, 0), (2, 0.4), (9, 0))
    take = rig.pilot.take_pose
    rig.pilot.take_pose = lambda stamp, pose: take(stamp, pose, (placeholder, placeholder))
    rig.run(20)
    assert rig.errors().max() < 0.03


@pytest.mark.parametrize('drift', [0.0, 0.02])
def test_a_second_reference_shows_a_drift_that_nothing_on_board_can(make_rig, drift):
    rig = make_rig().lay_path((30, 0))
    rig.distort = lambda pose: pose._replace(x=pose.x + drift * rig.tank.time)
    while rig.tank.time < 45 and not rig.pilot.fault:
        state = rig.run(1)
        rig.pilot.take_reference(state.time - rig.tank.period, state.pose, [0.05**2] * 3)
    assert (rig.pilot.mode is Mode.FAULT) == bool(drift)
    assert drift * rig.tank.time < 1.84 / 2


@pytest.mark.parametrize('seed', range(4))
def test_any_live_parameter_may_change_in_any_state(make_rig, seed):
    random = np.random.default_rng(seed)
    faults = ('', 'reversed:port_propeller@0-9', 'pose_frozen@4-8', 'imu_turned@0-12')[seed]
    rig = make_rig((6, 20, math.pi / 2), {'truth.faults': faults}).lay_path((40, 0))
    pilot, settings = rig.pilot, rig.settings
    usual = {k: v for k, v in settings.flat().items() if k.startswith('control.') and v != 50}
    orders = (pilot.arm, pilot.arm, pilot.hold, pilot.stop, pilot.reset, pilot.reset)
    for _ in range(60):
        name = random.choice(list(usual))
        try:
            settings = settings.updated(
                {name: usual[name] * random.choice([0, 0.1, 0.5, 1, 2, 10])}
            )
        except InputError:
            continue
        pilot.configure(settings)
        if random.random() < 0.3:
            random.choice(orders)()
        rig.run(0.25)
        assert np.isfinite(rig.thrusts).all()
    # Nothing of all that may outlast the settings: with no checks, a calm ship's thrust is calm.
    pilot.configure(rig.settings.updated({'control.probe_share': 0}))
    rig.run(6)
    pilot.reset()
    assert pilot.arm() is None
    rig.lay_path((20, 0), start=Pose(*rig.tank.state.pose)).run(10)
    assert rig.run(3).surge == pytest.approx(0.3, abs=0.02)
    assert set(rig.modes) == {Mode.TRACKING}
    assert np.std(rig.thrusts, axis=0).max() < 0.5


def test_nothing_is_compiled_under_way():
    def signatures():
        modules = [each for name, each in sys.modules.items() if 'icenav_ros.control' in name]
        kernels = {each for m in modules for each in vars(m).values() if hasattr(each, 'overloads')}
        return sum(len(each.overloads) for each in kernels)

    warm_up()
    before = signatures()
    for vessel in ('otter', 'enterprise'):
        passage(1, vessel, holds=vessel == 'otter', part='thruster', start=5.0).sail()
    assert signatures() == before
