import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)

from icenav_ros.bags.storage import writer as writer_module
from icenav_ros.bags.storage.reader import Bag
from icenav_ros.bags.storage.topics import Topic, installed_definition
from icenav_ros.bags.storage.writer import BagWriter
from icenav_ros.world.errors import InputError

NEVER = QosTime(0, 0)
LATCHED = Qos(
    *(QosHistory.KEEP_LAST, 1, QosReliability.RELIABLE, QosDurability.TRANSIENT_LOCAL),
    *(NEVER, NEVER, QosLiveliness.AUTOMATIC, NEVER, False),
)
STRING = 'std_msgs/msg/String'


def noise(seed, size=200):
    text = np.random.default_rng(seed).bytes(size // 2).hex().encode()
    return b'\0\1\0\0' + (len(text) + 1).to_bytes(4, 'little') + text + b'\0'


def begin(folder):
    writer = BagWriter(folder)
    writer.add_topic(Topic('/a', STRING, installed_definition(STRING), (LATCHED,)))
    return writer


def add_batch(writer, number, size=200):
    for index in range(5 * number, 5 * number + 5):
        writer.write('/a', 1000 + index, noise(index, size))
    writer.flush()


def stored(path):
    with Bag(path) as bag:
        return [record.data for record in bag.records(bag.topics)]


def read_by_rosbags(folder):
    with AnyReader([folder]) as reader:
        return [bytes(data) for _, _, data in reader.messages()]


def read_by_mcap(file):
    with file.open('rb') as stream:
        reader = make_reader(stream, validate_crcs=True)
        return [message.data for _, _, message in reader.iter_messages()]


def test_other_readers_open_the_bag_after_every_flush(tmp_path):
    with begin(tmp_path / 'run') as writer:
        for batch in range(3):
            add_batch(writer, batch)
            expected = [noise(index) for index in range(5 * batch + 5)]
            assert read_by_rosbags(tmp_path / 'run') == expected
            assert read_by_mcap(tmp_path / 'run' / 'run_0.mcap') == expected


def test_metadata_has_every_key_that_rosbag2_jazzy_demands(tmp_path):
    with begin(tmp_path / 'run') as writer:
        add_batch(writer, 0)
    metadata = yaml.safe_load((tmp_path / 'run' / 'metadata.yaml').read_text())
    extent = {
        'duration': {'nanoseconds': 4},
        'starting_time': {'nanoseconds_since_epoch': 1000},
        'message_count': 5,
    }
    never = {'sec': 0, 'nsec': 0}
    qos = {
        'history': 'keep_last',
        'depth': 1,
        'reliability': 'reliable',
        'durability': 'transient_local',
        'deadline': never,
        'lifespan': never,
        'liveliness': 'automatic',
        'liveliness_lease_duration': never,
        'avoid_ros_namespace_conventions': False,
    }
    digest = 'RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18'
    topic = {'name': '/a', 'type': STRING, 'serialization_format': 'cdr'}
    topic |= {'offered_qos_profiles': [qos], 'type_description_hash': digest}
    information = metadata['rosbag2_bagfile_information']
    assert isinstance(information.pop('ros_distro'), str)
    assert information == {
        'version': 9,
        'storage_identifier': 'mcap',
        **extent,
        'topics_with_message_count': [{'topic_metadata': topic, 'message_count': 5}],
        'compression_format': '',
        'compression_mode': '',
        'custom_data': {},
        'relative_file_paths': ['run_0.mcap'],
        'files': [{'path': 'run_0.mcap', **extent}],
    }


def test_a_file_cut_anywhere_gives_every_batch_before_the_cut(tmp_path):
    file, sizes = tmp_path / 'run' / 'run_0.mcap', []
    with begin(tmp_path / 'run') as writer:
        for batch in range(4):
            add_batch(writer, batch)
            sizes.append(file.stat().st_size)
    whole, expected = file.read_bytes(), [noise(index) for index in range(20)]
    for cut in range(40, len(whole), 61):
        file.write_bytes(whole[:cut])
        found = stored(tmp_path / 'run')
        assert found == expected[: len(found)]
        assert len(found) >= 5 * sum(size <= cut for size in sizes)


def test_a_full_disk_leaves_the_bag_as_it_was(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with begin(tmp_path / 'run') as writer:
        add_batch(writer, 0)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**22, limits[1]))
        try:
            with pytest.raises(InputError, match='cannot be written'):
                add_batch(writer, 1, size=2**21)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert read_by_rosbags(tmp_path / 'run') == [noise(index) for index in range(5)]


def test_a_killed_writer_loses_nothing_that_it_had_flushed(tmp_path):
    script = (
        'import itertools, pathlib, runpy, sys\n'
        'test = runpy.run_path(sys.argv[1])\n'
        'writer = test["begin"](pathlib.Path(sys.argv[2]))\n'
        'for batch in itertools.count():\n'
        '    test["add_batch"](writer, batch, 100_000)\n'
        '    print(batch, flush=True)\n'
    )
    command = [sys.executable, '-c', script, __file__, tmp_path / 'run']
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(0.1)
        process.send_signal(signal.SIGKILL)
        flushed = 1 + len(process.stdout.readlines())
    found = stored(tmp_path / 'run')
    assert len(found) >= 5 * flushed
    assert found[-1] == noise(len(found) - 1, 100_000)


def test_a_long_recording_is_split(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, '_MAX_FILE_FLUSHES', 2)
    with begin(tmp_path / 'run') as writer:
        for batch in range(7):
            add_batch(writer, batch)
    assert len(list((tmp_path / 'run').glob('*.mcap'))) == 3
    expected = [noise(index) for index in range(35)]
    assert read_by_rosbags(tmp_path / 'run') == stored(tmp_path / 'run') == expected


def test_order_survives_a_clock_that_is_set_back(tmp_path):
    with begin(tmp_path / 'run') as writer:
        for index, received in enumerate([50, 20, 20, 60]):
            writer.write('/a', received, noise(index))
    assert read_by_rosbags(tmp_path / 'run') == [noise(index) for index in range(4)]


def test_a_recording_is_never_overwritten(tmp_path):
    begin(tmp_path / 'run').close()
    with pytest.raises(InputError, match='not empty'):
        BagWriter(tmp_path / 'run')
