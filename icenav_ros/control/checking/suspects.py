"""The ways in which thrusters are miswired or broken, each as what it makes of a command."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.vessel import VesselSettings

_IN_THE_POSE = {
    'the heading seems flipped, or the thrusters reversed': [[-1, 0, 0], [0, -1, 0], [0, 0, 1]],
    'the heading seems a quarter turn too far left': [[0, 1, 0], [-1, 0, 0], [0, 0, 1]],
    'the heading seems a quarter turn too far right': [[0, -1, 0], [1, 0, 0], [0, 0, 1]],
    'port and starboard seem exchanged; is y to starboard?': [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    'the ship seems to turn the wrong way; is the heading clockwise?': np.diag([1, 1, -1]),
}


class Suspect(NamedTuple):
    """One explanation of how the ship moves."""

    cause: str
    response: Floats  # (3, N): the acceleration for each newton of a command
    is_like_ice: bool  # whether ice could do the same, by holding the hull at one place


def suspects_of(vessel: VesselSettings) -> list[Suspect]:
    """Return the sound ship, and then each fault that would make it move otherwise."""
    sound = np.linalg.solve(vessel.matrices()[0], vessel.thrust_matrix())
    suspects = [Suspect('', sound, True)]
    for each in _all(vessel, sound):
        if not any(np.allclose(each.response, other.response, atol=0) for other in suspects):
            suspects.append(each)
    return suspects


def _all(vessel: VesselSettings, sound: Floats) -> Iterator[Suspect]:
    places = dict(zip(vessel.thruster_names, vessel.command_places(), strict=True))

    def scaled(factor: float, *names: str) -> Floats:
        response = sound.copy()
        response[:, [place for name in names for place in places[name]]] *= factor
        return response

    for name in places:
        yield Suspect(f'{name} seems reversed', scaled(-1, name), False)
        yield Suspect(f'{name} seems dead', scaled(0, name), True)
    for first, second in combinations(places, 2):
        both = f'{first} and {second} seem'
        yield Suspect(f'{both} reversed', scaled(-1, first, second), False)
        if len(places[first]) == len(places[second]):
            response = sound.copy()
            response[:, places[first] + places[second]] = sound[:, places[second] + places[first]]
            yield Suspect(f'{both} swapped', response, False)
    yield Suspect('all thrusters seem reversed', -sound, False)
    for cause, change in _IN_THE_POSE.items():
        yield Suspect(cause, np.asarray(change) @ sound, False)
