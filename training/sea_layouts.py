"""Random pictures of pack ice with exact labels: all that the `sea` network ever sees.

Lengths are pixels, and brightness is relative to snow-covered ice.
"""

from dataclasses import dataclass

import cv2
import numpy as np

SIZE = 384
Random = np.random.Generator


@dataclass
class Layout:
    """Which floe each pixel belongs to, and how far inside it lies."""

    labels: np.ndarray
    depth: np.ndarray  # negative outside the ice
    radii: np.ndarray  # of each label's largest inscribed circle


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def noise(rng: Random, scale: float) -> np.ndarray:
    """Return smooth noise of unit variance with features about `scale` across."""
    cells = int(SIZE / scale) + 2
    coarse = rng.standard_normal((cells, cells), dtype=np.float32)
    field = cv2.resize(coarse, (SIZE, SIZE), interpolation=cv2.INTER_CUBIC)
    mean, spread = cv2.meanStdDev(field)
    return (field - mean.item()) / spread.item()


def rough_noise(rng: Random, scale: float) -> np.ndarray:
    return 0.8 * noise(rng, scale) + 0.5 * noise(rng, scale / 2) + 0.3 * noise(rng, scale / 4 + 0.5)


def ramp(values: np.ndarray) -> np.ndarray:
    return np.clip(values + 0.5, 0, 1)


def pack_circles(rng: Random, largest: float, smallest: float, cover: float) -> np.ndarray:
    """Return rows of x, y, radius: large circles first, smaller ones in the room left."""
    grid = np.mgrid[-40 : SIZE + 40 : 3, -40 : SIZE + 40 : 3].astype(np.float32)
    room = np.full(grid[0].shape, 1e3, np.float32)
    circles: list[tuple[float, float, float]] = []
    area, sizes = 0.0, np.geomspace(largest, smallest, 8).tolist()
    for size, share in zip(sizes, np.cumsum(rng.dirichlet([6, 5, 4, 3, 2, 1, 1, 1])), strict=True):
        sites = np.flatnonzero(room > 0.85 * size)
        for site in rng.permutation(sites)[:4000]:
            if area > share * cover * (SIZE + 80) ** 2 or len(circles) > 900:
                break
            row, col = divmod(site, room.shape[1])
            if room[row, col] < 0.85 * size:
                continue
            radius = min(size * rng.uniform(0.8, 1.25), 1.1 * room[row, col])
            y, x = grid[:, row, col]
            reach = int((radius + 1.3 * size) / 3) + 1
            near = np.s_[max(row - reach, 0) : row + reach, max(col - reach, 0) : col + reach]
            gap = np.hypot(grid[1][near] - x, grid[0][near] - y) - radius
            np.minimum(room[near], gap, out=room[near])
            circles.append((x, y, radius))
            area += np.pi * radius**2
    return np.array(circles, np.float32).reshape(-1, 3)


