import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

from icenav_ros.perception.files.pictures import load_picture
from icenav_ros.world.errors import InputError

GREY = np.kron(np.random.default_rng(0).integers(20, 230, (6, 8)), np.ones((8, 8))).astype(np.uint8)
DEEP = GREY.astype(np.uint16) << 4
BANDS = np.dstack([DEEP] * 3)


def grey_of(path):
    pixels = load_picture(path).pixels
    return pixels if pixels.ndim == 2 else pixels.mean(axis=2)


@pytest.mark.parametrize(
    ('values', 'options'),
    [
        (DEEP, {'compression': 'lzw', 'byteorder': '>'}),
        (255 - GREY, {'photometric': 'miniswhite'}),
        (65535 - (DEEP << 4), {'photometric': 'miniswhite'}),
        (65535 - DEEP, {'photometric': 'miniswhite'}),
        (BANDS, {'photometric': 'minisblack', 'planarconfig': 'contig'}),
        (np.stack([DEEP] * 5), {'photometric': 'minisblack', 'planarconfig': 'separate'}),
        (BANDS, {'photometric': 'rgb', 'tile': (16, 16), 'bigtiff': True}),
        (np.float32(GREY / 255), {}),
        (np.int16(GREY) * 9 - 1500, {}),
        (GREY[::-1, ::-1], {'extratags': [(274, 'H', 1, 3)]}),
    ],
)
def test_a_tiff_shows_the_same_scene_however_it_is_stored(tmp_path, values, options):
    tifffile.imwrite(tmp_path / 'a.tif', values, **options)
    grey = grey_of(tmp_path / 'a.tif')
    assert np.corrcoef(grey.ravel(), GREY.ravel())[0, 1] > 0.999
    assert np.ptp(grey) > 150


def test_twelve_bits_of_colour_in_a_png(tmp_path):
    cv2.imwrite(str(tmp_path / 'a.png'), BANDS)
    assert np.array_equal(grey_of(tmp_path / 'a.png'), GREY)


@pytest.mark.parametrize('name', ['alpha.png', 'alpha.tif', 'nan.tif', 'nodata.tif'])
def test_missing_data_is_told_from_ice(tmp_path, name):
    seen, path = np.indices(GREY.shape)[1] >= 16, tmp_path / name
    if name.startswith('alpha'):
        Image.fromarray(
            np.dstack([GREY | ~seen * np.uint8(255)] * 3 + [seen * np.uint8(255)])
        ).save(path)
    elif name == 'nan.tif':
        tifffile.imwrite(path, np.where(seen, GREY / 256, np.nan).astype(np.float32))
    else:
        tifffile.imwrite(
            path, DEEP | ~seen * np.uint16(65535), extratags=[(42113, 's', 0, '65535')]
        )
    assert np.array_equal(load_picture(path).seen, seen)
    assert grey_of(path)[seen] == pytest.approx(GREY[seen], abs=3)


@pytest.mark.parametrize('suffix', ['.tif', '.png', '.jpg'])
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix):
    data = cv2.imencode(suffix, GREY)[1].tobytes()
    (tmp_path / f'a{suffix}').write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match=f'a{suffix}: '):
        load_picture(tmp_path / f'a{suffix}')
