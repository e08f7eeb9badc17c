import json
import math

import pytest

from icenav_ros.bags.recording import Recording
from icenav_ros.bags.replay.playback import Playback
from icenav_ros.bags.replay.sensing import Carrying
from icenav_ros.bags.storage.reader import Bag
from icenav_ros.perception.stream import PerceptionStream
from icenav_ros.world.cameras.rig_file import rig_to_document
from icenav_ros.world.maps.field_file import field_to_document
from icenav_ros.world.settings import Settings


@pytest.fixture
def replay(icenav):
    def replayed(*arguments):
        code, output, error = icenav('replay', *arguments, '--json')
        assert code == 0, error
        return json.loads(output)

    return replayed


def test_the_same_settings_give_the_same_floes_and_plans(make_bag, replay, tmp_path):
    result = replay(make_bag(), '--out', tmp_path / 'out')
    assert result['identical'] is True
    assert (result['fields_identical'], result['plans_identical']) == (4, 4)
    assert all(field['floes'] > 2 for field in result['fields'])
    assert all(plan['cost'] == plan['recorded_cost'] for plan in result['plans'])
    assert json.loads((tmp_path / 'out' / 'replay.json').read_text()) == result
    assert (tmp_path / 'out' / 'replay.png').stat().st_size


@pytest.mark.parametrize('change', [['--navigator', 'straight'], ['--set', 'planner.alpha=0']])
def test_another_planner_gives_other_plans(make_bag, replay, change):
    result = replay(make_bag(), '--recorded-ice', *change)
    assert (result['identical'], result['plans_compared']) == (False, 4)
    assert result['deviation_max_m'] > 0.1


def test_other_perception_settings_give_other_floes(make_bag, replay):
    result = replay(make_bag(), '--set', 'perception.resolution=0.05')
    assert result['fields_identical'] == 0
    assert all(0 < field['difference'] < 0.1 for field in result['fields'])


def test_time_that_jumps_back_starts_afresh(run, make_bag, replay):
    again = [(time + 4, *rest) for time, *rest in run.entries]
    result = replay(make_bag(run.entries + again))
    assert (result['fields_identical'], result['plans_identical']) == (8, 8)


def test_a_setting_changed_under_way_is_followed(run, make_bag, replay):
    wrong = {'data': json.dumps({'planner': {'alpha': 0}})}
    before = [(t - 4, n, kind, wrong if 'settings' in n else v) for t, n, kind, v in run.entries]
    result = replay(make_bag(before + run.entries), '--recorded-ice')
    assert [plan['identical'] for plan in result['plans']] == [False] * 4 + [True] * 4


@pytest.mark.parametrize('kind', ['nav_msgs/msg/Odometry', 'geometry_msgs/msg/PoseStamped'])
def test_a_bag_of_sensors_alone_is_planned_on(run, make_bag, replay, tmp_path, kind):
    entries = [entry for entry in run.entries if 'camera/' in entry[1]]
    for time, topic, _, values in run.entries:
        if topic.endswith('odom'):
            pose = values if 'Odometry' in kind else values | values['pose']
            entries += [(time, name, kind, pose) for name in ('/mocap/ship', '/mocap/buoy')]
    (tmp_path / 'field.json').write_text(json.dumps(field_to_document(run.field)))
    (tmp_path / 'rig.json').write_text(json.dumps(rig_to_document(run.rig)))
    files = ['--field', tmp_path / 'field.json', '--rig', tmp_path / 'rig.json']
    result = replay(make_bag(entries), *files, '--topic', 'pose:=/mocap/ship')
    assert (result['identical'], result['timing']) == (None, 'periodic')
    assert len(result['plans']) == 4
    assert all(plan['length_m'] > 8 for plan in result['plans'])


@pytest.mark.parametrize(('without', 'roll'), [((), 0.05), (('imu',), 0.03)])
def test_a_bags_roll_is_the_imus_or_else_the_poses(run, make_bag, without, roll):
    header = {'header': {'stamp': {'sec': 1}, 'frame_id': 'map'}}
    by_imu, by_pose = (
        {'orientation': {'x': math.sin(a), 'w': math.cos(a)}} for a in (0.025, 0.015)
    )
    entries = [
        (1, '/imu', 'sensor_msgs/msg/Imu', header | by_imu),
        (1, '/pose', 'geometry_msgs/msg/PoseStamped', header | {'pose': by_pose}),
    ]
    stream = PerceptionStream(run.rig, run.field.channel, Settings())
    stream.carriers.add_pose(1.0, (0.0, 0.0, 0.0))
    with Bag(make_bag(entries, without)) as bag:
        Carrying(Recording(bag)).tell(stream, ('cam00', 1.0), bag.end)
    assert stream.carriers.locate('base_link', 1.0)[3] == pytest.approx(math.sin(roll / 2))


