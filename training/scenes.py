"""Random pictures of ice and water with exact labels: all that the network learns from.

Lengths are pixels, and brightness is relative to snow-covered ice.
"""

from typing import NamedTuple

import cv2
import numpy as np
from floors import paint_floor, paint_lamps
from layouts import SIZE, Layout, Random, lay_out, log_uniform, noise, open_water, ramp, rough_noise
from water import across, mirrored, paint_water, waves


class Scene(NamedTuple):
    """A picture, in which 0 is out of view, and its truth."""

    picture: np.ndarray
    maps: np.ndarray  # floe, interior, core and water, as the network should give them
    labels: np.ndarray  # of the floes
    radii: np.ndarray  # of the floe at each pixel
    ice: np.ndarray  # the share of each pixel that is ice of any kind


def paint_between(rng: Random, layout: Layout) -> np.ndarray:
    """Return what floats between the floes, from 0 for open water to 1 for snow."""
    between = np.zeros((SIZE, SIZE), np.float32)
    kind = rng.random()
    if kind < 0.42:  # patches of slush and crumbs
        patches = ramp(noise(rng, 60) * 0.8 + rng.uniform(-0.8, 0.8))
        crumbs = ramp(1.5 * (noise(rng, log_uniform(rng, 1.5, 6)) - rng.uniform(0.2, 2)))
        slush = rng.uniform(0, 0.3) * (1 + 0.4 * rough_noise(rng, 9))
        between += patches * (slush + rng.uniform(0.1, 0.5) * crumbs)
    elif kind < 0.6:  # packed brash, with leads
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
    if rng.random() < 0.6:  # crumbs lie awash
        sunk = rng.uniform(0, rng.uniform(0.5, 0.9), count) ** rng.uniform(0.4, 1)
        top *= per_floe(1 - sunk * ramp((rng.uniform(4, 9) - layout.radii) / 4))
    # Each floe shows its own part of a texture, as it would after drifting.
    rows, cols = np.mgrid[:SIZE, :SIZE]
    shuffled = (rows + rng.integers(0, SIZE, count)[layout.labels]) % SIZE, cols
    rim = np.exp(-((depth / per_floe(rng.uniform(1, 3.5) * rng.uniform(0.7, 1.3, count))) ** 2))
    if rng.random() < 0.65:  # flooded hollows
        wet = rough_noise(rng, log_uniform(rng, 7, 24))[shuffled]
        wet += per_floe(rng.normal(rng.uniform(-1.8, 0.4), 0.9, count))
        top *= 1 - rng.uniform(0.15, 0.6) * ramp(wet * rng.uniform(1, 5)) * (1 - rim)
    if rng.random() < 0.25:  # one side lies awash, or has lost its snow
        tilt = per_floe(rng.uniform(0, 0.45, count) * (rng.random(count) < rng.uniform(0.1, 0.5)))
        top *= 1 - tilt * ramp(rng.uniform(1, 6) * (noise(rng, 30)[shuffled] - 0.2))
    if rng.random() < 0.5:  # the raised rims of pancakes
        top += rng.uniform(0.05, 0.6) * rim * ramp(0.3 + 0.4 * noise(rng, 9))
    for sign in (1, -0.5):  # ridges and their shadows
        if rng.random() < 0.5:
            lines = np.exp(-((noise(rng, log_uniform(rng, 8, 30)) / rng.uniform(0.1, 0.25)) ** 2))
            top += sign * rng.uniform(0.05, 0.4) * (lines * ramp(noise(rng, 12) - 0.2))[shuffled]
    if rng.random() < 0.2:  # grey ice, with snow along its ridges
        lines = np.exp(-((noise(rng, log_uniform(rng, 8, 25)) / rng.uniform(0.12, 0.4)) ** 2))
        snow = ramp(noise(rng, 14)[shuffled] + per_floe(rng.normal(-0.5, 0.8, count)))
        top = top * rng.uniform(0.55, 0.85) + rng.uniform(0.2, 0.5) * lines[shuffled] * snow
    top += sum(paint_textures(rng, largest))[shuffled]
    slope = np.gradient(np.minimum(depth, rng.uniform(1.5, 5)), axis=rng.integers(2))
    top += rng.normal(0, 0.15) * slope  # a lit side and a shaded one
    if rng.random() < 0.4:  # a wet, sloping shore
        top *= 1 - rng.uniform(0.1, 0.5) * rim * ramp(0.2 + 0.5 * noise(rng, 16))
    if rng.random() < 0.25:  # melt ponds, which keep off the shore
        ponds = rough_noise(rng, log_uniform(rng, 4, 20))[shuffled]
        ponds += per_floe(rng.normal(rng.uniform(-1.2, -0.4), 0.4, count))
        top *= 1 - rng.uniform(0.3, 0.8) * ramp(6 * ponds) * ramp(depth / 2 - 1.5)
    if rng.random() < (0.7 if count < 40 else 0.3 if largest > 50 else 0.06):
        top *= paint_relief(rng, largest)[shuffled if count > 40 else np.s_[:, :]]
    is_rounded = rng.random() < (0.3 if count < 40 else 0.02)
    return np.maximum(rounded_off(rng, top, largest) if is_rounded else top, 0.1)


