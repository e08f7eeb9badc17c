"""The ice at one moment, as a navigator is told of it."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.errors import InputError
from icenav_ros.world.outlines import repair_outlines, signed_area


@dataclass(frozen=True, eq=False)
class Floe:
    """One piece of ice."""

    id: int
    outline: Floats  # (N, 2) m, anticlockwise
    mass: float  # kg
    velocity: Floats = field(default_factory=lambda: np.zeros(2))  # m/s

    @property
    def area(self) -> float:
        """Area in square metres."""
        return abs(signed_area(self.outline))


@dataclass(frozen=True, eq=False)
class IceField:
    """All floes, packed into flat arrays so that compiled code reads them without copying.

    Floe `i` has the outline `vertices[offsets[i]:offsets[i + 1]]`. Iterating gives `Floe`s.
    """

    vertices: Floats  # (V, 2) m
    offsets: Integers  # (N + 1,)
    ids: Integers  # (N,)
    masses: Floats  # (N,) kg
    velocities: Floats  # (N, 2) m/s
    time: float = 0.0  # s
    unseen: tuple[Floats, ...] = ()  # outlines of water that no camera has seen
    stale: tuple[Floats, ...] = ()  # outlines of water known only from a camera's last view

    @classmethod
    def from_floes(
        cls,
        floes: Iterable[Floe],
        *,
        time: float = 0.0,
        unseen: Sequence[Floats] = (),
        stale: Sequence[Floats] = (),
    ) -> 'IceField':
        """Pack floes."""
        floes = list(floes)
        return cls(
            vertices=np.concatenate([np.empty((0, 2)), *(floe.outline for floe in floes)]),
            offsets=np.cumsum([0, *(len(floe.outline) for floe in floes)], dtype=np.int64),
            ids=np.array([floe.id for floe in floes], dtype=np.int64),
            masses=np.array([floe.mass for floe in floes], dtype=float),
            velocities=np.array([floe.velocity for floe in floes], dtype=float).reshape(-1, 2),
            time=time,
            unseen=tuple(unseen),
            stale=tuple(stale),
        )

    @classmethod
    def from_outlines(
        cls, outlines: Iterable[ArrayLike], *, areal_density: float, time: float = 0.0
    ) -> 'IceField':
        """Make still floes of `areal_density` kg/m^2 from rings of points, repairing them."""
        rings = [_checked_ring(ring, index) for index, ring in enumerate(outlines)]
        points = np.ascontiguousarray(np.concatenate([np.empty((0, 2)), *rings]))
        if not np.isfinite(points).all():
            raise _bad_ring(next(i for i, ring in enumerate(rings) if not np.isfinite(ring).all()))
        points, counts, areas = repair_outlines(points, np.fromiter(map(len, rings), np.int64))
        offsets, count = np.concatenate([[0], np.cumsum(counts)]), len(counts)
        masses = areal_density * areas
        return cls(points, offsets, np.arange(count), masses, np.zeros((count, 2)), time)

    @property
    def outlines(self) -> list[Floats]:
        """Each floe's outline, as a view of `vertices`."""
        return [self.vertices[start:end] for start, end in itertools.pairwise(self.offsets)]

    def __len__(self) -> int:
        return len(self.masses)

    def __iter__(self) -> Iterator[Floe]:
        return map(Floe, self.ids.tolist(), self.outlines, self.masses.tolist(), self.velocities)


def _checked_ring(ring: ArrayLike, index: int) -> Floats:
    try:
        points = np.asarray(ring, dtype=float)
    except (ValueError, TypeError) as error:
        raise _bad_ring(index) from error
    if points.ndim != 2 or points.shape[1] != 2:
        raise _bad_ring(index)
    return points


def _bad_ring(index: int) -> InputError:
    return InputError(f'outline {index} is not a list of finite (x, y) points')
