"""What the network is shown: a picture at several scales, in one look whatever its exposure."""

import cv2
import numpy as np

from icenav_ros.world.arrays import Mask

_FINEST_SLOPE = 0.7  # of the steepest that shores get at any scale; finer than that is only blur
_ENLARGED_SLOPE = 0.68  # what doubling a sharp picture leaves of its slopes
_LEAST_SIDE = 24  # px
_MOST_ENLARGED = 16e6  # px, which bounds the memory
_POWERS = (0.4, 2.5)
_SQUARE = np.ones((7, 7), np.uint8)  # spans a shore


def resized(plane: np.ndarray, scale: float) -> np.ndarray:
    """Return a plane at `scale` times its size."""
    size = [max(round(side * scale), 1) for side in plane.shape[::-1]]
    return cv2.resize(plane, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)


def resized_mask(mask: Mask, scale: float) -> Mask:
    """Return where a mask at `scale` times its size is wholly true."""
    return np.asarray(resized(mask * np.uint8(255), scale) > 250)


def scales_for(shade: np.ndarray, seen: Mask, finest: float, step: float) -> list[float]:
    """Return falling scales, `step` apart, from the last that shows more to a thumbnail's."""
    roomiest = max(float(np.sqrt(_MOST_ENLARGED / shade.size)), 1.0)
    scales = [min(detail(shade, seen), finest, roomiest)]
    while np.sqrt(shade.size) * scales[-1] / step > _LEAST_SIDE or len(scales) < 2:
        scales.append(scales[-1] / step)
    return scales


def detail(shade: np.ndarray, seen: Mask) -> float:
    """Return the scale, 2 at most, at which shores begin to look blurred."""
    slopes = [_slope(shade, seen)]
    while min(shade.shape) > 4 * _LEAST_SIDE:
        shade, seen = resized(shade, 0.5), resized_mask(seen, 0.5)
        slopes.append(_slope(shade, seen))
    rising = np.maximum.accumulate([_ENLARGED_SLOPE * slopes[0], *slopes])
    octaves = 1.0 - np.arange(len(rising))
    return float(2 ** np.interp(_FINEST_SLOPE * rising[-1], rising, octaves))


def _slope(shade: np.ndarray, seen: Mask) -> float:
    """Return the typical slope of the edges, however few they are."""
    squares = cv2.Sobel(shade, -1, 1, 0) ** 2 + cv2.Sobel(shade, -1, 0, 1) ** 2
    squares *= cv2.erode(seen.astype(np.uint8), _SQUARE)
    return float(cv2.norm(squares) / np.sqrt(cv2.sumElems(squares)[0] + 1e-9))


def stretched(grey: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Return a picture on a scale from 0 for its darkest water to 1 for its whitest ice."""
    counts = cv2.calcHist([cv2.medianBlur(grey, 3)], [0], seen.astype(np.uint8), [256], [0, 256])
    shares = np.cumsum(counts, dtype=float) / max(counts.sum(), 1)
    least, low, high, most = np.searchsorted(shares, [1e-9, 0.002, 0.998, shares[-1] - 1e-9])
    # One small floe, or one small lead, is too little to show in a percentile.
    low, high = min(low, high - 0.7 * (high - least)), max(high, low + 0.7 * (most - low))
    return (grey.astype(np.float32) - np.float32(low)) / np.float32(max(high - low, 1))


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


def features_of(shade: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Return the input, (4, rows, cols): shade, its contrast at two scales, and what is unseen."""
    weight = seen.astype(np.float32)
    coarse_size = tuple(max(size // 8, 1) for size in shade.shape[::-1])

    def coarse(values: np.ndarray) -> np.ndarray:
        return cv2.resize(values, coarse_size, interpolation=cv2.INTER_AREA)

    shade = np.clip(shade, -0.1, 1.3)
    level = np.log(shade + np.float32(0.25))
    moments = cv2.merge([coarse(weight), coarse(weight * level), coarse(weight * level**2)])
    features = [weight * (3 * shade - 1.8)]
    for sigma in (20, 70):
        count, total, squares = cv2.split(cv2.GaussianBlur(moments, (0, 0), sigma / 8))
        mean = total / (count + 1e-4)
        spread = np.sqrt(np.maximum(squares / (count + 1e-4) - mean**2, 0) + 0.1**2)
        mean, spread = (cv2.resize(each, shade.shape[::-1]) for each in (mean, spread))
        features.append(weight * np.clip((level - mean) / spread, -4, 4))
    return np.stack([*features, 1 - weight])
