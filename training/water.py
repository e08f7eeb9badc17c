"""Open water that is not plain: waves, reflections of sky and shore, sun glitter and foam.

A random wave spectrum gives the slopes of the surface, and each slope mirrors its own part of the
surroundings (Cox and Munk's facet model). Lengths are pixels, and the usual brightness is 1.
"""

import cv2
import numpy as np
from layouts import SIZE, Random, log_uniform, noise, ramp, rough_noise
from scipy import fft

_ROWS, _COLS = np.mgrid[:SIZE, :SIZE].astype(np.float32)


def across(rng: Random, angle: float | None = None) -> np.ndarray:
    """Return a plane that rises by 1 across the picture, through 0 at its middle."""
    angle = rng.uniform(0, 2 * np.pi) if angle is None else angle
    return (
        (_COLS - SIZE / 2) * float(np.cos(angle)) + (_ROWS - SIZE / 2) * float(np.sin(angle))
    ) / SIZE


def waves(rng: Random, longest: float, shortest: float, angle: float, squash: float) -> np.ndarray:
    """Return two slopes of unit variance, with crests `squash` times as long as they are wide."""
    down, right = np.meshgrid(fft.fftfreq(SIZE), fft.rfftfreq(SIZE), indexing='ij')
    turned = ((right + 1j * down) * np.exp(-1j * angle)).astype(np.complex64)
    along, beside = turned.real, squash * turned.imag
    number = np.hypot(along, beside) + 1e-6
    band = np.exp(-np.minimum((longest * number) ** -2 + (shortest * number) ** 2, 30))
    heights = (
        band * number ** -rng.uniform(1.6, 2.8) * np.exp(7j * rng.random(number.shape, np.float32))
    )
    slopes = fft.irfft2(np.array([along, beside]) * heights * 1j).astype(np.float32)
    return slopes / slopes.std(axis=(1, 2), keepdims=True)


