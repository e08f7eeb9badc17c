"""What a camera sees through the water of a tank: the floor, its markings and the lamps' glare.

Lengths are pixels, and the usual brightness is 1.
"""

import string

import cv2
import numpy as np
from layouts import SIZE, Random, log_uniform, noise, ramp, rough_noise
from water import across, glitter, mirrored, waves

_FINE = 3  # markings are drawn with so many pixels to one, each way
_SIDE = _FINE * SIZE


def marking(rng: Random) -> np.ndarray:
    """Return the share of each pixel that one marking covers: lines, tiles, rings or signs."""
    canvas, kind = np.zeros((_SIDE, _SIDE), np.uint8), rng.choice([0, 0, 1, 2, 2, 2, 3, 4, 5])
    centre, size = rng.integers(_SIDE, size=2).tolist(), round(_FINE * log_uniform(rng, 9, 70))
    if kind < 2:
        width, pitch = round(_FINE * log_uniform(rng, 0.5, 6)), _FINE * log_uniform(rng, 22, 400)
        for at in np.arange(centre[0] % pitch, _SIDE, pitch).astype(int):
            canvas[at : at + width] = 255
        if kind:  # the joints between tiles are faint, unlike the gaps in sawn ice
            canvas = (canvas | canvas.T) // np.uint8(2 + width // _FINE)
    elif kind == 2:
        for _ in range(rng.integers(1, 3 + _SIDE // (3 * size))):
            axes = size, round(size * max(rng.uniform(0.5, 1.5), 1))
            stroke = max(round(size * rng.uniform(0.05, 0.8)), 1)
            cv2.ellipse(canvas, rng.integers(_SIDE, size=2).tolist(), axes, 0, 0, 360, 255, stroke)
    elif kind == 3:
        text = ''.join(rng.choice(list(string.ascii_uppercase + string.digits), rng.integers(1, 9)))
        cv2.putText(canvas, text, centre, cv2.FONT_HERSHEY_SIMPLEX, size / 25, 255, size // 7 + 1)
    elif kind == 4:
        corners = np.int32(centre + rng.uniform(-size, size, (rng.integers(2, 7), 2)))
        cv2.polylines(canvas, [corners], rng.random() < 0.3, 255, size // rng.integers(4, 15) + 1)
    else:  # a cross, a frame or an arrow
        shape = rng.choice([cv2.MARKER_CROSS, cv2.MARKER_SQUARE, cv2.MARKER_TRIANGLE_UP])
        cv2.drawMarker(canvas, centre, 255, shape, 2 * size, int(size * rng.uniform(0.05, 0.3)) + 1)
    turn = rng.uniform(0, 360) if rng.random() < 0.4 else rng.normal(0, 2)
    matrix = cv2.getRotationMatrix2D((_SIDE / 2, _SIDE / 2), turn, 1)
    canvas = cv2.warpAffine(canvas, matrix, canvas.shape, borderMode=cv2.BORDER_REFLECT)
    return cv2.resize(canvas, (SIZE, SIZE), interpolation=cv2.INTER_AREA) / np.float32(255)


def paint_floor(rng: Random) -> np.ndarray:
    """Return the brightness of a stained floor with markings and drains, bent by ripples."""
    floor = np.exp(log_uniform(rng, 0.01, 0.2) * rough_noise(rng, log_uniform(rng, 10, 90)))
    for _ in range(rng.integers(5)):
        shade = rng.uniform(1.2, 2.6) if rng.random() < 0.6 else rng.uniform(0.2, 0.8)
        floor += marking(rng) * (shade - floor)
    for _ in range(rng.integers(3)):
        (row, col), (rows, cols) = rng.integers(SIZE, size=2), rng.integers(6, 70, 2)
        floor[row : row + rows, col : col + cols] *= rng.uniform(0.2, 0.7)
    slopes = waves(rng, log_uniform(rng, 8, 60), 4, rng.uniform(0, np.pi), rng.uniform(1, 3))
    return mirrored(floor, log_uniform(rng, 0.02, 1.5) * slopes)


def paint_lamps(rng: Random) -> np.ndarray:
    """Return the light that the water mirrors: lamps with their haloes, and sparks."""
    light, (rows, cols) = np.zeros((SIZE, SIZE), np.float32), np.mgrid[:SIZE, :SIZE]
    for row, col in rng.uniform(0, SIZE, (rng.integers(7), 2)):
        reach = np.hypot(rows - row, (cols - col) * log_uniform(rng, 0.4, 2.5) ** rng.random())
        reach /= log_uniform(rng, 1.5, 20)
        light += log_uniform(rng, 0.4, 3) * np.exp(-np.minimum(reach**2, 30))
        light += rng.uniform(0, 0.25) * rng.integers(2) / (1 + (reach / 2) ** 2)
    if rng.random() < 0.25:
        ripples = waves(rng, log_uniform(rng, 4, 14), 2.5, rng.uniform(0, np.pi), 1.5)
        light += glitter(rng, 0.6 * ripples) * ramp(noise(rng, 90) + across(rng) - 0.7)
    return light
