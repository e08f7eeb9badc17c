import numpy as np
import pytest
import shapely

from icenav_ros.simulation.cameras import Renderer, build_rig
from icenav_ros.world.channel import Channel
from icenav_ros.world.ice import IceField
from icenav_ros.world.settings import load_settings

TURN = np.linspace(0, np.pi, 40)
CHANNELS = {
    'tank': Channel.straight(12, 76),
    'seaway': Channel.straight(200, 1000),
    'basin': Channel.straight(17, 6),
    'bend': Channel(20 * np.column_stack([np.cos(TURN), np.sin(TURN)]), 12.0),
}


@pytest.mark.parametrize('channel', CHANNELS.values(), ids=CHANNELS)
def test_twenty_cameras_cover_any_channel_with_overlap(channel):
    rng = np.random.default_rng(0)
    offsets = rng.uniform(-0.5, 0.5, 3000) * channel.width
    points = channel.poses_at(rng.uniform(0, channel.length, 3000), offsets)[:, :2]
    cameras = build_rig(channel, load_settings())
    views = np.sum([camera.to_pixels(points)[1] for camera in cameras], axis=0)
    assert (len(cameras), views.min()) == (20, 1)
    assert np.mean(views > 1) > 0.15
    assert all(camera.pose()[0][2] > 0 for camera in cameras)


def render(seed=0, **changes):
    overrides = {f'cameras.{name}': value for name, value in {'count': 1, **changes}.items()}
    settings, channel = load_settings(overrides=overrides), Channel.straight(6, 8)
    floe = shapely.Point(2, 2).buffer(1.2)
    ice = IceField.from_outlines([shapely.get_coordinates(floe)], areal_density=1)
    (camera,) = build_rig(channel, settings)
    return camera, floe, Renderer([camera], channel, settings, seed).render(ice, None)[0].pixels


def test_a_floe_is_drawn_where_the_lens_puts_it_and_at_its_size():
    camera, floe, pixels = render(glare=0, noise=0, uneven_light=0)
    truth = shapely.Polygon(camera.to_pixels(shapely.get_coordinates(floe))[0])
    rows, cols = np.nonzero(pixels > 128)
    near = shapely.contains_xy(truth.buffer(10), cols, rows)
    assert near.sum() == pytest.approx(truth.area, rel=0.005)
    assert [cols[near].mean(), rows[near].mean()] == pytest.approx(
        truth.centroid.coords[0], abs=0.2
    )


def test_frames_have_glare_and_depend_on_the_seed_alone():
    first, again, other = (render(seed)[2] for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.count_nonzero(first == 255) > 100
