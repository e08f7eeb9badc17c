import dataclasses

import cv2
import numpy as np
import pytest
import shapely

from icenav_ros.perception.pipeline import Perception
from icenav_ros.perception.stream import PerceptionStream
from icenav_ros.simulation.cameras import Renderer, build_rig
from icenav_ros.world.channel import Channel
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import Pose
from icenav_ros.world.settings import load_settings

SETTINGS = load_settings(
    overrides={'cameras.count': 4, 'cameras.width': 320, 'cameras.height': 240}
)
CHANNEL, SHIP = Channel.straight(6, 8), Pose(3, 1.2, np.pi / 2)
CAMERAS = build_rig(CHANNEL, SETTINGS)
NAMES = [camera.name for camera in CAMERAS]
# The first lies across the corner where all four views meet.
FLOES = shapely.buffer(shapely.points([(3, 4), (1, 1.5), (5, 6.5), (1.2, 6.5)]), [1, 0.5, 0.6, 0.4])
ICE = IceField.from_outlines(map(shapely.get_coordinates, FLOES), areal_density=10.8)


@pytest.fixture(scope='module')
def frames_at():
    frames = Renderer(CAMERAS, CHANNEL, SETTINGS).render(ICE, SHIP)

    def with_new_noise(time):
        noise = np.random.default_rng(round(1000 * time)).integers(0, 3, (240, 320), np.uint8)
        return [frame._replace(time=time, pixels=cv2.add(frame.pixels, noise)) for frame in frames]

    return with_new_noise


@pytest.fixture
def perception():
    return Perception(CAMERAS, CHANNEL, SETTINGS)


def union(outlines):
    return shapely.union_all([shapely.Polygon(outline) for outline in outlines])


def assert_all_floes(ice):
    assert np.sort(ice.masses) == pytest.approx(np.sort(ICE.masses), rel=0.05)
    assert (union(ice.outlines) ^ union(ICE.outlines)).area < 0.06 * union(ICE.outlines).area


def test_a_floe_across_seams_is_one_floe_and_the_ship_is_none(perception, frames_at):
    ice = perception.process(frames_at(3.0), SHIP)
    assert_all_floes(ice)
    assert (ice.time, ice.unseen, ice.stale, perception.problems(3.0)) == (3.0, (), (), {})


@pytest.mark.parametrize('seed', range(6))
def test_paint_and_glare_in_a_nearly_empty_tank_are_water(seed):
    cameras = build_rig(channel := Channel.straight(6, 14), SETTINGS)
    renderer, perception = (
        Renderer(cameras, channel, SETTINGS, seed),
        Perception(cameras, channel, SETTINGS),
    )
    truth = IceField.from_outlines(ICE.outlines[:1], areal_density=10.8)
    for _ in range(3):
        ice = perception.process(renderer.render(truth, SHIP), SHIP)
        assert (len(ice.unseen), perception.doubts()) == (0, {})
        # Now and then a few sparks pass for a crumb; an emblem is 0.7 m2.
        assert (union(ice.outlines) - FLOES[0].buffer(0.05)).area < 0.1


@pytest.mark.parametrize('gain', [0.4, 0.7, 0.9, 1.1])
def test_a_change_of_light_is_followed_at_once(perception, frames_at, gain):
    perception.process(frames_at(0.0), SHIP)
    frames = [f._replace(pixels=cv2.convertScaleAbs(f.pixels, alpha=gain)) for f in frames_at(1.0)]
    assert_all_floes(perception.process(frames, SHIP))


@pytest.mark.parametrize('gain', [0.4, 0.6, 1.0])
def test_ice_that_comes_into_an_empty_view_is_found(perception, gain):
    renderer = Renderer(CAMERAS, CHANNEL, SETTINGS.updated({'cameras.glare': 0}))
    for time, outlines in enumerate([[], ICE.outlines, ICE.outlines]):
        frames = renderer.render(IceField.from_outlines(outlines, areal_density=1, time=time), None)
        ice = perception.process(f._replace(pixels=np.uint8(gain * f.pixels)) for f in frames)
    assert_all_floes(ice)


