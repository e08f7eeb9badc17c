import math

import numpy as np
import pytest
import shapely

from icenav_ros.api import (
    Channel,
    Field,
    Floe,
    IceField,
    Pose,
    ShipState,
    Trajectory,
    load_settings,
    make_navigator,
    run_trial,
)
from icenav_ros.planning.objective import Objective
from icenav_ros.planning.predictive.drift import estimate_drift

TANK, START = Channel.straight(12, 76), ShipState(0.0, Pose(6, 2, math.pi / 2), 0.3)
QUICK = {'control.rate': 10}


def disc(x, y, radius):
    return shapely.get_coordinates(shapely.Point(x, y).buffer(radius, 6))[:-1][::-1]


def test_the_costs_of_steps_add_up_to_those_of_the_passage():
    price = Objective.of(load_settings(overrides={'predictive.blow_weight': 2})).price
    first = price(time_s=4, fuel_j=7, blows_n=[3.0])
    second = price(time_s=6, energy_j=0.5, blows_n=[6.0])
    whole = price(time_s=10, fuel_j=7, energy_j=0.5, blows_n=[3.0, 6.0])
    assert whole == pytest.approx({name: first[name] + second[name] for name in whole})
    assert (whole['time'], second['blows'] / first['blows']) == pytest.approx((3.0, 16))


@pytest.mark.parametrize(('width', 'meganewtons'), [(5, 0.66), (10, 1.3), (20, 2.4)])
def test_a_square_bow_expects_the_force_of_popov_and_daley(width, meganewtons):
    bow = ['vessel.hull_x=[0.5,-0.5]', 'vessel.hull_y=[0.5,0.5]', 'predictive.step=1']
    settings = load_settings('full_scale', overrides=bow)
    navigator = make_navigator('straight', Channel.straight(200, 1000), 900, settings)
    ice = IceField.from_outlines([disc(100, 150, width / 2)], areal_density=1080)
    path = Trajectory(np.array([0, 50.0]), np.array([[100, y, math.pi / 2] for y in (50, 150)]))
    blows = navigator.blows(ShipState(0.0, Pose(*path.poses[0]), 2.0), ice, path)
    assert blows.max() == pytest.approx(1e6 * meganewtons, rel=0.1)


def test_in_ice_that_breaks_it_expects_no_more_than_the_bending_load():
    settings = load_settings('sea_ice', overrides=['predictive.deflection=false'])
    navigator = make_navigator('straight', Channel.straight(400, 1000), 900, settings)
    ice = IceField.from_outlines([disc(200, 250, 120)], areal_density=1080)
    path = Trajectory(np.array([0, 12.0]), np.array([[200, y, math.pi / 2] for y in (50, 110)]))
    blows = navigator.blows(ShipState(0.0, Pose(*path.poses[0]), 5.0), ice, path)
    assert blows.max() == pytest.approx(1.2 * 5e5 * 1.2**2 * math.sqrt(2), rel=0.01)


def test_its_fuel_in_open_water_is_the_simulator_s():
    quiet = {
        f'simulation.{name}_noise': 0 for name in ('position', 'heading', 'gyro', 'accelerometer')
    }
    settings = load_settings(overrides=QUICK | quiet | {'control.probe_share': 0})
    plan = make_navigator('predictive', TANK, 22, settings).plan(START, IceField.from_floes([]))
    short, long = (
        run_trial(Field(TANK, START.pose, goal, ()), 'straight', settings) for goal in (7, 27)
    )
    fuel = plan.costs['fuel'] / settings.predictive.fuel_weight
    assert fuel == pytest.approx(long.thruster_energy_j - short.thruster_energy_j, rel=0.15)
    assert plan.costs['time'] == pytest.approx(20, rel=0.01)


