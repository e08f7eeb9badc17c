"""The ship."""

import math

import numpy as np
import shapely
from pydantic import model_validator

from icenav_ros.world.arrays import Floats
from icenav_ros.world.settings.base import Section, setting
from icenav_ros.world.settings.thrusters import ThrusterSettings

_NO_MATRIX = (0.0,) * 9
# The model's poles in surge, sway and yaw were identified at 50 Hz.
_TIME_CONSTANTS = tuple(round(-0.02 / math.log(pole), 3) for pole in (0.9980, 0.9953, 0.9909))


class _HullSettings(Section):
    length: float = setting(1.84, 'm', 'Length overall.', gt=0, paper=2.0, full_scale=76.2)
    beam: float = setting(0.38, 'm', 'Greatest breadth.', gt=0, paper=0.5, full_scale=18.0)
    hull_x: tuple[float, ...] = setting(
        (0.5, 0.45, 0.25, -0.5), '', 'Waterline points from bow to stern, as shares of the length.'
    )
    hull_y: tuple[float, ...] = setting(
        (0.0, 0.2, 0.5, 0.5), '', 'Half-breadth at each of those points, as shares of the beam.'
    )
    hull_centre: tuple[float, ...] = setting(
        (0.0, 0.0), 'm', 'How far the middle of the hull is ahead and to port of the pose.'
    )
    mass: float = setting(90.0, 'kg', 'Displacement.', gt=0, full_scale=6e6)
    gyradius: float = setting(0.25, '', 'Radius of gyration in yaw over the length.', gt=0, le=1)
    turning_radius: float = setting(
        2.0, 'm', 'Tightest turn that a path may have.', gt=0, full_scale=150.0
    )
    time_constants: tuple[float, ...] = setting(
        _TIME_CONSTANTS, 's', 'Of the first-order response in surge, sway and yaw.'
    )
    mass_matrix: tuple[float, ...] = setting(
        _NO_MATRIX,
        'kg',
        'M about the pose, with added mass, row by row. Zeros take it from `mass` and `gyradius`.',
        yaw_powers=(1, 1),
    )
    damping: tuple[float, ...] = setting(
        _NO_MATRIX,
        'kg/s',
        'Linear damping D, row by row. Zeros take M over `time_constants`.',
        yaw_powers=(1, 1),
    )
    quadratic_damping: tuple[float, ...] = setting(
        _NO_MATRIX,
        'kg/m',
        'Row by row; it multiplies each speed times its own magnitude.',
        yaw_powers=(1, 2),
    )
    coriolis: bool = setting(
        False, '', 'Whether the Coriolis terms of M act. If not, the velocity turns with the hull.'
    )
    speed_limited: bool = setting(
        True, '', 'Whether more thrust has no effect beyond the three greatest speeds below.'
    )
    max_surge: float = setting(0.5, 'm/s', 'Greatest speed ahead or astern.', gt=0)
    max_sway: float = setting(0.05, 'm/s', 'Greatest speed sideways.', gt=0)
    max_yaw_rate: float = setting(math.radians(8.6), 'rad/s', 'Greatest rate of turn.', gt=0)


class VesselSettings(ThrusterSettings, _HullSettings):
    """Hull, mass, dynamics and thrusters."""

    def hull(self) -> Floats:
        """Return the convex waterline, anticlockwise, with x ahead of the pose."""
        port = list(zip(self.hull_x, self.hull_y, strict=True))
        starboard = [(x, -y) for x, y in reversed(port) if y > 0]
        return np.array(port + starboard) * [self.length, self.beam] + self.hull_centre

    def matrices(self) -> tuple[Floats, Floats, Floats]:
        """Return the (3, 3) mass matrix, linear damping and quadratic damping."""
        mass, linear, quadratic = (
            np.reshape(each, (3, 3))
            for each in (self.mass_matrix, self.damping, self.quadratic_damping)
        )
        if not mass.any():
            mass = self.mass * np.diag([1, 1, (self.gyradius * self.length) ** 2])
        if not linear.any():
            linear = np.diag(mass.diagonal() / self.time_constants)
        return mass, linear, quadratic

    def coasting_time(self) -> float:
        """Return the time constant of the surge, at half the greatest speed."""
        mass, linear, quadratic = (float(each[0, 0]) for each in self.matrices())
        return mass / (linear + quadratic * self.max_surge / 2)

    @model_validator(mode='after')
    def _check_hull(self) -> 'VesselSettings':
        x, y = self.hull_x, self.hull_y
        if len(x) != len(y) or not 2 <= len(x) <= 100:
            raise ValueError('hull_x and hull_y need the same length, from 2 to 100')
        if list(x) != sorted(set(x), reverse=True) or (x[0], x[-1]) != (0.5, -0.5):
            raise ValueError(f'hull_x should fall from 0.5 to -0.5, not {list(x)}')
        if min(y) < 0 or max(y) != 0.5:
            raise ValueError(f'hull_y should lie between 0 and 0.5 and reach 0.5, not {list(y)}')
        if len(self.hull_centre) != 2:
            raise ValueError(f'hull_centre should be x and y, not {list(self.hull_centre)}')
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
        for name in ('mass_matrix', 'damping', 'quadratic_damping'):
            if len(getattr(self, name)) != 9:
                raise ValueError(f'{name} should be 3 rows of 3 numbers')
        mass, linear, quadratic = self.matrices()
        scales = np.sqrt(np.abs(np.outer(mass.diagonal(), mass.diagonal())))
        if np.linalg.eigvalsh(mass + mass.T).min() <= 0 or (abs(mass - mass.T) > scales / 5).any():
            raise ValueError('mass_matrix should be positive definite and about symmetric')
        if linear.diagonal().min() <= 0 or quadratic.diagonal().min() < 0:
            raise ValueError(
                'damping should be positive on its diagonal, and quadratic_damping not negative: '
                'both resist the motion, so derivatives such as Xu change sign'
            )
        return self
