import numpy as np
import pytest
import shapely

from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError

BENT = Channel(np.array([[0.0, 0], [0, 20], [10, 35], [30, 35], [40, 50]]), 8.0)


def test_stations_and_offsets_match_shapely():
    line = shapely.LineString(BENT.centreline)
    points = np.random.default_rng(0).uniform([-5, 3], [35, 40], (500, 2))
    stations, offsets = BENT.locate(points)
    assert stations == pytest.approx(line.project(shapely.points(points)))
    assert np.abs(offsets) == pytest.approx(line.distance(shapely.points(points)))
    inside = shapely.contains_xy(BENT.polygon, *points.T)
    assert ((BENT.clearance(points) > 0) == inside).all()


@pytest.mark.parametrize('station', [-3.0, 0.0, 10.0, 30.0, 50.0, 99.0])
def test_a_pose_is_where_it_was_asked_for(station):
    pose = BENT.pose_at(station, 1.5)
    assert pose == pytest.approx(BENT.poses_at(np.array([station]), 1.5)[0])
    assert np.ravel(BENT.locate(np.array([pose[:2]]))) == pytest.approx([station, 1.5])


def test_a_stretch_is_as_long_as_its_stations_say():
    assert shapely.LineString(BENT.stretch(-2, 45)).length == pytest.approx(47)


@pytest.mark.parametrize(
    ('centreline', 'width'),
    [([[0, 0], [0, 0]], 1), ([[0, 0], [0, np.nan]], 1), ([[0, 0], [0, 1]], 0)],
)
def test_what_is_no_channel_is_refused(centreline, width):
    with pytest.raises(InputError):
        Channel(centreline, width)


def test_a_straight_channel_has_x_from_its_left_wall():
    channel = Channel.straight(12, 76)
    assert channel.is_straight
    assert not BENT.is_straight
    assert channel.section(30).tolist() == [[0, 30], [12, 30]]
    assert channel.clearance(np.array([[1.0, 5], [13, 5]])).tolist() == [1, -1]
