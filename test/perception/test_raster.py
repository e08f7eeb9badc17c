import numpy as np
import pytest

from icenav_ros.perception.raster import Grid


@pytest.mark.filterwarnings('error')
def test_a_contour_that_doubles_back_becomes_a_simple_polygon_without_a_warning():
    contour = np.int32([[540, 0], [540, 1], [540, 2], [541, 2], [542, 1], [542, 0], [541, 1]])
    (polygon,) = Grid(0.0, 0.0, 0.08, (600, 600)).polygons([contour])
    assert polygon.is_valid
    assert polygon.area == pytest.approx(len(contour) * 0.08**2, rel=0.05)
