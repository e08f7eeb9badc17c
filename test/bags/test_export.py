"""Bags as CSV: the columns, the runs, the load's sources and the scaling."""

import csv
import json
import math

import numpy as np
import pytest

from icenav_ros.bags.series import loads
from icenav_ros.bags.series.recorded import Resampler

POSE, TEXT = 'geometry_msgs/msg/PoseStamped', 'std_msgs/msg/String'
WRENCH = 'geometry_msgs/msg/WrenchStamped'


def stamped(time, frame='map', **values):
    stamp = {'sec': int(time), 'nanosec': round(time % 1 * 1e9)}
    return {'header': {'stamp': stamp, 'frame_id': frame}, **values}


def sailing(seconds, speed=0.25):
    turn = {'z': 0.5**0.5, 'w': 0.5**0.5}
    return [
        (
            t,
            '/pose',
            POSE,
            stamped(5 + t, pose={'position': {'x': 3, 'y': 1 + speed * t}, 'orientation': turn}),
        )
        for t in np.arange(0, seconds, 0.1)
    ]


def cell(seconds, topic='/load_cell', frame='base_link', start=5):
    """A drag of 2 N and a push of 1 N to port, under a hum at the poses' own rate."""
    return [
        (
            t,
            topic,
            WRENCH,
            stamped(
                start + t, frame, wrench={'force': {'x': -2 + math.cos(20 * math.pi * t), 'y': 1}}
            ),
        )
        for t in np.arange(0, seconds, 0.0125)
    ]


def read(file):
    return np.genfromtxt(file, delimiter=',', names=True)


@pytest.mark.parametrize('start', [5, 9000])
def test_a_load_cell_is_averaged_to_the_poses_whatever_its_clock(make_bag, icenav, tmp_path, start):
    bag = make_bag(sailing(4) + cell(4, start=start))
    code, output, errors = icenav('export', bag, '--out', tmp_path / 'a.csv', '--json')
    table = read(tmp_path / 'a.csv')[1:-1]
    assert (code, "poses' clock" in errors) == (0, start != 5)
    assert table['y_m'] == pytest.approx(1 + 0.25 * table['time_s'])
    assert table['ice_x_n'] == pytest.approx(-2, abs=0.01)
    assert json.loads(output)['runs'][0]['resistance_n'] == pytest.approx(2, rel=0.02)


def test_a_load_cell_is_turned_and_moved_to_the_ship_s_frame(make_bag, icenav, tmp_path):
    mount = {'translation': {'x': 0.5}, 'rotation': {'x': 1.0}}  # ahead, and upside down
    link = stamped(0, 'base_link', child_frame_id='cell', transform=mount)
    static = (0, '/tf_static', 'tf2_msgs/msg/TFMessage', {'transforms': [link]})
    bag = make_bag([*sailing(2), *cell(2, '/ft', 'cell'), static])
    assert 'load_cell:=/ft' in icenav('export', bag, '--out', tmp_path / 'none.csv')[2]
    assert np.isnan(read(tmp_path / 'none.csv')['ice_x_n']).all()
    icenav('export', bag, '--out', tmp_path / 'a.csv', '--topic', 'load_cell:=/ft')
    row = read(tmp_path / 'a.csv')[5]
    assert (row['ice_y_n'], row['ice_yaw_nm']) == pytest.approx((-1, -0.5))


@pytest.mark.parametrize(('flags', 'water'), [([], 1), (['--density', 1025], 1.025)])
def test_froude_s_law(make_bag, icenav, tmp_path, flags, water):
    pushes = [
        (t, *rest[:2], rest[2] | {'wrench': {'torque': {'z': 3}, 'force': {'y': 1}}})
        for t, *rest in cell(2)
    ]
    bag = make_bag(sailing(2) + pushes)
    icenav('export', bag, '--out', tmp_path / 'model.csv')
    words = icenav('export', bag, '--out', tmp_path / 'ship.csv', '--scale', 25, *flags)[1]
    model, ship = (read(tmp_path / f'{name}.csv')[7] for name in ('model', 'ship'))
    factors = {'time_s': 5, 'y_m': 25, 'heading_rad': 1, 'surge_m_s': 5}
    factors |= {'ice_y_n': 15_625 * water, 'ice_yaw_nm': 390_625 * water}
    assert {name: ship[name] / model[name] for name in factors} == pytest.approx(factors, rel=1e-5)
    assert ('same density' in words) == (water == 1)