def rounded_off(rng: Random, top: np.ndarray, largest: float) -> np.ndarray:
    """Return a top after wind and thaw, which looks like waves. Only its shore tells it for ice."""
    size = max(min(largest, 150) * log_uniform(rng, 0.12, 0.9), 6)
    slope = waves(rng, size, size / rng.uniform(1.5, 5), rng.uniform(0, 7), rng.uniform(1, 2))[0]
    relief = log_uniform(rng, 0.05, 0.3) * np.clip(slope, -rng.uniform(0.3, 2), rng.uniform(1, 2))
    return 0.9 - relief + rng.uniform(0, 0.4) ** 2 * (top - 1)


def paint_textures(rng: Random, largest: float) -> list[np.ndarray]:
    """Return what drifts, rafting and grain add to the brightness of a floe's top."""
    relief = np.gradient(rough_noise(rng, log_uniform(rng, 5, 16)), axis=rng.integers(2))
    textures = [log_uniform(rng, 0.01, 0.17) * relief / relief.std()]
    if rng.random() < 0.35:  # rafted plates, with lit and shaded edges
        plates = np.round(rng.uniform(0.6, 1.5) * rough_noise(rng, log_uniform(rng, 8, 40)))
        edges = np.gradient(cv2.GaussianBlur(plates, (0, 0), 0.8), axis=rng.integers(2))
        textures.append(rng.uniform(0, 0.08) * plates + rng.uniform(0.1, 0.6) * edges)
    if largest > 20 and rng.random() < 0.4:
        textures.append(paint_breccia(rng, min(largest, 90) * rng.uniform(0.25, 0.7)))
    if rng.random() < 0.3:  # what is left of the snow
        snow = rough_noise(rng, max(largest * rng.uniform(0.15, 0.7), 5)) - rng.uniform(0.4, 1.5)
        textures.append(rng.uniform(0.1, 0.45) * ramp(rng.uniform(2, 8) * snow))
    scales = 2, 6, max(largest * 0.7, 8)
    return textures + [log_uniform(rng, 0.008, 0.09) * noise(rng, scale) for scale in scales]


def paint_breccia(rng: Random, largest: float) -> np.ndarray:
    """Return the brightness that older floes add, which are frozen into the present ones."""
    old = lay_out(rng, max(largest, 9), max(largest / 2, 7), rng.uniform(0.2, 0.9), 1.3)
    shades = rng.normal(rng.uniform(0, 0.15), rng.uniform(0.02, 0.12), len(old.radii))
    rims = np.exp(-((old.depth / rng.uniform(0.8, 2.5)) ** 2)) * ramp(0.2 + 0.6 * noise(rng, 14))
    added = shades[old.labels] * ramp(old.depth / 1.5) + rng.uniform(-0.15, 0.35) * rims
    return np.float32(added - added.mean())


def paint_relief(rng: Random, largest: float) -> np.ndarray:
    """Return the share of the light that is left by hummocks, their shadows, hollows and dirt."""
    light, size = np.ones((SIZE, SIZE), np.float32), max(largest * log_uniform(rng, 0.12, 0.8), 5)
    if rng.random() < 0.6:
        heights = np.abs(noise(rng, size)) + rng.uniform(0, 0.4) * rough_noise(rng, size / 2)
        slope = np.gradient(heights, axis=rng.integers(2))
        slope *= rng.choice([-1, 1]) / slope.std()
        shadow = ramp(log_uniform(rng, 0.3, 5) * (slope - rng.uniform(0, 1.3)))
        light *= (1 - rng.uniform(0.15, 0.6) * shadow) * (1 - rng.uniform(0, 0.08) * slope)
    if rng.random() < 0.3:  # the shaded faces of a block
        for _ in range(rng.integers(1, 4)):
            side = (
                across(rng) * SIZE + rng.uniform(-100, 100) + 0.15 * size * rough_noise(rng, size)
            )
            light *= 1 - rng.uniform(0.1, 0.35) * ramp(side / log_uniform(rng, 1, 12))
    if rng.random() < 0.5:
        spots = (noise if rng.random() < 0.5 else rough_noise)(rng, max(size / 2, 3))
        spots = ramp(log_uniform(rng, 1, 10) * (spots - rng.uniform(0.6, 1.6)))
        light *= 1 - rng.uniform(0.15, 0.7) * spots
    return np.maximum(light, 0.25)


