"""Faults drawn at random from whole families, on hulls that the controller does not know.

python benchmarks/fault_families.py families.jsonl --runs 2000
python benchmarks/fault_families.py sound.jsonl --runs 300 --sound
"""

import argparse
import cmath
import json
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from outside_hull import IMU_AXES, LIES, POSE_AXES, Hull, Lie, Sensor, slalom

from icenav_ros.control.autopilot import Autopilot
from icenav_ros.control.events import Code, Mode
from icenav_ros.world.channel import Channel
from icenav_ros.world.pose import Pose
from icenav_ros.world.settings import Settings, load_settings
from icenav_ros.world.trajectory import Trajectory, arc_lengths

VESSEL_FILES = Path(__file__).parents[1] / 'config' / 'vessels'
VESSELS = ('tank', 'tank', 'otter', 'enterprise', 'drillship')
WIDTH, LENGTH, TO_NOTICE = 12.0, 76.0, 45.0  # m, m and s
ACCUSING = ('POSE_F', 'POSE_J', 'POSE_M', 'POSE_W', 'HEADING_F', 'HEADING_J', 'HEADING_T')
ACCUSING += ('THRUSTER_', 'THRUSTERS_R', 'THRUSTERS_S', 'IMU_F', 'IMU_U', 'IMU_W')


@dataclass
class Run:
    """What was tried, and what came of it."""

    seed: int
    vessel: str
    holds: bool
    has_imu: bool
    pose_rate: float  # Hz
    pose_noise: float = 0.002  # m
    clock_offset: float = 0.0  # s
    part: str = ''
    kind: str = ''
    detail: str = ''
    start: float = math.inf  # s
    is_hidden: bool = False  # whether nothing on board could see it
    error: str = ''  # the code of the first ERROR
    error_s: float = math.nan  # after the start
    events: list[str] = field(default_factory=list)
    accused: list[str] = field(default_factory=list)  # the parts that events named
    astray: float = 0.0  # ship lengths from where it was believed to be, before any ERROR
    off_line_m: float = 0.0
    touched: str = ''  # a wall: under thrust, holding against a stuck thruster, or adrift

    @property
    def breaks_guarantee(self) -> bool:
        return self.astray > 2 or self.touched == 'under thrust'


@cache
def settings_of(vessel: str, pose_rate: float) -> Settings:
    """A user whose poses are slow has to say so, or the ship never moves."""
    settings = load_settings(files=[VESSEL_FILES / f'{vessel}.yaml'] * (vessel != 'tank'))
    timeout = max(1.5 / pose_rate, 0.2)
    slow = {'pose_timeout': timeout, 'long_dropout': timeout + 1.8}
    return settings.updated({f'control.{name}': value for name, value in slow.items()})


