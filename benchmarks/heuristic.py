"""Nodes that A* expands with the Dubins heuristic and with the Euclidean one, on the same states.

The states are each field's start, as in the paper, and poses every 5 m along the planned way.
"""

import argparse

import numpy as np

from icenav_ros.planning.navigators import make_navigator
from icenav_ros.simulation.generator import generate_field
from icenav_ros.world.field import Field
from icenav_ros.world.pose import Pose, ShipState
from icenav_ros.world.settings import Settings, load_settings
from icenav_ros.world.trajectory import arc_lengths

STRIDE = 5.0  # m


def expansions(field: Field, settings: Settings) -> list[list[int]]:
    """Return both counts at each state of a crossing that leaves the ice where it is."""
    ice = field.ice(settings.ice.areal_density)
    navigators = [
        make_navigator(
            'lattice', field.channel, field.goal, settings.updated({'planner.heuristic': name})
        )
        for name in ('dubins', 'euclidean')
    ]
    pose, counts = field.start, []
    while pose.y < field.goal - STRIDE:
        for navigator in navigators:
            navigator.reset()
        plans = [navigator.plan(ShipState(0.0, pose), ice) for navigator in navigators]
        counts.append([plan.expanded for plan in plans])
        poses = plans[0].trajectory.poses
        pose = Pose(*poses[np.searchsorted(arc_lengths(poses)[:-1], STRIDE)].tolist())
    return counts


def report(label: str, counts: list[list[int]]) -> None:
    dubins, euclidean = np.array(counts).T
    saved = 1 - dubins / euclidean
    print(
        f'{label:<18} {len(counts):>5} states  nodes {dubins.mean():5.0f} against '
        f'{euclidean.mean():5.0f}  saved: mean {saved.mean():.1%}, most {saved.max():.1%}, '
        f'least {saved.min():.1%}'
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--preset', choices=('paper', 'tank'), default='paper')
    parser.add_argument('--fields', type=int, default=50, help='for each concentration')
    arguments = parser.parse_args()
    settings = load_settings(arguments.preset)
    crossings = []
    for concentration in (0.2, 0.3, 0.4, 0.5):
        fields = (generate_field(concentration, seed, settings) for seed in range(arguments.fields))
        group = [expansions(field, settings) for field in fields]
        report(f'starts at {concentration}', [counts[0] for counts in group])
        crossings += group
    report('all starts', [counts[0] for counts in crossings])
    report('all states', [each for counts in crossings for each in counts])


if __name__ == '__main__':
    main()
