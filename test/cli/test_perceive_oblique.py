"""Oblique photographs of discs, ray-traced here through OpenCV's lens model."""

import json

import cv2
import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

K, D = np.array([[500.0, 0, 319.5], [0, 500, 239.5], [0, 0, 1]]), np.array([-0.15, 0.02, 0, 0, 0])
DISCS = [(-1.2, 4.0, 0.6), (0.9, 5.0, 0.8), (-1.5, 7.5, 0.9), (2.0, 8.5, 0.7)]  # right, ahead
HEIGHT = 2.0


def photograph(path, tilt, roll, distortion=0 * D):
    pixels = np.dstack(np.meshgrid(np.arange(640.0), np.arange(480.0))).reshape(-1, 1, 2)
    rays = np.insert(cv2.undistortPoints(pixels, K, distortion)[:, 0], 2, 1, axis=1)
    turn = Rotation.from_euler('zx', [roll, -90 - tilt], degrees=True)
    x, y, z = turn.apply(rays).T.reshape(3, 480, 640)
    x, y = (each * HEIGHT / np.maximum(-z, 1e-6) for each in (x, y))
    picture = np.where(z > 0, 150 + 100 * z, 55.0)
    picture[(z > 0.06) & (np.sin(x / y * 9) > 0.3)] = 235  # clouds, whose base is straight too
    for right, ahead, radius in DISCS:
        picture[np.hypot(x - right, y - ahead) < radius] = 210
    picture = cv2.GaussianBlur(picture, (3, 3), 0) + np.random.default_rng(0).normal(0, 2, z.shape)
    cv2.imwrite(str(path), picture.clip(0, 255).astype(np.uint8))
    return path


def assert_all_discs(output):
    field = json.loads(output)
    x, y, _ = field['perceived']['camera']['position_m']
    floes = sorted(map(shapely.Polygon, field['floes']), key=lambda floe: floe.centroid.y)
    for floe, (right, ahead, radius) in zip(floes, DISCS, strict=True):
        disc = shapely.Point(x + right, y + ahead).buffer(radius)
        assert (floe & disc).area > 0.85 * (floe | disc).area
    assert shapely.union_all(list(map(shapely.Polygon, field['unseen']))).area > 10
    return field['perceived']['camera']


def test_a_given_tilt_puts_the_floes_in_their_places(icenav, tmp_path):
    file = photograph(tmp_path / 'a.png', 32, 4)
    options = '--height', HEIGHT, '--fov', 65.24, '--tilt', 32, '--roll', 4, '--json'
    assert_all_discs(icenav('perceive', file, *options)[1])


@pytest.mark.parametrize(('tilt', 'roll'), [(15, -6), (19, 2)])
def test_the_horizon_stands_in_for_the_tilt(icenav, tmp_path, tilt, roll):
    lens = {'image_width': 640, 'image_height': 480, 'camera_matrix': K.ravel().tolist()}
    (tmp_path / 'lens.json').write_text(json.dumps(lens | {'distortion_coefficients': D.tolist()}))
    file = photograph(tmp_path / 'a.png', tilt, roll, D)
    options = '--height', HEIGHT, '--calibration', tmp_path / 'lens.json', '--json'
    camera = assert_all_discs(icenav('perceive', file, *options)[1])
    assert (camera['tilt_deg'], camera['roll_deg']) == pytest.approx((tilt, roll), abs=0.15)


@pytest.mark.parametrize(
    ('options', 'words'),
    [
        ('--height 2 --fov 65', 'no straight horizon'),
        ('--height 2 --tilt 30', 'needs its lens'),
        ('--fov 65 --tilt 30', '--height: missing'),
        ('--height nan --fov 65', '--height: should be'),
        ('--height 2 --fov 65 --tilt -30', 'shows no water'),
    ],
)
def test_what_cannot_be_laid_flat_is_refused(icenav, tmp_path, options, words):
    code, _, error = icenav('perceive', photograph(tmp_path / 'a.png', 40, 0), *options.split())
    assert (code, words in error) == (2, True)
