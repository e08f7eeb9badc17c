"""A bag that the first release wrote, on the wall clock, less its logs and drawings."""

import json
from pathlib import Path

import pytest

from icenav_ros.bags.recording import Recording
from icenav_ros.bags.replay.playback import Playback
from icenav_ros.bags.storage.reader import Bag

BAG = Path(__file__).parents[1] / 'data' / 'v1' / 'bag'


def test_it_opens_whole_with_its_settings():
    with Bag(BAG) as bag:
        assert len([bag.decode(record) for record in bag.records(bag.topics)]) == 1795
        recording = Recording(bag)
        assert (recording.settings().cameras.width, recording.field().goal) == (128, 2.3)
        assert sum(not cue.topic for cue in Playback(recording).cues()) == 7


def test_it_replays_to_the_same_plans_and_gives_a_report(icenav, tmp_path):
    result = json.loads(icenav('replay', BAG, '--json')[1])
    assert (result['plans_identical'], result['fields_compared'], result['missing']) == (7, 7, [])
    page = tmp_path / 'run.html'
    figures = json.loads(icenav('report', BAG, '--no-video', '--json', '--out', page)[1])
    assert (figures['reached_goal'], figures['time_s']) == (True, pytest.approx(6.42))
