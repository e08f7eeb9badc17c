import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
import shapely.affinity

from icenav_ros.api import Channel, Floe, IceField, Pose, ShipState, load_settings, make_navigator
from icenav_ros.planning.predictive.bodies import COS, SIN, X, Y
from icenav_ros.planning.predictive.contacts import find_contact
from icenav_ros.planning.predictive.forecast import forecast
from icenav_ros.planning.predictive.pushing import sail, still_ice
from icenav_ros.simulation.generator import generate_field
from icenav_ros.study.trial import run_trial
from icenav_ros.world.pose import to_map

TANK, START = Channel.straight(12, 76), ShipState(0.0, Pose(6, 2, math.pi / 2), 0.3)


def square(x, y, side=1.0, mass=10.0, velocity=(0, 0)):
    outline = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * side / 2 + [x, y]
    return Floe(0, outline, mass, np.array(velocity, float))


def load_ahead(kit, floes, distance=5.0, preset='tank', pose=START.pose):
    """Return the model's load for sailing straight on."""
    world, _ = forecast(kit.scene(pose, ice=IceField.from_floes(floes), preset=preset))
    bodies = world.bodies._replace(traits=world.bodies.traits * [1, 1, 0, 0])  # no spin, no drag
    poses = np.linspace([0, 0, 0], [distance, 0, 0], round(distance / 0.05) + 1)
    physics, ice = (
        world.physics._replace(hull_friction=0.0),
        still_ice(bodies, world.most_disturbed),
    )
    return sail(bodies, physics, world.corridor, ice, poses, 0, 0.0, 0.05 / 0.3, math.inf)[0]


def test_a_head_on_blow_costs_mass_times_speed_squared(kit):
    assert load_ahead(kit, [square(6, 5)]) == pytest.approx(10 * 0.3**2)
    assert load_ahead(kit, [square(7, 5)]) == 0


def test_a_floe_that_stops_at_once_costs_mass_times_distance(kit):
    short, long = (load_ahead(kit, [square(6, 5)], far, 'paper') for far in (3.0, 5.0))
    assert long - short == pytest.approx(10 * 2.0 * 0.3**2 / (2 * 2.08))


def test_a_floe_behind_the_first_is_felt(kit):
    assert load_ahead(kit, [square(6, 5), square(6, 6.2)]) == pytest.approx(20 * 0.3**2, rel=0.1)


def test_many_small_floes_cost_no_more_than_meeting_each_head_on(kit):
    floes = [square(x, 4 + 0.12 * row, 0.08, 0.1) for row in range(20) for x in (5.9, 6.02, 6.14)]
    assert 0 < load_ahead(kit, floes) <= len(floes) * 0.1 * 0.3**2


def test_a_floe_jammed_on_the_wall_costs_far_more(kit):
    at_wall, in_the_open = (
        load_ahead(kit, [square(x + 2.5, 9)], 2.4, pose=(x, 9, 0)) for x in (8.8, 4)
    )
    assert at_wall > 5 * in_the_open > 0


def test_in_a_current_the_blow_is_at_the_speed_through_the_water(kit):
    floes = [
        square(x, y, velocity=(0, -0.1)) for x, y in [(6, 5), *((2, y) for y in (5, 8, 11, 14))]
    ]
    assert load_ahead(kit, floes) == pytest.approx(10 * 0.4**2)


def test_overlaps_match_shapely(kit):
    random = np.random.default_rng(0)
    bodies = forecast(kit.scene(ice=kit.scattered_ice(0, TANK)))[0].bodies
    states, overlaps = bodies.rest.copy(), 0
    for _ in range(300):
        pair, shapes = random.choice(np.arange(1, len(states)), 2, replace=False), []
        for body, centre in zip(pair, ([0, 0], random.uniform(1, 2.2, 2) * [1, -0.6]), strict=True):
            pose = Pose(*centre, random.uniform(0, 7))
            states[body, [X, Y, COS, SIN]] = *centre, math.cos(pose.heading), math.sin(pose.heading)
            shapes.append(shapely.Polygon(to_map(bodies.faces[body, :2].T, pose)))
        depth, _, _, nx, ny = find_contact(bodies.faces, bodies.corners, states, *pair, *centre)
        assert (depth > 0) == shapes[0].intersects(shapes[1])
        parted = shapely.affinity.translate(shapes[1], depth * nx, depth * ny)
        assert shapes[0].intersection(parted).area < 1e-9
        overlaps += depth > 0
    assert 50 < overlaps < 250


