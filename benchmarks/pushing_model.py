"""Measure the pushing model: what it foresees for the next few metres against what then happens.

    python benchmarks/pushing_model.py [FIRST_SEED]

The ship sails one plan, with no second search, for three lengths into a field at 0.5.
"""

import sys
from dataclasses import replace

import numpy as np
import shapely

from icenav_ros.api import Field, Settings, ShipState, load_settings, make_navigator, run_trial
from icenav_ros.simulation.generator import generate_field

FIELDS = 20
CASES = {
    'tank': ('tank', {}),
    'paper': ('paper', {}),
    'paper, rough hull': ('paper', {'ice.ship_friction': 1}),
}
ROUTES = {'straight on': {'predictive.alpha': 0}, 'chosen': {}}


def centres(outlines: tuple[np.ndarray, ...]) -> np.ndarray:
    return shapely.get_coordinates(shapely.centroid([shapely.Polygon(each) for each in outlines]))


def measure(field: Field, settings: Settings) -> tuple[float, float, float, float]:
    """Return the foreseen and the true load, and the error and the truth of the ice's motion."""
    ice, speed = field.ice(settings.ice.areal_density), settings.planner.speeds[0]
    navigator = make_navigator('predictive', field.channel, field.goal, settings)
    state = ShipState(0.0, field.start)
    navigator.plan(state, ice)
    foresight = navigator.foresight(state, ice)
    result = run_trial(field, 'predictive', settings)
    before, after = centres(ice.outlines), centres(result.ice.outlines)
    foreseen = before.copy()
    foreseen[foresight.floes] = foresight.destinations
    load = result.energy_loss_j
    if settings.predictive.ice_motion == 'creeping':  # where the model's load is the ice moved
        length = settings.vessel.length + 2 * settings.predictive.hull_padding
        load = result.ice_moved_kg_m * speed**2 / (2 * length)
    error, motion = (ice.masses @ np.hypot(*(after - each).T) for each in (foreseen, before))
    return foresight.load, load, error, motion


def main() -> None:
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    print('| Case | Route | Load: foreseen over true | Its error | Error of the motion |')
    short = {'simulation.channel_length': 24, 'predictive.search_interval': 100}
    fields = [
        replace(generate_field(0.5, seed, load_settings(overrides=short)), goal=10.0)
        for seed in range(first, first + FIELDS)
    ]
    for case, (preset, changes) in CASES.items():
        for route, aim in ROUTES.items():
            unpadded = {'predictive.hull_padding': 0}
            settings = load_settings(preset, overrides=short | unpadded | changes | aim)
            foreseen, load, error, motion = np.transpose([measure(f, settings) for f in fields])
            print(
                f'| {case} | {route} | {foreseen.sum() / load.sum():.2f} | '
                f'{np.abs(foreseen - load).sum() / load.sum():.2f} | '
                f'{error.sum() / motion.sum():.2f} |',
                flush=True,
            )


if __name__ == '__main__':
    main()
