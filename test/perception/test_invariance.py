"""The floes depend on the scene, not on how it was exposed, sized or stored."""

import cv2
import numpy as np
import pytest
import shapely
from shapely import affinity

from icenav_ros.perception import network
from icenav_ros.perception.choosing import choose_profile
from icenav_ros.perception.contrast import UnusableFrameError
from icenav_ros.perception.decoding import decode_image
from icenav_ros.perception.photograph import read_photograph
from icenav_ros.perception.sea.scales import detail, features_of, resized, straightened, stretched
from icenav_ros.world.settings import load_settings

SCALE, SIDE = 0.025, 200  # 5 m square
PROFILES = {name: load_settings(overrides={'perception.profile': name}) for name in ('tank', 'sea')}


def scene(seed, water=45, ice=190):
    """Return nine angular floes, and a noisy picture of them."""
    rng, floes = np.random.default_rng(seed), []
    for centre in np.mgrid[0.9:5:1.6, 0.9:5:1.6].reshape(2, -1).T:
        angles = np.linspace(0, 2 * np.pi, 6, endpoint=False) + rng.uniform(0, 0.6, 6)
        rim = np.column_stack([np.cos(angles), np.sin(angles)])
        floes.append(shapely.Polygon(centre + rng.uniform(0.3, 0.7) * rim))
    return floes, paint(floes, water, ice) + rng.normal(0, 2, (SIDE, SIDE))


def paint(floes, water, ice):
    rows, cols = np.indices((SIDE, SIDE)) + 0.5
    inside = shapely.contains_xy(shapely.union_all(floes), cols * SCALE, 5 - rows * SCALE)
    return cv2.GaussianBlur(np.where(inside, ice, water) * 1.0, (0, 0), 0.7)


def read(picture, settings, scale=SCALE):
    return read_photograph(picture.clip(0, 255).astype(np.uint8), scale, settings)


def union(outlines):
    return shapely.union_all([shapely.Polygon(outline) for outline in outlines])


def assert_found(sighting, truth, overlap=0.85):
    found = [shapely.Polygon(outline) for outline in sighting.floes]
    assert len(found) == len(truth)
    for floe in truth:
        assert max((floe & each).area / (floe | each).area for each in found) > overlap


def with_bad_pixels(picture, rng, hottest):
    picture[tuple(rng.integers(0, len(picture), (2, 12)))] = [0, hottest, hottest] * 4
    return picture


@pytest.mark.parametrize('seed', range(4))
@pytest.mark.parametrize('profile', PROFILES)
def test_gain_black_level_gamma_hot_pixels_and_size(profile, seed):
    (floes, picture), rng = scene(seed), np.random.default_rng(seed)
    gamma, gain, black = 2 ** rng.uniform(-1, 1), rng.uniform(0.3, 0.7), rng.uniform(0, 90)
    zoom = (0.7, 1.0, 1.6, 2.5)[seed]
    picture = black + gain * 255 * (cv2.resize(picture, None, fx=zoom, fy=zoom) / 255) ** gamma
    sighting = read(with_bad_pixels(picture, rng, 255), PROFILES[profile], SCALE / zoom)
    assert_found(sighting, floes)
    assert sighting.doubts == []


@pytest.mark.parametrize('profile', PROFILES)
@pytest.mark.parametrize(('water', 'ice'), [(20, 60), (60, 110), (95, 130), (150, 200)])
@pytest.mark.parametrize('x', [0.1, 2.5])
def test_one_faint_floe_is_never_water_without_a_warning(profile, water, ice, x):
    floe = shapely.Point(x, 2).buffer(0.5) & shapely.box(0, 0, 5, 5)
    noise = np.random.default_rng(0).normal(0, 1.5, (SIDE, SIDE))
    sighting = read(paint([floe], water, ice) + noise, PROFILES[profile])
    assert (floe - union(sighting.floes + sighting.unseen)).area < 0.1 * floe.area


@pytest.mark.parametrize('encoding', ['mono16', 'rgb16', 'bgra16', 'bayer_rggb16'])
@pytest.mark.parametrize('bits', [8, 10, 12, 14, 16])
def test_live_frames_of_any_depth_with_hot_pixels(encoding, bits):
    floes, picture = scene(bits)
    values = with_bad_pixels(picture * 2 ** (bits - 8), np.random.default_rng(bits), 65535)
    values = np.dstack([values] * {'rgb16': 3, 'bgra16': 4}.get(encoding, 1)).astype('<u2')
    if encoding == 'bgra16':
        values[..., 3] = 65535
    pixels = decode_image(encoding, SIDE, SIDE, values[0].nbytes, False, values.tobytes())
    assert_found(read(pixels, PROFILES['tank']), floes)


@pytest.mark.parametrize('zoom', [0.7, 1.5, 3])
def test_the_scales_and_tones_that_the_network_sees_do_not_depend_on_size(zoom):
    shade = np.float32(cv2.GaussianBlur(scene(0)[1], (0, 0), 2) / 200)
    zoomed = resized(shade, zoom)
    ratio = zoom * detail(zoomed, zoomed > 0) / detail(shade, shade > 0)
    assert 2**-0.5 < ratio < 2**0.5  # the step between two scales
    tones = [straightened(each, each > 0).mean() for each in (shade, zoomed)]
    assert tones[0] == pytest.approx(tones[1], abs=0.04)


