"""Follows the floes through the photographs of one camera that stands still."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from icenav_ros.perception.choosing import choose_profile
from icenav_ros.perception.files.geotiff import Place
from icenav_ros.perception.files.pictures import Picture
from icenav_ros.perception.photograph import Detections, read_photograph, seen_in
from icenav_ros.perception.statistics import are_whole, diameters_of, size_distribution
from icenav_ros.perception.tracking import Track, Tracker, vector
from icenav_ros.world.errors import InputError
from icenav_ros.world.settings import Settings

_COLUMNS = 'frame,time_s,id,x_m,y_m,vx_m_s,vy_m_s,area_m2,diameter_m,whole'


class Series:
    """The floes in each picture so far. One photograph is a series of one."""

    def __init__(self, scale: float, settings: Settings, *, choose: bool, keep_rows: bool) -> None:
        """`scale` is in metres per pixel. With `choose`, the first picture decides the profile."""
        self._scale, self._settings = scale, settings
        self._is_chosen, self._keeps_rows = choose, keep_rows
        self._tracker: Tracker | None = None
        self._tracks: list[Track] = []
        self._rows: list[np.ndarray] = []
        self.frames: list[dict[str, Any]] = []
        self.picture: Picture
        self.sighting: Detections

    def add(self, number: int, time: float, picture: Picture) -> Detections:
        """Read the next picture. Raises `UnusableFrameError`, after which more may be added."""
        pixels = picture.pixels
        if self.frames and pixels.shape[:2] != self.picture.pixels.shape[:2]:
            sizes = (number, *pixels.shape[1::-1], *self.picture.pixels.shape[1::-1])
            raise InputError('frame {} is {} x {}, but those before it are {} x {}'.format(*sizes))
        seen = seen_in(pixels, picture.seen)
        if self._is_chosen and not self.frames:
            profile = choose_profile(pixels, seen, self._scale, self._settings)
            self._settings = self._settings.updated({'perception.profile': profile})
        sighting = read_photograph(pixels, self._scale, self._settings, seen)
        self._tracker = self._tracker or Tracker(
            self._settings.perception, sighting.grid.resolution
        )
        shapes = [shapely.Polygon(outline) for outline in sighting.floes]
        self._tracks = self._tracker.update(time, shapes)
        self.picture = picture
        self.sighting = replace(sighting, floes=[track.outline for track in self._tracks])
        self.frames.append(
            {
                'frame': number,
                'time_s': time,
                'floes': len(self._tracks),
                'concentration': self.sighting.concentration,
                'unseen_share': self.sighting.unseen_share,
            }
        )
        if self._keeps_rows and self._tracks:
            self._rows.append(self._rows_now(number, time))
        return self.sighting

    def to_document(self) -> dict[str, Any]:
        """Return the `perceived` part of the last picture's field file."""
        sighting, place = self.sighting, self.picture.place
        document = {
            'profile': sighting.profile,
            'profile_chosen': self._is_chosen,
            'metres_per_pixel': self._scale,
            'concentration': sighting.concentration,
            'floe_concentration': sighting.floe_concentration,
            'unseen_share': sighting.unseen_share,
            'warnings': sighting.doubts,
            'sizes': size_distribution(sighting),
        }
        if place and place.epsg:
            document['place'] = _place_document(place)
        if len(self.frames) > 1:
            document['frames'] = self.frames
            document['ids'] = [track.id for track in self._tracks]
            document['velocities'] = [_velocity(track) for track in self._tracks]
        return document

    def table(self) -> tuple[Sequence[str], list[list[float | None]]]:
        """Return the columns and rows of every floe in every picture."""
        place = self.picture.place
        columns = _COLUMNS.split(',') + ['longitude', 'latitude'] * bool(place and place.epsg)
        rows = (row for block in self._rows for row in block.tolist())
        return columns, [[None if np.isnan(cell) else cell for cell in row] for row in rows]

    def _rows_now(self, number: int, time: float) -> np.ndarray:
        shapes = [track.shape for track in self._tracks]
        centres, areas = shapely.get_coordinates(shapely.centroid(shapes)), shapely.area(shapes)
        columns = [
            [(number, time, track.id) for track in self._tracks],
            centres,
            [_velocity(track) or (np.nan, np.nan) for track in self._tracks],
            areas,
            diameters_of(areas),
            are_whole(shapes, self.sighting),
        ]
        if (place := self.picture.place) and place.epsg:
            columns.append(place.lon_lat(centres / self._scale * [1, -1] + [0, place.size[1]]))
        return np.column_stack(columns)


def _velocity(track: Track) -> list[float] | None:
    return vector(track.velocity).tolist() if track.detections > 1 else None


def _place_document(place: Place) -> dict[str, Any]:
    cols, rows = place.size
    corners = np.array([[0, rows], [cols, rows], [cols, 0], [0, 0]], float)
    return {
        'crs': f'EPSG:{place.epsg}',
        'origin': (place.transform @ [0, rows, 1]).tolist(),
        'corners': place.lon_lat(corners).tolist(),
        'bearing_deg': place.bearing(),
    }
