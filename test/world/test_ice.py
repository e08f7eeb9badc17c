import numpy as np
import pytest
import shapely

from icenav_ros.world.errors import InputError
from icenav_ros.world.ice import IceField
from icenav_ros.world.outlines import repair_outline


@pytest.mark.parametrize('seed', range(5))
def test_rings_packed_at_once_are_those_repaired_one_by_one(seed):
    random = np.random.default_rng(seed)
    # Points on a small grid repeat, line up, touch and cross.
    rings = [random.integers(5, size=(random.integers(8), 2)) + 1e3 for _ in range(200)]
    for corners, step in ((7, 1), (7, -1), (5, 2), (7, 3)):  # polygons and stars
        angles = random.uniform(0, 7) + step * np.arange(corners) * 2 * np.pi / corners
        rings.append(np.array([np.cos(angles), np.sin(angles)]).T)
    ice = IceField.from_outlines(iter(rings), areal_density=3)
    expected = [part for ring in rings for part in repair_outline(ring)]
    assert len(ice) == len(expected) > 50
    assert all(map(np.array_equal, ice.outlines, expected))
    assert ice.masses == pytest.approx([3 * shapely.Polygon(ring).area for ring in expected])


@pytest.mark.parametrize('rings', [[], [np.empty((0, 2))], [[(0, 0), (1, 1), (2, 2)]]])
def test_rings_that_enclose_nothing_give_open_water(rings):
    ice = IceField.from_outlines(rings, areal_density=1)
    assert (ice.offsets.tolist(), ice.vertices.shape, list(ice)) == ([0], (0, 2), [])


@pytest.mark.parametrize('ring', [[(0, 0), (1, np.nan), (1, 1)], [1, 2], [(0, 0), (1,)], 'ice'])
def test_a_bad_ring_is_named(ring):
    with pytest.raises(InputError, match='outline 1 '):
        IceField.from_outlines([[(0, 0), (1, 0), (1, 1)], ring], areal_density=1)