def floe_sides(
    rng: Random, circles: np.ndarray, index: int, growth: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the normals and offsets of a random polygon, trimmed where neighbours press on it."""
    radius = circles[index, 2]
    count = rng.integers(4, 8)
    angles = (np.arange(count) + rng.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
    stretch = 1 + rng.uniform(0, 0.4) * np.cos(2 * angles + rng.uniform(0, 7))
    angles += rng.uniform(0, 7)
    offsets = radius * growth * stretch * rng.uniform(0.7, 1.1, count)
    apart = circles[:, :2] - circles[index, :2]
    distance = np.hypot(*apart.T) + 1e-6
    border = (distance**2 + radius**2 - circles[:, 2] ** 2) / (2 * distance)
    border[index] = np.inf
    near = np.argsort(border)[: min(12, len(circles) - 1)]
    own = np.array([np.cos(angles), np.sin(angles)]).T
    normals = np.vstack([own, apart[near] / distance[near, None]])
    return normals.astype(np.float32), np.append(offsets, border[near]).astype(np.float32)


def lay_out(rng: Random, largest: float, smallest: float, cover: float, growth: float) -> Layout:
    """Grow a floe from each packed circle, on a warped plane so that no side is straight."""
    circles = pack_circles(rng, largest, smallest, cover)
    y, x = np.mgrid[:SIZE, :SIZE].astype(np.float32)
    for scale, share in ((largest * 2, 0.13), (max(largest / 2, 6), 0.1), (4, 0.1)):
        amount = share * scale * rng.uniform(0.2, 1)
        x, y = x + amount * noise(rng, scale), y + amount * noise(rng, scale)
    gap, rounding = log_uniform(rng, 0.2, 2.5), log_uniform(rng, 0.025, 0.16)
    gaps = gap * (1 + 0.6 * noise(rng, 14))
    layout = Layout(
        np.zeros((SIZE, SIZE), np.int32),
        np.full((SIZE, SIZE), -9, np.float32),
        np.ones(len(circles) + 1, np.float32),
    )
    for index, (cx, cy, radius) in enumerate(circles):
        reach = (1 + 0.4 * growth) * radius + 2
        margin = reach + 0.7 * largest
        window = np.s_[
            max(int(cy - margin), 0) : max(int(cy + margin), 0),
            max(int(cx - margin), 0) : max(int(cx + margin), 0),
        ]
        dx, dy = x[window] - cx, y[window] - cy
        near = dx * dx + dy * dy < reach**2
        if not near.any():
            continue
        normals, offsets = floe_sides(rng, circles, index, growth)
        sides = offsets[:, None] - normals @ np.array([dx[near], dy[near]])
        soft, nearest = np.float32(rounding * radius * rng.uniform(0.6, 1.3)), sides.min(axis=0)
        corner = soft * np.log(np.exp(np.maximum((nearest - sides) / soft, -20)).sum(axis=0))
        depth = np.full(near.shape, -9, np.float32)
        depth[near] = np.minimum(nearest - corner + 0.1 * soft, reach - 2 - np.hypot(dx, dy)[near])
        depth -= gaps[window]
        wins = depth > np.maximum(layout.depth[window], -5)
        layout.depth[window][wins] = depth[wins]
        layout.labels[window][wins] = index + 1
        layout.radii[index + 1] = max(depth.max(), 0.1)
    return layout


def paint_water(rng: Random, level: float) -> np.ndarray:
    """Return dark water, with patches of slush and crumbs of brash."""
    water = level * (1 + rng.uniform(0, 0.12) * rough_noise(rng, 40))
    if rng.random() < 0.7:
        patches = ramp(noise(rng, 60) * 0.8 + rng.uniform(-0.8, 0.8))
        crumbs = ramp(1.5 * (noise(rng, log_uniform(rng, 2, 5)) - rng.uniform(0.2, 2)))
        slush = rng.uniform(0, 0.3) * (1 + 0.4 * rough_noise(rng, 9))
        water += (1 - level) * patches * (slush + rng.uniform(0.1, 0.5) * crumbs)
    return water


def paint_ice(rng: Random, layout: Layout, largest: float) -> np.ndarray:
    """Return the floes' tops, on a scale from 0 for water to 1 for snow."""

    def per_floe(values: np.ndarray) -> np.ndarray:
        return values.astype(np.float32)[layout.labels]

    count, depth = len(layout.radii), np.maximum(layout.depth, 0)
    grey = rng.random(count) < rng.uniform(0, 0.5) * np.minimum(1, 10 / layout.radii)
    top = per_floe(rng.normal(1, rng.uniform(0, 0.1), count) - grey * rng.uniform(0.1, 0.55, count))
    # Each floe shows its own part of a texture, as it would after drifting.
    rows, cols = np.mgrid[:SIZE, :SIZE]
    shuffled = (rows + rng.integers(0, SIZE, count)[layout.labels]) % SIZE, cols
    rim = np.exp(-((depth / per_floe(rng.uniform(1, 3.5) * rng.uniform(0.7, 1.3, count))) ** 2))
    if rng.random() < 0.6:  # flooded hollows
        wet = rough_noise(rng, log_uniform(rng, 7, 24))[shuffled]
        wet += per_floe(rng.normal(rng.uniform(-1.8, 0.4), 0.9, count))
        top *= 1 - rng.uniform(0.1, 0.5) * ramp(wet * rng.uniform(1, 5)) * (1 - rim)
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
    return np.maximum(top, 0.1)


def photograph(rng: Random, scene: np.ndarray) -> np.ndarray:
    """Return 8-bit pixels after uneven light, haze, smear that grows with range, and noise."""
    scene = scene * np.exp(log_uniform(rng, 0.02, 0.45) * noise(rng, rng.uniform(120, 350)))
    scene += log_uniform(rng, 0.01, 0.4) * ramp(0.4 * noise(rng, 300))
    sharp = cv2.GaussianBlur(scene, (0, 0), rng.uniform(0.3, 0.8))
    smeared = cv2.GaussianBlur(scene, (0, 0), rng.uniform(0.5, 1.5), sigmaY=rng.uniform(0.7, 2.6))
    scene = sharp + (smeared - sharp) * ramp(0.5 * noise(rng, 250) + rng.uniform(-0.6, 0.4))
    pixels = scene / np.percentile(scene[::4, ::4], 98) * rng.uniform(70, 255)
    pixels += log_uniform(rng, 0.3, 3) * noise(rng, rng.uniform(1, 2))
    return np.clip(pixels, 1, 255).astype(np.uint8)


def make_scene(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a picture (0 is out of view) and its target maps: ice, interior and core."""
    rng = np.random.default_rng(seed)
    largest = log_uniform(rng, 13, 50) if rng.random() < 0.72 else log_uniform(rng, 45, 200)
    dense = rng.random() < 0.72
    cover = rng.uniform(0.5, 0.9) if dense else rng.uniform(0.03, 0.6)
    growth = rng.uniform(1.1, 2.0) if dense else rng.uniform(0.8, 1.2)
    layout = lay_out(rng, largest, max(largest / rng.uniform(3, 12), 2.8), cover, growth)
    level = rng.uniform(0.05, 0.7)
    water = paint_water(rng, level)
    skirt = ramp(layout.depth / rng.uniform(2, 5) + 0.6 + 0.3 * noise(rng, 18))
    water += (1 - water) * skirt * rng.uniform(0, 0.4)  # ice under water, seen round each floe
    ice = level + (1 - level) * paint_ice(rng, layout, largest)
    picture = photograph(rng, water + (ice - water) * ramp(layout.depth))
    if rng.random() < 0.25:
        rows, cols = np.mgrid[:SIZE, :SIZE] - SIZE / 2
        angle = rng.uniform(0, 2 * np.pi)
        picture[cols * np.cos(angle) + rows * np.sin(angle) > rng.uniform(60, 180)] = 0
    radii = layout.radii[layout.labels]
    shores = [0 * radii, np.minimum(0.3 * radii, 2.0), np.minimum(0.45 * radii, 7.0)]
    targets = ramp(layout.depth - np.array(shores)) * ramp(radii - 1.8)
    return picture, (targets * 255).astype(np.uint8)
