import json

import cv2
import numpy as np
import pytest
import shapely

from icenav_ros.world.field_file import field_from_document, load_field


@pytest.fixture
def photograph(tmp_path):
    pixels = np.full((400, 300), 40, np.uint8)
    pixels[50:100, 200:280] = pixels[300:380, 100:200] = 210
    cv2.imwrite(str(tmp_path / 'ice.png'), pixels)
    return tmp_path / 'ice.png'


@pytest.mark.parametrize('along', 'xy')
def test_a_photograph_becomes_a_field_with_y_up_and_a_clear_start(icenav, photograph, along):
    plot, out = photograph.with_name('plot.png'), photograph.with_name('field.json')
    flags = '--metres-per-pixel', 0.02, '--along', along, '--plot', plot, '--out', out, '--json'
    code, output, _ = icenav('perceive', photograph, *flags)
    assert (code, json.loads(output)) == (0, json.loads(out.read_text()))
    field = load_field(out)
    floes = [shapely.Polygon(floe) for floe in field.floes]
    expected = np.array([(2, 0.4, 4, 2), (4, 6, 5.6, 7)])
    assert np.array(sorted(floe.bounds for floe in floes)) == pytest.approx(expected, abs=0.02)
    assert shapely.distance(floes, shapely.Point(field.start[:2])).min() > 0.19
    assert field.start.heading == pytest.approx({'x': 0, 'y': np.pi / 2}[along])
    assert cv2.imread(str(plot)).shape == (400, 300, 3)


def test_bad_input_is_named(icenav, photograph, tmp_path):
    cv2.imwrite(str(tmp_path / 'black.png'), np.zeros((50, 50), np.uint8))
    (tmp_path / 'text.png').write_text('no picture')
    for name, scale, more, cause in (
        ('black.png', 1, [], 'black.png: unusable'),
        ('text.png', 1, [], 'text.png: not a picture'),
        ('absent.png', 1, [], 'absent.png: cannot be read'),
        ('ice.png', 'nan', [], '--metres-per-pixel'),
        ('ice.png', 1, ['--plot', photograph], 'would be overwritten'),
    ):
        code, output, error = icenav(
            'perceive', tmp_path / name, '--metres-per-pixel', scale, *more
        )
        assert (code, output) == (2, '')
        assert cause in error


def perceive(icenav, image, scale, profile):
    flags = '--metres-per-pixel', scale, '--profile', profile, '--json'
    field = field_from_document(json.loads(icenav('perceive', image, *flags)[1]), source=image)
    return [shapely.Polygon(floe) for floe in field.floes]


def test_rafted_floes_in_a_real_wave_tank(icenav, shared_data):
    image = shared_data / 'images/wave_tank/ICL2.5_IC40_WP0.7_WH4_time0s.jpg'
    centres = np.loadtxt(str(image).replace('.jpg', '_centres.csv'), delimiter=',', skiprows=1)
    x, y = ((centres * [1, -1] + [0, 1080]) * 0.0039432).T
    held = [shapely.contains_xy(f, x, y).sum() for f in perceive(icenav, image, 0.0039432, 'tank')]
    assert 2 * held.count(1) / (len(held) + len(centres)) > 0.92


def test_the_ship_in_a_real_basin_is_not_ice(icenav, shared_data):
    floes = perceive(icenav, shared_data / 'images/nrc_basin/hard.png', 0.013, 'tank')
    assert len(floes) > 240
    assert not shapely.intersects(floes, shapely.box(0.3, 1.6, 1.9, 2.05)).any()


def test_real_pack_ice(icenav, shared_data):
    image = shared_data / 'images/sea/22-07-23_10-38-03.png'
    mask = cv2.imread(str(image).replace('.png', '_mask.png'), cv2.IMREAD_GRAYSCALE)[::-1].copy()
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    labelled = [shapely.Polygon(0.05 * c[:, 0]).buffer(0) for c in contours if len(c) > 3]
    found = shapely.STRtree(perceive(icenav, image, 0.05, 'sea'))
    pairs = [(labelled[i], found.geometries[j]) for i, j in found.query(labelled).T]
    assert sum((a & b).area > 0.5 * (a | b).area for a, b in pairs) > 0.8 * len(labelled)
