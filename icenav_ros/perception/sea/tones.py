"""Brings pictures of any gamma, and dim or glaring ones, nearer to one look."""

import cv2
import numpy as np

from icenav_ros.perception.sea.scales import detail, resized, resized_mask
from icenav_ros.world.arrays import Mask

_POWERS = (0.4, 2.5)
_SQUARE = np.ones((7, 7), np.uint8)  # spans a shore


def straightened(shade: np.ndarray, seen: Mask) -> np.ndarray:
    """Return a picture that runs from 0 to 1, to a power that makes its edges mid-grey."""
    scale = min(0.7 * detail(shade, seen), 1.0)
    inside = cv2.erode(resized_mask(seen, scale).astype(np.uint8), _SQUARE) > 0
    smooth = cv2.blur(resized(shade, scale), (3, 3)).clip(0.001, 1)
    samples = smooth, cv2.erode(smooth, _SQUARE), cv2.dilate(smooth, _SQUARE)
    middle, dark, bright = (each[inside][:: inside.size // 200_000 + 1] for each in samples)
    power = 1.0
    for _ in range(4 if len(middle) else 0):
        steps = bright**power - dark**power
        level = np.average(middle**power, weights=steps**4 + 1e-12)
        power = float(np.clip(power * np.log(0.5) / np.log(min(level, 0.99)), *_POWERS))
    return np.asarray(np.maximum(shade, 0) ** np.float32(power))
