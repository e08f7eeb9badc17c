import cv2
import numpy as np
import pytest

from icenav_ros.study.plots import ChannelPlot, save_picture
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError
from icenav_ros.world.field import Field

SQUARE = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
ANGLES = np.linspace(0, np.pi, 30)
CHANNELS = [
    Channel.straight(12, 76),
    Channel.straight(200, 1000),
    Channel.straight(12, 5),
    Channel(25 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), 12),
]


def pixels_changed_by(plot, draw):
    plot.freeze()
    blank = plot.frame([], '')
    return np.argwhere((plot.frame([draw()], '') != blank).any(axis=2))


@pytest.mark.parametrize('channel', CHANNELS)
def test_shapes_are_neither_stretched_nor_mirrored(channel):
    plot = ChannelPlot(Field(channel, channel.pose_at(1), channel.length, ()))
    size, middle = channel.width / 12, np.array(channel.pose_at(channel.length / 2)[:2])
    origin, east, north = (
        pixels_changed_by(plot, lambda at=at: plot.add_floes([middle + size * (SQUARE + at)]))
        for at in ([0, 0], [1, 0], [0, 1])
    )
    assert np.ptp(origin[:, 0]) == pytest.approx(np.ptp(origin[:, 1]), abs=2)
    steps = [each.mean(axis=0) - origin.mean(axis=0) for each in (east, north)]
    assert np.linalg.det(steps) > 0  # down, then right, is anticlockwise like x, then y


def test_a_picture_is_saved_whatever_its_title(tmp_path):
    field = Field(CHANNELS[0], CHANNELS[0].pose_at(1), 70, (SQUARE + 5,))
    track = field.channel.poses_at(np.arange(1.0, 9))
    save_picture(tmp_path / 'run.png', field, SQUARE, title=r'$\broken{$', track=track, floes=[])
    assert cv2.imread(str(tmp_path / 'run.png')).shape[1] > 1000
    with pytest.raises(InputError, match='must end in'):
        save_picture(tmp_path / 'run.txt', field, SQUARE)
