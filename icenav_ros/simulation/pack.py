"""The floes as rigid bodies, and what the water does to them."""

import math

import numpy as np
import pymunk
import pymunk.batch
import shapely
from pymunk.batch import BodyFields

from icenav_ros.simulation.decomposition import convex_pieces
from icenav_ros.simulation.drag import Drag
from icenav_ros.simulation.materials import Materials, assign
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.ice import IceField
from icenav_ros.world.settings import Settings

_MOTION = BodyFields.BODY_ID | BodyFields.VELOCITY | BodyFields.ANGULAR_VELOCITY


class Pack:
    """All the ice in a pymunk space. It is read in batches, since most of it lies asleep."""

    def __init__(
        self,
        space: pymunk.Space,
        outlines: dict[int, Floats],
        materials: Materials,
        settings: Settings,
        rest_speed: float,
    ) -> None:
        self._space = space
        self._ids = np.array(list(outlines), dtype=np.int64)
        polygons = np.array([shapely.Polygon(ring) for ring in outlines.values()], dtype=object)
        centres = shapely.get_coordinates(shapely.centroid(polygons))
        rings = [ring - centre for ring, centre in zip(outlines.values(), centres, strict=True)]
        self._vertices = np.concatenate([np.empty((0, 2)), *rings]) @ np.array([1, 1j])
        self._offsets = np.cumsum([0, *map(len, rings)], dtype=np.int64)
        areas = shapely.area(polygons)
        self._assumed_masses = settings.ice.areal_density * areas
        self.masses: Floats = settings.simulation.ice_mass_factor * self._assumed_masses
        gyradii = np.array([_gyradius(ring) for ring in rings])
        self.bodies = [
            self._add_floe(ring, centre, mass, gyradius, materials, settings)
            for ring, centre, mass, gyradius in zip(
                rings, centres, self.masses, gyradii, strict=True
            )
        ]
        self._drag = Drag(polygons, self.masses, gyradii, settings.ice.drag, rest_speed)
        self._buffer = pymunk.batch.Buffer()
        self._handles = np.array([body.id for body in self.bodies], dtype=np.uintp)
        self._order_key, self._order = b'', np.empty(0, dtype=np.int64)

    def positions(self) -> Floats:
        """Return the floes' centres."""
        return self._read(BodyFields.POSITION, 2)

    def ice(self, time: float) -> IceField:
        """Return the true outlines and velocities, with the masses that their areas suggest."""
        counts = np.diff(self._offsets)
        turns = np.exp(1j * self._read(BodyFields.ANGLE, 1)[:, 0])
        centres = self.positions().view(complex)[:, 0]
        vertices = self._vertices * turns.repeat(counts) + centres.repeat(counts)
        return IceField(
            vertices=vertices.view(float).reshape(-1, 2),
            offsets=self._offsets.copy(),
            ids=self._ids.copy(),
            masses=self._assumed_masses.copy(),
            velocities=self._read(BodyFields.VELOCITY, 2),
            time=time,
        )

    def apply_drag(self, duration: float, water: Floats) -> None:
        """Slow the floes as `duration` seconds in water of (N, 2) velocities do."""
        rows = self._rows(_MOTION)
        motions = np.frombuffer(self._buffer.float_buf())
        for index, vx, vy, spin in self._drag.act(motions, rows, water, duration):
            body = self.bodies[int(index)]
            assign(body, 'velocity', (vx, vy))
            assign(body, 'angular_velocity', spin)

    def push(self, accelerations: Floats) -> None:
        """Give the floes (N, 2) accelerations for the next step, and clear every other force."""
        rows = self._rows()
        forces = np.zeros((len(self._order_key) // self._handles.itemsize, 2))
        forces[rows] = self.masses[:, None] * accelerations
        buffer = pymunk.batch.Buffer()
        buffer.set_float_buf(forces.ravel())
        pymunk.batch.set_space_bodies(self._space, BodyFields.FORCE, buffer)

    def _add_floe(
        self,
        ring: Floats,
        centre: Floats,
        mass: float,
        gyradius: float,
        materials: Materials,
        settings: Settings,
    ) -> pymunk.Body:
        body = pymunk.Body(mass, mass * gyradius**2)
        body.position = centre[0], centre[1]
        pieces = convex_pieces(ring, settings.simulation.outline_tolerance)
        self._space.add(body, *(materials.ice(pymunk.Poly(body, p.tolist())) for p in pieces))
        return body

    def _read(self, fields: BodyFields, columns: int) -> Floats:
        rows = self._rows(fields | BodyFields.BODY_ID)
        return np.frombuffer(self._buffer.float_buf()).reshape(-1, columns)[rows]

    def _rows(self, fields: BodyFields = BodyFields.BODY_ID) -> Integers:
        """Fill the buffer and return each floe's row, which changes when any sleeps or wakes."""
        self._buffer.clear()
        pymunk.batch.get_space_bodies(self._space, fields, self._buffer)
        key = bytes(self._buffer.int_buf())
        if key != self._order_key:
            handles = np.frombuffer(key, dtype=np.uintp)
            order = handles.argsort()
            self._order_key, self._order = key, order[handles[order].searchsorted(self._handles)]
        return self._order


def _gyradius(ring: Floats) -> float:
    """Return the radius of gyration about the origin of a polygon, convex or not."""
    following = np.roll(ring, -1, axis=0)
    fans = ring[:, 0] * following[:, 1] - ring[:, 1] * following[:, 0]
    squares = (ring * ring + ring * following + following * following).sum(axis=1)
    return math.sqrt(fans @ squares / (6 * fans.sum()))
