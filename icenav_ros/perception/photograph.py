"""Floes from one overhead photograph of known scale, and a field to sail through them."""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np
import shapely

from icenav_ros.perception.borders import in_view
from icenav_ros.perception.contrast import PLAIN_WATER, Reading, greyscale, refuse_black
from icenav_ros.perception.raster import Contour, Grid, disc, filled, outline_of
from icenav_ros.perception.sea.profile import segment_sea
from icenav_ros.perception.tank.hulls import find_hulls
from icenav_ros.perception.tank.levels import Levels
from icenav_ros.perception.tank.profile import ice_mask, segment_tank, unexplained
from icenav_ros.perception.tank.shades import empty_frame, tank_contrast
from icenav_ros.world.arrays import Floats, Mask
from icenav_ros.world.cameras.model import Pixels
from icenav_ros.world.channel import Channel
from icenav_ros.world.field import Field
from icenav_ros.world.outlines import signed_area
from icenav_ros.world.pose import Pose, place
from icenav_ros.world.settings import Settings

_PIXELS_ACROSS_SMALLEST = (4.0, 12.0)  # fewest and most with which a tank picture is worked on
_WORTH_A_WORD = 0.005  # share of the picture
_UNEXPLAINED = {
    'tank': 'is unlike water but is no floe (brash, glare, shadow or a marking)',
    'sea': 'is neither open water nor a floe (brash, new ice, unparted pack or cloud)',
}


@dataclass(frozen=True, eq=False)
class Detections:
    """What a photograph shows, in metres from its bottom left corner."""

    width: float
    height: float
    floes: list[Floats]
    ships: list[Floats]
    unseen: list[Floats]  # what has no data, or is neither a floe nor open water
    doubts: list[str]  # for the user to be told
    profile: str
    grid: Grid
    seen: Mask  # on `grid`; false where there is no data
    unexplained: float  # share of what is seen
    brash: float  # share of what is seen that is ice, at sea, but no floe

    @property
    def area(self) -> float:
        """The square metres that are seen."""
        return self.width * self.height * float(self.seen.mean())

    @property
    def unseen_share(self) -> float:
        """The share of the whole picture that `unseen` covers."""
        return 1 - float(self.seen.mean()) * (1 - self.unexplained)

    @property
    def floe_concentration(self) -> float:
        """The share of what is seen that floes cover."""
        return min(sum(map(signed_area, self.floes)) / self.area, 1.0)

    @property
    def concentration(self) -> float:
        """The share that is ice. At sea, that includes what lies between the floes."""
        return min(self.floe_concentration + self.brash, 1.0)


def seen_in(pixels: Pixels, stated: Mask | None = None) -> Mask:
    """Return where a picture has data: what its file has `stated`, less any flat dark border."""
    return in_view(greyscale(pixels)) & (True if stated is None else stated)


def read_photograph(
    pixels: Pixels, metres_per_pixel: float, settings: Settings, seen: Mask | None = None
) -> Detections:
    """Find the floes in what is `seen`: by default, all but a border with no data.

    Raises `UnusableFrameError` if the picture tells nothing.
    """
    seen = seen_in(pixels) if seen is None else seen.astype(bool)
    refuse_black(pixels, seen)
    profile, (rows, cols) = settings.perception.profile, seen.shape
    shrink = 1.0 if profile == 'sea' else _shrink(metres_per_pixel, settings, min(rows, cols))
    seen = _laid(np.uint8(255) * seen, shrink) == 255
    grid = Grid(0.0, 0.0, metres_per_pixel * shrink, seen.shape)
    hulls: list[Contour] = []
    if profile == 'sea':
        reading = segment_sea(_laid(greyscale(pixels), shrink), seen)
    else:
        reading, hulls = _read_tank(pixels, seen, grid.resolution, shrink, settings)
    unknown = (reading.unexplained > 0) & seen
    share = float(unknown.sum() / max(seen.sum(), 1))
    return Detections(
        width=cols * metres_per_pixel,
        height=rows * metres_per_pixel,
        floes=[outline_of(polygon) for polygon in grid.polygons(reading.floes)],
        ships=[grid.to_map(hull) for hull in hulls],
        unseen=grid.regions((unknown | ~seen).astype(np.uint8)),
        doubts=_doubts(reading, profile, 1 - float(seen.mean()), share),
        profile=profile,
        grid=grid,
        seen=seen,
        unexplained=share,
        brash=reading.brash,
    )


