"""Things that break are noticed, named and survived; and what is only rough is sailed through."""

import math
from dataclasses import replace
from pathlib import Path

import faults
import numpy as np
import pytest

from icenav_ros.control.events import Code, Mode
from icenav_ros.control.guidance.walls import WallGuard
from icenav_ros.control.motion.dp import MotionController
from icenav_ros.simulation.generator import generate_field
from icenav_ros.study.trial import run_trial
from icenav_ros.world.channel import Channel
from icenav_ros.world.pose import Pose
from icenav_ros.world.settings import load_settings

VESSELS = Path(__file__).parents[2] / 'config' / 'vessels'
UP = math.pi / 2
SLALOM = [(3, 0), (1.6, 0.3), (3.2, -0.3), (1.6, 0.3), (9, 0)]
SIDE_WIND = {'truth.wind': 5.0, 'truth.wind_direction': 0.0}


def vessel(name, preset='tank'):
    return load_settings(preset, [VESSELS / f'{name}.yaml'] * (name != 'tank')).flat()


def until_fault(rig, seconds):
    end = rig.tank.time + seconds
    while rig.tank.time < end and not rig.pilot.fault:
        rig.run(0.1)
    return rig.pilot.fault or ''


def saturation(rig):
    return np.mean(
        (np.abs(rig.thrusts) > 0.99 * np.array(rig.settings.vessel.thruster_forces)).any(1)
    )


@pytest.mark.parametrize('preset', ['tank', 'rough'])
@pytest.mark.parametrize(('kind', 'words'), [('frozen', 'pose frozen'), ('flipped', 'flipped')])
def test_a_frozen_or_flipped_pose_is_a_fault_and_the_ship_is_braked(make_rig, preset, kind, words):
    rig = make_rig(changes={'truth.faults': f'pose_{kind}@10'}, preset=preset).lay_path((30, 0))
    before = rig.run(10)
    assert words in until_fault(rig, 2)
    after = rig.run(12)
    assert math.dist(before.pose[:2], after.pose[:2]) < 2
    assert after.speed < 0.04
    assert (set(rig.modes), np.any(rig.thrusts[250:])) == ({Mode.FAULT}, False)


def test_a_pose_that_freezes_in_hold_does_not_drive_the_ship_off(make_rig):
    rig = make_rig(changes={'truth.faults': 'pose_frozen@4', 'simulation.current_along': 0.02})
    rig.pilot.hold()
    rig.run(4)
    assert 'pose frozen' in until_fault(rig, 2)
    assert rig.run(5).pose[:2] == pytest.approx((6, 2), abs=0.15)


def test_lying_still_with_noiseless_sensors_is_no_fault(make_rig):
    names = 'position', 'heading', 'gyro', 'accelerometer'
    rig = make_rig(changes={f'simulation.{name}_noise': 0 for name in names})
    rig.run(10)
    assert rig.lay_path((30, 0)).run(10).surge == pytest.approx(0.3, abs=0.02)
    assert rig.pilot.fault is None


def test_a_fault_is_latched_until_reset_and_then_waits_for_arm(make_rig):
    rig = make_rig(changes={'truth.faults': 'pose_frozen@3-6'}).lay_path((30, 0))
    rig.run(9)
    assert rig.pilot.mode is Mode.FAULT
    assert 'pose frozen' in rig.pilot.arm()
    rig.pilot.reset()
    rig.run(1)
    assert (set(rig.modes), np.any(rig.thrusts)) == ({Mode.DISARMED}, False)
    assert rig.pilot.arm() is None
    assert rig.run(8).surge > 0.25