@pytest.mark.parametrize('seed', range(2))
def test_melt_ponds_are_part_of_their_floes(seed):
    (floes, picture), rng = scene(seed), np.random.default_rng(seed)
    ponds = cv2.GaussianBlur(rng.normal(size=(SIDE, SIDE)), (0, 0), 2) > 0.1
    inland = paint([floe.buffer(-0.12) for floe in floes], 0, 1)
    assert_found(read(picture - 90 * ponds * inland, PROFILES['sea']), floes)


def test_tiles_leave_no_seams(monkeypatch):
    picture = np.tile(scene(0)[1].clip(0, 255).astype(np.uint8), (1, 2))
    seen = np.ones(picture.shape, bool)
    features = features_of(stretched(picture, seen), seen)
    whole = network.predict('sea', features)
    monkeypatch.setattr(network, '_TILE', 128)
    tiled = network.predict('sea', features)
    assert np.mean((whole > 127) != (tiled > 127)) < 0.002


@pytest.mark.parametrize('profile', PROFILES)
def test_floes_from_a_few_pixels_to_most_of_the_frame(profile):
    specks = [shapely.Point(x, 0.5).buffer(r) for x, r in ((0.6, 0.1), (2, 0.15), (3.5, 0.3))]
    floes = [shapely.box(0, 1.1, 5, 5), *specks]
    noise = np.random.default_rng(0).normal(0, 1, (SIDE, SIDE))
    assert_found(read(paint(floes, 45, 190) + noise, PROFILES[profile]), floes, 0.65)


@pytest.mark.parametrize('profile', PROFILES)
@pytest.mark.parametrize('trouble', ['brash', 'cloud', 'shadow'])
def test_what_is_not_understood_is_never_open_water(profile, trouble):
    (floes, picture), rng = scene(1), np.random.default_rng(1)
    if trouble == 'brash':
        crumbs = cv2.GaussianBlur(rng.normal(size=(70, SIDE)), (0, 0), 0.8)
        picture[:70], hidden = np.where(crumbs > 0, 170, 60), [shapely.box(0, 3.3, 5, 5)]
    elif trouble == 'cloud':
        cover = np.clip((100 - np.arange(SIDE)) / 40, 0, 1)[:, None]
        picture, hidden = picture + cover * (165 - picture), [shapely.box(0, 3.6, 5, 5)]
    else:
        picture[:68], hidden = 0.35 * picture[:68], []
    # Half of the brash is water, so some of it may rightly be open.
    sighting, ice = read(picture, PROFILES[profile]), shapely.union_all(floes + hidden)
    lost = ice - union(sighting.floes + sighting.unseen).buffer(SCALE / 2)
    assert lost.area < (0.2 if trouble == 'brash' else 0.02) * ice.area
    assert any('unseen' in doubt for doubt in sighting.doubts) or sighting.unseen_share <= 0.005


def test_the_hollows_of_an_unbroken_sheet_are_not_water():
    hollows = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(SIDE, SIDE)), (0, 0), 7)
    sighting = read(np.where(hollows > 0.02, 185, 215), PROFILES['sea'])
    assert union(sighting.floes + sighting.unseen).area > 0.95 * 25


def test_dark_ice_is_warned_of_until_the_tank_says_so():
    floes, picture = scene(2, water=190, ice=70)
    assert 'ice_shade' in read(picture, PROFILES['tank']).doubts[0]
    assert_found(read(picture, PROFILES['tank'].updated({'perception.ice_shade': 'dark'})), floes)


@pytest.mark.parametrize('seed', range(4))
def test_the_gaps_in_close_pack_are_not_taken_for_dark_ice(seed):
    rng = np.random.default_rng(seed)
    sites = np.mgrid[0:5.5:0.9, 0:5.5:0.9].reshape(2, -1).T + rng.uniform(-0.3, 0.3, (49, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites)))
    pack = paint(shapely.buffer(shapely.buffer(cells, -0.3), 0.31), 45, 190)
    doubts = read(pack + rng.normal(0, 2, pack.shape), PROFILES['tank']).doubts
    assert not any('ice_shade' in doubt for doubt in doubts)


def test_faint_ice_over_a_patterned_floor_shows_against_the_empty_tank(tmp_path):
    floor = 70 + 90 * ((np.indices((SIDE, SIDE)) // 23).sum(axis=0) % 2)
    cv2.imwrite(str(tmp_path / 'empty.png'), floor.astype(np.uint8))
    settings = PROFILES['tank'].updated({'perception.empty_tank': str(tmp_path / 'empty.png')})
    floes, change = scene(3, water=0, ice=-35)
    assert_found(read(1.1 * (floor + change), settings), floes)
    assert read(floor + scene(3, 0, 0)[1], settings).floes == []
    assert read(floor + 85.0, settings).unseen_share > 0.95


def test_the_profile_is_chosen_by_the_look_of_the_ice():
    floes, picture = scene(0)
    seen, rng = np.ones((SIDE, SIDE), bool), np.random.default_rng(0)
    assert (
        choose_profile(picture.clip(0, 255).astype(np.uint8), seen, SCALE, load_settings())
        == 'tank'
    )
    ridges = 1 + 1.2 * cv2.GaussianBlur(rng.normal(size=(SIDE, SIDE)), (0, 0), 1.5)
    pack = paint([affinity.scale(floe, 1.5, 1.5) for floe in floes], 50, 160) * ridges
    assert choose_profile(pack.clip(0, 255).astype(np.uint8), seen, 1.0, load_settings()) == 'sea'


@pytest.mark.parametrize('profile', PROFILES)
def test_a_picture_with_no_data_is_refused(profile):
    with pytest.raises(UnusableFrameError, match='no data'):
        read_photograph(np.full((50, 50), 99, np.uint8), 1, PROFILES[profile], np.zeros((50, 50)))
