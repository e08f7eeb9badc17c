"""Water with no ice, and ice with relief, drawn in other ways than the training scenes are."""

import json

import cv2
import numpy as np
import pytest
import shapely

SHAPE = 240, 320


def smooth(rng, across, down=None):
    field = cv2.GaussianBlur(rng.normal(size=SHAPE), (0, 0), across, sigmaY=down or across)
    return field / field.std()


def glitter(rng):
    return 45 + 5 * smooth(rng, 6, 2) + 230 * np.clip(smooth(rng, 2, 1) - 1.8, 0, 0.5) * 2


def sky(rng):
    return np.linspace(190, 70, SHAPE[0])[:, None] + 14 * smooth(rng, 12, 1.5)


@pytest.fixture
def perceive(icenav, tmp_path):
    def run(picture, *options):
        if isinstance(picture, np.ndarray):
            cv2.imwrite(str(tmp_path / 'a.png'), picture.clip(0, 255).astype(np.uint8))
            picture, options = tmp_path / 'a.png', ('--metres-per-pixel', 0.02)
        return json.loads(icenav('perceive', picture, *options, '--json')[1])

    return run


def assert_open(field):
    assert len(field['floes']) <= 3
    assert field['perceived']['concentration'] < 0.03
    assert field['perceived']['unseen_share'] < 0.5


@pytest.mark.parametrize('paint', [glitter, sky])
@pytest.mark.parametrize('seed', range(3))
def test_lively_water_is_open(perceive, paint, seed):
    assert_open(perceive(paint(np.random.default_rng(seed))))


@pytest.mark.parametrize('seed', range(8))
def test_a_lump_with_shadows_is_one_floe(perceive, seed):
    rng, (rows, cols) = np.random.default_rng(seed), np.indices(SHAPE)
    lump = np.hypot((cols - 160) / 110, (rows - 120) / 80) + 0.04 * smooth(rng, 14) < 1
    slope = np.gradient(smooth(rng, rng.uniform(4, 14)), axis=1)
    top = 205 - rng.uniform(30, 60) * np.clip(slope / slope.std(), -0.7, 1.5)
    floes = perceive(np.where(lump, top, 45) + rng.normal(0, 2, SHAPE))['floes']
    areas = [shapely.Polygon(floe).area for floe in floes]
    assert areas == [pytest.approx(lump.sum() * 0.02**2, rel=0.05)]


@pytest.mark.parametrize('seed', range(100, 108))
def test_a_lone_small_floe_in_lively_water_is_never_open_water(perceive, seed):
    rng, (rows, cols) = np.random.default_rng(seed), np.indices(SHAPE)
    radius, (x, y) = rng.uniform(7, 30), rng.uniform(40, [280, 200])
    reach = np.hypot(cols - x, (rows - y) * rng.uniform(1, 1.5)) / radius
    floe = reach + 0.08 * smooth(rng, radius / 3) < 1
    water = glitter(rng) if seed % 2 else 0.7 * sky(rng)
    field = perceive(cv2.GaussianBlur(np.where(floe, 215 + 6 * smooth(rng, 3), water), (0, 0), 0.6))
    closed = map(shapely.Polygon, field['floes'] + field.get('unseen', []))
    assert shapely.contains_xy(list(closed), 0.02 * x, 0.02 * (SHAPE[0] - y)).any()


def test_the_drawn_examples(perceive, shared_data):
    folder = shared_data / 'inputs' / 'pictures'
    assert_open(perceive(folder / 'sky_on_water.jpg', '--height', 0.7, '--fov', 100))
    assert_open(perceive(folder / 'glitter.jpg', '--metres-per-pixel', 0.05))
    floes = perceive(folder / 'one_lump.jpg', '--metres-per-pixel', 0.015)['floes']
    assert [shapely.Polygon(floe).area for floe in floes] == [pytest.approx(8.1, rel=0.05)]


def test_rafts_in_a_real_tank_are_read_as_a_tank(perceive, shared_data):
    frames = sorted((shared_data / 'images' / 'wave_tank').glob('*.jpg'))
    fields = [perceive(frame, '--metres-per-pixel', 0.0039432) for frame in frames]
    assert [field['perceived']['profile'] for field in fields] == ['tank'] * 4
