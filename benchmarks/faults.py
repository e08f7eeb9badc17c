"""Short runs with seeded random faults, and healthy runs in which no fault may be found.

python benchmarks/faults.py broken broken.jsonl --runs 1000
python benchmarks/faults.py healthy healthy.jsonl --runs 300
"""

import argparse
import json
import math
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from icenav_ros.control.autopilot import Autopilot
from icenav_ros.control.events import UNSTEERED, Code, Mode
from icenav_ros.planning.navigators import make_navigator
from icenav_ros.simulation.generator import generate_field
from icenav_ros.simulation.miscalibration import Miscalibration
from icenav_ros.simulation.tank import Tank
from icenav_ros.study.trial import sense
from icenav_ros.world.errors import NoPathError
from icenav_ros.world.settings import Settings, load_settings
from icenav_ros.world.settings.truth import FAULTS

VESSEL_FILES = Path(__file__).parents[1] / 'config' / 'vessels'
VESSELS = ('tank', 'otter', 'enterprise', 'drillship', 'full_scale')
# Times are in seconds at model scale.
LATEST_FAULT, TO_NOTICE, TO_REST, HEALTHY_RUN = 14.0, 45.0, 15.0, 45.0
AT_REST = 0.015  # m/s
NAMES = {
    'pose_lost': 'no recent pose',
    'pose_frozen': 'pose frozen',
    'pose_flipped': 'flipped',
    'pose_jump': 'pose jumped',
    'imu_lost': 'IMU has fallen silent',
    'imu_upside_down': 'upside down',
    'imu_frozen': 'IMU',
    'imu_turned': 'IMU',
}


@dataclass
class Run:
    """What was tried, and what came of it. Figures are at model scale."""

    seed: int
    vessel: str
    preset: str
    concentration: float
    holds: bool
    fault: str = ''
    start: float = math.inf
    report: str = ''
    is_fault: bool = False
    noticed_s: float = math.nan
    noticed_m: float = math.nan
    rest_m: float = math.nan
    worst_error_m: float = 0.0  # from the path, between the fault and its report
    contacts_under_thrust: int = 0  # after the fault
    contacts_adrift: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def is_named(self) -> bool:
        kind, *thrusters = self.fault.split(':')
        return all(word in self.report for word in (NAMES.get(kind, kind), *thrusters))


def draw(seed: int, broken: bool) -> tuple[Run, Settings, float]:
    """Return a run, its settings, and its ship's length over the model's."""
    random = np.random.default_rng([seed, broken])
    # Close pack at full scale takes twenty times as long to simulate.
    vessels = VESSELS if broken else VESSELS[:-1] * 4 + VESSELS[-1:]
    vessel, preset = vessels[seed % len(vessels)], str(random.choice(['tank', 'rough']))
    shares = (0.0, 0.0, 0.3, 0.5) if broken else (0.0, 0.3, 0.5, 0.6, 0.7, 0.8)
    run = Run(seed, vessel, preset, float(random.choice(shares)), bool(random.random() < 0.15))
    files = [VESSEL_FILES / f'{vessel}.yaml'] if vessel not in ('tank', 'full_scale') else []
    settings, scale = load_settings(preset, files=files), 1.0
    changes = {'simulation.channel_length': 40.0}
    if vessel == 'full_scale':
        full = Settings.preset('full_scale')
        scale = full.vessel.length / settings.vessel.length
        truth = settings.scaled(scale).truth
        settings, changes = full.model_copy(update={'truth': truth}), {}
    if broken:
        kind = str(random.choice(list(FAULTS)))
        names = random.choice(settings.vessel.thruster_names, FAULTS[kind], replace=False)
        run.fault = ':'.join([kind, *names])
        # What never worked can be told only from the thrust, so the sensors work at first.
        from_the_start = random.random() < 0.3 and kind not in ('pose_jump', 'imu_lost')
        run.start = 0.0 if from_the_start else round(random.uniform(3, LATEST_FAULT), 2)
        changes['truth.faults'] = f'{run.fault}@{run.start * math.sqrt(scale):.2f}'
        run.holds &= not from_the_start
    return run, settings.updated(changes), scale


