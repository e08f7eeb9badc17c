"""Accuracy and speed of perception on the simulated rig, while a ship ploughs straight through.

A floe is found if an outline overlaps it by half their union. An id switch is a floe found under
another id than the last time. Times are CPU time on one core.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator

import cv2
import numpy as np
import shapely

from icenav_ros.control.autopilot import Autopilot
from icenav_ros.perception.pipeline import Perception
from icenav_ros.planning.navigators import make_navigator
from icenav_ros.simulation.cameras import Renderer, build_rig
from icenav_ros.simulation.generator import generate_field
from icenav_ros.simulation.tank import Tank
from icenav_ros.study.trial import sense
from icenav_ros.world.field import Field
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import Pose
from icenav_ros.world.settings import Settings, load_settings


def crossing(field: Field, settings: Settings) -> Iterator[tuple[IceField, Pose, Pose]]:
    """Yield the true ice, the true pose and the measured pose, once for each set of frames."""
    tank, autopilot = Tank(field, settings), Autopilot(field.channel, field.goal, settings)
    navigator = make_navigator('straight', field.channel, field.goal, settings)
    while field.channel.station(*tank.state.pose[:2]) < field.goal:
        ice = tank.ice()
        sense(tank, autopilot)
        yield ice, tank.state.pose, (autopilot.state or tank.state).pose
        autopilot.take_ice(ice.time)
        autopilot.take_trajectory(navigator.plan(tank.state, ice, under_way=False).trajectory)
        for _ in range(round(settings.perception.period / tank.period)):
            sense(tank, autopilot)
            tank.step(autopilot.step(tank.time))


class Score:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.area_errors: list[float] = []
        self.speed_errors: list[float] = []
        self.unseen: list[float] = []
        self.last_ids: dict[int, int] = {}

    def add(self, truth: IceField, seen: IceField, water: shapely.Polygon) -> None:
        real, found = (
            np.array([shapely.Polygon(outline) for outline in ice.outlines], dtype=object)
            for ice in (truth, seen)
        )
        self.unseen.append(sum(shapely.Polygon(each).area for each in seen.unseen) / water.area)
        real = shapely.intersection(real, water)
        i, j = shapely.STRtree(found).query(real, 'intersects')
        shared = shapely.area(shapely.intersection(real[i], found[j]))
        matched = shared > 0.5 * (shapely.area(real[i]) + shapely.area(found[j]) - shared)
        i, j = i[matched], j[matched]
        ids = dict(zip(truth.ids[i].tolist(), seen.ids[j].tolist(), strict=True))
        switches = sum(self.last_ids.get(floe, now) != now for floe, now in ids.items())
        self.last_ids |= ids
        in_view = int(np.count_nonzero(shapely.area(real)))
        self.counts.update(real=in_view, found=len(found), matched=len(i), switches=switches)
        self.area_errors += list(shapely.area(found[j]) / shapely.area(real[i]) - 1)
        errors = np.hypot(*(seen.velocities[j] - truth.velocities[i]).T)
        self.speed_errors += list(errors[np.hypot(*truth.velocities[i].T) > 0.02])

    def report(self) -> None:
        counts = self.counts
        print(f'floe F1       {2 * counts["matched"] / (counts["real"] + counts["found"]):.4f}')
        bias, size = np.mean(self.area_errors), np.mean(np.abs(self.area_errors))
        print(f'area error    {size:.2%} mean absolute, {bias:+.2%} bias')
        print(f'id switches   {counts["switches"] / counts["matched"]:.3%} of floes per frame')
        print(f'unseen        {np.mean(self.unseen):.3%} of the water')
        if self.speed_errors:
            print(f'velocity      {np.median(self.speed_errors):.3f} m/s median error when moving')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--preset', default='tank')
    parser.add_argument('--concentration', type=float, default=0.5)
    parser.add_argument('--seeds', type=int, nargs='+', default=range(5))
    parser.add_argument('--sets', type=int, default=100, help='of frames, at most, for each field')
    parser.add_argument('--set', action='append', default=[], metavar='NAME=VALUE')
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    settings, score, times = load_settings(arguments.preset, (), arguments.set), Score(), []
    for seed in arguments.seeds:
        field = generate_field(arguments.concentration, seed, settings)
        cameras = build_rig(field.channel, settings)
        renderer = Renderer(cameras, field.channel, settings, seed)
        perception = Perception(cameras, field.channel, settings)
        score.last_ids.clear()
        moments = crossing(field, settings)
        for _, (ice, pose, measured) in zip(range(arguments.sets), moments, strict=False):
            started = time.process_time()
            frames = renderer.render(ice, pose)
            rendered = time.process_time()
            seen = perception.process(frames, measured)
            times.append((rendered - started, time.process_time() - rendered))
            score.add(ice, seen, field.channel.polygon)
    rig = settings.cameras
    print(f'{len(times)} sets of {rig.count} frames of {rig.width} x {rig.height}')
    score.report()
    for name, values in zip(('rendering', 'perception'), 1000 * np.array(times).T, strict=True):
        print(f'{name:<13} {values.mean():.0f} ms mean, {np.percentile(values, 95):.0f} ms p95')


if __name__ == '__main__':
    main()
