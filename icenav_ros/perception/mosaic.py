"""Fuses the cameras' frames into one picture of the water, so that floes know no seams."""

import functools
from collections.abc import Sequence

import cv2
import numpy as np
import shapely

from icenav_ros.perception.raster import Grid, Window, hole_free_outlines
from icenav_ros.perception.tank.levels import Levels
from icenav_ros.world.arrays import Floats
from icenav_ros.world.cameras.model import Camera, Pixels
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError

MAX_MOSAIC_PIXELS = 6_000_000
_SCOUT_STEP = 16  # px between the points that find which part of the mosaic a camera sees


def mosaic_grid(channel: Channel, resolution: float) -> Grid:
    """Return the grid over a channel, coarser than asked if it would be too large."""
    coarsest = np.sqrt(channel.polygon.envelope.area / MAX_MOSAIC_PIXELS)
    return Grid.covering(channel.polygon.bounds, max(resolution, float(coarsest)))


class View:
    """The part of the mosaic that one camera sees, and what the camera last showed of it."""

    def __init__(self, camera: Camera, mosaic: Grid, water: Pixels) -> None:
        self.camera = camera
        self.window = _window_seen(camera, mosaic, water)
        self.grid = mosaic.part(self.window)
        pixels, visible = camera.to_pixels(_centres(self.grid, 1))
        self.seen: Pixels = water[self.window] * visible
        self.outline = _outline(self.seen, self.grid)
        size = np.array([camera.lens.width, camera.lens.height])
        across, down = np.moveaxis((pixels + 0.5) / size - 0.5, -1, 0)
        self.merit = ((1 - np.hypot(across, down)) * visible).astype(np.float32)
        # Sampling a much finer frame would keep its noise, so it is averaged down first.
        samples = max(cv2.countNonZero(self.seen), 1)
        used = np.ptp(pixels[visible], axis=0).prod() if visible.any() else 0
        # OpenCV halves several times as fast as it shrinks by any other factor.
        self._halvings = int(np.log2(max(np.sqrt(used / samples) / 1.2, 1)))
        pixels = ((pixels + 0.5) / 2**self._halvings - 0.5).clip(-1, size).astype(np.float32)
        self._maps = cv2.convertMaps(pixels[..., 0], pixels[..., 1], cv2.CV_16SC2)
        self.forget()

    def forget(self) -> None:
        """Forget all frames."""
        self.picture: Pixels | None = None  # as the profile takes it, with the ship blanked
        self.grey: Pixels | None = None  # as it was
        self.time, self.levels = -np.inf, Levels()

    def rectify(self, plane: Pixels) -> Pixels:
        """Return a frame as seen from straight above, on this view's grid."""
        for _ in range(self._halvings):
            plane = cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        first, second = self._maps
        border = cv2.BORDER_REPLICATE
        return cv2.remap(plane, first, second, cv2.INTER_LINEAR, borderMode=border)


class Mosaic:
    """Takes each pixel from the fresh camera that looks at it most squarely, else a stale one."""

    def __init__(self, cameras: Sequence[Camera], channel: Channel, resolution: float) -> None:
        self.grid = mosaic_grid(channel, resolution)
        self._channel = channel
        self._water = np.zeros(self.grid.shape, np.uint8)
        self.grid.fill(self._water, channel.outline, 255)
        for outline in channel.obstacle_outlines:
            self.grid.fill(self._water, outline, 0)
        self.views = {camera.name: View(camera, self.grid, self._water) for camera in cameras}
        if all(view.outline.is_empty for view in self.views.values()):
            raise InputError('no camera sees the channel; are the rig and the field in one frame?')
        self._arranged_for: tuple[list[View], list[View]] | None = None
        self._shares: list[tuple[View, Pixels]] = []
        self.seen = np.zeros(self.grid.shape, np.uint8)
        self.unseen: list[Floats] = []
        self.stale: list[Floats] = []

    def replace(self, camera: Camera) -> None:
        """Take a changed camera, and forget what it last showed."""
        self.views[camera.name] = View(camera, self.grid, self._water)

    def compose(self, stale_before: float) -> Pixels:
        """Return the fused picture, and bring `seen`, `unseen` and `stale` up to date."""
        shown = [view for view in self.views.values() if view.picture is not None]
        fresh = [view for view in shown if view.time >= stale_before]
        if (shown, fresh) != self._arranged_for:
            self._arrange(shown, fresh)
        picture = np.zeros(self.grid.shape, np.uint8)
        for view, share in self._shares:
            assert view.picture is not None
            cv2.copyTo(view.picture, share, picture[view.window])
        return picture

    def _arrange(self, shown: list[View], fresh: list[View]) -> None:
        best = np.zeros(self.grid.shape, np.float32)
        merits = [(view.merit + (view in fresh)) * (view.seen > 0) for view in shown]
        merits = [merit.astype(np.float32) for merit in merits]
        for view, merit in zip(shown, merits, strict=True):
            np.maximum(best[view.window], merit, out=best[view.window])
        self._shares = [
            (view, view.seen * (merit == best[view.window]))
            for view, merit in zip(shown, merits, strict=True)
        ]
        self.seen = (best > 0).astype(np.uint8)
        water = self._channel.polygon
        known, current = (shapely.union_all([v.outline for v in each]) for each in (shown, fresh))
        self.unseen = hole_free_outlines(water - known, self.grid.resolution)
        self.stale = hole_free_outlines((water & known) - current, self.grid.resolution)
        self._arranged_for = shown, fresh


def _centres(grid: Grid, step: int) -> Floats:
    rows, cols = grid.shape
    return grid.to_map(np.dstack(np.meshgrid(np.arange(0, cols, step), np.arange(0, rows, step))))


def _window_seen(camera: Camera, mosaic: Grid, water: Pixels) -> Window:
    visible = camera.to_pixels(_centres(mosaic, _SCOUT_STEP))[1]
    x, y, width, height = cv2.boundingRect(water[::_SCOUT_STEP, ::_SCOUT_STEP] * visible)
    rows, cols = (
        slice(max(start - 2, 0) * _SCOUT_STEP, min((start + size + 1) * _SCOUT_STEP, limit))
        for start, size, limit in zip((y, x), (height, width), mosaic.shape, strict=True)
    )
    return rows, cols


def _outline(seen: Pixels, grid: Grid) -> shapely.Geometry:
    contours, _ = cv2.findContours(seen, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    rings = grid.polygons(contour[:, 0] for contour in contours)
    return functools.reduce(shapely.symmetric_difference, rings, shapely.Polygon())
