import struct

from icenav_ros.bags.storage.log_times import LogTimes

WALL, MS = 1_800_000_000 * 10**9, 10**6


def tick(sent_ms, seconds):
    return WALL + sent_ms * MS, b'\0\1\0\0' + struct.pack('<iI', seconds, 0)


def logged(times, polled_ms, **taken):
    records = times.take(WALL + polled_ms * MS, WALL + (polled_ms + 1) * MS, taken)
    return [(record.topic, record.received / 1e9) for record in records]


def test_a_message_is_logged_at_the_tick_before_it_was_sent_however_late_it_is_taken():
    times, clock = LogTimes('clock'), [tick(10, 5), tick(30, 6), tick(50, 7)]
    odom = [(WALL + sent * MS, b'') for sent in (20, 40, 61)]
    first = logged(times, 60, odom=odom, clock=clock)
    assert first == [('clock', 5), ('odom', 5), ('clock', 6), ('odom', 6), ('clock', 7)]
    assert logged(times, 160, clock=[tick(70, 8)]) == [('odom', 7), ('clock', 8)]


def test_a_recorder_that_is_late_for_the_start_keeps_the_order():
    clock, frames = [tick(10, 5), tick(510, 6)], [(WALL + sent * MS, b'') for sent in (20, 520)]
    assert logged(LogTimes('clock'), 1500, clock=clock, a=frames, b=frames) == [
        (topic, time) for time in (5, 6) for topic in ('clock', 'a', 'b')
    ]


def test_log_times_go_on_rising_when_the_clock_starts_again():
    clock = [tick(10, 50), tick(20, 51), tick(30, 0), tick(40, 1)]
    assert [time for _, time in logged(LogTimes('clock'), 60, clock=clock)] == [50, 51, 51, 52]


def test_a_sender_whose_clock_is_an_hour_off_is_logged_now_with_its_own_spacing():
    times, hour = LogTimes(None), 3_600_000
    logged(times, 0)
    poses = [(WALL + (hour + sent) * MS, b'') for sent in (40, 60)]
    records = times.take(WALL + 100 * MS, WALL + 101 * MS, {'pose': poses}) + times.rest()
    assert [record.received for record in records] == [WALL + 81 * MS, WALL + 101 * MS]
