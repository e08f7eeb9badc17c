"""What a watcher is told, and how a channel is fitted. None of this needs ROS."""

import numpy as np
import pytest

from icenav_ros.control.events import Mode
from icenav_ros.viewing.framing import WINDOW, Framing
from icenav_ros.viewing.situation import Level, Situation
from icenav_ros.world.maps.field_file import load_field
from icenav_ros.world.pose import Pose, ShipState, to_body
from icenav_ros.world.trajectory import Trajectory


class Watch:
    """A situation on a wall clock of the test's own."""

    def __init__(self):
        self.wall = self.time = 1.0
        self.situation = Situation(lambda: self.wall)
        self.situation.mode = 'tracking'

    def run(self, seconds, nodes=('controller', 'planner')):
        for _ in range(seconds):
            self.wall, self.time = self.wall + 1, self.time + 1
            self.situation.take_state(ShipState(self.time, Pose(3, 0.5 + self.time / 2, 1.57), 0.5))
            for node in nodes:
                self.situation.take_report(node, self.time, 0, f'{node} is well', {})
        return self.situation


@pytest.mark.parametrize('mode', Mode)
def test_only_a_ship_that_sails_or_has_arrived_looks_well(mode):
    situation = Watch().run(2)
    situation.mode = mode.value
    (level, word), _ = situation.headline()
    assert word == mode.name.replace('_', ' ')
    assert (level is Level.OK) == (mode in (Mode.TRACKING, Mode.ARRIVED, Mode.POSITIONING))


@pytest.mark.parametrize(('living', 'dead'), [('controller', 'PLANNER'), ('planner', 'CONTROLLER')])
def test_a_dead_node_is_the_headline_and_an_old_path_goes(living, dead):
    watch = Watch()
    situation = watch.run(2)
    situation.paths['path'] = watch.time, Trajectory(np.arange(2.0), np.eye(3)[:2])
    assert situation.path() is not None
    (level, word), _ = watch.run(5, [living]).headline()
    assert (level, word.startswith(f'NO {dead}'), situation.path()) == (Level.ERROR, True, None)


def test_a_pause_kills_no_node_and_keeps_the_path():
    watch = Watch()
    situation = watch.run(2)
    situation.paths['path'] = watch.time, Trajectory(np.arange(2.0), np.eye(3)[:2])
    watch.wall += 60
    assert situation.headline()[0].text == 'PAUSED OR ENDED'
    assert situation.path() is not None
    assert watch.run(1, ['controller']).headline()[0] == (Level.OK, 'TRACKING')
    assert not situation.remarks()


def test_a_ship_whose_pose_is_lost_is_not_said_to_make_way():
    watch = Watch()
    watch.run(2).take_report('controller', watch.time + 4, 2, 'no recent pose', {})
    assert watch.situation.figures()[0] == 'pose 4 s old'


def test_progress_is_from_the_start_to_the_goal_and_a_new_lap_has_a_new_track(field_file):
    watch = Watch()
    watch.situation.field = load_field(field_file(start=[3, 1.5, 1.57], goal_y=9.5))
    assert watch.run(5).figures() == ['0.50 m/s', '6 s', '25% of 8 m']
    watch.time = 0
    assert list(watch.run(1).track) == [(3, 1)]


@pytest.mark.parametrize(('width', 'length'), [(6, 12), (12, 76), (200, 1000), (40, 12)])
def test_any_channel_fills_the_window_one_way_and_fits_it_the_other(field_file, width, length):
    channel = load_field(field_file(length, channel={'width': width, 'length': length})).channel
    framing = Framing.of(channel)
    shares = np.abs(to_body(channel.outline, framing.centre)).max(0) / framing.pixel / (WINDOW / 2)
    assert 0.6 < shares.max() < 1


def test_a_fault_stays_red_and_an_arrival_does_not_stay_green_when_all_falls_silent():
    watch = Watch()
    situation = watch.run(2)
    watch.wall += 7
    situation.mode = 'fault'
    assert situation.headline()[0] == (Level.ERROR, 'FAULT')
    situation.mode = 'arrived'
    assert situation.headline()[0] == (Level.WARNING, 'PAUSED OR ENDED')


@pytest.mark.parametrize(
    ('outcome', 'level', 'word'), [('goal', 0, 'GOAL REACHED'), ('no_path', 2, 'ENDED: NO PATH')]
)
@pytest.mark.parametrize(('clock', 'later'), [(0.0, 0.0), (2e9, 2e9 + 100)])
def test_a_run_s_end_stays_until_the_next_begins(outcome, level, word, clock, later):
    watch = Watch()
    watch.time = clock
    situation = watch.run(5)
    situation.take_report('simulator', watch.time, level, 'why', {'outcome': outcome})
    watch.wall += 60
    assert (situation.headline(), situation.remarks()) == (((level, word), 'why'), [])
    watch.time = later
    assert watch.run(3).headline()[0] == (Level.OK, 'TRACKING')
    assert len(situation.track) == 3


def test_a_node_that_waits_for_its_first_input_is_not_red_at_once():
    watch, levels = Watch(), []
    for _ in range(7):
        watch.run(1).take_report('perception', watch.time, 2, '0 of 20 cameras are working', {})
        levels += [remark.level for remark in watch.situation.remarks()]
    assert levels == [Level.WARNING] * 5 + [Level.ERROR] * 2


def test_a_controller_that_waits_for_its_first_path_is_not_red_at_once():
    watch, levels = Watch(), []
    watch.situation.mode = 'no_path'
    for _ in range(7):
        watch.run(1, ['planner']).take_report('controller', watch.time, 2, 'no path', {})
        levels.append(watch.situation.headline()[0].level)
    assert levels == [Level.WARNING] * 5 + [Level.ERROR] * 2


def test_a_late_watcher_gets_the_run_s_time_and_its_track():
    watch = Watch()
    watch.time = 2e9
    watch.run(1).take_track(2e9 - 107, [(3, 0), (3, 1), (3, 2)])
    assert (watch.situation.figures()[1], watch.situation.track[0]) == ('108 s', (3, 0))


@pytest.mark.parametrize(
    ('values', 'expected'),
    [
        ({'events': 'imu_silent'}, (Level.WARNING, 'TRACKING: WARNING')),
        ({'events': 'imu_silent steering_paused'}, (Level.WARNING, 'NOT STEERING')),
        ({'events': '', 'last_rejection': 'rejected goal_pose: ashore'}, (Level.OK, 'TRACKING')),
    ],
)
def test_the_banner_is_not_green_while_the_controller_warns(values, expected):
    watch = Watch()
    watch.run(2).take_report('controller', watch.time, 1, 'following the path; and more', values)
    assert watch.situation.headline()[0] == expected


def test_a_watcher_who_comes_late_takes_no_trouble_for_a_start():
    watch = Watch()
    watch.time = 100.0
    watch.run(1).take_report('perception', watch.time, 2, 'no camera is working', {})
    assert watch.situation.remarks() == [(Level.ERROR, 'perception: no camera is working')]
