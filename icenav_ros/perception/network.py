"""Runs the learnt models, by OpenCV: a U-Net for each profile, and two perceptrons for `sea`.

Their weights come from the scripts in training/, which see only generated pictures.
"""

import itertools
import threading
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import cv2
import numpy as np

FOLDER = Path(__file__).with_name('models')
_STRIDE = 16
_TILE, _MARGIN = 768, 64  # px; tiles bound the memory that a large picture takes
_Span = tuple[slice, slice]  # of a tile along one axis, and the part of the tile that it decides
_lock = threading.Lock()  # a loaded model holds its input


def run(model: str, values: np.ndarray) -> np.ndarray:
    """Return the chances that a model gives for a batch of inputs."""
    with _lock:
        net = _loaded(FOLDER / f'{model}.onnx')
        net.setInput(np.ascontiguousarray(values, np.float32))
        return np.array(net.forward())


@cache
def _loaded(file: Path) -> 'cv2.dnn.Net':
    return cv2.dnn.readNetFromONNX(np.fromfile(file, np.uint8))


def predict(model: str, features: np.ndarray) -> np.ndarray:
    """Return a U-Net's chances, of 255, for planes whose last is 1 where nothing is seen."""
    _, rows, cols = features.shape
    seen = features[-1] == 0
    features = np.pad(features, ((0, 0), (0, -rows % _STRIDE), (0, -cols % _STRIDE)), 'symmetric')

    def tile(down: _Span, across: _Span) -> np.ndarray:
        chances = run(model, features[None, :, down[0], across[0]])[0, :, down[1], across[1]]
        return np.asarray(255 * chances + 0.5, np.uint8)

    downs, acrosses = (list(_spans(size)) for size in features.shape[1:])
    chances = np.block([[tile(down, across) for across in acrosses] for down in downs])
    return chances[:, :rows, :cols] * seen


def _spans(size: int) -> Iterator[_Span]:
    count = -(-size // _TILE)
    cuts = [size // _STRIDE * index // count * _STRIDE for index in range(count + 1)]
    for start, stop in itertools.pairwise(cuts):
        first = max(start - _MARGIN, 0)
        yield slice(first, stop + _MARGIN), slice(start - first, stop - first)
