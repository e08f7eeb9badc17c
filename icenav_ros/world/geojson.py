"""Fields given as GeoJSON in longitude and latitude."""

import math
from typing import Any

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError

_Feature = dict[str, Any]


def is_geojson(document: Any) -> bool:
    """Return whether a JSON document is GeoJSON with properties."""
    return isinstance(document, dict) and document.get('type') in ('Feature', 'FeatureCollection')


def project_geojson(document: dict[str, Any], *, source: object) -> dict[str, Any]:
    """Return the field file for GeoJSON, in metres east and north of the centreline's start."""
    try:
        return _project(document.get('features', [document]))
    except InputError as error:
        raise InputError(f'{source}: {error}') from error
    except (AttributeError, IndexError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f'{source}: not valid GeoJSON ({error!r})') from error


def _project(features: list[_Feature]) -> dict[str, Any]:
    import pyproj

    line = _centreline_feature(features)
    longitude, latitude = _degrees(line['geometry']['coordinates'])[0]
    projection = pyproj.Proj(proj='aeqd', lon_0=longitude, lat_0=latitude, ellps='WGS84')

    def metres(coordinates: Any) -> Floats:
        return np.column_stack(projection(*_degrees(coordinates).T))

    centreline = metres(line['geometry']['coordinates'])
    field: dict[str, Any] = {
        'channel': {'width': line['properties']['width'], 'centreline': centreline.tolist()},
        'floes': [metres(rings[0]).tolist() for rings in _polygons(features)],
    }
    # Only stations and directions are asked of this channel, so its width does not matter.
    channel = Channel(centreline, 1.0)
    for point in _of_type(features, 'Point'):
        properties = point.get('properties') or {}
        x, y = metres([point['geometry']['coordinates']])[0].tolist()
        if properties.get('role') == 'goal':
            field['goal_station'] = channel.station(x, y)
        elif properties.get('role') == 'start':
            heading = channel.pose_at(channel.station(x, y)).heading
            if 'course' in properties:
                heading = math.radians(90 - properties['course'])
            field['start'] = [x, y, heading]
    return field


def _centreline_feature(features: list[_Feature]) -> _Feature:
    lines = _of_type(features, 'LineString')
    if len(lines) != 1:
        raise InputError(f'features: needs one LineString, the centreline, but has {len(lines)}')
    if 'width' not in (lines[0].get('properties') or {}):
        raise InputError('properties.width: missing from the centreline; give it in metres')
    return lines[0]


def _of_type(features: list[_Feature], kind: str) -> list[_Feature]:
    return [each for each in features if (each['geometry'] or {}).get('type') == kind]


def _polygons(features: list[_Feature]) -> list[Any]:
    single = [each['geometry']['coordinates'] for each in _of_type(features, 'Polygon')]
    groups = [each['geometry']['coordinates'] for each in _of_type(features, 'MultiPolygon')]
    return single + [polygon for group in groups for polygon in group]


def _degrees(coordinates: Any) -> Floats:
    points = np.array([position[:2] for position in coordinates], dtype=float)
    outside = ~(np.abs(points) <= [180, 90]).all(axis=1)
    if outside.any():
        raise InputError(f'coordinates: {points[outside][0].tolist()} is not [longitude, latitude]')
    return points
