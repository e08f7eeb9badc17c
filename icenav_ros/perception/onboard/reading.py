"""The floes in what moving cameras show at one moment."""

from collections.abc import Sequence
from typing import NamedTuple

import shapely

from icenav_ros.perception.contrast import PLAIN_WATER
from icenav_ros.perception.onboard.rectifying import Shot, grid_over, lay_flat
from icenav_ros.perception.sea.profile import segment_sea
from icenav_ros.perception.tank.levels import Levels
from icenav_ros.perception.tank.profile import segment_tank, unexplained
from icenav_ros.perception.tank.shades import tank_contrast
from icenav_ros.world.cameras.reach import areas_of
from icenav_ros.world.settings import Settings

_SOFTEST = 3  # pixels of the water to the finest of a frame
_SHARPEST = 10  # pixels of the water to the coarsest of a frame; any more would show only blur


class Shown(NamedTuple):
    """What some shots show."""

    water: shapely.Geometry  # that could be read
    floes: list[shapely.Polygon]
    unexplained: list[shapely.Polygon]  # neither a floe nor open water
    doubt: str


def with_working_resolution(settings: Settings) -> Settings:
    """Return settings whose `perception.resolution` is that at which moving cameras are read."""
    perception = settings.perception
    resolution = max(perception.resolution, perception.coarsest_pixel / _SHARPEST)
    return settings.updated({'perception.resolution': resolution})


def read_shots(shots: Sequence[Shot], settings: Settings) -> Shown:
    """Lay the shots on the water together, and segment that."""
    water = areas_of(shapely.union_all([shot.water for shot in shots]))
    if water.is_empty:
        return Shown(water, [], [], 'it sees none of the channel')
    # From high up all of a frame is coarse, and on fine pixels no edge would look like a shore.
    finest = min(shot.finest_pixel() for shot in shots)
    grid = grid_over(water, max(settings.perception.resolution, finest / _SOFTEST))
    picture, seen = lay_flat(shots, grid)
    perception = settings.perception
    if perception.profile == 'tank':
        sizes = (
            perception.smallest_floe / grid.resolution,
            perception.largest_glint / grid.resolution,
        )
        (contrast, doubt), _ = tank_contrast(picture, lambda laid: laid, seen, perception, Levels())
        contours = segment_tank(contrast, *sizes)
        rest = unexplained(contrast, contours, *sizes)
    else:
        contours, rest, doubt, _ = segment_sea(picture, seen > 0, quick=True)
        doubt = '' if doubt == PLAIN_WATER else doubt  # live, open water is no news
    regions = grid.regions(rest & seen) if rest.any() else []
    return Shown(water, grid.polygons(contours), list(map(shapely.Polygon, regions)), doubt)