def test_a_floe_that_creeps_is_followed_and_still_ones_keep_their_outlines(perception):
    renderer, step = Renderer(CAMERAS, CHANNEL, SETTINGS), np.array([0.0, 0.01])
    results = []
    for time in range(12):
        outlines = [ICE.outlines[0] + time * step, *ICE.outlines[1:]]
        truth = IceField.from_outlines(outlines, areal_density=10.8, time=time)
        results.append(perception.process(renderer.render(truth, SHIP), SHIP))
    first, last = results[0], results[-1]
    assert last.ids.tolist() == first.ids.tolist()
    moved = np.argmax(last.masses)
    shift = union([last.outlines[moved]]).centroid.y - union([first.outlines[moved]]).centroid.y
    assert shift == pytest.approx(0.11, abs=0.01)
    assert last.velocities[moved] == pytest.approx(step, abs=0.005)
    assert np.abs(np.delete(last.velocities, moved, axis=0)).max() < 0.002


def test_water_that_no_camera_has_seen_is_reported(perception, frames_at):
    ice = perception.process(frames_at(0.0)[:2], SHIP)
    unseen = union(ice.unseen)
    assert unseen.contains(shapely.box(0.1, 5.5, 5.9, 7.9))
    assert not unseen.intersects(shapely.box(0, 0, 6, 4))
    assert perception.problems(0.0) == dict.fromkeys(NAMES[2:], 'no frame yet')


def test_a_floe_first_seen_in_parts_becomes_whole(perception, frames_at):
    for time in (0.0, 1.0, 2.0):
        perception.process(frames_at(time)[::3], SHIP)
    assert_all_floes(perception.process(frames_at(3.0), SHIP))


def test_a_floe_that_the_ship_uncovers_becomes_whole(perception, frames_at):
    for time in (0.0, 1.0):
        perception.process(frames_at(time), Pose(3.4, 4.6, 0.0))
    mask_moved_off = perception.process(frames_at(2.0), None)
    assert mask_moved_off.masses.max() == pytest.approx(ICE.masses.max(), rel=0.03)


def test_a_view_in_the_middle_of_unseen_water_is_left_out_of_it():
    wide = Channel(np.array([[3.0, -6.0], [3.0, 14.0]]), 20.0)
    frames = Renderer(CAMERAS, wide, SETTINGS).render(ICE, SHIP)
    ice = Perception(CAMERAS, wide, SETTINGS).process(frames, SHIP)
    assert not union(ice.unseen).intersects(CHANNEL.polygon)
    assert union(ice.unseen).area > 300


@pytest.mark.parametrize('failure', ['dead', 'black', 'cropped'])
def test_a_failed_camera_leaves_its_last_view_marked_stale(perception, frames_at, failure):
    perception.process(frames_at(0.0), SHIP)
    *frames, last = frames_at(5.0)
    spoilt = {'black': 0 * last.pixels, 'cropped': last.pixels[:100]}
    frames += [last._replace(pixels=spoilt[failure])] if failure in spoilt else []
    ice = perception.process(frames, SHIP)
    assert_all_floes(ice)
    assert union(ice.stale).contains(shapely.Point(5, 6.5))
    assert not union(ice.stale).contains(shapely.Point(3, 4))  # others still see that
    cause = {'dead': 'stale', 'black': 'black', 'cropped': '320 x 100'}[failure]
    assert cause in perception.problems(5.0)[NAMES[3]]
    assert perception.process(frames_at(6.0), SHIP).stale == ()
    assert perception.problems(6.0) == {}


@pytest.mark.parametrize('has_clock', [False, True])
@pytest.mark.parametrize('since', [0, 2])
def test_a_frozen_camera_is_named_and_its_water_goes_stale(perception, frames_at, since, has_clock):
    for time in range(since + 4):
        *frames, last = frames_at(float(time))
        stuck = frames_at(min(time, since))[3].pixels
        if has_clock:
            stuck[:14, :60] = 0
            cv2.putText(stuck, f'12:00:0{time}', (0, 11), cv2.FONT_HERSHEY_PLAIN, 0.8, (255,))
        ice = perception.process([*frames, last._replace(pixels=stuck)], SHIP)
        named = {name for name, words in perception.problems(time).items() if 'frozen' in words}
        assert named == ({NAMES[3]} if time >= since + 2 else set())
    assert union(ice.stale).contains(shapely.Point(5, 6.5))
    assert perception.process(frames_at(time + 1.0), SHIP).stale == ()
    assert perception.problems(time + 1.0) == {}