@pytest.mark.parametrize(
    ('name', 'preset', 'fault'),
    [
        ('tank', 'tank', 'reversed:port_propeller'),
        ('tank', 'rough', 'reversed:starboard_propeller'),
        ('tank', 'rough', 'reversed:stern_tunnel'),
        ('tank', 'tank', 'swapped:bow_tunnel:stern_tunnel'),
        ('tank', 'tank', 'swapped:port_propeller:starboard_propeller'),
        ('otter', 'tank', 'reversed:port_propeller'),
        ('otter', 'rough', 'swapped:port_propeller:starboard_propeller'),
        ('enterprise', 'tank', 'reversed:port_vsp'),
        ('drillship', 'tank', 'reversed:stern'),
    ],
)
def test_a_miswired_thruster_is_named_and_the_thrust_is_cut(make_rig, name, preset, fault):
    rig = make_rig((6, 5, UP), vessel(name, preset) | {'truth.faults': fault}).lay_path((30, 0))
    cause = until_fault(rig, 20)
    assert all(word in cause for word in fault.split(':'))
    assert rig.tank.tally.length < 3
    rig.run(1)
    assert not np.any(rig.thrusts)


def test_a_propeller_that_reverses_just_after_the_first_probe_is_caught(make_rig):
    changes = vessel('otter', 'rough') | {'truth.faults': 'reversed:starboard_propeller@5.1'}
    rig = make_rig(changes=changes).lay_path((2, 0.4), (20, 0))
    assert until_fault(rig, 15) == 'starboard_propeller seems reversed'
    assert rig.tank.state.pose.y > 1


def test_a_propeller_that_dies_on_a_straight_path_is_found_by_the_routine_dither(make_rig):
    rig = make_rig(changes={'truth.faults': 'dead:port_propeller@8'}).lay_path((30, 0))
    assert until_fault(rig, 45) == 'port_propeller seems dead'


def test_a_dead_tunnel_is_a_fault(make_rig):
    rig = make_rig(changes={'truth.faults': 'dead:bow_tunnel'}).lay_path(*SLALOM)
    assert until_fault(rig, 30) == 'bow_tunnel seems dead'


@pytest.mark.parametrize('seed', [20199, 20219, 20260, 20309, 20329])
def test_the_swing_of_a_loud_test_does_not_make_a_dead_thruster_seem_stuck(seed):
    run = faults.sail(seed, broken=True)
    assert f'{run.fault.removeprefix("dead:")} seems dead' in run.report


@pytest.mark.parametrize('preset', ['tank', 'rough'])
def test_a_ship_that_ice_has_jammed_is_not_at_fault(make_rig, preset):
    bridge = [np.array([[x, 4], [x + 6, 4], [x + 6, 6], [x, 6]], dtype=float) for x in (0, 6)]
    changes = {'simulation.ice_mass_factor': 300}
    rig = make_rig((5.5, 2, UP - 0.2), changes, preset, floes=bridge).lay_path((30, 0))
    assert until_fault(rig, 30) == ''
    assert rig.tank.state.pose.y < 4


@pytest.mark.parametrize(('wind', 'is_told'), [(2, False), (15, True)])
def test_a_ship_that_the_wind_overpowers_says_so(make_rig, wind, is_told):
    rig = make_rig(changes={'truth.wind': wind}).lay_path((30, 0))
    assert until_fault(rig, 15) == ''
    assert any(each.code is Code.THRUST_SATURATED for each in rig.pilot.warnings) == is_told


def test_a_bow_that_slides_along_a_floe_is_not_at_fault_and_is_not_wedged_on_the_bank(make_rig):
    wedge = np.array([[0.3, 9.0], [2.0, 7.0], [11.9, 7.0], [11.9, 11.0], [0.3, 11.0]])
    changes = {'simulation.ice_mass_factor': 30}
    rig = make_rig((1.2, 3, UP), changes, floes=[wedge]).lay_path((30, 0), speed=0.12)
    assert until_fault(rig, 60) == ''
    assert rig.tank.state.pose.x < 1
    assert rig.tank.tally.wall_contacts == 0


def test_ice_late_in_the_first_probe_does_not_undo_what_open_water_showed():
    settings = load_settings('full_scale')
    field = replace(generate_field(0.3, 0, settings), goal=280.0)
    assert run_trial(field, 'straight', settings).outcome == 'goal'


