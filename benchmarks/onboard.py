"""Floe F1 of the mast cameras' map against range: the table of docs/onboard.md.

A rolling ship goes up the middle of still ice. After each set of frames, the floes whose centres
lie within 60 degrees of the bow are scored. One is found if an outline shares half their union.
"""

import argparse
import math
import time
from dataclasses import replace

import cv2
import numpy as np
import shapely

from icenav_ros.perception.onboard.pipeline import make_perception
from icenav_ros.simulation.cameras import Renderer, build_rig
from icenav_ros.simulation.generator import generate_field
from icenav_ros.simulation.weather import AttitudeSensor, Weather
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import Pose, to_body
from icenav_ros.world.settings import load_settings
from icenav_ros.world.sources.frames import Transform

ROLLING = ['cameras.mount=ship', 'truth.roll=0.035', 'truth.pitch=0.009']
EDGES = np.arange(0.5, 8.6, 1.0)  # ship lengths


def score(seen: IceField, true: IceField, ship: Pose, length: float) -> np.ndarray:
    """Return for each band of range: found, reported, right and true floes, and summed error."""
    ours, theirs = (np.array(list(map(shapely.Polygon, ice.outlines))) for ice in (seen, true))
    i, j = shapely.STRtree(theirs).query(ours.astype(object), 'intersects')
    shared = shapely.area(shapely.intersection(ours[i], theirs[j]))
    is_match = 3 * shared > shapely.area(ours[i]) + shapely.area(theirs[j])
    i, j = i[is_match], j[is_match]
    centres = [shapely.get_coordinates(shapely.centroid(each)) for each in (ours, theirs)]

    def bands(points: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        ahead, port = to_body(points, ship).T
        ranges = np.where(np.abs(port) < math.sqrt(3) * ahead, np.hypot(ahead, port) / length, -1)
        return np.histogram(ranges, EDGES, weights=weights)[0]

    errors = np.hypot(*(centres[0][i] - centres[1][j]).T)
    counts = [bands(each) for each in (centres[1][j], centres[1], centres[0][i], centres[0])]
    return np.array([*counts, bands(centres[1][j], errors)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--preset', default='tank')
    parser.add_argument('--fields', type=int, default=6, help='spread over 0.3 to 0.5')
    parser.add_argument('--first-seed', type=int, default=0)
    parser.add_argument('--sets', type=int, default=60, help='of frames in each field')
    parser.add_argument('--set', action='append', default=[], metavar='NAME=VALUE')
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    settings = load_settings(arguments.preset, overrides=[*ROLLING, *arguments.set])
    length, totals, spent = settings.vessel.length, np.zeros((5, len(EDGES) - 1)), []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.fields):
        field = generate_field((0.3, 0.4, 0.5)[seed % 3], seed, settings)
        true, rig = field.ice(settings.ice.areal_density), build_rig(field.channel, settings)
        renderer = Renderer(rig, field.channel, settings, seed)
        perception = make_perception(rig, field.channel, settings)
        weather = Weather(settings.truth, seed)
        imu = AttitudeSensor(settings, weather, seed)
        for now in settings.perception.period * np.arange(arguments.sets):
            ship = field.channel.pose_at(field.start.y + now * settings.planner.speeds[0])
            frames = renderer.render(replace(true, time=now), ship, weather.attitude(now))
            carrier, started = Transform.afloat(ship, *imu.read(now)[:2]), time.process_time()
            seen = perception.process([each._replace(carrier=carrier) for each in frames], ship)
            spent.append(time.process_time() - started)
            totals += score(seen, true, ship, length)
    found, true_count, right, reported, errors = totals
    recall, precision = found / true_count.clip(1), right / reported.clip(1)
    f1 = 2 * recall * precision / (recall + precision).clip(1e-9)
    print('range, m      floes  recall  precision    F1  error of the centre, m')
    for i, (low, high) in enumerate(zip(length * EDGES, length * EDGES[1:], strict=False)):
        row = f'{true_count[i]:6.0f} {recall[i]:7.2f} {precision[i]:10.2f} {f1[i]:5.2f}'
        print(f'{low:5.1f}-{high:<6.1f} {row} {errors[i] / max(found[i], 1):7.3f}')
    print(f'{1000 * np.mean(spent):.0f} ms of CPU for a set')


if __name__ == '__main__':
    main()
