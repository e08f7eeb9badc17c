"""`icenav identify`, on ships that are integrated here and not by the simulator."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from icenav_ros.bags.identify.findings import identify
from icenav_ros.bags.identify.samples import Samples
from icenav_ros.bags.track import ShipTrack
from icenav_ros.world.settings import load_settings

VESSELS = Path(__file__).parents[2] / 'config' / 'vessels'
DT = 0.02


def vessel_named(name):
    return load_settings(files=[VESSELS / f'{name}.yaml'] * (name != 'tank')).vessel


def sail(vessel, seconds=180, delay=0.12, gains=1.0, seed=0, order=slice(None)):
    """Return the times, commands and noisy poses of a ship under random pulses."""
    random, thrusters = np.random.default_rng(seed), vessel.thrusters()
    (mass, linear, quadratic), pushes = vessel.matrices(), vessel.thrust_matrix()
    counts = [len(places) for places in vessel.command_places()]
    sizes = np.repeat([min(0.4 * each.astern, 0.15 * vessel.mass) for each in thrusters], counts)
    pulses = random.uniform(-1, 1, (math.ceil(seconds / 3), len(thrusters)))
    aims = np.hstack([[0.8, 0.6] if count == 2 else [1.0] for count in counts])
    commands = np.repeat(np.repeat(pulses, counts, axis=1) * sizes * aims, 150, axis=0)
    late = np.vstack([np.zeros((round(delay / DT), len(sizes))), commands[:, order] * gains])
    inverse, forces, nu, eta, poses = np.linalg.inv(mass), 0, np.zeros(3), np.zeros(3), []
    for asked in late[: len(commands)]:
        poses.append(eta)
        before, forces = forces, asked + (forces - asked) * math.exp(-DT / vessel.thruster_lag)
        (u, v, r), (a, b, _) = nu, mass @ nu * vessel.coriolis
        tau = pushes @ (before + forces) / 2 - linear @ nu - quadratic @ (abs(nu) * nu)
        change = inverse @ (tau - [-b * r, a * r, b * u - a * v]) * DT
        (u, v, r), nu = nu + change / 2, nu + change
        cos, sin = math.cos(eta[2] + r * DT / 2), math.sin(eta[2] + r * DT / 2)
        eta = eta + DT * np.array([cos * u - sin * v, sin * u + cos * v, r])
    noise = random.normal(0, [0.003, 0.003, 0.004], (len(poses), 3))
    return DT * np.arange(len(poses)), commands, poses + noise


def wrong_guess(vessel):
    """Only the thrusters' places are known."""
    hull = ('mass_matrix', 'damping', 'quadratic_damping')
    changes = {'mass': 2 * vessel.mass, 'coriolis': False, 'thruster_lag': 0.05}
    return vessel.model_copy(update=dict.fromkeys(hull, (0.0,) * 9) | changes)


def identified(vessel, times, commands, poses):
    track, guess = ShipTrack.of(np.column_stack([times, poses]), 0.1, 1.0), wrong_guess(vessel)
    return identify(Samples.of(track, times, commands, guess), guess)


@pytest.mark.parametrize('name', ['tank', 'otter', 'enterprise', 'drillship'])
def test_three_minutes_give_the_masses_and_the_delay(name):
    vessel = vessel_named(name)
    found = identified(vessel, *sail(vessel))
    assert found.model.mass.diagonal() == pytest.approx(vessel.matrices()[0].diagonal(), rel=0.15)
    assert found.model.delay + found.model.lag == pytest.approx(
        0.12 + vessel.thruster_lag, abs=0.06
    )
    assert (found.reversed, found.objections) == ([], [])


def test_swapped_dead_and_unused_thrusters_give_no_model():
    vessel = vessel_named('tank')
    swapped = identified(vessel, *sail(vessel, 60, order=[1, 0, 2, 3]))
    assert 'does not foretell' in swapped.objections[-1]
    times, commands, poses = sail(vessel, 60, gains=np.array([1, 1, 0, 0]))
    commands[:, 3] = 0
    assert 'starboard_propeller was never used' in str(identified(vessel, times, commands, poses))
    dead = identified(vessel, *sail(vessel, 60, gains=np.array([1, 1, 0, 1])))
    assert dead.objections == ['port_propeller seems dead']


def test_the_command_writes_a_vessel_that_pushes_as_the_real_one(icenav, foreign_bag, tmp_path):
    vessel, gains = vessel_named('otter'), np.array([1.0, -1.0])
    names = ['starboard_propeller', 'port_propeller']
    times, commands, poses = (each[::5] for each in sail(vessel, 90, gains=gains))
    bag, file = foreign_bag(times, poses, names, commands[:, ::-1]), tmp_path / 'boat.yaml'

    code, _, error = icenav('identify', bag, '--out', file)
    assert (code, 'Say where its thrusters are' in error) == (2, True)

    arguments = 'identify', bag, '--settings', VESSELS / 'otter.yaml', '--out', file, '--json'
    code, out, _ = icenav(*arguments)
    assert (code, json.loads(out)['reversed']) == (0, ['starboard_propeller'])
    written = load_settings(files=[file]).vessel
    assert written.thrust_matrix() == pytest.approx(vessel.thrust_matrix() * gains, abs=0.05)
    assert file.with_suffix('.png').read_bytes().startswith(b'\x89PNG')
    assert 'never overwritten' in icenav(*arguments)[2]


def test_the_command_reads_a_lab_s_columns(icenav, tmp_path):
    vessel, file = vessel_named('otter'), tmp_path / 'pulses.csv'
    times, commands, poses = (each[::5] for each in sail(vessel, 90, gains=np.array([-1.0, 1.0])))
    rows = np.column_stack([times, 1000 * poses[:, :2], np.degrees(poses[:, 2]), commands])
    heading = 'time [s];x [mm];y [mm];Yaw;port_propeller;Stbd'
    np.savetxt(file, rows, '%.4f', ';', header=heading, comments='')
    columns = '--column', 'heading=Yaw:deg', '--column', 'starboard_propeller=Stbd'
    others = '--settings', VESSELS / 'otter.yaml', '--out', tmp_path / 'boat.yaml', '--json'
    code, out, _ = icenav('identify', file, *columns, *others)
    assert (code, json.loads(out)['reversed']) == (0, ['port_propeller'])
    assert json.loads(out)['mass_matrix'][0][0] == pytest.approx(85.5, rel=0.15)
