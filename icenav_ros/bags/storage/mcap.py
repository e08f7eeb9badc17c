"""MCAP files (mcap.dev/spec) that survive their writer's death.

The writers of rosbags and rosbag2 hold data back and write the index only when they close. This one
ends every batch with a full index, so that any MCAP reader opens the file while it still grows.
"""

import enum
import io
import os
import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from icenav_ros.bags.storage import zstd

MAGIC = b'\x89MCAP0\r\n'
_PREFIX = struct.Struct('<BQ')  # of every record: its kind and its length


class _Kind(enum.IntEnum):
    HEADER = 0x01
    FOOTER = 0x02
    SCHEMA = 0x03
    CHANNEL = 0x04
    MESSAGE = 0x05
    CHUNK = 0x06
    MESSAGE_INDEX = 0x07
    CHUNK_INDEX = 0x08
    STATISTICS = 0x0B
    DATA_END = 0x0F


class Channel(NamedTuple):
    """A topic, as MCAP describes it."""

    topic: str
    type: str
    definition: str
    metadata: Mapping[str, str]


class Message(NamedTuple):
    """A serialised message."""

    channel: int  # its index in the list of channels
    time: int  # ns
    data: bytes


class McapFile:
    """A growing MCAP file that is whole after every `append`, and merely cut short during one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.counts: Counter[int] = Counter()  # messages on each channel
        self.start = self.end = 0  # ns, of the first and the last message
        self.size = 0  # bytes, without the index
        self._file = path.open('xb', buffering=0)
        self._schemas: list[bytes] = []
        self._channels: list[bytes] = []
        self._chunk_indexes: list[bytes] = []
        self._tail = b''
        header = MAGIC + _record(_Kind.HEADER, _text('ros2'), _text('icenav_ros'))
        try:
            self._extend(header, _ending(b'', 0))
        except OSError:
            self._file.close()
            path.unlink()
            raise

    def append(self, channels: Sequence[Channel], chunks: Sequence[Sequence[Message]]) -> None:
        """Store chunks, each in time order, given all channels so far. Undone on a full disk."""
        new = list(enumerate(channels))[len(self._channels) :]
        schemas = self._schemas + [_schema(*each) for each in new]
        described = self._channels + [_channel(*each) for each in new]
        data = b''.join(schemas[len(self._schemas) :] + described[len(self._channels) :])
        indexes = list(self._chunk_indexes)
        for messages in filter(None, chunks):
            chunk, index = _chunk(messages, self.size + len(data))
            data += chunk
            indexes.append(index)
        added = [message for messages in chunks for message in messages]
        times = [message.time for message in added] + [self.start, self.end] * bool(self.counts)
        start, end = min(times, default=0), max(times, default=0)
        counts = self.counts + Counter(message.channel for message in added)
        statistics = _statistics(counts, len(channels), len(indexes), start, end)
        summary = b''.join([*schemas, *described, *indexes, statistics])
        self._extend(data, _ending(summary, self.size + len(data)))
        self._schemas, self._channels, self._chunk_indexes = schemas, described, indexes
        self.counts, self.start, self.end = counts, start, end

    def close(self) -> None:
        """Put the file on the disk and close it."""
        with self._file:
            os.fsync(self._file.fileno())

    def _extend(self, data: bytes, tail: bytes) -> None:
        try:
            self._replace_tail(data + tail)
        except OSError:
            with suppress(OSError):
                self._replace_tail(self._tail)  # it fitted a moment ago
            raise
        self.size, self._tail = self.size + len(data), tail

    def _replace_tail(self, data: bytes) -> None:
        # Cutting first means that a kill leaves a prefix, never an old index over new data.
        self._file.truncate(self._file.seek(self.size))
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]


class SealedView:
    """An MCAP file as if it had been closed after its last whole record. The file is untouched."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open('rb') as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - len(MAGIC), len(MAGIC)))
            self.was_cut = file.read() != MAGIC
            self._whole = _length_of_whole_data(file, size) if self.was_cut else size

    def open(self, _mode: str) -> BinaryIO:
        """Return a stream of the sealed file."""
        if not self.was_cut:
            return self._path.open('rb')
        return io.BufferedReader(_Joined(self._path, self._whole, _ending(b'', 0)))


