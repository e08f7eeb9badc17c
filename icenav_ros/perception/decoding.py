"""Pixels from the fields of `sensor_msgs/Image` and `CompressedImage`, and from picture files.

Every function returns 8-bit grey (rows, cols) or BGR (rows, cols, 3), or raises `InputError`.
"""

import io
import warnings
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageOps

from icenav_ros.world.camera import MAX_PIXELS, Pixels
from icenav_ros.world.errors import InputError


class _Layout(NamedTuple):
    channels: int
    channel_bytes: int
    conversion: int | None = None  # to BGR


# OpenCV names a Bayer pattern by its second row and column; ROS, by its first.
_COLOURS = {
    'mono': (1, None),
    'bgr': (3, None),
    'rgb': (3, cv2.COLOR_RGB2BGR),
    'bgra': (4, cv2.COLOR_BGRA2BGR),
    'rgba': (4, cv2.COLOR_RGBA2BGR),
    'bayer_rggb': (1, cv2.COLOR_BayerBG2BGR),
    'bayer_bggr': (1, cv2.COLOR_BayerRG2BGR),
    'bayer_gbrg': (1, cv2.COLOR_BayerGR2BGR),
    'bayer_grbg': (1, cv2.COLOR_BayerGB2BGR),
}
_LAYOUTS = {
    f'{name}{bits}': _Layout(channels, bits // 8, conversion)
    for name, (channels, conversion) in _COLOURS.items()
    for bits in (8, 16)
}
_LAYOUTS |= {
    f'{bits}uc{channels}': _LAYOUTS[f'{name}{bits}']
    for channels, name in ((1, 'mono'), (3, 'bgr'), (4, 'bgra'))
    for bits in (8, 16)
}
_LAYOUTS |= dict.fromkeys(('yuv422', 'uyvy'), _Layout(2, 1, cv2.COLOR_YUV2BGR_UYVY))
_LAYOUTS |= dict.fromkeys(('yuv422_yuy2', 'yuyv'), _Layout(2, 1, cv2.COLOR_YUV2BGR_YUY2))
_FILE_FORMATS = ('JPEG', 'PNG', 'TIFF', 'BMP', 'WEBP', 'PPM')


def decode_image(
    encoding: str, width: int, height: int, step: int, is_bigendian: bool | int, data: Any
) -> Pixels:
    """Return the pixels of an `Image`. `data` is any buffer, and is not copied without need."""
    layout = _LAYOUTS.get(encoding.lower())
    if layout is None:
        raise InputError(
            f'the encoding {encoding[:40]!r} is unknown; use mono, rgb, bgr, rgba, bgra or '
            'bayer_* of 8 or 16 bits, yuv422 or yuv422_yuy2'
        )
    _check_size(width, height)
    row_bytes = width * layout.channels * layout.channel_bytes
    if step < row_bytes:
        raise InputError(f'step is {step}, but a row of {width} {encoding} takes {row_bytes} bytes')
    if layout.channels == 2 and width % 2:
        raise InputError(f'{encoding} needs an even width, not {width}')
    buffer = np.frombuffer(data, np.uint8)
    if len(buffer) < step * (height - 1) + row_bytes:
        raise InputError(f'{len(buffer)} bytes of data are too few for {height} rows of {step}')
    kind = np.dtype(f'{">" if is_bigendian else "<"}u{layout.channel_bytes}')
    strides = (step, layout.channels * kind.itemsize, kind.itemsize)
    pixels = _eight_bits(np.ndarray((height, width, layout.channels), kind, buffer, 0, strides))
    if layout.conversion is not None:
        return cv2.cvtColor(pixels, layout.conversion)
    return pixels[..., 0] if layout.channels == 1 else pixels


def decode_compressed(data: Any) -> Pixels:
    """Return the pixels of a `CompressedImage`, JPEG or PNG whatever its `format` says."""
    return _decode_file(io.BytesIO(data), ('JPEG', 'PNG'), upright=False)


def read_picture(path: Path, *, upright: bool = True) -> Pixels:
    """Return the pixels of a picture file, turned `upright` as a viewer would show it."""
    try:
        with path.open('rb') as file:
            return _decode_file(file, _FILE_FORMATS, upright=upright)
    except OSError as error:
        raise InputError(f'{path}: cannot be read: {error.strerror}') from error
    except InputError as error:
        raise InputError(f'{path}: {error}') from error


def _decode_file(file: BinaryIO, formats: tuple[str, ...], *, upright: bool) -> Pixels:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter('ignore')  # of the size, which is checked next
            picture = Image.open(file, formats=formats)
        _check_size(*picture.size)
        if upright:
            ImageOps.exif_transpose(picture, in_place=True)
        return _pixels_of(picture)
    except InputError:
        raise
    except Image.UnidentifiedImageError as error:
        raise InputError(f'not a picture in {" or ".join(formats)}') from error
    except Image.DecompressionBombError as error:
        raise InputError(f'larger than the limit of {MAX_PIXELS:,} pixels') from error
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise InputError(f'the picture is damaged: {error}') from error


def _pixels_of(picture: Image.Image) -> Pixels:
    if picture.mode == 'F':
        raise InputError('floating-point pictures are not read; save it with 8 or 16 bits')
    if picture.mode.startswith('I'):
        return _eight_bits(np.clip(np.asarray(picture), 0, 2**16 - 1).astype(np.uint16))
    if picture.mode in ('1', 'L', 'LA'):
        return np.asarray(picture.convert('L'))
    return cv2.cvtColor(np.asarray(picture.convert('RGBA')), cv2.COLOR_RGBA2BGR)


def _check_size(width: int, height: int) -> None:
    if min(width, height) < 2:
        raise InputError(f'{width} x {height} pixels is too small for a picture')
    if width * height > MAX_PIXELS:
        raise InputError(f'{width} x {height} is larger than the limit of {MAX_PIXELS:,} pixels')


def _eight_bits(pixels: np.ndarray) -> Pixels:
    if pixels.itemsize == 1:
        return np.ascontiguousarray(pixels)
    # Drivers put 10, 12 or 14 bits in the low end of 16, and do not say so.
    brightest = int(pixels.max())
    bits = next(bits for bits in (10, 12, 14, 16) if brightest < 2**bits)
    return (pixels >> (bits - 8)).astype(np.uint8)
