"""Random pictures of ice with exact labels: all that the `sea` network ever sees.

Lengths are pixels, and brightness is relative to snow-covered ice.
"""

import cv2
import numpy as np
from sea_layouts import SIZE, Layout, Random, log_uniform, noise, ramp, rough_noise


def paint_between(rng: Random, layout: Layout) -> np.ndarray:
    """Return what floats between the floes, from 0 for open water to 1 for snow."""
    between = np.zeros((SIZE, SIZE), np.float32)
    kind = rng.random()
    if kind < 0.5:  # patches of slush and crumbs
        patches = ramp(noise(rng, 60) * 0.8 + rng.uniform(-0.8, 0.8))
        crumbs = ramp(1.5 * (noise(rng, log_uniform(rng, 2, 5)) - rng.uniform(0.2, 2)))
        slush = rng.uniform(0, 0.3) * (1 + 0.4 * rough_noise(rng, 9))
        between += patches * (slush + rng.uniform(0.1, 0.5) * crumbs)
    elif kind < 0.7:  # packed brash, with leads
        patches = ramp(rng.uniform(1, 6) * (rough_noise(rng, 45) + rng.uniform(-0.3, 1.8)))
        crumbs = noise(rng, log_uniform(rng, 1.3, 4)) + 0.5 * noise(rng, 7)
        brash = rng.uniform(0.15, 0.65) + rng.uniform(0.08, 0.3) * crumbs
        shore = 1 - rng.uniform(0, 0.7) * ramp(layout.depth / 2 + 1 + 0.4 * noise(rng, 9))
        between += patches * np.clip(brash, 0, 1) * shore
    if rng.random() < 0.12:  # grey new ice
        sheet = ramp(8 * (rough_noise(rng, 90) + rng.uniform(-0.5, 0.8)))
        grey = rng.uniform(0.2, 0.5) * (1 + 0.15 * np.round(rough_noise(rng, 50)))
        between = np.maximum(between, sheet * grey)
    return between


def paint_ice(rng: Random, layout: Layout, largest: float) -> np.ndarray:
    """Return the floes' tops, on a scale from 0 for water to 1 for snow."""

    def per_floe(values: np.ndarray) -> np.ndarray:
        return values.astype(np.float32)[layout.labels]

    count, depth = len(layout.radii), np.maximum(layout.depth, 0)
    grey = rng.random(count) < rng.uniform(0, 0.6) * np.minimum(1, 16 / layout.radii)
    top = per_floe(rng.normal(1, rng.uniform(0, 0.1), count) - grey * rng.uniform(0.1, 0.55, count))
    # Each floe shows its own part of a texture, as it would after drifting.
    rows, cols = np.mgrid[:SIZE, :SIZE]
    shuffled = (rows + rng.integers(0, SIZE, count)[layout.labels]) % SIZE, cols
    rim = np.exp(-((depth / per_floe(rng.uniform(1, 3.5) * rng.uniform(0.7, 1.3, count))) ** 2))
    if rng.random() < 0.65:  # flooded hollows
        wet = rough_noise(rng, log_uniform(rng, 7, 24))[shuffled]
        wet += per_floe(rng.normal(rng.uniform(-1.8, 0.4), 0.9, count))
        top *= 1 - rng.uniform(0.15, 0.6) * ramp(wet * rng.uniform(1, 5)) * (1 - rim)
    if rng.random() < 0.5:  # the raised rims of pancakes
        top += rng.uniform(0.05, 0.6) * rim * ramp(0.3 + 0.4 * noise(rng, 9))
    for sign in (1, -0.5):  # ridges and their shadows
        if rng.random() < 0.5:
            lines = np.exp(-((noise(rng, log_uniform(rng, 8, 30)) / rng.uniform(0.1, 0.25)) ** 2))
            top += sign * rng.uniform(0.05, 0.4) * (lines * ramp(noise(rng, 12) - 0.2))[shuffled]
    relief = np.gradient(rough_noise(rng, log_uniform(rng, 5, 16)), axis=rng.integers(2))
    top += log_uniform(rng, 0.01, 0.17) * (relief / relief.std())[shuffled]
    for scale in (2, 6, max(largest * 0.7, 8)):
        top += log_uniform(rng, 0.008, 0.09) * noise(rng, scale)[shuffled]
    slope = np.gradient(np.minimum(depth, rng.uniform(1.5, 5)), axis=rng.integers(2))
    top += rng.normal(0, 0.15) * slope  # a lit side and a shaded one
    if rng.random() < 0.4:  # a wet, sloping shore
        top *= 1 - rng.uniform(0.1, 0.5) * rim * ramp(0.2 + 0.5 * noise(rng, 16))
    if rng.random() < 0.25:  # melt ponds, which keep off the shore
        ponds = rough_noise(rng, log_uniform(rng, 4, 20))[shuffled]
        ponds += per_floe(rng.normal(rng.uniform(-1.2, -0.4), 0.4, count))
        top *= 1 - rng.uniform(0.3, 0.8) * ramp(6 * ponds) * ramp(depth / 2 - 1.5)
    return np.maximum(top, 0.1)