class _Joined(io.RawIOBase):
    """The first bytes of a file, followed by other bytes."""

    def __init__(self, path: Path, length: int, ending: bytes) -> None:
        self._file, self._length, self._ending = path.open('rb', buffering=0), length, ending

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            return self._file.seek(self._length + len(self._ending) + offset)
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        position = self._file.tell()
        if position < self._length:
            return self._file.readinto(memoryview(buffer)[: self._length - position])
        data = self._ending[position - self._length :][: len(buffer)]
        buffer[: len(data)] = data
        self._file.seek(position + len(data))
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()


def _length_of_whole_data(file: BinaryIO, size: int) -> int:
    position = file.seek(len(MAGIC))
    while position + _PREFIX.size <= size:
        kind, length = _PREFIX.unpack(file.read(_PREFIX.size))
        # A power cut can leave zeros where data was due.
        if kind in (0, _Kind.DATA_END) or position + _PREFIX.size + length > size:
            break
        position = file.seek(length, os.SEEK_CUR)
    return position


def _record(kind: _Kind, *fields: bytes) -> bytes:
    return b''.join([_PREFIX.pack(kind, sum(map(len, fields))), *fields])


def _sized(*parts: bytes) -> bytes:
    return b''.join([struct.pack('<I', sum(map(len, parts))), *parts])


def _text(text: str) -> bytes:
    return _sized(text.encode())


def _schema(index: int, channel: Channel) -> bytes:
    texts = map(_text, (channel.type, 'ros2msg', channel.definition))
    return _record(_Kind.SCHEMA, struct.pack('<H', index + 1), *texts)


def _channel(index: int, channel: Channel) -> bytes:
    ids = struct.pack('<HH', index + 1, index + 1)
    metadata = _sized(*(_text(text) for pair in channel.metadata.items() for text in pair))
    return _record(_Kind.CHANNEL, ids, _text(channel.topic), _text('cdr'), metadata)


def _chunk(messages: Sequence[Message], position: int) -> tuple[bytes, bytes]:
    """Return a chunk with its message indexes, and its entry in the file's index."""
    content = bytearray()
    entries: dict[int, list[bytes]] = defaultdict(list)
    for channel, time, data in messages:
        entries[channel + 1].append(struct.pack('<QQ', time, len(content)))
        content += _record(_Kind.MESSAGE, struct.pack('<HIQQ', channel + 1, 0, time, time), data)
    packed = zstd.compress(content, level=1)
    span = struct.pack('<QQ', messages[0].time, messages[-1].time)
    check = struct.pack('<QI', len(content), zlib.crc32(content))
    chunk = _record(_Kind.CHUNK, span, check, _text('zstd'), struct.pack('<Q', len(packed)), packed)
    indexes, offsets = b'', []
    for channel_id, pairs in entries.items():
        offsets.append(struct.pack('<HQ', channel_id, position + len(chunk) + len(indexes)))
        indexes += _record(_Kind.MESSAGE_INDEX, struct.pack('<H', channel_id), _sized(*pairs))
    return chunk + indexes, _record(
        _Kind.CHUNK_INDEX,
        span,
        struct.pack('<QQ', position, len(chunk)),
        _sized(*offsets),
        struct.pack('<Q', len(indexes)),
        _text('zstd'),
        struct.pack('<QQ', len(packed), len(content)),
    )


def _statistics(counts: Counter[int], channels: int, chunks: int, start: int, end: int) -> bytes:
    totals = struct.pack('<QHIIIIQQ', counts.total(), channels, channels, 0, 0, chunks, start, end)
    each = (struct.pack('<HQ', index + 1, counts[index]) for index in range(channels))
    return _record(_Kind.STATISTICS, totals, _sized(*each))


def _ending(summary: bytes, position: int) -> bytes:
    """Return all that follows the data, which ends at `position`. Zero checksums mean none."""
    data_end = _record(_Kind.DATA_END, struct.pack('<I', 0))
    summary_start = position + len(data_end) if summary else 0
    footer = _record(_Kind.FOOTER, struct.pack('<QQI', summary_start, 0, 0))
    return data_end + summary + footer + MAGIC