def test_in_the_simulator_it_loses_less_than_the_lattice():
    settings = load_settings(overrides={'simulation.channel_length': 30, 'control.rate': 10})
    fields = [generate_field(0.5, seed, settings) for seed in range(3)]
    lattice, predictive = (
        [run_trial(field, name, settings) for field in fields] for name in ('lattice', 'predictive')
    )
    assert all(each.reached_goal and not each.wall_contacts for each in predictive)
    assert sum(each.energy_loss_j for each in predictive) < sum(
        each.energy_loss_j for each in lattice
    )


def crossing_of(floes, y, start_x, change):
    """Return the x at which the first plan passes `y`."""
    navigator = make_navigator('predictive', TANK, 72, load_settings(overrides=[change]))
    state = ShipState(0.0, Pose(start_x, 2, math.pi / 2), 0.3)
    poses = navigator.plan(state, IceField.from_floes(floes)).trajectory.poses
    return np.interp(y, poses[:, 1], poses[:, 0])


def test_the_guide_finds_a_lone_gap_across_the_channel():
    barrier = [
        square(x, y, 1.97, 42) for x in (0.45, 2.45, 4.45, 6.45, 8.45, 11.35) for y in (12, 14)
    ]
    assert crossing_of(barrier, 13, 2, 'predictive.guided=true') == pytest.approx(9.9, abs=0.25)


def test_it_meets_ice_away_from_a_bank_though_that_by_the_bank_is_lighter():
    row = [square(x, 12, 0.97, 4 if x < 1 else 12) for x in np.arange(0.5, 12)]
    assert crossing_of(row, 11.5, 0.7, 'predictive.bank_weight=0') < 1.1
    assert crossing_of(row, 11.5, 0.7, 'predictive.bank_weight=8') > 1.3


def test_past_its_deadline_it_gives_the_lattice_path(kit):
    ice = kit.scattered_ice(0, TANK)
    late = make_navigator('predictive', TANK, 72).plan(START, ice, deadline=0)
    lattice = make_navigator('lattice', TANK, 72).plan(START, ice)
    assert late.late
    assert not make_navigator('predictive', TANK, 72).plan(START, ice).late
    assert np.array_equal(late.trajectory.poses, lattice.trajectory.poses)


def test_the_same_inputs_give_the_same_plans_whatever_the_velocities_hold(kit):
    ice = kit.scattered_ice(1, TANK)
    garbled = replace(ice, velocities=np.full_like(ice.velocities, math.nan))
    first, second = (
        make_navigator('predictive', TANK, 72).plan(START, each) for each in (ice, garbled)
    )
    assert np.array_equal(first.trajectory.poses, second.trajectory.poses)


@pytest.mark.parametrize('change', ['vary_speed=true', 'force_limit=1'])
def test_it_can_slow_down_for_a_blow(change):
    ice = IceField.from_floes([square(x, 12, 1.95, 20.0) for x in range(1, 12, 2)])
    settings = load_settings(overrides=[f'predictive.{change}'])
    path = make_navigator('predictive', TANK, 72, settings).plan(START, ice).trajectory
    speeds = path.length / (len(path) - 1) / np.diff(path.times)
    assert np.interp(10.6, path.poses[1:, 1], speeds) < 0.22
    assert speeds[0] >= 0.299
    assert np.abs(np.diff(speeds) / np.diff(path.times[1:])).max() < 0.07
    if 'vary' in change:
        assert path.times[-1] == pytest.approx(path.length / 0.3, rel=0.03)