def test_a_hull_that_slides_at_a_bank_does_not_also_swing_its_stern_there():
    settings = load_settings()
    tuning = MotionController(settings).tuning

    def yaw_rate(sway):
        guard = WallGuard(Channel.straight(12, 76), 70, settings, tuning)
        return guard.limit((0.0, 0.0, 0.1), (11.35, 30.0, UP + 0.3, 0.0, sway, 0.0))[2]

    assert yaw_rate(0.0) > 0.05
    assert yaw_rate(-0.12) < 0.02


@pytest.mark.parametrize(
    ('changes', 'error'),
    [
        ({'truth.roll': math.radians(3), 'truth.imu_height': 0.05}, 0.05),
        ({'truth.pose_rate': 10, 'truth.pose_latency': 0.14}, 0.05),
        ({'truth.pose_rate': 10, 'truth.pose_latency': 0.3}, 0.05),
        ({'truth.pose_rate': 10, 'simulation.position_noise': 0.02}, 0.08),
    ],
)
def test_roll_latency_and_noise_are_sailed_through(make_rig, changes, error):
    rig = make_rig(changes=changes).lay_path(*SLALOM)
    rig.run(8)
    assert rig.run(25).pose.y > 10
    assert set(rig.modes) == {Mode.TRACKING}
    assert rig.errors().max() < error
    assert saturation(rig) < 0.15


def test_poses_that_are_too_late_are_told_from_silence(make_rig):
    rig = make_rig(changes={'truth.pose_latency': 1.0, 'truth.pose_rate': 10}).lay_path((30, 0))
    rig.run(4)
    assert not np.any(rig.thrusts)
    assert '1.00 s late' in rig.pilot.status
    assert rig.pilot.figures()['pose_rate_hz'] == '10.0'


@pytest.mark.parametrize('kind', ['upside_down', 'turned', 'frozen', 'lost'])
def test_an_imu_that_disagrees_is_dropped_with_a_warning(make_rig, kind):
    rig = make_rig(changes={'truth.faults': f'imu_{kind}@{int(kind == "lost")}'}).lay_path(*SLALOM)
    warnings = set()
    for _ in range(20):
        rig.run(1)
        warnings.update(map(str, rig.pilot.warnings))
        assert rig.errors().max() < 0.1
    assert any('IMU' in each for each in warnings)
    assert rig.pilot.mode is Mode.TRACKING


def test_the_otter_keeps_its_path_in_a_side_wind(make_rig):
    rig = make_rig(changes=vessel('otter') | SIDE_WIND).lay_path((30, 0))
    assert rig.run(40).pose.y > 12
    assert rig.errors().mean() < 0.1


def test_the_otter_holds_station_head_to_the_wind(make_rig):
    rig = make_rig((6, 8, UP), vessel('otter') | SIDE_WIND | {'control.rate': 25})
    rig.pilot.hold()
    assert math.cos(rig.run(120).pose.heading) < -0.9
    assert max(math.dist(state.pose[:2], (6, 8)) for state in rig.states) < 1.2


def test_a_path_out_of_the_channels_end_is_braked(make_rig):
    rig = make_rig((6, 4, -UP), {'control.rate': 25}).lay_path((10, 0))
    assert rig.run(20).pose.y == pytest.approx(0.92 + 0.03, abs=0.05)
    assert rig.pilot.mode is Mode.WALL_AHEAD


@pytest.mark.parametrize('name', ['tank', 'otter'])
def test_a_pose_is_taken_and_held(make_rig, name):
    rig = make_rig(changes=vessel(name) | {'control.rate': 25}).lay_path((3, 0))
    rig.pilot.go_to(target := Pose(6, 5, UP + 1))
    assert rig.run(40).pose == pytest.approx(target, abs=0.07)
    assert rig.pilot.mode is Mode.ARRIVED


@pytest.mark.parametrize(('name', 'preset'), [('tank', 'tank'), ('otter', 'rough')])
def test_a_pose_that_is_frozen_from_the_start_is_named(make_rig, name, preset):
    rig = make_rig(changes=vessel(name, preset) | {'truth.faults': 'pose_frozen'}).lay_path((30, 0))
    assert 'pose frozen' in until_fault(rig, 3.5)
    assert rig.tank.tally.length < 2
