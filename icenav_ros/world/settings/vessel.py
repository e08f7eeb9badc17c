"""The ship."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from pydantic import model_validator

from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.base import Section, setting

_ABEAM = math.pi / 2
# The model's poles in surge, sway and yaw were identified at 50 Hz.
_TIME_CONSTANTS = tuple(round(-0.02 / math.log(pole), 3) for pole in (0.9980, 0.9953, 0.9909))


class Thruster(NamedTuple):
    """A fixed, reversible thruster, placed in the ship's frame."""

    name: str
    x: float  # m, ahead of the centre
    y: float  # m, to port
    angle: float  # rad, the direction of positive thrust: 0 is ahead
    max_force: float  # N
    diameter: float  # m


class VesselSettings(Section):
    """Hull, mass, dynamics and thrusters."""

    length: float = setting(1.84, 'm', 'Length overall.', gt=0, paper=2.0, full_scale=76.2)
    beam: float = setting(0.38, 'm', 'Greatest breadth.', gt=0, paper=0.5, full_scale=18.0)
    hull_x: tuple[float, ...] = setting(
        (0.5, 0.45, 0.25, -0.5), '', 'Waterline points from bow to stern, as shares of the length.'
    )
    hull_y: tuple[float, ...] = setting(
        (0.0, 0.2, 0.5, 0.5), '', 'Half-breadth at each of those points, as shares of the beam.'
    )
    mass: float = setting(90.0, 'kg', 'Displacement.', gt=0, full_scale=6e6)
    gyradius: float = setting(0.25, '', 'Radius of gyration in yaw over the length.', gt=0, le=1)
    turning_radius: float = setting(
        2.0, 'm', 'Tightest turn that a path may have.', gt=0, full_scale=150.0
    )
    time_constants: tuple[float, ...] = setting(
        _TIME_CONSTANTS, 's', 'Of the first-order response in surge, sway and yaw.'
    )
    max_surge: float = setting(0.5, 'm/s', 'Greatest speed ahead or astern.', gt=0)
    max_sway: float = setting(0.05, 'm/s', 'Greatest speed sideways.', gt=0)
    max_yaw_rate: float = setting(math.radians(8.6), 'rad/s', 'Greatest rate of turn.', gt=0)
    thruster_names: tuple[str, ...] = setting(
        ('bow_tunnel', 'stern_tunnel', 'port_propeller', 'starboard_propeller'),
        '',
        'The thrusters, in the order of a command.',
        full_scale=(
            *('bow_tunnel_1', 'bow_tunnel_2', 'stern_tunnel_1', 'stern_tunnel_2'),
            *('port_propeller', 'starboard_propeller'),
        ),
    )
    thruster_x: tuple[float, ...] = setting(
        (0.7, -0.7, -0.85, -0.85),
        'm',
        'How far each thruster is ahead of the centre.',
        full_scale=(30.0, 27.0, -27.0, -30.0, -35.0, -35.0),
    )
    thruster_y: tuple[float, ...] = setting(
        (0.0, 0.0, 0.1, -0.1),
        'm',
        'How far each thruster is to port.',
        full_scale=(0.0, 0.0, 0.0, 0.0, 4.5, -4.5),
    )
    thruster_angles: tuple[float, ...] = setting(
        (_ABEAM, _ABEAM, 0.0, 0.0),
        'rad',
        'Direction of positive thrust: 0 is ahead, 1.5708 to port.',
        full_scale=(_ABEAM, _ABEAM, _ABEAM, _ABEAM, 0.0, 0.0),
    )
    thruster_forces: tuple[float, ...] = setting(
        (4.4, 4.4, 8.8, 8.8),
        'N',
        'Greatest thrust of each, either way.',
        full_scale=(200e3, 200e3, 200e3, 200e3, 799e3, 799e3),
    )
    thruster_diameters: tuple[float, ...] = setting(
        (0.06, 0.06, 0.09, 0.09),
        'm',
        'Propeller diameter of each; used only to reckon their energy.',
        full_scale=(2.0, 2.0, 2.0, 2.0, 4.0, 4.0),
    )
    thruster_lag: float = setting(0.2, 's', 'Time constant of the thrust.', ge=0)
    command_timeout: float = setting(
        0.5, 's', 'The thrusters stop when no command has come for this long.', gt=0
    )

    def hull(self) -> Floats:
        """Return the convex waterline, anticlockwise, with x ahead of the ship's centre."""
        port = list(zip(self.hull_x, self.hull_y, strict=True))
        starboard = [(x, -y) for x, y in reversed(port) if y > 0]
        return np.array(port + starboard) * [self.length, self.beam]

    def thrusters(self) -> list[Thruster]:
        """Return the thrusters, in the order of a command."""
        return [Thruster(*row) for row in zip(*self._thruster_columns().values(), strict=True)]

    def thrust_matrix(self) -> Floats:
        """Return the (3, N) matrix from thrusts to surge force, sway force and yaw moment."""
        cos, sin = np.cos(self.thruster_angles), np.sin(self.thruster_angles)
        matrix = np.array([cos, sin, sin * self.thruster_x - cos * self.thruster_y])
        # An angle typed as 1.5708 is meant to be a right angle.
        matrix[np.abs(matrix) < 1e-3 * np.array([[1.0], [1.0], [self.beam]])] = 0.0
        return matrix

    def inertia(self) -> tuple[float, float, float]:
        """Return what resists acceleration in surge, sway and yaw: kg, kg and kg m^2."""
        return self.mass, self.mass, self.mass * (self.gyradius * self.length) ** 2

    def _thruster_columns(self) -> dict[str, tuple[Any, ...]]:
        names = ('names', 'x', 'y', 'angles', 'forces', 'diameters')
        return {f'thruster_{name}': getattr(self, f'thruster_{name}') for name in names}

    @model_validator(mode='after')
    def _check_hull(self) -> 'VesselSettings':
        x, y = self.hull_x, self.hull_y
        if len(x) != len(y) or not 2 <= len(x) <= 100:
            raise ValueError('hull_x and hull_y need the same length, from 2 to 100')
        if list(x) != sorted(set(x), reverse=True) or (x[0], x[-1]) != (0.5, -0.5):
            raise ValueError(f'hull_x should fall from 0.5 to -0.5, not {list(x)}')
        if min(y) < 0 or max(y) != 0.5:
            raise ValueError(f'hull_y should lie between 0 and 0.5 and reach 0.5, not {list(y)}')
        hull = shapely.Polygon(self.hull())
        if hull.area < (1 - 1e-9) * hull.convex_hull.area:
            raise ValueError('hull_x and hull_y should give a convex waterline')
        return self

    @model_validator(mode='after')
    def _check_motion(self) -> 'VesselSettings':
        if len(self.time_constants) != 3 or min(self.time_constants) <= 0:
            raise ValueError(
                f'time_constants should be 3 numbers above 0, not {list(self.time_constants)}'
            )
        count = len(self.thruster_names)
        for name, column in self._thruster_columns().items():
            if len(column) != count:
                raise ValueError(f'{name} has {len(column)} values for {count} thruster_names')
        if count < 2 or min(self.thruster_forces + self.thruster_diameters) <= 0:
            raise ValueError('at least 2 thrusters are needed, with forces and diameters above 0')
        if np.linalg.matrix_rank(self.thrust_matrix()[::2]) < 2:
            raise ValueError('these thrusters cannot both drive the ship and turn it')
        return self
