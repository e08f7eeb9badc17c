import math

import numpy as np
import pytest

from icenav_ros.planning.geometry.curves import Curve, end_of, total_length
from icenav_ros.planning.geometry.dubins import distance_to_line, shortest_path
from icenav_ros.world.pose import Pose, wrap_angle

RADIUS = 2.0


def random_poses(seed, count, spread=6.0):
    poses = np.random.default_rng(seed).uniform(-1, 1, (count, 3)) * [spread, spread, math.pi]
    return list(map(tuple, poses.tolist()))


def test_paths_arrive():
    for start, end in zip(random_poses(0, 500), random_poses(1, 500), strict=True):
        x, y, heading = end_of(start, shortest_path(start, end, RADIUS))
        assert (x, y, wrap_angle(heading - end[2])) == pytest.approx((*end[:2], 0), abs=1e-6)


def test_no_random_three_arc_path_is_shorter():
    random = np.random.default_rng(2)
    for start in random_poses(3, 3000):
        lengths = random.uniform(0, 9, 3) * random.integers(0, 2, 3)
        arcs = np.column_stack([random.integers(-1, 2, 3) / RADIUS, lengths])
        shortest = shortest_path(start, end_of(start, arcs), RADIUS)
        assert total_length(shortest) <= lengths.sum() + 1e-5


def printed_heuristic(y, heading, goal):
    """Theorem III.1, letter for letter."""
    heading %= math.tau
    m = 1 if heading <= math.pi / 2 or heading >= 1.5 * math.pi else -1
    n = 0 if heading <= math.pi / 2 else math.pi if heading <= 1.5 * math.pi else math.tau
    centre = y + m * RADIUS * math.cos(heading)
    if centre <= goal:
        return (
            RADIUS * min(abs(heading - math.pi / 2), abs(heading - 2.5 * math.pi)) + goal - centre
        )
    return RADIUS * abs(heading - m * math.acos((centre - goal) / RADIUS) - n)


@pytest.mark.parametrize('quadrant', range(4))
def test_heuristic_is_the_papers_and_is_admissible_and_tight(quadrant):
    random = np.random.default_rng(quadrant)
    ends = [
        (x, 0.0, a)
        for x in np.linspace(-6, 6, 49).tolist()
        for a in np.linspace(0, 3.14, 25).tolist()
    ]
    for gap, share in random.uniform([0.05, 0], [5, 1], (12, 2)).tolist():
        heading = (quadrant + share) * math.pi / 2
        estimate = distance_to_line(gap, abs(wrap_angle(heading - math.pi / 2)), RADIUS)
        assert estimate == pytest.approx(printed_heuristic(-gap, heading, 0.0))
        best = min(total_length(shortest_path((0.0, -gap, heading), end, RADIUS)) for end in ends)
        assert estimate - 1e-9 <= best
        assert best < estimate + 0.25 or gap < RADIUS  # close in, the grid of ends is too coarse


def test_a_curve_splits_anywhere():
    curve = Curve(Pose(1, 2, 0.3), np.array([[0.5, 1.0], [0.0, 2.0], [-0.5, 3.0]]))
    for distance in (0.0, 0.4, 1.0, 2.5, 5.9):
        rest = curve.after(distance)
        assert rest.length == pytest.approx(6 - distance)
        assert rest.end == pytest.approx(curve.end)
