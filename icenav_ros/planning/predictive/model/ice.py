"""What the pushing model assumes, and the state that it works on."""

from typing import NamedTuple

import numpy as np

from icenav_ros.planning.geometry.corridor import Corridor
from icenav_ros.planning.predictive.model.bodies import Bodies
from icenav_ros.planning.predictive.model.cells import Cells
from icenav_ros.planning.predictive.model.impulses import ROW
from icenav_ros.planning.predictive.model.steering import Steering
from icenav_ros.world.arrays import Floats, Integers, Mask
from icenav_ros.world.compiled import inline_kernel

ROWS, VISIT, EFFORT = range(3)  # the counters
_MOST_ROWS = 2048
# What the ship has met on one leg, at the nominal speed.
MET = np.dtype(
    [
        ('load', float),  # J
        ('side', float),  # N s, and
        ('yaw', float),  # N m s, that the thrusters have to make up
        ('blow', float),  # N, the greatest if the floe held,
        ('bears', float),  # and the force at which that floe breaks
        ('risk', float),  # the expected blows, in reference blows
        ('worst', float),  # N, with the errors, on a floe that can bear more than the limit
        ('clearance', float),  # m, the least from a bank that the ship may be thrown to
    ]
)


class Physics(NamedTuple):
    """The numbers of the model."""

    speed: float  # m/s, of the ship over the ground
    current_x: float  # m/s
    current_y: float
    coasts: bool  # floes drift on, or else stop at once
    banks: bool  # stop the floes
    links: int  # how many floes in a row feel a push within one step
    sweeps: int  # the most that the solver makes over their contacts
    hull_friction: float
    ice_friction: float
    restitution: float
    half_length: float  # m
    half_beam: float
    pivot: float  # m ahead of the pose: the ship's centre of mass, which is its body's origin
    middle: float  # m ahead of that, and
    keel: float  # m to port, lies the middle of the hull


class Hull(NamedTuple):
    """What makes the force of a blow, and what is asked of it."""

    mass: float  # kg, in surge
    bollard_pull: float  # N
    bow_slope: float  # rad
    entrance: float  # the sine of half the waterline's angle at the stem
    breaks_ice: bool
    crushing_strength: float  # these four are the ice's, as in its settings
    crushing_area: float
    flexural_strength: float
    fracture_toughness: float
    position_error: float  # m
    closing_error: float  # share of the ship's speed
    pinch_error: float  # share of a pushed floe's radius; 0 to count no pinches
    reference_blow: float  # N
    blow_weight: float  # m
    limit: float  # N, less its margin; inf for none


class Model(NamedTuple):
    """All that stays the same while routes are sailed."""

    bodies: Bodies
    cells: Cells
    physics: Physics
    steering: Steering
    hull: Hull
    corridor: Corridor


class Ice(NamedTuple):
    """Only floes that have been disturbed are moved, so the ice of a route is a short list."""

    states: Floats  # of every body
    astray: Floats  # the ship's errors
    disturbed: Integers  # how many floes are off their rest state, then which
    is_disturbed: Mask
    touches: Floats  # for each body, where the hull first met it, or NaN
    met: np.ndarray  # one MET
    # The rest is scratch space.
    near: Integers  # how many floes the ship could touch on this arc, then which
    placed: Floats  # the velocities with which the bodies came to where they are
    moved: Mask  # since their contacts were last looked for
    visits: Integers  # the last search for contacts that has dealt with each body
    rows: np.ndarray  # of ROW
    counters: Integers


def still_ice(bodies: Bodies) -> Ice:
    """Return the state in which no floe has been disturbed."""
    count = len(bodies.rest)
    return Ice(
        states=bodies.rest.copy(),
        astray=np.zeros(4),
        disturbed=np.zeros(count, np.int64),
        is_disturbed=np.zeros(count, bool),
        touches=np.full((count, 2), np.nan),
        met=np.zeros(1, MET),
        near=np.zeros(count, np.int64),
        placed=np.zeros((count, 3)),
        moved=np.zeros(count, bool),
        visits=np.zeros(count, np.int64),
        rows=np.zeros(_MOST_ROWS, ROW),
        counters=np.zeros(3, np.int64),
    )


@inline_kernel
def disturb(ice: Ice, floe: int) -> None:
    """List a floe as disturbed, if it is not yet."""
    if not ice.is_disturbed[floe]:
        ice.is_disturbed[floe], ice.moved[floe] = True, False
        ice.disturbed[0] += 1
        ice.disturbed[ice.disturbed[0]] = floe
        ice.placed[floe, 0] = ice.placed[floe, 1] = ice.placed[floe, 2] = 0.0