def mirrored(plane: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    cols, rows = np.float32(np.array([_COLS, _ROWS]) + shifts)
    return cv2.remap(plane, cols, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)


def harbour(rng: Random) -> np.ndarray:
    """Return hulls, walls with windows, and masts, all of which hang from the top row."""
    view, depth = np.ones((SIZE, SIZE), np.float32), rng.uniform(0.2, 1) * SIZE
    if rng.random() < 0.4:  # before a dark hill
        view *= 1 - rng.uniform(0.3, 0.8) * ramp((depth - _ROWS) / 20 + rough_noise(rng, 60))
    for _ in range(rng.integers(1, 7)):
        half, middle = log_uniform(rng, 6, 110), rng.uniform(0, SIZE)
        eaves = depth * rng.uniform(0.1, 1) - rng.uniform(0, 1.2) * np.abs(_COLS - middle)
        wall = (np.abs(_COLS - middle) < half) & (eaves > _ROWS)
        panes = np.sin(_COLS / rng.uniform(2, 9)) + np.sin(_ROWS / rng.uniform(3, 14)) > 1
        shade = log_uniform(rng, 0.15, 2.5) * (1 - rng.uniform(-0.1, 0.6) * panes)
        view = np.where(wall, shade * np.exp(0.15 * rough_noise(rng, 30)), view)
    for _ in range(rng.integers(12)):
        left, width = rng.integers(SIZE), round(log_uniform(rng, 1, 9))
        view[: rng.integers(SIZE), left : left + width] = log_uniform(rng, 0.2, 2)
    return np.float32(view)


def surroundings(rng: Random) -> np.ndarray:
    """Return what still water would mirror: clouds, and a harbour or a dark, wooded shore."""
    clouds = ramp(log_uniform(rng, 0.3, 3) * (rough_noise(rng, 130) - rng.uniform(-0.5, 1)))
    sky, kind = 1 + log_uniform(rng, 0.05, 1.2) * clouds, rng.random()
    if kind < 0.3:
        return sky
    sky **= rng.uniform(0, 0.6)
    if kind < 0.6:
        return sky * harbour(rng)
    profile = rough_noise(rng, log_uniform(rng, 12, 160))[0]
    fan = 1 + rng.uniform(-1.2, 1.2) * (_ROWS / SIZE - 0.5)  # upright things point at the camera
    skyline = profile[((_COLS - SIZE / 2) * fan + SIZE / 2).astype(int) % SIZE]
    shore = ramp(
        6 * (skyline + rng.uniform(0, 5) * across(rng, np.pi / 2) - rng.uniform(-0.5, 1.8))
    )
    detail = np.exp(rng.uniform(0, 0.5) * rough_noise(rng, 25))
    return np.float32(sky + shore * (rng.uniform(0.08, 0.7) * detail - sky))


def glitter(rng: Random, slopes: np.ndarray) -> np.ndarray:
    """Return the sun's image in the facets that face it."""
    tilt = np.float32(rng.uniform(0.3, 3.2) + rng.uniform(0, 5) * across(rng))
    tilt += rng.uniform(0, 0.7) * noise(rng, log_uniform(rng, 30, 120))
    off = (slopes[0] - tilt) ** 2 + (rng.uniform(0.1, 1) * slopes[1]) ** 2
    if rng.random() < 0.5:  # only the steepest faces reach it
        off = np.maximum(np.abs(tilt) + 0.6 - slopes[0], 0) ** 2
    sparks = np.exp(-np.minimum(off / log_uniform(rng, 0.1, 0.5) ** 2, 30))
    halo = cv2.GaussianBlur(sparks, (0, 0), rng.uniform(1, 4))
    return log_uniform(rng, 1, 25) * (sparks + rng.uniform(0, 0.2) * halo)


def foam(rng: Random, angle: float, squash: float) -> np.ndarray:
    """Return the share that is white: ragged caps, and the lace that they leave behind."""
    size = log_uniform(rng, 40, 250)
    swell = waves(rng, size, size / rng.uniform(4, 12), angle, squash * rng.uniform(1, 2))[0]
    swell += rng.uniform(0, 0.7) * noise(rng, 150) - rng.uniform(0.6, 2.8)
    if rng.random() < 0.3:  # a ship's wake
        band = (across(rng) + rng.uniform(-0.3, 0.3)) / rng.uniform(0.08, 0.35)
        swell = 0.5 * swell + rng.uniform(1, 2) - np.minimum(band**2, 5)
    grain, lace = waves(rng, log_uniform(rng, 8, 40), rng.uniform(1.5, 4), angle, squash)
    caps = ramp(rng.uniform(0.7, 3) * (swell + rng.uniform(0.25, 0.7) * grain))
    threads = np.exp(-np.abs(lace) / rng.uniform(0.15, 0.6)) * ramp(0.7 * swell + rng.uniform(0, 1))
    return np.maximum(caps * (0.85 + 0.1 * lace), rng.uniform(0.2, 0.8) * threads)


def paint_water(rng: Random) -> np.ndarray:
    """Return the brightness of open water."""
    angle = rng.uniform(0, np.pi) if rng.random() < 0.6 else np.pi / 2
    longest, squash = log_uniform(rng, 7, 160), log_uniform(rng, 1, 5)
    slopes = waves(rng, longest, max(longest / log_uniform(rng, 2, 30), 1.5), angle, squash)
    way = np.float32([np.cos(angle), np.sin(angle)])[:, None, None]
    crests = way * cv2.GaussianBlur(slopes[0], (0, 0), min(longest / 12, 4)) * rng.uniform(0, 0.08)
    slopes = np.array([mirrored(each, longest * crests) for each in slopes])
    slopes *= np.exp(rng.uniform(0, 0.5) * noise(rng, log_uniform(rng, 40, 200)))  # gusts, slicks
    facing = slopes[0] + rng.uniform(-0.2, 0.25) * np.minimum(slopes[0] ** 2, 6)
    if rng.random() < 0.25:  # a facet mirrors either bright sky or dark
        facing = 1.5 * np.tanh(rng.uniform(0.7, 2.5) * (facing - rng.uniform(-1, 1.5)))
    is_calm = rng.random() < 0.35
    steepness = log_uniform(rng, 0.004, 0.06) if is_calm else log_uniform(rng, 0.02, 0.4)
    level = steepness * facing + log_uniform(rng, 0.15 if is_calm else 0.03, 1.8) * across(rng)
    level += log_uniform(rng, 0.005, 0.16) * rough_noise(rng, log_uniform(rng, 25, 200))
    water = np.exp(np.clip(level, -2, 1.3))
    if rng.random() < (0.7 if is_calm else 0.35):
        # Ripples too small to be seen draw each reflection out towards the camera.
        view = cv2.GaussianBlur(surroundings(rng), (0, 0), 0.6, sigmaY=log_uniform(rng, 0.6, 8))
        water *= mirrored(view, log_uniform(rng, *((0.7, 14) if is_calm else (2, 35))) * slopes)
    if is_calm:
        return water.astype(np.float32)
    if rng.random() < 0.33:
        water += log_uniform(rng, 0.5, 4) * foam(rng, angle, squash)
    if rng.random() < 0.45:
        if rng.random() < 0.5:  # it is the ripples on the waves that flash
            ripples = waves(rng, log_uniform(rng, 6, 25), rng.uniform(2.5, 7), angle, squash**0.5)
            slopes = 0.5 * slopes + 0.85 * ripples
        water += glitter(rng, slopes)
    return water.astype(np.float32)
