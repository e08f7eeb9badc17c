import math
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from icenav_ros.planning.shared.scene import Scene
from icenav_ros.planning.shared.voyage import Voyage
from icenav_ros.world.channel import Channel
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import Pose, ShipState, place
from icenav_ros.world.settings import load_settings


def scattered_ice(seed, channel, density=10.8, count=45):
    """Star-shaped floes, mostly not convex, that may overlap."""
    random = np.random.default_rng(seed)
    stations = random.uniform(3, min(channel.length, 40), count)
    centres = channel.poses_at(stations, random.uniform(-0.5, 0.5, count) * channel.width)[:, :2]
    angles = np.linspace(0, math.tau, 9, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    rings = [c + ring * random.uniform(0.4, 1.6) * random.uniform(0.6, 1, (9, 1)) for c in centres]
    return IceField.from_outlines(rings, areal_density=density)


def scene(pose=(6, 2, math.pi / 2), *, ice=None, channel=None, goal=72.0, preset='tank', **changes):
    settings = load_settings(preset, overrides={f'planner.{k}': v for k, v in changes.items()})
    voyage = Voyage.prepare(channel or Channel.straight(12, 76), settings)
    ice = IceField.from_floes([]) if ice is None else ice
    return Scene(voyage, ShipState(0.0, Pose(*pose)), ice, goal)


def bend(radius, width, turn=math.pi, leg=12.0):
    """A leg up +y, a bend to starboard, and another leg."""
    angles = np.linspace(0, turn, 25)
    arc = np.column_stack([radius * (1 - np.cos(angles)), leg + radius * np.sin(angles)])
    end = arc[-1] + leg * np.array([math.sin(turn), math.cos(turn)])
    return Channel(np.vstack([[0, 0], arc, end]), width)


def assert_sailable(poses, channel, settings):
    """Check spacing, turning radius, heading and banks with nothing from the planner."""
    steps = np.diff(poses, axis=0)
    lengths = np.hypot(steps[:, 0], steps[:, 1])
    assert lengths.max() <= settings.planner.path_step
    middle = poses[:-1, 2] + steps[:, 2] / 2
    sideways = steps[:, 1] * np.cos(middle) - steps[:, 0] * np.sin(middle)
    assert np.abs(sideways).max() < 0.02 * settings.planner.path_step
    ahead = steps[:, 0] * np.cos(middle) + steps[:, 1] * np.sin(middle)
    is_cusp = np.abs(ahead) < 0.99 * np.median(lengths)
    assert is_cusp.sum() <= 1
    assert (np.abs(steps[:, 2]) <= 1.001 * lengths / settings.vessel.turning_radius)[~is_cusp].all()
    hulls = shapely.polygons(place(settings.vessel.hull(), poses))
    for bank in channel.banks:
        assert not shapely.intersects(hulls, shapely.LineString(bank)).any()


@pytest.fixture(scope='session')
def kit():
    return SimpleNamespace(
        scattered_ice=scattered_ice, scene=scene, bend=bend, assert_sailable=assert_sailable
    )
