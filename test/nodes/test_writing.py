import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip('rclpy')

from geometry_msgs.msg import Quaternion
from rclpy.serialization import deserialize_message, serialize_message

from icenav_ros.nodes.plumbing.writing import ice_message, path_message, stamp, stamped_pose
from icenav_ros.world.errors import InputError
from icenav_ros.world.ice import Floe, IceField
from icenav_ros.world.messages import (
    parse_path,
    peek_time,
    read_ice,
    read_path,
    read_pose,
    read_time,
)
from icenav_ros.world.trajectory import Trajectory


def test_ice_crosses_the_wire_to_the_last_bit():
    rng = np.random.default_rng(0)
    floes = [Floe(2**40 + n, rng.random((n, 2)), rng.random(), rng.random(2)) for n in range(3, 9)]
    sent = IceField.from_floes(floes, time=12.34, unseen=[rng.random((4, 2))])
    data = serialize_message(ice_message(sent))
    received = read_ice(deserialize_message(data, type(ice_message(sent))))
    for name, value in vars(sent).items():
        np.testing.assert_array_equal(getattr(received, name), value)
    assert peek_time(data) == 12.34


@pytest.mark.parametrize('epoch', [0, 100_000, 1_800_000_000])
def test_a_time_that_came_from_a_stamp_survives_another(epoch):
    for fraction in [*np.random.default_rng(1).random(300), 1 - 1e-10]:
        time = read_time(stamp(epoch + fraction))
        assert time == pytest.approx(epoch + fraction, abs=1e-6)
        assert read_time(stamp(time)) == time


@pytest.mark.parametrize('count', [0, 1, 40])
def test_a_path_parsed_from_its_bytes_is_the_one_that_rclpy_reads(count):
    rng = np.random.default_rng(count)
    message = path_message(5.0, Trajectory(100 * rng.random(count), rng.normal(size=(count, 3))))
    for length, pose in enumerate(message.poses):
        pose.header.frame_id = 'x' * length  # every alignment
    data = serialize_message(message)
    parsed, expected = parse_path(data), read_path(deserialize_message(data, type(message)))
    np.testing.assert_array_equal(parsed.times, expected.times)
    np.testing.assert_array_equal(parsed.poses, expected.poses)
    with pytest.raises(InputError, match='cut short'):
        parse_path(data[:-5])


def _turned(rotation, x=0.0, y=0.0):
    message = stamped_pose(0.0, (x, y, 0.0))
    message.pose.orientation = Quaternion(
        **dict(zip('xyzw', rotation.as_quat().tolist(), strict=True))
    )
    return message


def test_roll_and_pitch_leave_the_heading_as_it_is():
    for angles in np.random.default_rng(2).uniform([-3, -0.5, -0.5], [3, 0.5, 0.5], (50, 3)):
        pose = read_pose(_turned(Rotation.from_euler('ZYX', angles)).pose)
        assert pose.heading == pytest.approx(angles[0])