def test_a_day_is_split_into_its_crossings(make_bag, icenav, tmp_path):
    def sent(time, *places):
        poses = [{'position': {'y': y}} for y in places]
        return time, '/destination', 'geometry_msgs/msg/PoseArray', stamped(time, poses=poses)

    modes = {0: 'disarmed', 1: 'tracking', 5: 'holding', 6: 'tracking', 10: 'arrived'}
    modes |= {12: 'tracking', 15: 'arrived', 17: 'tracking', 25: 'fault'}
    line = {
        'level': 2,
        'message': '=pose frozen; zero thrust',
        'values': [{'key': 'mode', 'value': 'fault'}],
    }
    entries = [(time, '/mode', TEXT, {'data': mode}) for time, mode in modes.items()]
    entries += [sent(0), sent(11, 2.0), sent(16)]
    entries += [(26, '/diagnostics', 'diagnostic_msgs/msg/DiagnosticArray', {'status': [line]})]
    bag = make_bag(sailing(28) + entries)
    assert icenav('export', bag, '--out', tmp_path / 'day')[0] == 0
    runs = list(csv.DictReader((tmp_path / 'day' / 'runs.csv').read_text().splitlines()))
    assert [(each['outcome'], each['reason']) for each in runs] == [
        ('goal', ''),
        ('fault', "'=pose frozen"),
    ]
    assert [len(read(tmp_path / 'day' / f'run-00{n}.csv')) for n in (1, 2)] == [90, 80]
    page = tmp_path / 'day.html'
    figures = json.loads(icenav('report', bag, '--no-video', '--out', page, '--json')[1])
    assert [round(each['time_s']) for each in figures['runs']] == [9, 8]
    assert '1 of the 2 runs' in page.read_text()


def test_the_size_of_the_blocks_changes_nothing(make_bag, icenav, tmp_path, monkeypatch):
    bag = make_bag(sailing(20) + cell(20))
    icenav('export', bag, '--out', tmp_path / 'one.csv')
    monkeypatch.setattr(loads, 'BLOCK', 33)
    icenav('export', bag, '--out', tmp_path / 'many.csv')
    one, many = (
        np.loadtxt(tmp_path / f'{n}.csv', delimiter=',', skiprows=1) for n in ('one', 'many')
    )
    assert many == pytest.approx(one, abs=0.01)


def test_commands_keep_their_impulse_and_lapse():
    random = np.random.default_rng(0)
    stamps, forces = np.sort(random.uniform(1, 9, 40)), random.normal(size=40)
    entries = [(round(1e9 * t), [t, force]) for t, force in zip(stamps, forces, strict=True)]
    times = np.arange(0, 12, 0.07)
    means = Resampler(entries, 1).held(times, times, 0.3)
    assert 0.07 * means.sum() == pytest.approx(forces @ np.diff(stamps, append=99).clip(max=0.3))


@pytest.mark.parametrize(
    'flags',
    [['--scale', 0], ['--scale', 'nan'], ['--density', 1.025], ['--load', 'cell'], ['--load', 'x']],
)
def test_bad_options_write_nothing(make_bag, icenav, tmp_path, flags):
    code, _, errors = icenav('export', make_bag(sailing(1)), '--out', tmp_path / 'a.csv', *flags)
    assert (code, flags[0] in errors, (tmp_path / 'a.csv').exists()) == (2, True, False)


def test_a_file_is_never_overwritten(make_bag, icenav, tmp_path):
    (file := tmp_path / 'a.csv').write_text('mine')
    assert (icenav('export', make_bag(sailing(1)), '--out', file)[0], file.read_text()) == (
        2,
        'mine',
    )
