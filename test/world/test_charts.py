import json

import numpy as np
import pyproj
import pytest

from icenav_ros.world.errors import InputError
from icenav_ros.world.field_file import field_from_document, field_to_document, load_field

LINE = [[24.0, 65.0], [24.0, 65.01], [24.005, 65.02]]
RING = [[23.999, 65.003], [24.001, 65.003], [24.001, 65.004], [23.999, 65.003]]


def shape(kind, coordinates):
    return {'type': kind, 'geometries' if 'Collection' in kind else 'coordinates': coordinates}


def feature(kind, coordinates, **properties):
    return {'type': 'Feature', 'geometry': shape(kind, coordinates), 'properties': properties}


def read(*features):
    chart = {'type': 'FeatureCollection', 'features': list(features)}
    return field_to_document(field_from_document(chart, source='chart'))


CENTRELINE, FLOE = feature('LineString', LINE, width=200), feature('Polygon', [RING])
START = feature('Point', [24.0, 65.001], role='start')
NESTED = shape('GeometryCollection', [shape('MultiPolygon', [[RING]])])


@pytest.mark.parametrize(
    'features',
    [
        [feature('MultiLineString', [LINE], WIDTH=200), FLOE, START],
        [feature('MultiLineString', [LINE[:2], LINE[1:]], width=200), FLOE, START],
        [CENTRELINE, feature('GeometryCollection', [NESTED]), START],
        [CENTRELINE, FLOE, feature('MultiPoint', [[24.0, 65.001]], Role=' START', course=None)],
        [{'type': 'FeatureCollection', 'features': [CENTRELINE, FLOE]}, START],
    ],
)
def test_a_chart_reads_the_same_however_it_is_put(features, caplog):
    assert read(*features) == read(CENTRELINE, FLOE, START)
    assert not caplog.text


@pytest.mark.parametrize(
    ('extra', 'words'),
    [
        (feature('Polygon', [np.add(RING, [0.05, 0]).tolist()]), 'ice outside the channel'),
        (feature('Point', [24.0, 65.002], role='strat'), 'not start or goal'),
        (feature('LineString', RING), 'not the centreline'),
        ({'type': 'Feature', 'geometry': None, 'properties': None}, 'no geometry'),
    ],
)
def test_a_feature_that_is_left_out_is_named(extra, words, caplog):
    assert read(CENTRELINE, FLOE, extra) == read(CENTRELINE, FLOE)
    assert 'features[2]: left out' in caplog.text
    assert words in caplog.text


def test_a_line_in_parts_that_do_not_meet_is_refused():
    with pytest.raises(InputError, match='has 2'):
        read(feature('MultiLineString', [LINE, RING], width=200))


def test_unseen_water_is_kept_and_reaches_the_navigator():
    document = read(CENTRELINE, feature('Polygon', [RING], role='Unseen'))
    assert (document['floes'], document['unseen']) == ([], read(CENTRELINE, FLOE)['floes'])
    (unseen,) = field_from_document(document, source='f').ice(10).unseen
    assert unseen.tolist() == document['unseen'][0]


@pytest.mark.parametrize('way', ['<rte>{}</rte>', '<trk><trkseg>{}</trkseg></trk>'])
def test_a_gpx_route_or_a_jittery_track_is_a_centreline(tmp_path, way):
    tag, places = 'rtept', np.array(LINE)
    if 'trk' in way:
        dense = np.vstack([np.linspace(*LINE[:2], 300), np.linspace(*LINE[1:], 300)])
        tag, places = 'trkpt', dense + np.random.default_rng(0).normal(0, 1.5e-5, dense.shape)
    points = ''.join(f'<{tag} lat="{y}" lon="{x}"><ele>0</ele></{tag}>' for x, y in places)
    route, field = tmp_path / 'route.GPX', tmp_path / 'field.json'
    route.write_text(
        '<?xml version="1.0" encoding="UTF-16"?>\n'
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{way.format(points)}</gpx>',
        encoding='utf-16',
    )
    field.write_text(json.dumps({'channel': {'width': 200, 'centreline': route.name}, 'floes': []}))
    length = pyproj.Geod(ellps='WGS84').line_length(*np.array(LINE).T)
    for channel in (load_field(route, 200).channel, load_field(field).channel):
        assert (channel.width, channel.length) == pytest.approx((200, length), rel=0.003)
    assert load_field(field).datum == pytest.approx(LINE[0], abs=1e-4)
    with pytest.raises(InputError, match='needs the width'):
        load_field(route)
