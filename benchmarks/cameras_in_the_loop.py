"""Energy lost to ice when the navigator sees through the cameras, against exact outlines."""

import argparse

import cv2
import numpy as np

from icenav_ros.simulation.generator import generate_field
from icenav_ros.study.trial import run_trial
from icenav_ros.world.channel import Channel
from icenav_ros.world.settings import load_settings

CONCENTRATIONS = (0.2, 0.3, 0.4, 0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--navigator', default='lattice')
    parser.add_argument('--fields', type=int, default=20, help='spread over 0.2 to 0.5')
    parser.add_argument('--length', type=float, default=76.0, help='of the channel, in m')
    parser.add_argument('--set', action='append', default=[], metavar='NAME=VALUE')
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    exact, cameras = (
        load_settings(overrides=[*arguments.set, f'simulation.sensing={name}'])
        for name in ('exact', 'cameras')
    )
    print('seed  concentration  exact, J  cameras, J  outcomes')
    losses = []
    for seed in range(arguments.fields):
        concentration = CONCENTRATIONS[seed % len(CONCENTRATIONS)]
        field = generate_field(concentration, seed, exact, Channel.straight(12, arguments.length))
        results = [run_trial(field, arguments.navigator, each, seed) for each in (exact, cameras)]
        losses.append([result.energy_loss_j for result in results])
        outcomes = ', '.join(f'{r.outcome} ({r.wall_contacts} wall contacts)' for r in results)
        row = f'{seed:4}  {concentration:13}  {losses[-1][0]:8.2f}  {losses[-1][1]:10.2f}'
        print(f'{row}  {outcomes}', flush=True)
    sums = np.random.default_rng(0).choice(losses, (10_000, len(losses))).sum(axis=1)
    low, high = np.percentile(sums[:, 1] / sums[:, 0], [2.5, 97.5])
    with_exact, with_cameras = np.sum(losses, axis=0)
    print(f'cameras / exact: {with_cameras / with_exact:.3f} (95%: {low:.3f} to {high:.3f})')


if __name__ == '__main__':
    main()