def paint_scene(
    rng: Random, layout: Layout, largest: float, *, lively: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the brightness of the scene, and of what floats between the floes."""
    between = paint_between(rng, layout) * (not lively or rng.random() < 0.15)
    level = rng.uniform(0.03, 0.7) if rng.random() < 0.6 else rng.uniform(0.02, 0.2)
    if lively:
        level = rng.uniform(0.08, 0.5)
        water = level * paint_water(rng)
    else:
        water = level * (1 + rng.uniform(0, 0.12) * rough_noise(rng, 40))
    water += (1 - level) * between
    skirt = ramp(layout.depth / rng.uniform(2, 5) + 0.6 + 0.3 * noise(rng, 18))
    water += (1 - water) * skirt * rng.uniform(-0.1, 0.4)  # ice under water, round each floe
    top = paint_ice(rng, layout, largest)
    if rng.random() < 0.45:  # snow and dull light hide much of it
        top += (1 - log_uniform(rng, 0.08, 0.8)) * (shades_of(layout, top) ** rng.random() - top)
    ice = level + (1 - level) * top
    if lively:  # unlike what is awash, a shaded face can be as dark as the water
        ice = np.maximum(top, 0.6 * ice)
    return stand_on(rng, water, ice, ramp(layout.depth)), between


def shades_of(layout: Layout, top: np.ndarray) -> np.ndarray:
    """Return at each pixel the mean brightness of its floe."""
    labels = layout.labels.ravel()
    return (np.bincount(labels, top.ravel()) / np.maximum(np.bincount(labels), 1))[layout.labels]


def stand_on(rng: Random, water: np.ndarray, ice: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """Return ice on water. Seen from the side, its freeboard hides the gaps behind it."""
    if rng.random() < 0.6:
        return water + (ice - water) * cover
    half = rng.uniform(0.3, 1.3) * np.exp(7j * rng.random())
    shift, side = np.float32([half.real, half.imag])[:, None, None], rng.uniform(0.5, 1)
    for way, shade in ((-1, side), (0, side), (1, 1)):
        share, lit = (mirrored(np.float32(each), way * shift) for each in (cover, cover * ice))
        water = water * (1 - share) + shade * lit + (1 - shade) * share * water
    return water


def paint_tank(rng: Random, layout: Layout, largest: float) -> np.ndarray:
    """Return the brightness of even pieces over a tank's floor, in uneven light."""
    floor, cover = rng.uniform(0.06, 0.36) * paint_floor(rng), ramp(layout.depth)
    if rng.random() < 0.5:  # pieces lie flush
        flush = cv2.morphologyEx(cover, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
        cover += rng.uniform(0.7, 1) * (flush - cover)
    top = rng.normal(1, rng.uniform(0, 0.1), len(layout.radii))[layout.labels]
    if cover.any():
        top += log_uniform(rng, 0.01, 0.3) * (paint_ice(rng, layout, largest) - 1)
    top += rng.uniform(0, 0.12) * (floor - top)  # the floor shows through
    light = log_uniform(rng, 0.02, 0.3) * noise(rng, rng.uniform(120, 350))
    if rng.random() < 0.12:  # the shadow of a carriage
        light -= rng.uniform(0.3, 1.1) * ramp(log_uniform(rng, 8, 200) * (across(rng) - 0.1))
    return (floor + (top - floor) * cover) * np.exp(light) + paint_lamps(rng) * (1 - 0.7 * cover)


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
    scene = scene * np.exp(log_uniform(rng, 0.02, 0.5) * noise(rng, rng.uniform(120, 350)))
    scene += log_uniform(rng, 0.005, 0.3) * ramp(0.4 * noise(rng, 300))
    if rng.random() < 0.08:  # the shadow of the ship
        scene *= 1 - rng.uniform(0.3, 0.8) * ramp(log_uniform(rng, 20, 300) * (across(rng) - 0.1))
    if rng.random() < 0.25:  # spray or frost on part of the window
        veil = rng.uniform(0.4, 0.85) * ramp(0.5 * noise(rng, 200) + 2 * across(rng))
        scene += veil * (rng.uniform(0.8, 1.1) * cv2.blur(scene, (99, 99)) - scene)
    if rng.random() > 0.1:
        return scene, np.zeros_like(scene)
    cloud = ramp(rng.uniform(0.3, 0.8) * (rough_noise(rng, 110) - rng.uniform(0, 1)))
    cloud *= rng.uniform(0.5, 1.2)
    tops = rng.uniform(0.75, 1) + rng.uniform(0.02, 0.1) * rough_noise(rng, 25)
    return scene + (tops - scene) * np.minimum(cloud, 1), ramp((cloud - 0.85) / 0.15)


def expose(rng: Random, scene: np.ndarray, white: float) -> np.ndarray:
    """Return 8-bit pixels after a tone curve, noise and compression."""
    pixels = np.maximum(scene / white, 0) ** log_uniform(rng, 0.55, 1.7) * rng.uniform(70, 265)
    grain = rng.standard_normal(scene.shape, dtype=np.float32)
    pixels += log_uniform(rng, 0.2, 4) * cv2.GaussianBlur(grain, (0, 0), rng.uniform(0.2, 0.8))
    pixels = np.clip(pixels, 1, 255).astype(np.uint8)
    if rng.random() < 0.25:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(50, 95))]
        pixels = cv2.imdecode(cv2.imencode('.jpg', pixels, quality)[1], cv2.IMREAD_GRAYSCALE)
    return np.maximum(pixels, 1)


