"""The floes in what moving cameras show at one moment."""

from collections.abc import Sequence

import shapely

from icenav_ros.perception.onboard.rectifying import Shot, grid_over, lay_flat
from icenav_ros.perception.sea.profile import segment_sea
from icenav_ros.perception.tank.levels import ice_contrast
from icenav_ros.perception.tank.profile import segment_tank
from icenav_ros.world.camera_reach import areas_of
from icenav_ros.world.settings import Settings

_SOFTEST = 3  # pixels of the water to the finest of a frame
_SHARPEST = 10  # pixels of the water to the coarsest of a frame; any more would show only blur


def with_working_resolution(settings: Settings) -> Settings:
    """Return settings whose `perception.resolution` is that at which moving cameras are read."""
    perception = settings.perception
    resolution = max(perception.resolution, perception.coarsest_pixel / _SHARPEST)
    return settings.updated({'perception.resolution': resolution})


def read_shots(
    shots: Sequence[Shot], settings: Settings
) -> tuple[shapely.Geometry, list[shapely.Polygon], str]:
    """Return the water that could be read, the floes on it, and any doubt about them."""
    water = areas_of(shapely.union_all([shot.water for shot in shots]))
    if water.is_empty:
        return water, [], 'it sees none of the channel'
    # From high up all of a frame is coarse, and on fine pixels no edge would look like a shore.
    finest = min(shot.finest_pixel() for shot in shots)
    grid = grid_over(water, max(settings.perception.resolution, finest / _SOFTEST))
    picture, seen = lay_flat(shots, grid)
    perception = settings.perception
    if perception.profile == 'tank':
        smallest, glint = perception.smallest_floe, perception.largest_glint
        contrast, doubt = ice_contrast(picture, seen)
        contours = segment_tank(contrast, smallest / grid.resolution, glint / grid.resolution)
    else:
        contours, _, doubt = segment_sea(picture, seen > 0, quick=True)
    return water, grid.polygons(contours), doubt