def sail(seed: int, broken: bool) -> Run:
    run, settings, scale = draw(seed, broken)
    ice = generate_field(run.concentration, seed, settings)
    tank, pilot = Tank(ice, settings, seed), Autopilot(ice.channel, ice.goal, settings)
    navigator = make_navigator('lattice', ice.channel, ice.goal, settings)
    cameras, pace = Miscalibration(settings, seed), math.sqrt(scale)
    end = run.start + TO_NOTICE if broken else HEALTHY_RUN
    steps, steps_per_plan = 0, round(settings.planner.period / tank.period)
    sailed_before, contacts = 0.0, 0
    while (time := tank.time / pace) < end:
        sense(tank, pilot)
        if run.holds and time > 2:
            pilot.hold()
        if steps % steps_per_plan == 0 and (state := pilot.state) and not pilot.fault:
            pilot.take_ice(tank.time)
            with suppress(NoPathError):
                seen, under_way = cameras.seen(tank.ice()), pilot.mode.is_under_way
                pilot.take_trajectory(navigator.plan(state, seen, under_way=under_way).trajectory)
        tank.step(thrust := pilot.step(tank.time))
        steps += 1
        touched, contacts = tank.tally.wall_contacts - contacts, tank.tally.wall_contacts
        if steps % 10 == 0:
            run.warnings = sorted({*run.warnings, *(each.name for each in pilot.warnings)})
        if time < run.start and not pilot.fault:
            sailed_before = tank.tally.length
            continue
        run.contacts_under_thrust += touched * any(thrust)
        run.contacts_adrift += touched * (not any(thrust))
        run.rest_m = (tank.tally.length - sailed_before) / scale
        if run.report:
            run.report = pilot.status if pilot.fault else run.report
            if not any(thrust) and tank.state.speed < AT_REST * pace:
                break
            continue
        run.worst_error_m = max(run.worst_error_m, pilot.tracking_error / scale)
        if report := _report(pilot, run):
            run.report, run.is_fault = report, bool(pilot.fault)
            run.noticed_s, run.noticed_m = time - run.start, run.rest_m
            if pilot.mode in UNSTEERED or run.fault.startswith('imu'):  # else it still drives
                end = time + (TO_REST if pilot.mode in UNSTEERED else TO_REST / 3) * broken
    run.is_fault |= bool(pilot.fault)
    return run


def _report(pilot: Autopilot, run: Run) -> str:
    """Return what the operator is told that has to do with a fault."""
    if pilot.fault or (run.fault == 'pose_lost' and pilot.mode is Mode.POSE_STALE):
        return pilot.status
    for event in pilot.warnings if run.fault else ():
        is_imu = event.name.startswith('imu')
        if is_imu if run.fault.startswith('imu') else event.code is Code.THRUST_UNANSWERED:
            return str(event)
    return ''


def print_broken(runs: list[Run]) -> None:
    kinds = defaultdict(list)
    for run in runs:
        kinds[run.fault.partition(':')[0]].append(run)
    print(
        '| Fault | Runs | Reported | Stopped | Named | Noticed, s | Run by then, m | To rest, m |'
    )
    for kind in FAULTS:
        told = [run for run in kinds[kind] if run.report]
        columns = [[r.noticed_s for r in told], [r.noticed_m for r in told]]
        stopped = [run for run in told if run.is_fault or kind == 'pose_lost']
        columns.append([run.rest_m for run in stopped])
        cells = [f'{np.median(each):.1f} ({max(each):.1f})' if each else '' for each in columns]
        counts = len(kinds[kind]), len(told), len(stopped), sum(run.is_named for run in told)
        print(f'| `{kind}` |', ' | '.join([*map(str, counts), *cells]), '|')
    silent = [run for run in runs if not run.report]
    print('unreported:', dict(Counter(f'{r.vessel} {r.fault.partition(":")[0]}' for r in silent)))
    print('their worst errors, m:', sorted(round(run.worst_error_m, 2) for run in silent)[-10:])
    print('a fault before anything broke:', [run.seed for run in runs if run.noticed_s < 0])
    print('walls touched under thrust:', [run.seed for run in runs if run.contacts_under_thrust])
    print('walls touched adrift:', [run.seed for run in runs if run.contacts_adrift])


def print_healthy(runs: list[Run]) -> None:
    print(f'{len(runs)} runs; false faults:', {r.seed: r.report for r in runs if r.is_fault})
    kinds = Counter(each for run in runs for each in run.warnings)
    for warning, count in kinds.most_common():
        print(f'{count:4} runs warned: {warning}')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('kind', choices=['broken', 'healthy'])
    parser.add_argument('--runs', type=int, default=100)
    parser.add_argument('--first-seed', type=int, default=30_000, help='Those below were tuned on.')
    parser.add_argument('--workers', type=int, default=2)
    parser.add_argument('rows', type=Path, help='A new file, for a line of JSON for each run.')
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    runs = []
    with ProcessPoolExecutor(options.workers) as pool, options.rows.open('x', buffering=1) as rows:
        for run in pool.map(sail, seeds, [options.kind == 'broken'] * options.runs):
            runs.append(run)
            print(json.dumps(asdict(run)), file=rows)
    (print_broken if options.kind == 'broken' else print_healthy)(runs)


if __name__ == '__main__':
    main()