def test_a_lost_frame_is_told_of_and_the_replay_goes_on(run, make_bag, replay, caplog):
    lost = next(entry for entry in run.entries if 'camera/' in entry[1])
    result = replay(make_bag([entry for entry in run.entries if entry is not lost]))
    assert (result['identical'], len(result['plans'])) == (False, 4)
    assert 'is not in the bag' in caplog.text
    assert (result['void_from_s'], result['missing'][0]['topic']) == (0, 'image_raw')


def test_a_lost_ice_message_is_named_and_voids_only_what_follows(run, make_bag, replay, icenav):
    lost = [entry for entry in run.entries if entry[1].endswith('/ice')][2]
    bag = make_bag([entry for entry in run.entries if entry is not lost])
    result = replay(bag)
    assert result['void_from_s'] == 2
    assert [plan['void'] for plan in result['plans']] == [False, False, True]
    words = ' '.join(icenav('replay', bag, '--recorded-ice')[1].split())
    assert 'the ice of 2.0 s' in words
    assert 'before that, 2 of 2 plans are the same' in words


@pytest.mark.parametrize(
    ('without', 'arguments', 'causes'),
    [
        (['odom', 'field'], [], ['lacks pose', 'field (or', 'It has /ship/ice (icenav_ros']),
        (['camera', 'ice'], [], ['image_raw, or ice']),
        ([], ['--topic', 'poze:=/ship/odom'], ["did you mean 'pose'"]),
        ([], ['--topic', 'pose:=/mocap'], ['lacks /mocap']),
        ([], ['--topic', 'imu:=/ship/odom'], ['imu is sensor_msgs/msg/Imu']),
        ([], ['--set', 'planner.alfa=1'], ["did you mean 'planner.alpha'"]),
    ],
)
def test_bad_input_is_refused_with_its_cause(make_bag, icenav, without, arguments, causes):
    code, output, error = icenav('replay', make_bag(without=without), *arguments)
    assert (code, output) == (2, '')
    assert all(cause in error for cause in causes), error


def test_two_ships_in_one_bag_are_not_guessed_between(run, make_bag, icenav):
    twin = [(t, n.replace('ship', 'twin'), *rest) for t, n, *rest in run.entries if 'odom' in n]
    code, _, error = icenav('replay', make_bag(run.entries + twin))
    assert code == 2
    assert 'odom could be /ship/odom or /twin/odom' in error


def test_a_vessels_own_odometry_is_told_from_the_controllers_by_the_wiring(run, make_bag):
    boat = [(t, '/boat/odom', *rest) for t, n, *rest in run.entries if 'odom' in n]
    wiring = {'data': json.dumps({'topics': {'pose': '/boat/odom', 'odom': '/ship/odom'}})}
    said = [(0, '/ship/wiring/controller', 'std_msgs/msg/String', wiring)]
    with Bag(make_bag(run.entries + boat + said)) as bag:
        assert list(map(Recording(bag).topic, ('pose', 'odom'))) == ['/boat/odom', '/ship/odom']


def test_playback_holds_frames_for_the_recorded_plan_and_has_no_thrust(run, make_bag):
    entries = [
        (t, n, kind, v | {'header': {'stamp': {'sec': int(t), 'nanosec': 240_000_000}}})
        if 'plan_report' in n
        else (t, n, kind, v)
        for t, n, kind, v in run.entries
    ]
    with Bag(make_bag(entries)) as bag:
        cues = list(Playback(Recording(bag)).cues())
    assert not any('thrust' in cue.topic for cue in cues)
    waits = [index for index, cue in enumerate(cues) if cue.content is None]
    assert [cues[index].time for index in waits] == [0.24, 1.24, 2.24, 3.24]
    for index in waits:
        odometry, *frames = cues[index - len(run.rig) - 1 : index]
        assert (odometry.topic, odometry.time) == ('odom', cues[index].time)
        assert all('image_raw' in frame.topic for frame in frames)


def test_outside_bags_are_told_what_they_lack(shared_data, icenav):
    for folder in (shared_data / 'bags').iterdir():
        code, _, error = icenav('replay', folder)
        assert (code, 'lacks' in error, 'It has' in error) == (2, True, True)
