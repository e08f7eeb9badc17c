"""The ways in which thrusters are miswired or broken, each as what it makes of a command."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.vessel import VesselSettings

_WEAK = 0.6  # a sound thruster may give this share of what the others do, as it does astern
_GLANCES = np.radians([-60, -35, -15, 15, 35, 60])
_IN_THE_POSE = {
    'the heading seems flipped, or the thrusters reversed': [[-1, 0, 0], [0, -1, 0], [0, 0, 1]],
    'the heading seems a quarter turn too far left': [[0, 1, 0], [-1, 0, 0], [0, 0, 1]],
    'the heading seems a quarter turn too far right': [[0, -1, 0], [1, 0, 0], [0, 0, 1]],
    'port and starboard seem exchanged; is y to starboard?': [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    'the ship seems to turn the wrong way; is the heading clockwise?': np.diag([1, 1, -1]),
}


class Suspect(NamedTuple):
    """One explanation of how the ship moves."""

    cause: str  # empty if nothing is broken
    responses: list[Floats]  # each (3, N): the acceleration for each newton of a command
    thrusters: tuple[str, ...] = ()  # those at fault, if not all
    is_like_ice: bool = False  # whether ice could do the same, by holding the hull at one place


def suspects_of(vessel: VesselSettings) -> list[Suspect]:
    """Return the sound ship, and then each fault that would make it move otherwise."""
    suspects: dict[bytes, Suspect] = {}
    for each in _all(vessel):
        response = each.responses[0]
        suspects.setdefault((np.round(response / abs(response).max(), 6) + 0.0).tobytes(), each)
    return list(suspects.values())


def glancing_responses(vessel: VesselSettings) -> list[Floats]:
    """Return those of a sound ship whose bow slides along a floe, at several angles.

    That turns a push ahead into one aside, much as a propeller swapped with a tunnel does.
    """
    give = np.linalg.inv(vessel.matrices()[0])
    sound, bow = give @ vessel.thrust_matrix(), vessel.hull()[:, 0].max()
    responses = []
    for angle in _GLANCES:
        normal = np.array([np.cos(angle), np.sin(angle), bow * np.sin(angle)])
        responses.append(sound - np.outer(give @ normal, normal @ sound) / (normal @ give @ normal))
    return responses


def _all(vessel: VesselSettings) -> Iterator[Suspect]:
    sound = np.linalg.solve(vessel.matrices()[0], vessel.thrust_matrix())
    places = dict(zip(vessel.thruster_names, vessel.command_places(), strict=True))
    limits = {each.name: each.ahead for each in vessel.thrusters()}

    def scaled(factor: float, *names: str) -> Floats:
        response = sound.copy()
        response[:, [place for name in names for place in places[name]]] *= factor
        return response

    yield Suspect('', [sound, *(scaled(_WEAK, name) for name in places)], is_like_ice=True)
    for name in places:
        yield Suspect(f'{name} seems reversed', [scaled(-1, name), scaled(-_WEAK, name)], (name,))
        yield Suspect(f'{name} seems dead', [scaled(0, name)], (name,), is_like_ice=True)
    for pair in combinations(places, 2):
        both, (here, there) = ' and '.join(pair), (places[name] for name in pair)
        here, there, swapped = here[: len(there)], there[: len(here)], sound.copy()
        swapped[:, here + there] = sound[:, there + here]
        yield Suspect(f'{both} seem reversed', [scaled(-1, *pair)], pair)
        weaker, stronger = sorted(pair, key=limits.__getitem__)
        saturated = swapped.copy()  # as the weaker is by the stronger's command
        saturated[:, places[stronger]] *= limits[weaker] / limits[stronger]
        yield Suspect(f'{both} seem swapped', [swapped, saturated], pair)
    yield Suspect('all thrusters seem reversed', [-sound])
    for cause, change in _IN_THE_POSE.items():
        yield Suspect(cause, [np.asarray(change) @ sound])
