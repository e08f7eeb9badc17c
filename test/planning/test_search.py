import math
import runpy
from pathlib import Path

import numpy as np
import pytest

from icenav_ros.planning.geometry.curves import ORIGIN, Curve, sample
from icenav_ros.planning.lattice.router import search_lattice
from icenav_ros.planning.lattice.search import HEURISTICS, search
from icenav_ros.world.channel import Channel

TANK = Channel.straight(12, 76)
ReferencePlanner = runpy.run_path(str(Path(__file__).with_name('reference_planner.py')))[
    'ReferencePlanner'
]


def random_scene(kit, seed, preset='tank', **changes):
    random = np.random.default_rng(seed)
    pose = random.uniform([4, 6, -math.pi], [8, 12, math.pi]).tolist()
    ice = kit.scattered_ice(seed, TANK, density=1.0 if preset == 'paper' else 10.8)
    return kit.scene(pose, ice=ice, preset=preset, speeds=0.3, speed_concentrations=0, **changes)


def run(scene, heuristic='dubins'):
    primitives = scene.voyage.primitives
    return search(scene.corridor, scene.grid, primitives, scene.weight, HEURISTICS.index(heuristic))


@pytest.fixture(scope='module', params=['tank', 'paper'])
def preset_and_reference(request, kit):
    return request.param, ReferencePlanner(random_scene(kit, 0, request.param).voyage)


@pytest.mark.parametrize('seed', range(4))
def test_a_star_costs_what_a_plain_dijkstra_does(kit, preset_and_reference, seed):
    preset, reference = preset_and_reference
    scene = random_scene(kit, seed, preset, horizon=9)
    expected = reference.cheapest_cost(scene.state.pose, scene.ice, scene.goal)
    assert expected < math.inf
    assert run(scene)[1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize('seed', range(4))
def test_cost_matches_shapely_with_no_cell_counted_twice(kit, preset_and_reference, seed):
    preset, reference = preset_and_reference
    scene = random_scene(kit, seed, preset)
    costs = reference.costmap(scene.state.pose, scene.ice, scene.goal)
    # A full circle, which covers its own swath again, and then on through the ice.
    circle = Curve(scene.state.pose, np.array([[0.5, 15.0]]))
    for curve in (search_lattice(scene)[0], circle):
        swath = reference.swath(sample(ORIGIN, curve.arcs, 0.1))
        energy = sum(costs.get(cell, 0.0) for cell in swath)
        assert scene.cost(curve) == pytest.approx(
            curve.length + scene.settings.planner.alpha * energy
        )
    assert energy > 0


def test_heuristics_agree_in_cost_and_better_ones_expand_less(kit):
    expanded = np.zeros(3)
    for seed in range(40):
        scene = random_scene(kit, seed)
        _, costs, counts = zip(*(run(scene, name) for name in HEURISTICS), strict=True)
        assert costs == pytest.approx([costs[2]] * 3, rel=1e-6)
        expanded += counts
    assert expanded[0] < expanded[1] < expanded[2]


@pytest.mark.parametrize('station', [2, 8, 14, 22])
def test_heuristic_stays_admissible_round_a_hairpin(kit, station):
    channel = kit.bend(radius=5, width=8)
    ice = kit.scattered_ice(station, channel, count=25)
    scene = kit.scene(channel.pose_at(station), ice=ice, channel=channel, goal=37.0)
    assert run(scene)[1] == pytest.approx(run(scene, 'none')[1], rel=1e-6)
    assert run(scene)[1] < math.inf


def test_smoothing_never_raises_the_cost_and_mostly_lowers_it(kit):
    gains = []
    for seed in range(40):
        smooth, rough = (random_scene(kit, seed, smoothing=on) for on in (True, False))
        if (curve := search_lattice(rough)[0]) is not None:
            gains.append(rough.cost(curve) - smooth.cost(search_lattice(smooth)[0]))
    assert min(gains) >= 0
    assert np.median(gains) > 0.1


def test_a_floe_smaller_than_a_cell_still_costs(kit):
    ice = type(kit.scene().ice).from_outlines([[(6, 9), (6.05, 9), (6, 9.05)]], areal_density=10)
    assert np.count_nonzero(kit.scene(ice=ice).grid.values) == 1
