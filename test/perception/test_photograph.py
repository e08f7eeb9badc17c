import cv2
import numpy as np
import pytest
import shapely
from shapely import affinity

from icenav_ros.perception.contrast import UnusableFrameError
from icenav_ros.perception.photograph import read_photograph
from icenav_ros.world.settings import load_settings

SCALE, SHAPE = 0.02, (300, 400)  # 8 x 6 m
PROFILES = {name: load_settings(overrides={'perception.profile': name}) for name in ('tank', 'sea')}


def disc(x, y, radius):
    return shapely.Point(x, y).buffer(radius)


def square(x, y, side, degrees=0):
    return affinity.rotate(shapely.Point(x, y).buffer(side / 2, cap_style='square'), degrees)


def draw(shapes, water=50, ice=200):
    rows, cols = np.indices(SHAPE) + 0.5
    inside = shapely.contains_xy(shapely.union_all(shapes), cols * SCALE, 6 - rows * SCALE)
    return np.where(inside[..., None], np.atleast_1d(ice), np.atleast_1d(water)).squeeze() * 1.0


def floes_in(picture, profile='tank', noise=3):
    noisy = picture + np.random.default_rng(0).normal(0, noise, picture.shape)
    sighting = read_photograph(noisy.clip(0, 255).astype(np.uint8), SCALE, PROFILES[profile])
    return [shapely.Polygon(outline) for outline in sighting.floes]


def assert_found(found, truth, overlap=0.9):
    assert len(found) == len(truth)
    for floe in truth:
        assert max((floe & each).area / (floe | each).area for each in found) > overlap


APART = [disc(1, 1.2, 0.7), square(4, 1.5, 1.2, 20), disc(7, 4.8, 0.6), square(2, 4.5, 1.5, 50)]


@pytest.mark.parametrize('profile', PROFILES)
@pytest.mark.parametrize(('water', 'ice'), [(50, 200), (12, 70), (125, 215), (20, 255)])
def test_floes_are_found_at_any_exposure(profile, water, ice):
    assert_found(floes_in(draw(APART, water, ice), profile, noise=1), APART)


@pytest.mark.parametrize('seed', range(8))
def test_a_long_jagged_piece_is_never_open_water_at_sea(seed):
    rng = np.random.default_rng(seed)
    along, half = np.arange(1, 7, rng.uniform(0.08, 0.25)), rng.uniform(0.15, 0.6)
    shores = 3 + half * rng.normal([[-1], [1]], 0.15, (2, len(along)))
    piece = shapely.Polygon([*zip(along, shores[0], strict=True), *np.c_[along, shores[1]][::-1]])
    piece = affinity.rotate(piece, seed % 2 * rng.uniform(-40, 40))
    picture = draw([piece]) + rng.normal(0, rng.uniform(0, 3), SHAPE)
    seen = read_photograph(picture.astype(np.uint8), SCALE, PROFILES['sea'])
    closed = shapely.union_all([shapely.Polygon(each) for each in seen.floes + seen.unseen])
    assert (piece - closed.buffer(SCALE)).area < 0.05 * piece.area


@pytest.mark.parametrize('seed', range(6))
def test_a_sheet_with_a_straight_edge_is_one_floe_at_sea(seed):
    rng = np.random.default_rng(seed)
    sheet = shapely.box(-20, -20, rng.uniform(3, 5), 20)
    sheet = affinity.rotate(sheet, 90 * seed + seed % 2 * rng.uniform(0, 90), (4, 3))
    picture = draw([sheet], water=rng.uniform(20, 80), ice=rng.uniform(170, 240))
    assert_found(floes_in(picture, 'sea', rng.uniform(1, 4)), [sheet & shapely.box(0, 0, 8, 6)])


@pytest.mark.parametrize('profile', PROFILES)
def test_a_plain_floe_that_fills_half_the_picture_is_whole(profile):
    floes = [shapely.box(0, 0, 4.5, 6), disc(6.5, 3, 0.7)]
    assert_found(floes_in(draw(floes), profile, noise=1), floes)


def test_areas_are_right_in_light_that_falls_to_a_third():
    found = floes_in(draw(APART, 70, 230) * np.linspace(0.33, 1, SHAPE[1]))
    assert_found(found, APART)
    assert sum(shapely.area(found)) == pytest.approx(sum(shapely.area(APART)), rel=0.015)


