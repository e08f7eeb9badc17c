"""A recorded run seen from above, as a WebM video, which OpenCV writes and browsers play."""

import bisect
import logging
import math
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from icenav_ros.bags.recording import Recording
from icenav_ros.bags.report.history import History
from icenav_ros.bags.streams import Queue
from icenav_ros.study.plots import ChannelPlot
from icenav_ros.world.errors import InputError
from icenav_ros.world.field import Field
from icenav_ros.world.messages import read_ice
from icenav_ros.world.pose import Pose

FRAME_RATE = 12  # Hz
_MAX_FRAMES = 240
_MAX_PIXELS = 450_000  # encoding takes most of a report's time
_LEAST_STEP = 0.5  # s of the run between frames
_TRACK_POINTS = 1000
_log = logging.getLogger(__name__)


def frames(
    recording: Recording, history: History, field: Field | None
) -> Iterator[NDArray[np.uint8]]:
    """Yield RGB pictures of what the stack knew: the ice, the path, the track and the ship."""
    states, hull = history.states, recording.settings().vessel.hull()
    plot = ChannelPlot(field or states[:, 1:3], dpi=100)
    plot.freeze()
    topic = recording.topic('ice')
    fields = Queue((r.received, r) for r in recording.bag.records([topic] if topic else []))
    paths, stride = Queue(recording.paths()), len(states) // _TRACK_POINTS + 1
    ice = path = None
    count = np.clip(round(np.ptp(states[:, 0]) / _LEAST_STEP), 2, _MAX_FRAMES)
    # A player shows the first frame until it is started, so that one should have ice.
    first = bisect.bisect(history.received[:-1], fields.head[0]) if fields.head else 0
    for index in np.linspace(first, len(states) - 1, count).astype(int):
        for record in list(fields.until(history.received[index]))[-1:]:
            with suppress(InputError):
                ice = read_ice(recording.bag.decode(record))
        path = [path, *(each for _, each in paths.until(history.received[index]))][-1]
        drawn = [] if ice is None else [plot.add_floes(ice.outlines), plot.add_unseen(ice.unseen)]
        drawn += [plot.add_path(path.poses)] if path else []
        drawn.append(plot.add_track(states[: index + 1 : stride, 1:]))
        drawn.append(plot.add_ship(hull, Pose(*states[index, 1:4])))
        yield plot.frame(drawn, f'{states[index, 0]:.0f} s')


def encode(pictures: Iterable[NDArray[np.uint8]]) -> bytes | None:
    """Return a WebM file's bytes, or None where OpenCV was built without the VP8 codec."""
    with tempfile.TemporaryDirectory(prefix='icenav-') as folder:
        file, writer = Path(folder, 'run.webm'), None
        for picture in pictures:
            scale = min(math.sqrt(_MAX_PIXELS / picture[..., 0].size), 1)
            height, width = (2 * int(scale * side / 2) for side in picture.shape[:2])
            if writer is None:
                with _quiet():
                    codec = cv2.VideoWriter.fourcc(*'VP80')
                    writer = cv2.VideoWriter(str(file), codec, FRAME_RATE, (width, height))
                if not writer.isOpened():
                    _log.warning('this OpenCV cannot write WebM, so the report has no video')
                    return None
            fitted = cv2.resize(picture, (width, height), interpolation=cv2.INTER_AREA)
            writer.write(cv2.cvtColor(fitted, cv2.COLOR_RGB2BGR))
        if writer is None:
            return None
        writer.release()
        return file.read_bytes()


@contextmanager
def _quiet() -> Iterator[None]:
    """OpenCV prints that WebM does not support the codec's tag, and then works."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open('wb') as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
