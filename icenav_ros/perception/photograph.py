"""Floes from one overhead photograph of known scale, and a field to sail through them."""

import math
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np
import shapely

from icenav_ros.perception.contrast import greyscale, ice_contrast, refuse_black, whiteness
from icenav_ros.perception.raster import Contour, Grid, disc, outline_of
from icenav_ros.perception.sea.profile import segment_sea
from icenav_ros.perception.tank.hulls import find_hulls
from icenav_ros.perception.tank.profile import ice_mask, segment_tank
from icenav_ros.world.arrays import Floats, Mask
from icenav_ros.world.camera import Pixels
from icenav_ros.world.channel import Channel
from icenav_ros.world.field import Field
from icenav_ros.world.pose import Pose, place
from icenav_ros.world.settings import Settings

_MAX_WORKING_PIXELS = 4_000_000
_SEA_PIXELS = 700_000  # halving a larger picture suits the network, and costs few small floes
_PIXELS_ACROSS_SMALLEST = (4.0, 12.0)  # fewest and most with which a tank picture is worked on


@dataclass(frozen=True, eq=False)
class Sighting:
    """What a photograph shows, in metres from its bottom left corner."""

    width: float
    height: float
    floes: list[Floats]
    ships: list[Floats]
    grid: Grid
    seen: Mask  # on `grid`; false in a border with no data


def read_photograph(pixels: Pixels, metres_per_pixel: float, settings: Settings) -> Sighting:
    """Find the floes. Raises `UnusableFrameError` if the picture tells nothing."""
    refuse_black(pixels)
    rows, cols = pixels.shape[:2]
    shrink = min(_shrink(rows * cols, metres_per_pixel, settings), max(min(rows, cols) / 16, 1))
    seen = _resized(np.uint8(255) * _in_view(pixels), shrink) == 255
    grid = Grid(0.0, 0.0, metres_per_pixel * shrink, seen.shape)
    hulls: list[Contour] = []
    if settings.perception.profile == 'sea':
        contours = segment_sea(_resized(greyscale(pixels), shrink), seen)
    else:
        seen = np.ones_like(seen)  # drawn water may be pure black
        contours, hulls = _tank_floes(_resized(whiteness(pixels), shrink), grid, settings)
    width, height = cols * metres_per_pixel, rows * metres_per_pixel
    floes = [outline_of(polygon) for polygon in grid.polygons(contours)]
    return Sighting(width, height, floes, [grid.to_map(hull) for hull in hulls], grid, seen)


def field_through(sighting: Sighting, settings: Settings, along: Literal['x', 'y'] = 'y') -> Field:
    """Return a crossing of the picture, upwards or to the right, from its clearest water."""
    width, height = sighting.width, sighting.height
    channel = (
        Channel.straight(width, height)
        if along == 'y'
        else Channel(np.array([[0.0, height / 2], [width, height / 2]]), height)
    )
    end_room = min(0.6 * settings.vessel.length, channel.length / 3)
    start = _clearest_start(sighting, channel, end_room, settings)
    return Field(channel, start, channel.length - end_room, tuple(sighting.floes))


def _shrink(pixel_count: int, metres_per_pixel: float, settings: Settings) -> float:
    if settings.perception.profile == 'sea':
        wanted = 2.0 if pixel_count > _SEA_PIXELS else 1.0
    else:
        wanted = settings.perception.smallest_floe / _PIXELS_ACROSS_SMALLEST[1] / metres_per_pixel
    return max(wanted if wanted > 1.2 else 1.0, math.sqrt(pixel_count / _MAX_WORKING_PIXELS))


def _resized(plane: Pixels, shrink: float) -> Pixels:
    """Return a smaller picture with its bottom row first."""
    flipped = cv2.flip(plane, 0)
    scale = 1 / shrink
    return cv2.resize(flipped, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def _in_view(pixels: Pixels) -> Mask:
    """Return false for the pure black that reaches in from the picture's edge."""
    black = np.pad(greyscale(pixels) == 0, 1, constant_values=True).astype(np.uint8)
    cv2.floodFill(black, None, (0, 0), (2,))
    return black[1:-1, 1:-1] != 2


def _tank_floes(
    white: Pixels, grid: Grid, settings: Settings
) -> tuple[list[Contour], list[Contour]]:
    contrast = ice_contrast(white, np.full_like(white, 255))
    length, beam, smallest, glint = (
        size / grid.resolution
        for size in (
            settings.vessel.length,
            settings.vessel.beam,
            settings.perception.smallest_floe,
            settings.perception.largest_glint,
        )
    )
    hulls = find_hulls(ice_mask(contrast), length, beam)
    if hulls:
        ships = cv2.drawContours(np.zeros_like(white), hulls, -1, (255,), cv2.FILLED)
        contrast[cv2.dilate(ships, disc(0.25 * beam)) > 0] = 0
    smallest = float(np.clip(smallest, *_PIXELS_ACROSS_SMALLEST))
    return segment_tank(contrast, smallest, glint), hulls


def _clearest_start(
    sighting: Sighting, channel: Channel, station: float, settings: Settings
) -> Pose:
    """Return the pose near the channel's start that is in view and touches least ice."""
    vessel = settings.vessel
    sideways = max(channel.width / 2 - vessel.beam / 2 - 2 * settings.planner.wall_margin, 0.0)
    stations, offsets = np.meshgrid(
        station + np.linspace(0, channel.length / 12, 5), np.linspace(-sideways, sideways, 61)
    )
    poses = channel.poses_at(stations.ravel(), offsets.ravel())
    hulls = shapely.buffer(shapely.polygons(place(vessel.hull(), poses)), vessel.beam / 4)
    floes = shapely.STRtree([shapely.Polygon(floe) for floe in sighting.floes + sighting.ships])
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
