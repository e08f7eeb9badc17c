"""The simulated tank: a ship, floes and two banks, stepped one control period at a time."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pymunk
import shapely

from icenav_ros.simulation.breaking.icebreaker import Icebreaker
from icenav_ros.simulation.decomposition import convex_pieces
from icenav_ros.simulation.layout import lay_out
from icenav_ros.simulation.materials import Materials
from icenav_ros.simulation.pack import Pack
from icenav_ros.simulation.sensors import Sensors
from icenav_ros.simulation.ship import Ship
from icenav_ros.simulation.tally import Tally
from icenav_ros.simulation.thrusters import Thrusters
from icenav_ros.simulation.weather import AttitudeSensor, Current, Weather
from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.field import Field
from icenav_ros.world.ice import IceField
from icenav_ros.world.outlines import without_holes
from icenav_ros.world.pose import Pose, ShipState, wrap_angle
from icenav_ros.world.set_point import SetPoint
from icenav_ros.world.settings import Settings
from icenav_ros.world.vessel.dynamics import Vector
from icenav_ros.world.vessel.imu import ImuReading

# Times, as shares of the time in which the ship can sail its own length: 3.7 s for the model.
_DRAG_INTERVAL = 0.03
_TALLY_INTERVAL = 0.27
_TIME_TO_SLEEP = 0.15
_OVERLAP_HALF_LIFE = 0.02
# Lengths, in beams.
_ALLOWED_OVERLAP = 0.005
_BANK_RADIUS = 0.15
_OBSTACLE_DETAIL = 0.02
# A floe slower than this share of the ship's greatest speed is at rest.
_REST_SHARE = 0.002


class Tank:
    """One field in motion. The same field, settings, seed and thrusts give the same run."""

    def __init__(self, field: Field, settings: Settings, seed: int = 0) -> None:
        simulation = settings.simulation
        self.settings, self.vessel = settings, settings.true_vessel()
        self.period = 1 / settings.control.rate  # s
        self._rate, self._substeps = settings.control.rate, simulation.substeps
        self._dt = self.period / self._substeps
        self._steps, self._unseen = 0, field.unseen
        beat = settings.vessel.length / settings.vessel.max_surge
        self._drag_steps = max(round(_DRAG_INTERVAL * beat * self._rate), 1)
        self._tally_steps = max(round(_TALLY_INTERVAL * beat * self._rate), 1)
        self._drifting = simulation.ice_model != 'paper'
        self._rest_speed = _REST_SHARE * settings.vessel.max_surge
        self._current = Current(field.channel, simulation)
        # Floes that stop at once keep no velocity, so a current must be given anew at each step.
        self._carried = bool(self._current) and not self._drifting
        self._space = self._make_space(settings, beat)
        self._field, self._materials = field, Materials(settings)
        self._water = self._add_banks(field, self._materials, settings)
        self._add_obstacles(field.channel)
        kind = settings.task.kind
        set_point = None if kind == 'cross' else SetPoint.lined_up(field, settings)
        self.carriage = set_point if kind == 'tow' else None
        start = set_point.pose(0.0) if set_point else field.start
        self._pack = self._make_pack(start)
        self._ship = Ship(self._space, start, self._materials, settings, self._dt)
        if self.carriage:
            self._ship.launch(self.carriage.pose(self._dt))
        self._thrusters = Thrusters(
            self.vessel, settings.truth, self.period, settings.ice.water_density
        )
        self.weather = Weather(settings.truth, seed)
        self._sensors = Sensors(settings, self.weather, seed)
        self.attitude_sensor = AttitudeSensor(settings, self.weather, seed)
        self._sense(self._ship.velocity)
        self._water_at_ship = 0.0, 0.0
        self._start_ice()

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self._steps / self._rate

    @property
    def state(self) -> ShipState:
        """The ship's true state."""
        return self._ship.state(self.time)

    @property
    def thrust(self) -> list[float]:
        """The forces that the thrusters are giving, in newtons and in the order of a command."""
        return self._thrusters.forces

    def step(self, thrust: Sequence[float] | None) -> None:
        """Advance one control period, given a force for each thruster or no new command."""
        ship, before, icebreaker = self._ship, self._ship.velocity, self._icebreaker
        tau = self._thrusters.step(thrust, self.time)
        tau = self.weather.with_wind(tau, self.time, ship.heading)
        power = self._thrusters.power(ship.through_water(self._water_at_ship))
        for substep in range(self._substeps):
            if self._carried:
                self._pack.push(self._water_at_floes / self._dt)
            if self.carriage:
                ship.carry(self.carriage.pose(self.time + (substep + 2) * self._dt))
            else:
                ship.drive(tau, self._water_at_ship)
            if icebreaker:
                icebreaker.press(self.tally)
            self._space.step(self._dt)
            ship.read_back()
            self.tally.close_step(power)
            if icebreaker and icebreaker.has_failed:
                self._ice_moved = self.ice_moved()
                icebreaker.break_floes(self.tally)
                self._mark_floes()
        self._steps += 1
        self._sense(before)
        if self._drifting and self._steps % self._drag_steps == 0:
            self._pack.apply_drag(self._drag_steps * self.period, self._water_at_floes)
        if self._steps % self._tally_steps == 0:
            self._ice_moved = self.ice_moved()
            self._mark_floes()

    def lay_ice(self) -> None:
        """Put the field's floes back as they lay at first, round the ship where it is now."""
        self._pack.remove()
        self._pack = self._make_pack(self.state.pose)
        self._start_ice()

    def start_tally(self) -> None:
        """Count what the ship meets from now on."""
        self.tally = Tally(self._space, self._ship, self._pack, self.settings, self._dt)
        self._ice_moved = 0.0
        self._mark_floes()

    def ice(self) -> IceField:
        """Return the true outlines and velocities, with masses from the assumed density."""
        return replace(self._pack.ice(self.time), unseen=self._unseen)

    def ice_moved(self) -> float:
        """Return the floes' true masses times how far each has moved through the water, in kg m."""
        shifts = self._pack.positions() - self._floe_positions
        shifts -= self._water_at_floes * (self.time - self._marked_at)
        return self._ice_moved + float(self._pack.masses @ np.hypot(*shifts.T))

    def read_poses(self) -> list[tuple[float, Pose]]:
        """Return the stamps and poses that have come from motion capture since the last call."""
        return self._sensors.poses.arrived(self.time)

    def read_imu(self) -> list[tuple[float, ImuReading]]:
        """Return the same from the IMU."""
        return self._sensors.imu.arrived(self.time)

    def _sense(self, before: Vector) -> None:
        ship, rate = self._ship, self._rate
        vx, vy, yaw_rate = ship.velocity
        pose = Pose(*ship.position, wrap_angle(ship.heading))
        acceleration = (vx - before[0]) * rate, (vy - before[1]) * rate, 0.0
        self._sensors.sample(self._steps, pose, yaw_rate, acceleration)

    def _make_space(self, settings: Settings, beat: float) -> pymunk.Space:
        space = pymunk.Space()
        space.iterations = settings.simulation.iterations
        space.damping = 1.0 if self._drifting else 0.0
        space.collision_slop = _ALLOWED_OVERLAP * settings.vessel.beam
        space.collision_bias = 0.5 ** (1 / (_OVERLAP_HALF_LIFE * beat))
        if not self._current:
            space.idle_speed_threshold = self._rest_speed
            space.sleep_time_threshold = _TIME_TO_SLEEP * beat
        return space

    def _add_banks(self, field: Field, materials: Materials, settings: Settings) -> shapely.Polygon:
        """Add both banks, a ship's length past the ends, and return the water that ice may use."""
        channel, beyond = field.channel, settings.vessel.length
        centreline = shapely.LineString(channel.stretch(-beyond, channel.length + beyond))
        radius = _BANK_RADIUS * settings.vessel.beam
        for side in (1, -1):
            bank = centreline.offset_curve(side * (channel.width / 2 + radius))
            for part in shapely.get_parts(bank):
                for start, end in pairwise(part.coords):
                    segment = pymunk.Segment(self._space.static_body, start, end, radius)
                    self._space.add(materials.bank(segment))
        closed = settings.simulation.closed_ends if field.closed_ends is None else field.closed_ends
        if closed:
            for station in (-radius, channel.length + radius):
                left, right = channel.section(station).tolist()
                self._space.add(
                    materials.boom(pymunk.Segment(self._space.static_body, left, right, radius))
                )
            return channel.polygon
        return centreline.buffer(channel.width / 2, cap_style='flat')

    def _add_obstacles(self, channel: Channel) -> None:
        if not channel.obstacles:
            return
        solid, tolerance = channel.keep_out(clearances=False), _OBSTACLE_DETAIL * self.vessel.beam
        for outline in without_holes(solid & self._water.buffer(self.vessel.length)):
            for piece in convex_pieces(outline, tolerance):
                shape = pymunk.Poly(self._space.static_body, piece.tolist())
                self._space.add(self._materials.obstacle(shape))
        self._water -= solid

    def _make_pack(self, ship: Pose) -> Pack:
        laid = lay_out(
            replace(self._field, start=ship),
            self.vessel.hull(),
            self._water if self._drifting else None,
            gap=self.settings.simulation.outline_tolerance,
        )
        outlines = {key: outline for key, (_, outline) in laid.items()}
        kinds = self._field.kinds(self.settings.ice)
        kinds = [kinds[source] for source, _ in laid.values()]
        return Pack(self._space, outlines, kinds, self._materials, self.settings, self._rest_speed)

    def _start_ice(self) -> None:
        self._icebreaker: Icebreaker | None = None
        if self.settings.simulation.ice_model == 'breaking':
            self._icebreaker = Icebreaker(
                self._space, self._ship, self._pack, self.settings, self._dt
            )
        self.start_tally()
        self._release_ice()
        self._pack.apply_drag(0.0, self._water_at_floes)  # compiles before the clock starts

    def _release_ice(self) -> None:
        """Start the floes asleep, or drifting with the current."""
        if not self._current:
            for body in self._pack.bodies:
                body.sleep()
            return
        for body, (vx, vy) in zip(self._pack.bodies, self._water_at_floes.tolist(), strict=True):
            body.velocity = vx, vy

    def _mark_floes(self) -> None:
        """Note where the floes are, and the current there."""
        self._floe_positions, self._marked_at = self._pack.positions(), self.time
        self._water_at_floes: Floats = np.zeros_like(self._floe_positions)
        if self._current:
            water = self._current.at(np.vstack([self._ship.position, self._floe_positions]))
            self._water_at_ship = float(water[0, 0]), float(water[0, 1])
            self._water_at_floes = water[1:]