def resized(plane: np.ndarray, size: int, how: int = cv2.INTER_AREA) -> np.ndarray:
    return cv2.resize(plane.astype(np.float32), (size, size), interpolation=how)


def slanted(rng: Random, scene: np.ndarray, white: float) -> np.ndarray:
    """Return the picture of a camera that looks out over the water, laid flat again."""
    near, height = rng.uniform(90, 200), rng.uniform(60, 110)
    focal = (near + SIZE) ** 2 / height / rng.uniform(3, 8)  # a far pixel covers 3 to 8
    half, top = focal * rng.uniform(0.6, 1.1), focal * height / (near + SIZE)
    ahead = np.array([[1, 0, -SIZE / 2], [0, 0, height], [0, -1, near + SIZE]])
    matrix = np.array([[focal, 0, half], [0, focal, -top], [0, 0, 1]]) @ ahead
    size = int(2 * half), int(focal * height / near - top)
    scene = cv2.GaussianBlur(scene, (0, 0), 0.5, sigmaY=1.2)
    frame = cv2.warpPerspective(scene, matrix, size, borderMode=cv2.BORDER_REPLICATE)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    flat = cv2.warpPerspective(expose(rng, frame, white), matrix, (SIZE, SIZE), flags=flags)
    return flat * cv2.erode(np.uint8(flat > 0), np.ones((5, 5), np.uint8))


def smeared(rng: Random, scene: np.ndarray) -> np.ndarray:
    """Return a scene that is blurred more along the line of sight than across it."""
    rows, cols = np.mgrid[-7:8, -7:8]
    turned = (cols + 1j * rows) * np.exp(7j * rng.random())
    reach = (turned.real / rng.uniform(0.5, 1.5)) ** 2 + (turned.imag / rng.uniform(0.8, 3)) ** 2
    return cv2.filter2D(scene, -1, np.exp(-reach / 2) / np.exp(-reach / 2).sum())


def photograph(rng: Random, scene: np.ndarray, white: float, *, lively: bool) -> np.ndarray:
    """Return the picture of a ship's camera, which smears, or of one high up, which is coarse."""
    if rng.random() < (0.25 if lively else 0.06):
        return slanted(rng, scene, white)
    if rng.random() < 0.56:
        sharp = cv2.GaussianBlur(scene, (0, 0), log_uniform(rng, 0.3, 1.3))
        grain = rng.standard_normal(scene.shape, dtype=np.float32) * log_uniform(rng, 0.004, 0.08)
        smear = smeared(rng, scene * (1 + grain))
        share = ramp(0.5 * noise(rng, 250) + rng.uniform(-0.5, 0.6))
        pixels = expose(rng, sharp + (smear - sharp) * share, white)
        size = round(SIZE * (rng.uniform(1.2, 1.9) if rng.random() < 0.25 else 1))
        return cv2.resize(pixels, (size, size), interpolation=cv2.INTER_CUBIC).clip(1, 255)
    size = int(SIZE / rng.uniform(1.2, 2.6))
    if not lively and rng.random() < 0.45:
        scene = speckle(rng, resized(scene, size, cv2.INTER_LINEAR))
    else:
        scene = resized(cv2.GaussianBlur(scene, (0, 0), rng.uniform(0.3, 1.3)), size)
        scene += rng.uniform(0, 0.7) * (scene - cv2.GaussianBlur(scene, (0, 0), 1))
    pixels = expose(rng, scene, white)
    if rng.random() < 0.7:  # as it is enlarged to find the smallest floes
        return cv2.resize(pixels, (SIZE, SIZE), interpolation=cv2.INTER_CUBIC).clip(1, 255)
    return pixels


