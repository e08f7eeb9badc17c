"""Views of a tank, drawn at random, and in other ways than the training thumbnails are."""

import cv2
import numpy as np
import pytest
import shapely

from icenav_ros.perception.photograph import read_photograph
from icenav_ros.world.settings import load_settings

SCALE, (ROWS, COLS) = 0.02, np.indices((300, 400))
VIEW = shapely.box(0, 0, 8, 6)


def scattered(rng, cover):
    floes, radius = [], np.exp(rng.uniform(-1.2, 1))
    for centre in rng.uniform(0, [8, 6], (400, 2)):
        count = rng.integers(4, 9)
        angles = (np.arange(count) + rng.uniform(0, 0.6, count)) * 2 * np.pi / count
        rim = np.column_stack([np.cos(angles), np.sin(angles)])
        floe = shapely.Polygon(centre + radius * rng.uniform(0.5, 1.3) * rim) & VIEW
        is_clear = floe.area > 0.05 and not shapely.dwithin(floe, floes, 0.05).any()
        if is_clear and sum(shapely.area(floes)) < cover * VIEW.area:
            floes.append(floe)
    return floes


def marked_floor(rng, water, ice):
    stains = cv2.GaussianBlur(rng.normal(size=ROWS.shape), (0, 0), 10)
    floor = water * (1 + rng.uniform(0, 2) * stains)
    for kind in rng.integers(3, size=3):
        pale = water + (ice - water) * rng.uniform(0.1, 0.35)
        x, y = rng.integers([400, 300]).tolist()
        if kind == 0:
            cv2.circle(floor, (x, y), int(rng.integers(25, 60)), pale, int(rng.integers(3, 18)))
        elif kind == 1:
            cv2.line(floor, (x, 0), (x + 9, 300), rng.choice([pale, 0.4 * water]), 6)
        else:
            cv2.rectangle(floor, (x, y), (x + 40, y + 25), 0.4 * water, cv2.FILLED)
    return floor


def view(seed, cover, *, shadow=1.0):
    """Return the true ice, and what is read of it, in uneven light."""
    rng = np.random.default_rng(seed)
    water = rng.uniform(25, 85)
    white = min(water * rng.uniform(2.2, 5) + 20, 235)
    ice = shapely.union_all([shapely.Polygon(), *scattered(rng, cover)])
    is_ice = shapely.contains_xy(ice, (COLS + 0.5) * SCALE, 6 - (ROWS + 0.5) * SCALE)
    picture = cv2.GaussianBlur(
        np.where(is_ice, white, marked_floor(rng, water, white)), (0, 0), 0.7
    )
    reach = np.hypot(ROWS - rng.uniform(0, 300), COLS - rng.uniform(0, 400)) / 400
    picture *= (1 - rng.uniform(0, 0.4) * reach**2) * np.where(
        rng.uniform(100, 300) < COLS, shadow, 1
    )
    picture += rng.normal(0, rng.uniform(0.5, 4), ROWS.shape)
    return ice, read_photograph(picture.clip(0, 255).astype(np.uint8), SCALE, load_settings())


def union(outlines):
    return shapely.union_all([shapely.Polygon(), *map(shapely.Polygon, outlines)])


@pytest.mark.parametrize('cover', [0, 0.01, 0.2, 0.5])
@pytest.mark.parametrize('seed', range(6))
def test_ice_is_found_and_the_marked_floor_is_open(seed, cover):
    ice, seen = view([seed, round(100 * cover)], cover)
    assert (ice ^ union(seen.floes)).buffer(-2 * SCALE).area < 0.02
    # With no ice to hold it against, the palest paint may be dim ice.
    assert seen.unseen_share < (0.005 if cover else 0.05)


@pytest.mark.parametrize('seed', range(12))
def test_ice_in_a_hard_shadow_is_never_water(seed):
    ice, seen = view(seed, 0.3, shadow=0.4 + 0.03 * seed)
    assert (ice - union(seen.floes + seen.unseen)).buffer(-2 * SCALE).area < 0.03 * ice.area