def paint_scene(rng: Random, layout: Layout, largest: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the brightness of the scene, and where it is open water."""
    between = paint_between(rng, layout)
    is_water = ramp((0.14 - cv2.GaussianBlur(between, (0, 0), 1.2)) / 0.1) * ramp(-layout.depth)
    level = rng.uniform(0.03, 0.7) if rng.random() < 0.6 else rng.uniform(0.02, 0.2)
    water = level * (1 + rng.uniform(0, 0.12) * rough_noise(rng, 40))
    if rng.random() < 0.2:  # ripples
        ripples = cv2.blur(noise(rng, log_uniform(rng, 1.5, 5)), (int(rng.integers(1, 9)), 1))
        water += (1 - level) * log_uniform(rng, 0.01, 0.07) * ripples
    water += (1 - level) * between
    skirt = ramp(layout.depth / rng.uniform(2, 5) + 0.6 + 0.3 * noise(rng, 18))
    water += (1 - water) * skirt * rng.uniform(-0.1, 0.4)  # ice under water, round each floe
    top = paint_ice(rng, layout, largest)
    if rng.random() < 0.25:  # snow hides nearly all of it
        top = 1 + log_uniform(rng, 0.03, 0.5) * (top - 1)
    ice = level + (1 - level) * top
    return water + (ice - water) * ramp(layout.depth), is_water


def speckle(rng: Random, scene: np.ndarray) -> np.ndarray:
    """Return a scene with the ponds and shadows that are smaller than a pixel, as dark grain."""
    size = len(scene)
    density = rng.uniform(-2.2, -0.9) + rng.uniform(0.1, 0.6) * rough_noise(rng, 12)
    density += rng.uniform(0, 0.9) * np.exp(-((noise(rng, 30) / 0.12) ** 2))
    density = density[:size, :size] + 2 * np.clip(0.9 - scene, 0, 0.5)
    specks = np.clip(rng.standard_normal(scene.shape, dtype=np.float32) + density, 0, 1.2)
    grain = rng.uniform(0.02, 0.09) * rng.standard_normal(scene.shape, dtype=np.float32)
    return scene * (1 + grain) * (1 - rng.uniform(0.4, 0.8) * specks)


def light_and_cloud(rng: Random, scene: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the scene in uneven light and haze, and where cloud hides it."""
    scene = scene * np.exp(log_uniform(rng, 0.02, 0.6) * noise(rng, rng.uniform(120, 350)))
    scene += log_uniform(rng, 0.005, 0.3) * ramp(0.4 * noise(rng, 300))
    if rng.random() > 0.1:
        return scene, np.zeros_like(scene)
    cloud = ramp(rng.uniform(0.3, 0.8) * (rough_noise(rng, 110) - rng.uniform(0, 1)))
    cloud *= rng.uniform(0.5, 1.2)
    tops = rng.uniform(0.75, 1) + rng.uniform(0.02, 0.1) * rough_noise(rng, 25)
    return scene + (tops - scene) * np.minimum(cloud, 1), ramp((cloud - 0.85) / 0.15)


def expose(rng: Random, scene: np.ndarray) -> np.ndarray:
    """Return 8-bit pixels after a tone curve, noise and compression."""
    scene = np.maximum(scene / np.percentile(scene[::4, ::4], 98), 0) ** log_uniform(rng, 0.55, 1.7)
    pixels = scene * rng.uniform(70, 265)
    pixels += log_uniform(rng, 0.2, 3) * noise(rng, rng.uniform(1, 2))[: len(scene), : len(scene)]
    pixels = np.clip(pixels, 1, 255).astype(np.uint8)
    if rng.random() < 0.2:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(50, 95))]
        pixels = cv2.imdecode(cv2.imencode('.jpg', pixels, quality)[1], cv2.IMREAD_GRAYSCALE)
    return np.maximum(pixels, 1)


