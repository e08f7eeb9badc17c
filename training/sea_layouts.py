"""Random packs of floes, as exact labels for `sea_scenes` to paint. Lengths are pixels."""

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
    shares = rng.dirichlet([6, 5, 4, 3, 2, 1, 1, 1] if rng.random() < 0.5 else [3] * 8)
    for size, share in zip(sizes, np.cumsum(shares), strict=True):
        sites = np.flatnonzero(room > 0.85 * size)
        for site in rng.permutation(sites)[:4000]:
            if area > share * cover * (SIZE + 80) ** 2 or len(circles) > 1100:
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
    squeeze = log_uniform(rng, 0.3, 0.8) if rng.random() < 0.15 else 1  # makes long plates
    x = squeeze * x + (1 - squeeze) * SIZE / 2
    bent = min(largest, 70) * (0.2 if rng.random() < 0.2 else 1)
    for scale, share in ((bent * 2, 0.13), (max(bent / 2, 6), 0.1), (9, 0.07), (4, 0.1)):
        amount = share * scale * rng.uniform(0.1, 1)
        x, y = x + amount * noise(rng, scale), y + amount * noise(rng, scale)
    gap, rounding = log_uniform(rng, 0.2, 2.5), log_uniform(rng, 0.02, 0.2)
    gaps = gap * np.maximum(1 + rng.uniform(0.4, 1) * noise(rng, log_uniform(rng, 8, 25)), -0.2)
    layout = Layout(
        np.zeros((SIZE, SIZE), np.int32),
        np.full((SIZE, SIZE), -9, np.float32),
        np.ones(len(circles) + 1, np.float32),
    )
    x_least, x_most, y_least, y_most = x.min(axis=0), x.max(axis=0), y.min(axis=1), y.max(axis=1)
    for index, (cx, cy, radius) in enumerate(circles):
        reach = (1 + 0.4 * growth) * radius + 2
        rows = np.flatnonzero((y_most > cy - reach) & (y_least < cy + reach))
        cols = np.flatnonzero((x_most > cx - reach) & (x_least < cx + reach))
        if not len(rows) or not len(cols):
            continue
        window = np.s_[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]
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


def random_layout(rng: Random) -> tuple[Layout, float]:
    """Return anything from a few crumbs to close pack or one sheet, and its largest radius."""
    largest = log_uniform(rng, 13, 55) if rng.random() < 0.68 else log_uniform(rng, 50, 260)
    dense = rng.random() < 0.72
    cover = rng.uniform(0.5, 0.95) if dense else rng.uniform(0.02, 0.6)
    growth = rng.uniform(1.1, 2.0) if dense else rng.uniform(0.8, 1.3)
    smallest = max(largest / log_uniform(rng, 3, 30), 3.0)
    return lay_out(rng, largest, smallest, cover, growth), largest
