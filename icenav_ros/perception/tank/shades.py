"""What a tank says of how its ice looks: bright, dark, or unlike a frame of the empty tank."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from icenav_ros.perception.contrast import UnusableFrameError, greyscale, whiteness
from icenav_ros.perception.exposure import noise_of
from icenav_ros.perception.files.films import pictures_in
from icenav_ros.perception.files.pictures import load_picture
from icenav_ros.perception.tank.levels import DOUBTFUL, ICE, Contrast, Levels
from icenav_ros.world.cameras.model import Pixels
from icenav_ros.world.errors import InputError
from icenav_ros.world.settings.perception import PerceptionSettings

_MOST_DRIFT = 1.3  # by which the exposure may differ from that of the empty tank
_BINS = 41
_UNLIKE = 'hardly any of it looks like the empty tank; has the light or the camera changed?'


def empty_frame(settings: PerceptionSettings, camera: str | None = None) -> Pixels | None:
    """Return the picture that `empty_tank` names, or a `camera`'s in the folder that it names."""
    if not settings.empty_tank:
        return None
    path = Path(settings.empty_tank).expanduser()
    if camera is not None and path.is_dir():
        found = [file for file in pictures_in(path) if file.stem == camera]
        if not found:
            raise InputError(f'perception.empty_tank: {path} has no picture such as {camera}.png')
        path = found[0]
    return load_picture(path, upright=camera is None).pixels


def tank_contrast(
    pixels: Pixels,
    lay: Callable[[Pixels], Pixels],
    seen: Pixels,
    settings: PerceptionSettings,
    levels: Levels,
    empty: Pixels | None = None,
) -> tuple[Contrast, Pixels]:
    """Return the contrast of a frame, which `lay` puts on the grid of `seen`, and its greys."""
    if empty is not None:
        if empty.shape[:2] != pixels.shape[:2]:
            sizes = (*pixels.shape[1::-1], *empty.shape[1::-1])
            raise InputError('the frame is {} x {}, but the empty tank is {} x {}'.format(*sizes))
        if empty.ndim != pixels.ndim:
            pixels, empty = greyscale(pixels), greyscale(empty)
        laid = lay(pixels)
        return change_contrast(laid, lay(empty), seen), greyscale(laid)
    if settings.ice_shade == 'dark':
        grey = greyscale(lay(pixels))
        negative = cv2.convertScaleAbs(255 - grey, alpha=0.9)  # never clipped
        return levels.contrast(negative, seen), grey
    white = whiteness(lay(pixels))
    return levels.contrast(white, seen), white


def change_contrast(pixels: Pixels, empty: Pixels, seen: Pixels) -> Contrast:
    """Return how far each pixel differs from the `empty` tank, which has the same shape."""
    if not seen.any():
        raise UnusableFrameError('none of it is in view')
    now, before = (np.atleast_3d(each).astype(np.float32) for each in (pixels, empty))
    difference = now - _drift(now[seen > 0], before[seen > 0]) * before
    least = max(4 * noise_of(difference[..., 0], seen > 0), 6)
    change = cv2.medianBlur(np.abs(difference).max(axis=2), 3)
    changed = change[(change > least) & (seen > 0)]
    typical = max(float(np.median(changed)) if len(changed) else 0, 2.5 * least)
    # Ice over a marking differs by less than elsewhere, so a third of the usual change is enough.
    third = max(typical / 3, least)
    contrast = np.interp(change, [0, third, 2 * third, 4 * third], [0, ICE / 2, 0.9 * ICE, ICE])
    if len(changed) > 0.95 * cv2.countNonZero(seen):
        return Contrast(seen & DOUBTFUL, _UNLIKE)
    return Contrast(contrast.astype(np.uint8) & seen)


def _drift(now: np.ndarray, before: np.ndarray) -> float:
    """Return the commonest ratio of two exposures that is near 1: that of the open water."""
    every = len(now) // 50_000 + 1
    ratios = np.log((now[::every].mean(axis=1) + 1) / (before[::every].mean(axis=1) + 1))
    counts, edges = np.histogram(ratios, _BINS, (-np.log(_MOST_DRIFT), np.log(_MOST_DRIFT)))
    counts = np.convolve(counts, [1, 2, 3, 2, 1], 'same') / 3
    middles = (edges[1:] + edges[:-1]) / 2
    padded = np.pad(counts, 1, mode='edge')
    is_peak = (counts >= padded[:-2]) & (counts >= padded[2:]) & (counts > 0.04 * len(ratios))
    peaks = middles[is_peak & (counts > 0.15 * counts.max())]
    return float(np.exp(peaks[np.abs(peaks).argmin()])) if len(peaks) else 1.0
