"""Other people's poses in `icenav report`. Each ship sails a known way, straight along y."""

import json
import math

import numpy as np
import pytest
from pyproj import Geod

POSE, TF = 'geometry_msgs/msg/PoseStamped', 'tf2_msgs/msg/TFMessage'
NORTH = {'z': math.sqrt(0.5), 'w': math.sqrt(0.5)}


def header(time, frame='map'):
    return {'stamp': {'sec': int(time), 'nanosec': round(time % 1 * 1e9)}, 'frame_id': frame}


def sail(place, *, seconds=40, rate=20, kind=POSE, topic='/mocap/ship'):
    """Return a bag's entries, given a function from the seconds sailed to a message's values."""
    times = (step / rate for step in range(seconds * rate + 1))
    return [(t, topic, kind, {'header': header(100 + t)} | place(t)) for t in times]


def at(x, y, z=0.0, turn=NORTH):
    return {'pose': {'position': {'x': x, 'y': y, 'z': z}, 'orientation': turn}}


def on_tf(time):
    move = {'translation': {'x': 6.0, 'y': 2 + 0.3 * time}, 'rotation': NORTH}
    link = {'header': header(100 + time), 'child_frame_id': 'boat', 'transform': move}
    return {'transforms': [link]}


def fix(time):
    longitude, latitude, _ = Geod(ellps='WGS84').fwd(-52.7, 47.6, 30, 0.3 * time)
    return {'latitude': latitude, 'longitude': longitude}


@pytest.fixture
def report(make_bag, icenav, tmp_path):
    def reported(entries, *more):
        page = tmp_path / 'run.html'
        code, output, error = icenav(
            'report', make_bag(entries), '--no-video', '--json', '--out', page, *more
        )
        return json.loads(output) if code == 0 else error

    return reported


@pytest.mark.parametrize(
    ('entries', 'metres', 'warning'),
    [
        (sail(lambda t: at(6, 2 * t + 1), rate=10), 80, None),
        (sail(lambda t: at(6000, 2000 + 300 * t)), 12, 'millimetres'),
        (sail(lambda t: at(6, 0.1, -2 - 0.3 * t, {'y': NORTH['z'], 'w': NORTH['w']})), 12, 'y up'),
        (sail(lambda t: at(0, 0) if 20 < t < 23 else at(6, 2 + 0.3 * t)), 12, '59 of 801 poses'),
        (sail(lambda t: at(9, 1) if 20 < t < 23 else at(6, 2 + 0.3 * t)), 12, 'jumped further'),
        (sail(lambda t: at(6 if t % 5 else math.nan, 2 + 0.3 * t)), 12, 'not finite'),
        (sail(lambda t: at(6, 2 + 0.3 * t) | {'header': header(7)}), 12, 'stamps stand still'),
        (sail(fix, kind='sensor_msgs/msg/NavSatFix', rate=5), 12, 'course stands in'),
    ],
    ids=['fast', 'mm', 'y_up', 'origin', 'stray', 'nan', 'frozen_stamps', 'gnss'],
)
def test_the_length_is_right_and_what_was_assumed_is_said(report, entries, metres, warning):
    figures = report(entries)
    assert figures['length_m'] == pytest.approx(
        metres, rel=0.05 if 'course' in str(warning) else 0.01
    )
    assert warning in ' '.join(figures['warnings']) if warning else not figures['warnings']


def test_noise_adds_little_length(report):
    noise = np.random.default_rng(0).normal
    figures = report(sail(lambda t: at(noise(6, 0.005), noise(2 + 0.3 * t, 0.005)), rate=100))
    assert figures['length_m'] == pytest.approx(12, rel=0.01)


def test_a_tf_frame_serves_once_it_is_named(report, icenav, tmp_path):
    assert '--source pose_tf=' in report(sail(on_tf, kind=TF, topic='/tf'))
    arguments = '--no-video', '--json', '--source', 'pose_tf=boat', '--out', tmp_path / 'tf.html'
    _, output, _ = icenav('report', tmp_path / 'bag', *arguments)
    assert json.loads(output)['length_m'] == pytest.approx(12, rel=0.01)


def test_a_marker_that_swings_round_the_hull_s_centre_moves_no_ship(report):
    def swing(time):
        turn = {'z': math.sin(time / 20), 'w': math.cos(time / 20)}
        return at(6 + 0.8 * math.cos(time / 10), 2 + 0.8 * math.sin(time / 10), turn=turn)

    assert report(sail(swing), '--source', 'pose_offset=0.8 0 0')['length_m'] < 1e-6


def test_a_bag_with_no_usable_pose_is_refused_and_not_reported_as_no_way(report):
    assert 'has no usable pose: a pose is not finite' in report(sail(lambda t: at(math.nan, t)))