def draw_lie(run: Run, random: np.random.Generator) -> Lie:
    is_pose = run.part == 'pose'
    axes = [axis for axis in range(3) if (1 + run.seed // 5 % 7) >> axis & 1]
    spans = [(0.01, 5), (0.01, 5), (0.01, 3)] if is_pose else [(0.005, 1), (0.02, 3), (0.02, 3)]
    share, run.kind = random.random(), str(random.choice(LIES))
    less = {'drifting': 0.1, 'noisy': 0.1}.get(run.kind, 1.0)
    size = [less * low * (high / low) ** share * random.choice([-1, 1]) for low, high in spans]
    lie = Lie(run.kind, axes, run.start, [float(each) for each in size])
    lie.factor = float(random.choice([-1, *4 ** random.uniform(-1, 1, 4)]))
    lie.delay = random.uniform(0.1, 2.0) * (run.kind == 'delayed')
    lie.jitter = float(random.choice([0.0, 10 ** random.uniform(-4, 0), 1.0]))
    value = {'scaled': lie.factor, 'delayed': lie.delay, 'stuck': lie.jitter}
    value = (value | {'coasting': lie.jitter}).get(run.kind, size[axes[0]])
    names = ' '.join((POSE_AXES if is_pose else IMU_AXES)[axis] for axis in axes)
    run.detail = f'{names} {value:.3g}'
    run.is_hidden = is_pose and is_hidden(lie, run.has_imu)
    return lie


def is_hidden(lie: Lie, has_imu: bool) -> bool:
    """Whether a sound ship, in some current or with a model that is off, would give such poses."""
    if lie.kind == 'drifting':  # an IMU can feel that no current set in, if it is a brisk one
        return not (has_imu and lie.start and max(abs(lie.size[k]) for k in lie.axes) > 0.05)
    if lie.kind == 'scaled':
        return 0.7 < lie.factor < 1 / 0.7 if has_imu else lie.factor > 0
    return lie.kind == 'offset' and not lie.start


def draw(seed: int, *, is_sound: bool) -> tuple[Run, np.random.Generator]:
    random = np.random.default_rng([seed, is_sound])
    rate = float(random.choice([1, 2, 5, 10, 20, 50, 50, 100]))
    holds, has_imu = bool(random.random() < 0.35), bool(random.random() < 0.6)
    run = Run(seed, VESSELS[seed % len(VESSELS)], holds, has_imu, rate)
    if is_sound:
        run.clock_offset = float(random.choice([0, 1, 1]) * random.uniform(-0.5, 0.5))
        if random.random() < 0.3:  # GNSS
            run.pose_noise, run.pose_rate = (
                random.uniform(0.02, 0.3),
                float(random.choice([10, 20])),
            )
    else:
        run.part = str(random.choice(['pose', 'pose', 'thruster', *['imu'] * has_imu]))
        run.start = float(random.choice([0, 1, 1, 1, 1, 1]) * random.uniform(2, 30))
    return run, random


class Passage:
    """One run: the controller, the hull and the sensors."""

    def __init__(self, run: Run, random: np.random.Generator) -> None:
        self.run, self.settings = run, settings_of(run.vessel, run.pose_rate)
        vessel, speed = self.settings.vessel, self.settings.planner.speeds[0]
        self.hull = hull = Hull(vessel, random, 1.5 if run.part else 2.0)
        swing = random.choice([0, 1, 1]) * random.uniform(-1.5, 1.5) * (run.pose_noise < 0.01)
        hull.place, hull.heading = complex(random.uniform(2.5, 9.5) - swing, 8.0), math.pi / 2
        hull.place = complex(np.clip(hull.place.real, 2.5, 9.5), 8.0)
        poses = slalom(hull.place, swing, 2 * vessel.turning_radius, 30.0)
        self.path = Trajectory(arc_lengths(poses) / speed, poses)
        self.pilot = Autopilot(
            Channel.straight(WIDTH, LENGTH), 72.0, self.settings, open_water=True
        )
        weakest = min(each.ahead for each in hull.thrusters)
        wind = min(weakest, 5.0) * random.choice([0, 1, 1]) * random.uniform(0, 0.3)
        self.wind, self.gusts = cmath.rect(wind, random.uniform(0, 7)), random.uniform(0, 7, 2)
        compass = 0.002 if run.pose_noise < 0.01 else 0.01
        noises = [run.pose_noise] * 2 + [compass]
        self.pose = Sensor(run.pose_rate, noises, random, averages=False)
        rate = float(random.choice([10, 25, 50, 100]))
        self.imu = Sensor(rate, [0.002, 0.02, 0.02], random, averages=True)
        self.biases = random.normal(0, [0.003, 0.1, 0.1]).tolist()
        self.dt = (
            0.01 if 100 in (rate * run.has_imu, run.pose_rate) or run.pose_rate == 20 else 0.02
        )
        if run.part == 'thruster':
            self.broken, run.kind = (
                random.integers(len(hull.thrusters)),
                random.choice(['gain', 'stuck']),
            )
            self.level = random.uniform(*((-2, 4) if run.kind == 'gain' else (-1, 1)))
            run.detail = f'{hull.thrusters[self.broken].name} {self.level:.2f}'
        elif run.part:
            getattr(self, run.part).lie = draw_lie(run, random)

    def sail(self, trace: Callable[..., None] | None = None) -> Run:
        run, hull, pilot = self.run, self.hull, self.pilot
        end, command, per_step = (
            min(run.start, 15.0 + 15 * bool(run.part)) + TO_NOTICE,
            [],
            round(0.02 / self.dt),
        )
        for tick in range(round(end / self.dt)):
            time = tick * self.dt
            self._sense(time)
            if tick % per_step == 0:
                if run.holds and time > 4:
                    pilot.hold()
                elif tick % (100 * per_step) == 0:
                    pilot.take_trajectory(self.path, time)
                command = pilot.step(time)
                if tick % (10 * per_step) == 0 and self._is_over(time, command):
                    break
                if trace:
                    trace(self, time, command)
            if run.part == 'thruster' and time >= run.start:
                thruster = hull.thrusters[self.broken]
                if run.kind == 'gain':
                    hull.gains[self.broken] = self.level
                else:
                    most = thruster.ahead if self.level > 0 else thruster.astern
                    hull.stuck[self.broken] = self.level * most
            gust = 1 + 0.3 * (
                math.sin(0.23 * time + self.gusts[0]) + math.sin(0.9 * time + self.gusts[1])
            )
            hull.step(command, self.wind * gust, self.dt)
        return run

    def _sense(self, time: float) -> None:
        hull, run = self.hull, self.run
        if run.has_imu:
            true = [hull.yaw_rate, hull.felt.real, hull.felt.imag]
            if reading := self.imu.read(
                time, [a + b for a, b in zip(true, self.biases, strict=True)]
            ):
                self.pilot.take_imu(time, *reading, 9.81)
        if reading := self.pose.read(time, [hull.place.real, hull.place.imag, hull.heading]):
            pose = Pose(*reading[:2], math.remainder(reading[2], math.tau))
            self.pilot.take_pose(time + run.clock_offset, pose)

    def _is_over(self, time: float, command: list[float]) -> bool:
        run, hull, pilot = self.run, self.hull, self.pilot
        for event in filter(None, [pilot.cause, *pilot.warnings]):
            if event.code.name not in run.events and event.code is not Code.NO_POSE:
                run.events.append(event.code.name)
                run.accused += [event.part or 'pose'] * event.code.name.startswith(ACCUSING)
        has_started = time > 3 / run.pose_rate + 1
        if not pilot.mode.is_fault and pilot.state:
            believed = complex(*pilot.state.pose[:2])
            run.astray = max(run.astray, abs(hull.place - believed) / self.settings.vessel.length)
        if not run.holds:
            line = np.interp(hull.place.imag, self.path.poses[:, 1], self.path.poses[:, 0])
            run.off_line_m = max(run.off_line_m, abs(hull.place.real - line))
        if not run.error and has_started and not pilot.armed:
            run.error, run.error_s = pilot.cause.code.name, time - run.start
        if any(not (0 < each.real < WIDTH and 0 < each.imag < LENGTH) for each in hull.corners()):
            against = 'holding' if pilot.mode is Mode.FAULT and hull.stuck else 'under thrust'
            run.touched = against if any(command) else 'adrift'
        return bool(run.touched) or (bool(run.error) and not any(command))


def sail(seed: int, *, is_sound: bool = False) -> Run:
    return Passage(*draw(seed, is_sound=is_sound)).sail()


def print_table(runs: list[Run]) -> None:
    families = defaultdict(list)
    for run in runs:
        families[run.part, run.kind].append(run)
    print('| Part | Fault | Runs | ERROR | After, s | Wrong part | Hidden | Guarantee broken |')
    for (part, kind), family in sorted(families.items()):
        times = [run.error_s for run in family if run.error]
        after = f'{np.median(times):.1f}' if times else ''
        failed = Counter(run.is_hidden for run in family if run.breaks_guarantee)
        wrong = sum(map(accuses_wrongly, family))
        cells = part, kind, len(family), len(times), after, wrong, failed[True], failed[False]
        print('|', ' | '.join(map(str, cells)), '|')
    print('walls touched:', dict(Counter(run.touched for run in runs if run.touched)))
    print('events:', dict(Counter(name for run in runs for name in run.events)))


def accuses_wrongly(run: Run) -> bool:
    about = {'pose': ('POSE', 'HEADING_'), 'imu': ('IMU',), 'thruster': ('THRUSTER',)}
    names = [name for name in run.events if name.startswith(ACCUSING)]
    return any(not name.startswith(about.get(run.part, ())) for name in names) or (
        run.part == 'thruster' and any(each != run.detail.split()[0] for each in run.accused)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('rows', type=Path, help='A new file, for a line of JSON for each run.')
    parser.add_argument('--runs', type=int, default=100)
    parser.add_argument('--first-seed', type=int, default=90_000, help='Those below were tuned on.')
    parser.add_argument('--sound', action='store_true', help='Break nothing.')
    options, runs = parser.parse_args(), []
    with options.rows.open('x', buffering=1) as rows:
        for seed in range(options.first_seed, options.first_seed + options.runs):
            runs.append(sail(seed, is_sound=options.sound))
            print(json.dumps(asdict(runs[-1])), file=rows)
    print_table(runs)


if __name__ == '__main__':
    main()
