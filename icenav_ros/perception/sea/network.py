"""A small U-Net that marks ice, floe interiors and floe cores in a grey picture of pack ice.

The weights come from training/train_sea_network.py, which sees only generated pictures. Inference
is plain numpy.
"""

from functools import cache
from pathlib import Path

import cv2
import numpy as np

WEIGHTS_FILE = Path(__file__).with_name('network.npz')
LEVELS = 4
STRIDE = 2**LEVELS
_TILE, _TILE_MARGIN = 1024, 96  # px; tiles bound the memory that a large picture takes


def contrast_features(grey: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Return the network's input, (rows, cols, 4): contrast at three scales, and what is unseen."""
    weight = seen.astype(np.float32)

    def local_mean(values: np.ndarray, sigma: float) -> np.ndarray:
        stacked = cv2.merge([values * weight, weight])
        coarse = cv2.resize(stacked, None, fx=1 / 8, fy=1 / 8, interpolation=cv2.INTER_AREA)
        coarse = cv2.GaussianBlur(coarse, (0, 0), sigma / 8)
        return cv2.resize(coarse[..., 0] / (coarse[..., 1] + 1e-4), grey.shape[::-1])

    level = np.log(grey.astype(np.float32) + 6)
    # Only the whole picture can tell wide open water from the middle of a wide floe.
    mean, overall = (each.item() for each in cv2.meanStdDev(level, mask=seen.astype(np.uint8)))
    features = [weight * np.clip((level - mean) / (overall + 0.02), -4, 4)]
    for sigma in (20, 70):
        contrast = level - local_mean(level, sigma)
        spread = np.sqrt(local_mean(contrast**2, 1.5 * sigma) + (0.3 * overall) ** 2) + 0.02
        features.append(weight * np.clip(contrast / spread, -4, 4))
    return np.dstack([*features, 1 - weight])


def predict(grey: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Return, (rows, cols, 3), each pixel's chance of being ice, interior and core."""
    rows, cols = grey.shape
    padding = ((0, -rows % STRIDE), (0, -cols % STRIDE))
    features = contrast_features(np.pad(grey, padding, 'reflect'), np.pad(seen, padding, 'reflect'))
    logits = np.empty_like(features[..., :3])
    for row in range(0, rows, _TILE):
        for col in range(0, cols, _TILE):
            top, left = max(row - _TILE_MARGIN, 0), max(col - _TILE_MARGIN, 0)
            reach = _TILE + _TILE_MARGIN
            tile = _forward(features[top : row + reach, left : col + reach])
            inner = tile[row - top :, col - left :][:_TILE, :_TILE]
            logits[row : row + _TILE, col : col + _TILE] = inner
    return 0.5 + 0.5 * np.tanh(logits[:rows, :cols] / 2)


@cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS_FILE) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def _convolve(values: np.ndarray, layer: str) -> np.ndarray:
    kernel, bias = _weights()[f'{layer}.kernel'], _weights()[f'{layer}.bias']
    rows, cols, size = *values.shape[:2], len(kernel)
    padded = np.pad(values, ((size // 2,) * 2, (size // 2,) * 2, (0, 0)))
    result = np.tile(bias, (rows, cols, 1))
    for row, col in np.ndindex(size, size):
        result += padded[row : row + rows, col : col + cols] @ kernel[row, col]
    return result


def _forward(values: np.ndarray) -> np.ndarray:
    def layer(values: np.ndarray, name: str) -> np.ndarray:
        return np.maximum(_convolve(values, name), 0)

    skips = [layer(values, 'stem')]
    for level in range(LEVELS):
        fine = skips[-1]
        pooled = fine.reshape(len(fine) // 2, 2, -1, 2, fine.shape[2]).max(axis=(1, 3))
        skips.append(layer(layer(pooled, f'down{level}'), f'deepen{level}'))
    values = skips.pop()
    for level in reversed(range(LEVELS)):
        coarse = layer(values, f'narrow{level}').repeat(2, axis=0).repeat(2, axis=1)
        values = layer(coarse + skips.pop(), f'up{level}')
    return _convolve(values, 'head')
