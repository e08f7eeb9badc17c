"""The printed marker on the ship's deck, by which fixed cameras are calibrated."""

from functools import cache

import cv2
import numpy as np

from icenav_ros.world.arrays import Floats

DICTIONARY, MARKER_ID = cv2.aruco.DICT_4X4_50, 0  # the fewest cells, so the largest
_CELLS = 6  # across, with the black border
_MARGIN = 0.75  # cells of white round that


@cache
def black_cells() -> Floats:
    """Return the (N, 4, 2) corners of the black cells, on a white sheet from -0.5 to 0.5."""
    draw = getattr(cv2.aruco, 'generateImageMarker', None) or cv2.aruco.drawMarker  # type: ignore[attr-defined]
    rows, cols = np.nonzero(
        draw(cv2.aruco.getPredefinedDictionary(DICTIONARY), MARKER_ID, _CELLS) == 0
    )
    corners = np.column_stack([cols, rows])[:, None] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    return np.asarray((corners - _CELLS / 2) * [1, -1] / (_CELLS + 2 * _MARGIN))