def resized(plane: np.ndarray, size: int, how: int = cv2.INTER_AREA) -> np.ndarray:
    return cv2.resize(plane.astype(np.float32), (size, size), interpolation=how)


def photograph(rng: Random, scene: np.ndarray) -> np.ndarray:
    """Return the picture of a ship's camera, which smears, or of a satellite, which is coarse."""
    if rng.random() < 0.52:
        sharp = cv2.GaussianBlur(scene, (0, 0), rng.uniform(0.3, 0.8))
        smear = cv2.GaussianBlur(scene, (0, 0), rng.uniform(0.5, 1.8), sigmaY=rng.uniform(0.7, 2.8))
        share = ramp(0.5 * noise(rng, 250) + rng.uniform(-0.6, 0.4))
        return expose(rng, sharp + (smear - sharp) * share)
    size, is_grainy = int(SIZE / rng.uniform(1.2, 2.6)), rng.random() < 0.5
    if is_grainy:
        scene = speckle(rng, resized(scene, size, cv2.INTER_LINEAR))
    else:
        scene = resized(cv2.GaussianBlur(scene, (0, 0), rng.uniform(0.3, 1.3)), size)
        scene += rng.uniform(0, 0.7) * (scene - cv2.GaussianBlur(scene, (0, 0), 1))
    pixels = expose(rng, scene)
    if rng.random() < 0.7:  # as it is enlarged to find the smallest floes
        return cv2.resize(pixels, (SIZE, SIZE), interpolation=cv2.INTER_CUBIC).clip(1, 255)
    return pixels


def make_scene(rng: Random, layout: Layout, largest: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a picture (0 is out of view) and its target maps: floe, interior, core and water."""
    scene, is_water = paint_scene(rng, layout, largest)
    scene, hidden = light_and_cloud(rng, scene.astype(np.float32))
    picture = photograph(rng, scene)
    size = len(picture)
    if rng.random() < 0.2:
        rows, cols = np.mgrid[:size, :size] / size - 0.5
        angle = rng.uniform(0, 2 * np.pi)
        picture[cols * np.cos(angle) + rows * np.sin(angle) > rng.uniform(0.15, 0.45)] = 0
    depth = resized(layout.depth, size, cv2.INTER_LINEAR) * size / SIZE
    radii = resized(layout.radii[layout.labels], size, cv2.INTER_NEAREST_EXACT) * size / SIZE
    shores = [0 * radii, np.minimum(0.3 * radii, 2.0), np.minimum(0.45 * radii, 7.0)]
    floes = ramp(depth - np.array(shores)) * ramp(radii - 1.6)
    return picture, np.array([*floes, resized(is_water, size)]) * (1 - resized(hidden, size))
