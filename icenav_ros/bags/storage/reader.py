"""Reading any rosbag2. The data files are believed, since metadata is often stale or lost."""

import copy
import dataclasses
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.interfaces import Connection
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.typesys.store import Typestore

from icenav_ros.bags.storage import zstd
from icenav_ros.bags.storage.files import Storage, data_files, open_storage
from icenav_ros.bags.storage.topics import Topic, installed_definition, typestore_of
from icenav_ros.world.errors import InputError

MAX_MESSAGE_BYTES = 2**28


class Record(NamedTuple):
    """One message as it is stored."""

    topic: str
    received: int  # ns, on the recorder's clock
    data: bytes  # CDR


class Bag:
    """An open bag: SQLite or MCAP, split, compressed or cut short. Use it in a `with`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: dict[str, Topic] = {}
        self._typestores: dict[str, Typestore] = {}
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix='icenav-')))
            with _blamed_on(path):
                self.files = data_files(path)
            self._storages: list[Storage] = []
            for index, file in enumerate(self.files):
                with _blamed_on(file):
                    self._storages.append(open_storage(file, scratch / str(index)))
                stack.callback(self._storages[-1].close)
                for connection in self._storages[-1].connections:
                    self._count(connection)
            self.close = stack.pop_all().close
        spans = [each.metadata for each in self._storages if each.metadata.message_count]
        self.start = min((span.start_time for span in spans), default=0)  # ns
        self.end = max((span.end_time - 1 for span in spans), default=0)  # ns

    def __enter__(self) -> 'Bag':
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """Yield the stored messages of some topics in the order they were received."""
        for file, storage in zip(self.files, self._storages, strict=True):
            wanted = [each for each in storage.connections if each.topic in topics]
            if not wanted:
                continue
            with _blamed_on(file):
                for connection, received, data in _read(storage, wanted):
                    yield Record(connection.topic, received, _unpacked(data))

    def decode(self, record: Record) -> Any:
        """Return a message with the attributes that rclpy would give it."""
        topic = self.topics[record.topic]
        with _blamed_on(f'{self.path}: {topic.name}'):
            if topic.type not in self._typestores:
                definition = topic.definition or installed_definition(topic.type)
                self._typestores[topic.type] = typestore_of(topic.type, definition)
            return _deserialised(record.data, topic.type, self._typestores[topic.type])

    def messages(self, topic: str | None) -> Iterator[Any]:
        """Yield the decoded messages of one topic; nothing for a topic that is not there."""
        return map(self.decode, self.records([topic] if topic else []))

    def _count(self, connection: Connection) -> None:
        qos = tuple(getattr(connection.ext, 'offered_qos_profiles', ()))
        first = Topic(connection.topic, connection.msgtype, connection.msgdef.data, qos)
        topic = self.topics.get(first.name, first)
        self.topics[topic.name] = dataclasses.replace(
            topic, count=topic.count + connection.msgcount
        )


def _read(storage: Storage, wanted: list[Connection]) -> Iterator[tuple[Connection, int, bytes]]:
    if isinstance(storage, McapReader) and not storage.chunks:
        # With no index: take the file's own order, and a file position that no one else moves.
        scanner = copy.copy(storage)
        with storage.path.open('rb') as scanner.bio:
            yield from scanner.messages_scan(wanted)
    else:
        yield from storage.messages(wanted)


def _deserialised(data: bytes, type_name: str, store: Typestore) -> Any:
    """Fast DDS may leave spare bytes after a message, which `store.deserialize_cdr` refuses."""
    layout = store.get_msgdef(type_name)
    readers = {b'\0\0': layout.deserialize_cdr_be, b'\0\1': layout.deserialize_cdr_le}
    if data[:2] not in readers:
        raise ValueError('a message is not plain CDR')
    return readers[data[:2]](data[4:], 0, layout.cls, store)[0]


def _unpacked(data: bytes) -> bytes:
    """Undo compression of single messages. CDR begins with a zero, so there is no doubt."""
    if not data.startswith(zstd.MAGIC):
        return data
    decompressor = zstd.ZstdDecompressor()
    unpacked = decompressor.decompress(data, MAX_MESSAGE_BYTES)
    if not decompressor.eof:
        raise ValueError(f'a message is cut short or over {MAX_MESSAGE_BYTES // 2**20} MiB')
    return unpacked


@contextmanager
def _blamed_on(source: object) -> Iterator[None]:
    """Name the file in any failure to parse it: the libraries raise all kinds."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f'{source}: cannot be read: {error.strerror or error}') from error
    except Exception as error:
        raise InputError(f'{source}: damaged: {str(error) or type(error).__name__}') from error
