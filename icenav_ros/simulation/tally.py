"""Running totals of what the ship has met. docs/metrics.md defines them."""

import math
from collections import deque

import pymunk

from icenav_ros.simulation.materials import BANK, ICE, SHIP
from icenav_ros.simulation.ship import Ship

# Touching a bank again within this many force windows is a rebound, not a new contact.
_REBOUND = 10


class Tally:
    """Listens to the ship's contacts. Those of ice with ice never reach Python."""

    def __init__(self, space: pymunk.Space, ship: Ship, dt: float, force_window: float) -> None:
        self.energy_loss = 0.0  # J
        self.impulse = 0.0  # N s
        self.peak_force = 0.0  # N
        self.thruster_energy = 0.0  # J
        self.length = 0.0  # m
        self.wall_contacts = 0
        self.masses_hit: dict[pymunk.Body, float] = {}  # kg, in the order of the first touch
        self._ship, self._dt = ship, dt
        self._steps = 0
        self._window = max(1, round(force_window / dt))
        self._recent: deque[tuple[int, float]] = deque()  # a step, and the total before it
        self._step_impulse = 0.0
        self._from_banks = (0.0, 0.0, 0.0)
        self._last_on_bank = -math.inf
        space.on_collision(SHIP, ICE, post_solve=self._on_ice)
        space.on_collision(SHIP, BANK, pre_solve=self._touch_bank, post_solve=self._on_bank)

    @property
    def floes_hit(self) -> int:
        """How many floes the hull has pushed."""
        return len(self.masses_hit)

    def close_step(self, thruster_power: float) -> None:
        """Add up the physics step that has just been taken."""
        vx, vy, _ = self._ship.velocity
        self.length += math.hypot(vx, vy) * self._dt
        self.thruster_energy += thruster_power * self._dt
        if self._step_impulse:
            self.energy_loss += self._ship.work_on_ice(self._from_banks)
            self._recent.append((self._steps, self.impulse))
            self.impulse += self._step_impulse
            while self._recent[0][0] <= self._steps - self._window:
                self._recent.popleft()
            force = (self.impulse - self._recent[0][1]) / (self._window * self._dt)
            self.peak_force = max(self.peak_force, force)
        self._step_impulse, self._from_banks = 0.0, (0.0, 0.0, 0.0)
        self._steps += 1

    def _on_ice(self, arbiter: pymunk.Arbiter, _space: pymunk.Space, _data: object) -> None:
        if impulse := math.hypot(*arbiter.total_impulse):
            self._step_impulse += impulse
            floe = arbiter.bodies[1]
            if floe not in self.masses_hit:
                self.masses_hit[floe] = floe.mass

    def _touch_bank(self, _arbiter: pymunk.Arbiter, _space: pymunk.Space, _data: object) -> None:
        self.wall_contacts += self._steps - self._last_on_bank > _REBOUND * self._window
        self._last_on_bank = self._steps

    def _on_bank(self, arbiter: pymunk.Arbiter, _space: pymunk.Space, _data: object) -> None:
        impulse, points = arbiter.total_impulse, arbiter.contact_point_set.points
        arm = (points[0].point_a + points[-1].point_a) / 2 - arbiter.bodies[0].position
        x, y, moment = self._from_banks
        self._from_banks = x + impulse.x, y + impulse.y, moment + arm.cross(impulse)