def field_through(
    sighting: Detections, settings: Settings, along: Literal['x', 'y'] = 'y'
) -> Field:
    """Return a crossing of the picture, upwards or to the right, from its clearest water."""
    width, height = sighting.width, sighting.height
    channel = (
        Channel.straight(width, height)
        if along == 'y'
        else Channel(np.array([[0.0, height / 2], [width, height / 2]]), height)
    )
    end_room = min(0.6 * settings.vessel.length, channel.length / 3)
    start = _clearest_start(sighting, channel, end_room, settings)
    goal = channel.length - end_room
    return Field(channel, start, goal, tuple(sighting.floes), tuple(sighting.unseen))


def _doubts(reading: Reading, profile: str, blind: float, unknown: float) -> list[str]:
    doubts = [reading.doubt] if reading.doubt else []
    if blind > _WORTH_A_WORD:
        doubts.append(f'{blind:.0%} of it has no data, and is marked unseen')
    if unknown > _WORTH_A_WORD:
        doubts.append(f'{unknown:.0%} of the view {_UNEXPLAINED[profile]}, and is marked unseen')
    elif not reading.floes and profile == 'tank':
        doubts.append(PLAIN_WATER)
    return doubts


def _shrink(metres_per_pixel: float, settings: Settings, shortest: int) -> float:
    """Return how many pixels can be made one, at no loss to the smallest floe that is wanted."""
    wanted = settings.perception.smallest_floe / _PIXELS_ACROSS_SMALLEST[1] / metres_per_pixel
    return max(min(wanted, shortest / 16), 1.0) if wanted > 1.2 else 1.0


def _laid(pixels: Pixels, shrink: float) -> Pixels:
    """Return a smaller picture with its bottom row first."""
    scale = 1 / shrink
    return cv2.resize(cv2.flip(pixels, 0), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def _read_tank(
    pixels: Pixels, seen: Mask, resolution: float, shrink: float, settings: Settings
) -> tuple[Reading, list[Contour]]:
    """Return what a tank's picture shows, and its ships."""
    perception, vessel = settings.perception, settings.vessel
    (contrast, doubt), _ = tank_contrast(
        pixels,
        lambda plane: _laid(plane, shrink),
        seen * np.uint8(255),
        perception,
        Levels(),
        empty_frame(perception),
    )
    sizes = vessel.length, vessel.beam, perception.smallest_floe, perception.largest_glint
    length, beam, smallest, glint = (size / resolution for size in sizes)
    hulls = find_hulls(ice_mask(contrast), length, beam)
    if hulls:
        contrast[cv2.dilate(filled(hulls, contrast.shape), disc(0.25 * beam)) > 0] = 0
    smallest = float(np.clip(smallest, *_PIXELS_ACROSS_SMALLEST))
    floes = segment_tank(contrast, smallest, glint)
    return Reading(floes, unexplained(contrast, floes, smallest, glint), doubt), hulls


def _clearest_start(
    sighting: Detections, channel: Channel, station: float, settings: Settings
) -> Pose:
    """Return the pose near the channel's start that is in view and touches least ice."""
    vessel = settings.vessel
    sideways = max(channel.width / 2 - vessel.beam / 2 - 2 * settings.planner.wall_margin, 0.0)
    stations, offsets = np.meshgrid(
        station + np.linspace(0, channel.length / 12, 5), np.linspace(-sideways, sideways, 61)
    )
    poses = channel.poses_at(stations.ravel(), offsets.ravel())
    hulls = shapely.buffer(shapely.polygons(place(vessel.hull(), poses)), vessel.beam / 4)
    obstacles = sighting.floes + sighting.ships + sighting.unseen
    floes = shapely.STRtree(list(map(shapely.Polygon, obstacles)))
    hull, floe = floes.query(hulls, 'intersects')
    overlap = shapely.area(shapely.intersection(hulls[hull], floes.geometries[floe]))
    cols, rows = (poses[:, :2] / sighting.grid.resolution).astype(int).T
    last_row, last_col = np.subtract(sighting.seen.shape, 1)
    cost = (
        np.bincount(hull, overlap, len(poses)) / hulls[0].area
        + 2 * ~sighting.seen[rows.clip(0, last_row), cols.clip(0, last_col)]
        + 0.05 * (np.abs(offsets) / channel.width + stations / channel.length).ravel()
    )
    return Pose(*poses[np.argmin(cost)].tolist())