def make_scene(rng: Random, layout: Layout, largest: float, *, plain: bool = False) -> Scene:
    """Return a picture of a layout. Floes that cannot be made out would teach guessing."""
    for _ in range(3):
        if is_legible(scene := any_scene(rng, layout, largest, plain=plain)):
            break
    return scene


def zoomed_water(rng: Random, zooms: tuple[float, float], largest: int = SIZE) -> Scene:
    """Return open water as other levels of a pyramid show it, and from another angle."""
    picture = make_scene(rng, open_water(), 0).picture
    size = len(picture) * log_uniform(rng, *zooms) * rng.permutation([1, log_uniform(rng, 1, 2)])
    size = np.maximum(size, SIZE / 3).astype(int)
    how = cv2.INTER_AREA if size.max() < len(picture) else cv2.INTER_CUBIC
    seen = cv2.resize(np.float32(picture > 0), size) > 0.99
    picture = (cv2.resize(picture, size, interpolation=how) * seen)[:largest, :largest]
    none = np.zeros(picture.shape, np.float32)
    return Scene(picture, np.array([none, none, none, none + 1]), np.int32(none), none, none)


def is_legible(scene: Scene) -> bool:
    """Whether the shores stand out from the texture of the floes' tops."""
    labels, smooth = (
        np.float32(scene.labels),
        cv2.GaussianBlur(np.float32(scene.picture), (0, 0), 1),
    )
    slopes, on_shore, near_shore = (
        cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, np.ones((size, size), np.uint8))
        for plane, size in ((smooth, 3), (labels, 3), (labels, 7))
    )
    shores, tops = slopes[on_shore > 0], slopes[(near_shore == 0) & (labels > 0)]
    return not (len(shores) and len(tops)) or np.median(shores) > 1.6 * np.median(tops)


def any_scene(rng: Random, layout: Layout, largest: float, *, plain: bool) -> Scene:
    """Paint and photograph a layout. With less ice, the water is likelier to be lively."""
    cover, between = np.mean(layout.depth > 0), np.zeros((SIZE, SIZE), np.float32)
    lively = rng.random() < (1 if not cover else 0.45 if cover < 0.35 else 0.05)
    in_tank = not plain and rng.random() < (0.12 if cover < 0.35 else 0.05)
    if plain:  # even ice on even water
        level = rng.uniform(0.05, 0.6)
        scene, lively = level + (1 - level) * ramp(layout.depth), True
    elif in_tank:
        scene, lively = paint_tank(rng, layout, largest), True
    elif cover:
        scene, between = paint_scene(rng, layout, largest, lively=lively)
    else:
        scene = paint_water(rng)
    hidden = np.zeros_like(between)
    if not lively:
        scene, hidden = light_and_cloud(rng, scene.astype(np.float32))
    white = rng.uniform(0.85, 1.15) if lively else np.percentile(scene[::4, ::4], 98)
    white = white if cover or in_tank else np.median(scene[::4, ::4]) * log_uniform(rng, 1.15, 4.5)
    picture = photograph(rng, scene.astype(np.float32), float(white), lively=lively)
    size = len(picture)
    if rng.random() < 0.2:
        picture[resized(across(rng), size) > rng.uniform(0.15, 0.45)] = 0
    depth = resized(layout.depth, size, cv2.INTER_LINEAR) * size / SIZE
    labels = resized(layout.labels, size, cv2.INTER_NEAREST_EXACT).astype(np.int32)
    radii, clear = layout.radii[labels] * size / SIZE, 1 - resized(hidden, size)
    shores = [0 * radii, np.minimum(0.3 * radii, 2.0), np.minimum(0.45 * radii, 7.0)]
    floes = ramp(depth - np.array(shores)) * ramp(radii - 1.4)
    between = resized(cv2.GaussianBlur(between.astype(np.float32), (0, 0), 1.2), size)
    water = ramp((0.14 - between) / 0.1) * ramp(-depth)
    labels *= (floes[0] * clear > 0.5) & (picture > 0)
    ice = np.maximum(ramp(depth), ramp((between - 0.3) / 0.2))
    return Scene(picture, np.array([*floes, water]) * clear, labels, radii, ice)
