"""Random packs of floes, as exact labels for `scenes` to paint. Lengths are pixels."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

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
    stretch = 1 + rng.uniform(0, 0.5) * np.cos(2 * angles + rng.uniform(0, 7))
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
    gap, rounding = log_uniform(rng, 0.2, 2.5), log_uniform(rng, 0.02, 0.22)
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


def freeze_together(rng: Random, layout: Layout, share: float) -> None:
    """Join a share of the floes to a neighbour each, which makes lobed and long ones."""
    windows = ndimage.find_objects(layout.labels * (layout.depth > 0))
    for label in 1 + rng.permutation(len(windows))[: round(share * len(windows))]:
        if (radius := layout.radii[label]) < 4 or windows[label - 1] is None:
            continue
        reach = round(3 * radius)
        window = tuple(slice(max(s.start - reach, 0), s.stop + reach) for s in windows[label - 1])
        labels, depth = layout.labels[window], layout.depth[window]
        ice = labels * (depth > 0)
        beside = ice[(distance_from(ice == label) < 3 + radius / 4) & (ice != label) & (ice > 0)]
        beside = beside[layout.radii[beside] <= radius]
        if not len(beside):
            continue
        other = rng.choice(beside)
        pair, fill = (ice == label) | (ice == other), rng.uniform(0.4, 2) * layout.radii[other] + 2
        closed = distance_from(distance_from(pair) > fill) > fill
        closed = pair | closed & (distance_from((ice > 0) & ~pair) > 1.5)
        inside = cv2.GaussianBlur(np.minimum(distance_from(~closed), SIZE), (0, 0), 0.6) - 0.7
        labels[closed], depth[closed] = label, np.maximum(depth, inside)[closed]
        layout.labels[layout.labels == other] = label
        layout.radii[label], windows[other - 1] = depth[closed].max(), None


def distance_from(mask: np.ndarray) -> np.ndarray:
    return cv2.distanceTransform(np.uint8(~mask), cv2.DIST_L2, 3)


def open_water() -> Layout:
    """Return a layout with no ice."""
    shape = SIZE, SIZE
    return Layout(np.zeros(shape, np.int32), np.full(shape, -9, np.float32), np.ones(1, np.float32))


def add_floe(layout: Layout, window: tuple[slice, slice], depth: np.ndarray) -> None:
    """Add a floe of this `depth`, but for what others cover."""
    depth = np.minimum(depth, -layout.depth[window] - 0.5)
    wins = depth > np.maximum(layout.depth[window], -5)
    layout.depth[window][wins], layout.labels[window][wins] = depth[wins], len(layout.radii)
    layout.radii = np.append(layout.radii, np.float32(max(depth.max(), 0.1)))


def add_crumbs(rng: Random, layout: Layout, count: int) -> None:
    """Fill gaps with floes of a few pixels."""
    y, x = np.mgrid[-9:10, -9:10].astype(np.float32)
    gaps = np.argwhere(layout.depth[9:-9, 9:-9] < -1.8)
    for row, col in rng.choice(gaps, count) if len(gaps) else ():
        if (room := -layout.depth[row + 9, col + 9]) > 1.8:
            turned = (x + 1j * y) * np.exp(7j * rng.random())
            reach = np.hypot(turned.real / rng.uniform(1, 1.8), turned.imag)
            radius = min(log_uniform(rng, 1.8, 4.5), room)
            add_floe(layout, np.s_[row : row + 19, col : col + 19], radius - reach)


def add_lump(rng: Random, layout: Layout, radius: float) -> None:
    """Add a piece with bays and spurs, as calved or ridged ice has."""
    count = rng.integers(7, 40)
    angles = (np.arange(count) + rng.uniform(-0.45, 0.45, count)) * 2 * np.pi / count
    reach = 1 + log_uniform(rng, 0.03, 0.2) * rng.standard_normal(count)
    for lobes in (2, 3, 5):
        reach += rng.uniform(0, 0.45) / lobes * np.cos(lobes * angles + rng.uniform(0, 7))
    rim = np.maximum(reach, 0.3) * np.exp(1j * angles)
    rim = radius * (rim.real + 1j * rng.uniform(0.45, 1) * rim.imag) * np.exp(7j * rng.random())
    corners = np.column_stack([rim.real, rim.imag]) + rng.uniform(0.15, 0.85, 2) * SIZE
    mask = cv2.fillPoly(np.zeros((SIZE, SIZE), np.uint8), [corners.astype(np.int32)], 1)
    inside, outside = distance_from(mask == 0), distance_from(mask > 0)
    depth = cv2.GaussianBlur(np.minimum(inside, SIZE) - outside, (0, 0), 0.8)
    add_floe(layout, np.s_[:, :], depth + rng.uniform(0, 0.8) * rough_noise(rng, 9))


def lumps(rng: Random) -> tuple[Layout, float]:
    """Return a lump or a sheet with a few smaller pieces, and its radius."""
    layout, largest = open_water(), log_uniform(rng, 20, 190) if rng.random() < 0.85 else 900
    for share in (1, *rng.uniform(0.05, 0.6, rng.integers(4))):
        add_lump(rng, layout, share * largest)
    add_crumbs(rng, layout, rng.integers(30) * rng.integers(2))
    return layout, min(largest, 260)


def sawn_pieces(rng: Random) -> tuple[Layout, float]:
    """Return straight-sided pieces, as tanks cut them, of which some lie partly under others."""
    layout, radius = open_water(), log_uniform(rng, 5, 50)
    spread, reach = rng.uniform(0, 0.5) * rng.integers(2), round(3.5 * radius)
    for row, col in rng.integers(SIZE, size=(min(int(rng.uniform(3e3, 5e4) / radius**2), 600), 2)):
        window = np.s_[max(row - reach, 0) : row + reach, max(col - reach, 0) : col + reach]
        rows, cols = np.ix_(np.arange(SIZE)[window[0]] - row, np.arange(SIZE)[window[1]] - col)
        count = rng.integers(3, 7) if spread else 4
        angles = (np.arange(count) + rng.uniform(-spread, spread, count) / 2) * 2 * np.pi / count
        sides = [rows * np.sin(each) + cols * np.cos(each) for each in angles + rng.uniform(0, 7)]
        depth = np.float32(radius * rng.uniform(1 - spread, 1) - np.max(sides, axis=0))
        if np.sum((depth > 0) & (layout.depth[window] > 0)) < 0.15 * np.sum(depth > 0):
            add_floe(layout, window, depth)
    return layout, radius


def sawn_sheet(rng: Random) -> tuple[Layout, float]:
    """Return rows of equal squares that have hardly moved since they were cut."""
    layout, pitch = open_water(), log_uniform(rng, 14, 130)
    half, loose = pitch * rng.uniform(0.33, 0.47), rng.uniform(0, 0.05) * rng.integers(2)
    turn = np.exp(7j * rng.random() * rng.integers(2))
    places = (np.mgrid[:SIZE, :SIZE].T @ [1j, 1]) * turn / pitch + 40 + 40j
    cells = np.rint(places.real).astype(int) * 80 + np.rint(places.imag).astype(int)
    labels = np.unique(cells, return_inverse=True)[1].reshape(SIZE, SIZE) + 1
    shifts, turns = rng.normal(0, loose, (2, labels.max() + 1))[:, labels]
    within = pitch * (places - np.round(places) + shifts) * np.exp(2j * turns)
    layout.depth = np.float32(half - np.maximum(abs(within.real), abs(within.imag)))
    layout.labels, layout.radii = np.int32(labels), np.full(labels.max() + 1, half, np.float32)
    return layout, half


def ice_edge(rng: Random) -> tuple[Layout, float]:
    """Return a sheet that the view cuts, with a few pieces off its edge, and its radius."""
    layout, (rows, cols) = open_water(), np.mgrid[:SIZE, :SIZE].astype(np.float32) - SIZE / 2
    angle = rng.uniform(0, 7) if rng.random() < 0.5 else rng.integers(4) * np.pi / 2
    edge = cols * np.cos(angle) + rows * np.sin(angle) + rng.uniform(-0.25, 0.35) * SIZE
    add_floe(layout, np.s_[:, :], np.float32(edge + log_uniform(rng, 0.1, 9) * noise(rng, 90)))
    for _ in range(rng.integers(1, 9)):
        row, col = rng.choice(np.argwhere(layout.depth < -4))
        reach = np.hypot(rows + SIZE / 2 - row, (cols + SIZE / 2 - col) * rng.uniform(0.8, 1.2))
        add_floe(layout, np.s_[:, :], np.float32(log_uniform(rng, 5, 45) - reach))
    return layout, 260


def slabs(rng: Random) -> tuple[Layout, float]:
    """Return a few long, straight pieces with smooth or jagged shores, and half their width."""
    layout, half = open_water(), log_uniform(rng, 4, 70)
    places = np.mgrid[:SIZE, :SIZE].T @ [1j, 1]
    for _ in range(rng.integers(1, 4)):
        angle = rng.uniform(0, 7) if rng.random() < 0.5 else rng.integers(4) * np.pi / 2
        at = (places - SIZE * complex(*rng.uniform(0.2, 0.8, 2))) * np.exp(1j * angle)
        depth = np.minimum(half * log_uniform(rng, 1, 12) - abs(at.real), half - abs(at.imag))
        teeth = noise(rng, log_uniform(rng, 2, 20))[0, (at.real % (SIZE - 1)).astype(int)]
        rough = teeth if rng.random() < 0.5 else rough_noise(rng, log_uniform(rng, 4, 20))
        add_floe(
            layout, np.s_[:, :], np.float32(depth + half * log_uniform(rng, 0.01, 0.2) * rough)
        )
    return layout, half


def random_layout(rng: Random) -> tuple[Layout, float]:
    """Return anything from a few crumbs to close pack or one sheet, and its largest radius."""
    if rng.random() < 0.19:
        return lumps(rng)
    if rng.random() < 0.06:
        return sawn_pieces(rng)
    if rng.random() < 0.04:  # nothing but specks, which are not always glitter
        largest = rng.uniform(5, 12)
        return lay_out(rng, largest, 3.0, log_uniform(rng, 0.01, 0.2), 1.0), largest
    largest = log_uniform(rng, 14, 65) if rng.random() < 0.8 else log_uniform(rng, 50, 260)
    dense = rng.random() < 0.75
    cover = rng.uniform(0.5, 0.95) if dense else rng.uniform(0.02, 0.6)
    growth = rng.uniform(1.1, 2.0) if dense else rng.uniform(0.8, 1.3)
    smallest = max(largest / log_uniform(rng, 3, 30), 3.0)
    layout = lay_out(rng, largest, smallest, cover, growth)
    if rng.random() < 0.65:
        freeze_together(rng, layout, rng.uniform(0.1, 0.6))
    if rng.random() < 0.65:
        add_crumbs(rng, layout, int(cover * log_uniform(rng, 40, 900)))
    return layout, largest