def test_a_heavy_floe_gets_a_wide_berth_and_a_light_one_none():
    def berth(mass):
        weights = {'predictive.position_error': 0.08, 'predictive.blow_weight': 5}
        settings = load_settings(overrides=weights)
        floe = Floe(0, disc(7.3, 10, 1.0), mass)
        navigator = make_navigator('predictive', TANK, 72, settings)
        poses = navigator.plan(START, IceField.from_floes([floe])).trajectory.poses
        return shapely.LineString(poses[:, :2]).distance(shapely.Polygon(floe.outline)) - 0.19

    assert berth(0.1) < 0.2 < 0.3 < berth(300.0)


def test_a_floe_that_may_be_pinched_against_a_heavy_one_costs_more_the_nearer_that_is():
    def added(offset):
        """The ship sails up x = 100, and its bow pushes a small floe to starboard."""
        outlines = [disc(106, 200, 4), disc(100 + offset, 225, 30)]
        ice, costs = IceField.from_outlines(outlines, areal_density=1080), []
        for error in 0, 1:
            straight = {'predictive.curvature_share': 1e-6, 'predictive.pinch_error': error}
            settings = load_settings('full_scale', overrides=straight)
            navigator = make_navigator('predictive', Channel.straight(200, 500), 350, settings)
            plan = navigator.plan(ShipState(0.0, Pose(100, 50, math.pi / 2), 2.0), ice)
            costs.append(plan.costs['blows'])
        return costs[1] - costs[0]

    assert added(48) > added(51) > added(54) > 0
    assert added(-48) == 0


def barrier(radius):
    return tuple(disc(x, 9, 0.98 * radius) for x in np.arange(radius, 12, 2 * radius))


def test_a_hull_limit_is_kept_by_slowing_down():
    field = Field(TANK, START.pose, 12, barrier(0.6))
    free = run_trial(field, 'predictive', load_settings(overrides=QUICK)).contact_force_n
    settings = load_settings(overrides=QUICK | {'predictive.force_limit': 0.7 * free})
    kept = [run_trial(field, 'predictive', settings, seed) for seed in range(4)]
    assert all(each.reached_goal for each in kept)
    # Contact is chaotic and the limit a prediction, so one run in a barrier may pass it a little.
    *others, hardest = sorted(each.contact_force_n for each in kept)
    assert 0 < max(others) < 0.7 * free
    assert hardest < 0.85 * free


def test_where_it_cannot_be_kept_the_ship_stops_short_and_says_why():
    settings = load_settings(overrides=QUICK | {'predictive.force_limit': 1.0})
    result = run_trial(Field(TANK, START.pose, 12, barrier(1.0)), 'predictive', settings)
    assert (result.outcome, result.contact_force_n) == ('no_path', 0)
    assert 'hull limit of 1 N' in result.reason
    assert 'stopping short' in result.warnings[0]


@pytest.mark.parametrize('current', [(0.05, 0.0), (0.0, -0.05), (0.0, 0.0)])
def test_the_current_is_told_from_the_floes_that_are_free(kit, current):
    moves_along = current[0] == 0
    pile = [(x, y) for x in (11.5, 10.5, 9.5) for y in range(4, 20)]
    free = [(3.0, y) for y in range(5, 20, 2)]
    floes = [Floe(0, disc(*at, 0.5), 8.0, np.multiply(current, moves_along)) for at in pile]
    floes += [Floe(0, disc(*at, 0.5), 8.0, np.array(current)) for at in free]
    drift = estimate_drift(kit.scene(ice=IceField.from_floes(floes)), banks=True)
    ahead, port = drift.current
    assert (-port, ahead) == pytest.approx(current, abs=1e-9)
    ways = np.hypot(*drift.carried(np.full(len(floes), 200.0)).T)
    if moves_along:
        assert ways == pytest.approx(200 * math.hypot(*current))
    else:
        assert ways[: len(pile)].max() == 0
        assert ways[len(pile) :] == pytest.approx(6, abs=0.5)  # into the pile's edge