@pytest.mark.parametrize('floes', [APART, []])
def test_glare_and_markings_are_not_ice(floes):
    picture = draw(floes, water=(20, 90, 10), ice=(200, 200, 200))
    cv2.circle(picture, (210, 80), 35, (10, 200, 210), 20)  # a yellow emblem
    cv2.line(picture, (290, 0), (290, 300), (220, 220, 220), 1)  # a rope
    rows, cols = np.indices(SHAPE)
    for x, y, sigma in ((340, 230, 5), (330, 160, 20)):
        picture += 300 * np.exp(-((cols - x) ** 2 + (rows - y) ** 2) / (2 * sigma**2))[..., None]
    picture[tuple(np.random.default_rng(1).integers(0, 300, (2, 300)))] = 255
    assert_found(floes_in(picture), floes)


def test_close_ice_in_dim_light_is_not_taken_for_the_floor():
    floes = [square(x, y, 1.75) for x in (1, 3, 5, 7) for y in (1, 3, 5)]
    assert_found(floes_in(draw(floes, water=20, ice=90)), floes)


def test_dark_markings_do_not_turn_an_empty_tank_into_ice():
    assert floes_in(draw([square(3, 3, 1), shapely.box(6, 0, 6.2, 6)], water=85, ice=15)) == []


@pytest.mark.parametrize(
    'floes',
    [
        [disc(3, 3, 1), disc(4.5, 3, 0.55)],
        [square(3, 3, 1.5), square(4.45, 3.6, 1.5)],
        [square(3, 3, 1.6), square(4.4, 3, 1.3, 45)],
        [disc(3, 2, 0.85), disc(4.6, 2, 0.85), disc(3.8, 3.4, 0.85)],
    ],
)
def test_touching_and_rafted_floes_are_parted(floes):
    assert_found(floes_in(draw(floes)), floes, overlap=0.8)


def test_identical_floes_are_parted_even_when_flush():
    floes = [square(0.8 + 1.05 * index, 5, 0.6, 13 * index) for index in range(7)]
    floes += [square(2, 2, 0.6), square(2.6, 2, 0.6), square(3.2, 2, 0.6)]
    assert_found(floes_in(draw(floes)), floes, overlap=0.8)


@pytest.mark.parametrize('seed', range(6))
def test_a_long_rough_floe_stays_whole(seed):
    rng, x = np.random.default_rng(seed), np.linspace(1, 7, 25)
    sides = [np.column_stack([x, y + rng.uniform(-0.1, 0.1, 25)]) for y in (2.4, 3.6)]
    floe = shapely.Polygon(np.vstack([sides[0], sides[1][::-1]]))
    floe = affinity.rotate(floe, 7 * seed)
    assert_found(floes_in(draw([floe])), [floe])


def test_a_ship_is_not_ice():
    hull = affinity.translate(shapely.Polygon(PROFILES['tank'].vessel.hull()), 5.5, 3).buffer(0.1)
    assert_found(floes_in(draw([*APART, hull - hull.buffer(-0.12)])), APART)


def test_grey_floes_with_thin_gaps_inside_a_border_of_no_data():
    sites = np.mgrid[0.7:8:1.3, 0.5:6:1.2].reshape(2, -1).T
    sites += np.random.default_rng(0).uniform(-0.3, 0.3, sites.shape)
    view = shapely.Polygon([(0, 6), (2, 0), (6, 0), (8, 6)])
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(sites)))
    floes = shapely.buffer(shapely.buffer(cells, -0.13), 0.1)
    picture = draw(floes, 95, 140) * np.linspace(0.6, 1.2, SHAPE[1]) * draw([view], -1, 1)
    found = floes_in(picture, 'sea')
    inner = [floe for floe in floes if view.contains(floe)]
    assert len(inner) > 5
    assert_found([f for f in found if any(shapely.contains(inner, f.centroid))], inner, 0.85)
    assert view.buffer(0.05).contains(shapely.union_all(found))


@pytest.mark.parametrize('profile', PROFILES)
def test_featureless_pictures(profile):
    assert floes_in(np.full(SHAPE, 45.0), profile) == []
    for level in (190.0, 300.0):
        assert_found(floes_in(np.full(SHAPE, level), profile), [shapely.box(0, 0, 8, 6)], 0.99)
    for level, cause in ((0.0, 'black'), (118.0, 'ice or water')):
        with pytest.raises(UnusableFrameError, match=cause):
            floes_in(np.full(SHAPE, level), profile, noise=2)