@pytest.mark.parametrize(('noise', 'quality'), [(0, None), (0.7, None), (2, 75)])
def test_still_ice_is_not_a_frozen_camera(noise, quality):
    changes = {'cameras.noise': noise, 'cameras.glare': 0}
    renderer = Renderer(CAMERAS, CHANNEL, SETTINGS.updated(changes))
    perception = Perception(CAMERAS, CHANNEL, SETTINGS)
    for time in range(4):
        frames = renderer.render(dataclasses.replace(ICE, time=time), SHIP)
        for frame in frames if quality else ():
            data = cv2.imencode('.jpg', frame.pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
            frame.pixels[:] = cv2.imdecode(data, cv2.IMREAD_GRAYSCALE)
        assert perception.process(frames, SHIP).time == time


@pytest.mark.parametrize('since', [0, 2])
def test_dark_ice_is_advised_only_by_most_of_a_cameras_frames(perception, frames_at, since):
    pools = np.full((240, 320), 200, np.uint8)
    for centre in ((80, 80), (220, 90), (150, 170)):
        cv2.circle(pools, centre, 30, (60,), cv2.FILLED)
    for time in range(since + 1):
        first, *others = frames_at(float(time))
        perception.process([first._replace(pixels=pools) if time == since else first, *others])
    assert ('ice_shade' in perception.doubts().get(NAMES[0], '')) == (since == 0)


def test_the_ice_keeps_its_old_time_when_the_lights_go_out(perception, frames_at):
    perception.process(frames_at(1.0), SHIP)
    black = [frame._replace(pixels=0 * frame.pixels) for frame in frames_at(9.0)]
    assert perception.process(black, SHIP).time == 1.0


def test_colour_frames_at_another_resolution_give_the_same_floes(perception, frames_at):
    frames = [
        frame._replace(pixels=np.dstack([cv2.resize(frame.pixels, (1280, 960))] * 3))
        for frame in frames_at(0.0)
    ]
    assert_all_floes(perception.process(frames, SHIP))


def test_camera_info_corrects_a_rig_with_the_wrong_lenses(frames_at):
    wrong = [
        c.with_lens(dataclasses.replace(c.lens, distortion=(0.3, 0, 0, 0, 0))) for c in CAMERAS
    ]
    perception = Perception(wrong, CHANNEL, SETTINGS)
    for camera in CAMERAS:
        perception.set_lens(camera.name, camera.lens)
    assert_all_floes(perception.process(frames_at(0.0), SHIP))


def feed(stream, frames):
    results = []
    for frame in frames:
        stream.add_pose(frame.time, SHIP)
        if (ice := stream.add_frame(frame)) is not None:
            results.append((ice.time, len(stream.frames), ice.ids.tolist(), ice.vertices.tolist()))
    return results


@pytest.fixture
def stream():
    return PerceptionStream(CAMERAS, CHANNEL, SETTINGS)


def test_a_loop_back_in_time_repeats_the_results_in_any_order_of_arrival(stream, frames_at):
    sets = [frames_at(time) for time in (0.0, 0.9999999, 2.0)]
    first = feed(stream, [frame for frames in sets for frame in frames])
    assert [result[1] for result in first] == [4, 4, 4]
    assert feed(stream, [frame for frames in sets for frame in frames[::-1]]) == first


def test_a_dead_camera_is_waited_for_once_and_rejoins(stream, frames_at):
    counts = [4, 3, 3, 3, 4, 4, 4]
    frames = [frame for time, count in enumerate(counts) for frame in frames_at(time)[:count]]
    results = feed(stream, frames)
    assert [result[0] for result in results] == list(range(7))
    assert results[-1][1] == 4


def test_fast_unsynchronised_cameras_give_one_set_a_period(stream, frames_at):
    stamps = 1.7e9 + np.arange(0, 2.9, 0.025)
    results = feed(stream, [frames_at(time)[index % 4] for index, time in enumerate(stamps)])
    assert [result[1] for result in results] == [4, 4, 4]


def test_the_ship_is_masked_where_the_camera_over_it_saw_it(stream, frames_at):
    for index, time in enumerate([0.0, 0.3, 0.6, 0.9]):
        stream.add_pose(time, Pose(1.0, 1.0 + time, np.pi / 2))
        stream.add_frame(frames_at(time)[index])
    assert stream.ship.y == 1.0
