"""One plan's view of the world: the corridor and the costmap, in the frame of the ship."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from icenav_ros.planning.geometry.corridor import (
    Corridor,
    arcs_keep_clear,
    distance_to_goal,
    hull_clearance,
    locate,
    make_legs,
    obstacle_clearance,
)
from icenav_ros.planning.geometry.curves import ORIGIN, Curve, Triple, portion, sample, triple
from icenav_ros.planning.shared.costmap import Grid, Shapes, find_shapes, head_on_loss, paint
from icenav_ros.planning.shared.sight import blind_spot_cost, is_unseen, likely_cost
from icenav_ros.planning.shared.swath import Sweeper, make_sweeper, swath_sum
from icenav_ros.planning.shared.voyage import Voyage
from icenav_ros.world.arrays import Floats, Integers
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import Pose, ShipState, to_body

# Where the ship was beset, the water costs this many times a head-on blow with an equal mass.
_BLOCKED_COST = 10.0


class Scene:
    """Everything is rasterised in the ship's own frame, so the lattice's swaths never rotate."""

    def __init__(
        self,
        voyage: Voyage,
        state: ShipState,
        ice: IceField,
        goal: float,
        blocked: Sequence[Floats] = (),
        horizon: float | None = None,  # a station
    ) -> None:
        self.voyage, self.state, self.ice, self.blocked = voyage, state, ice, blocked
        self.settings = voyage.settings
        self.station = voyage.channel.station(state.pose.x, state.pose.y)
        horizon = self.station + self.settings.planner.horizon if horizon is None else horizon
        self.goal, self._final_goal = min(goal, horizon), goal
        self.goal_is_final, self.beyond = self.goal == goal, goal - self.goal
        self.corridor, self._centreline = self._lay_out_corridor()
        self._costs: dict[Curve, float] = {}

    def seen_from(self, pose: Pose) -> 'Scene':
        """Return the scene of a ship at another pose that makes for the same goal line."""
        state = replace(self.state, pose=pose)
        return Scene(self.voyage, state, self.ice, self._final_goal, self.blocked, self.goal)

    def without_ice(self) -> 'Scene':
        """Return the scene in open water, where the cheapest path is the shortest."""
        return Scene(
            self.voyage, self.state, IceField.from_floes([]), self._final_goal, (), self.goal
        )

    @cached_property
    def floes(self) -> Shapes:
        """The floes in and around the corridor."""
        return self._shapes_of(self.ice.vertices, self.ice.offsets)

    @cached_property
    def speed(self) -> float:
        """The nominal speed for the concentration of ice between the ship and the horizon."""
        planner, channel, floes = self.settings.planner, self.voyage.channel, self.floes
        if len(planner.speeds) == 1:
            return planner.speeds[0]
        ahead = max(min(planner.horizon, channel.length - self.station), self.voyage.hull_radius)
        ends = (np.array([[0.0], [ahead]]) + self.station - floes.stations) / floes.radii
        first, last = np.minimum(np.maximum(ends, -1), 1)
        concentration = floes.areas @ (last - first) / (2 * ahead * channel.width)
        return float(np.interp(concentration, planner.speed_concentrations, planner.speeds))

    @property
    def impact_speed(self) -> float:
        """The paper's v_S, floored at the nominal speed: a ship at rest would see no cost."""
        return max(self.state.speed, self.speed)

    @property
    def weight(self) -> float:
        """The metres of path that one unit of `grid` is worth."""
        return self.settings.planner.alpha * self.impact_speed**2

    @cached_property
    def grid(self) -> Grid:
        """The costmap, in joules at 1 m/s."""
        grid = self.hazards()
        paint(grid, self.floes, self._loss(self.ice.masses[self.floes.indices]), 1.0, self.corridor)
        return grid

    def hazards(self) -> Grid:
        """Return the costmap without the floes: unseen water, and where the ship was beset."""
        grid = self._blank_grid()
        if self.ice.unseen:
            self.paint_regions(grid, self.ice.unseen, self._unseen_cost)
        if self.blocked:
            blow = self._loss(np.array([self.settings.vessel.mass]))[0]
            self.paint_regions(grid, self.blocked, blow * _BLOCKED_COST)
        return grid

    @cached_property
    def view_ends(self) -> bool:
        """Whether the horizon is out of sight, as it is from a mast."""
        return is_unseen(self.voyage.channel.pose_at(self.goal), self.ice)

    @cached_property
    def _unseen_cost(self) -> float:
        if self.view_ends:
            return likely_cost(self.ice, self.voyage, self._loss)
        return blind_spot_cost(self.settings, self._loss)

    @cached_property
    def sweeper(self) -> Sweeper:
        """Scratch space for swaths on `grid`."""
        return make_sweeper(self.grid, self.voyage.footprint)

    def _loss(self, masses: Floats) -> Floats:
        planner = self.settings.planner
        ship_mass = planner.ship_mass or self.settings.vessel.mass
        return head_on_loss(masses, ship_mass, planner.energy_model)

    def _blank_grid(self) -> Grid:
        """Return free cells over the corridor and as far round it as a motion reaches."""
        primitives, size = self.voyage.primitives, self.settings.planner.cell_size
        spacing = primitives.cells_per_step * size
        low, high = self.bounds
        first = np.floor(np.minimum(low, 0) / spacing) - primitives.reach
        last = np.ceil(np.maximum(high, 0) / spacing) + primitives.reach
        columns, rows = ((last - first) * primitives.cells_per_step).astype(int)
        x, y = (first * spacing).tolist()
        return Grid(np.zeros((rows, columns)), x, y, size)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The low and the high corner of a box round the corridor's water."""
        legs = self.corridor.legs
        across = self.corridor.half_width * (np.abs(legs[0, [3, 2]]) if len(legs) == 1 else 1)
        return self._centreline.min(axis=0) - across, self._centreline.max(axis=0) + across

    def paint_regions(self, grid: Grid, outlines: Sequence[Floats], value: float) -> None:
        """Raise the cells within map outlines to `value`."""
        if outlines:
            shapes = self._shapes_of(np.concatenate(outlines), np.cumsum([0, *map(len, outlines)]))
            paint(grid, shapes, np.full(len(shapes.radii), value), 0.0, self.corridor)

    def local(self, pose: Pose) -> Triple:
        """Return a map pose in the scene's frame."""
        x, y, heading = triple(self.state.pose)
        cos, sin, dx, dy = math.cos(heading), math.sin(heading), pose.x - x, pose.y - y
        return float(cos * dx + sin * dy), float(cos * dy - sin * dx), float(pose.heading - heading)

    def cost(self, curve: Curve) -> float:
        """Return the paper's u: length plus alpha times the energy of the swath."""
        if curve not in self._costs:
            poses = sample(self.local(curve.start), curve.arcs, self.corridor.step)
            energy = swath_sum(self.grid, self.sweeper, poses, math.inf)
            self._costs[curve] = curve.length + self.weight * energy
        return self._costs[curve]

    def swath(self, poses: Floats) -> float:
        """Return the sum of `grid` over the swath of map poses."""
        frame = self.state.pose
        local = np.column_stack([to_body(poses[:, :2], frame), poses[:, 2] - frame.heading])
        return swath_sum(self.grid, self.sweeper, local, math.inf)

    def corridor_to(self, station: float) -> Corridor:
        """Return the corridor with its goal line at a nearer station."""
        return self.corridor._replace(**self._goal_at(station))

    def keeps_clear(self, curve: Curve, *, recovering: bool = True, share: float = 1.0) -> bool:
        """Return whether the hull keeps a share of its margin, and regains it if `recovering`."""
        corridor = self.corridor if recovering else self.corridor._replace(margin_slope=0.0)
        if share != 1:
            margin = share * corridor.margin
            corridor = corridor._replace(
                margin=margin, start_margin=min(corridor.start_margin, margin)
            )
        return arcs_keep_clear(corridor, self.local(curve.start), curve.arcs)

    def clearance(self, pose: Pose) -> float:
        """Return the distance from the hull at a pose to the nearest bank."""
        local = self.local(pose)
        return hull_clearance(self.corridor, locate(self.corridor.legs, *local[:2])[0], local)

    def up_to_goal(self, curve: Curve) -> Curve | None:
        """Return a curve cut off at the goal line, or None if it does not get there."""
        distance = distance_to_goal(self.corridor, self.local(curve.start), curve.arcs)
        return (
            Curve(curve.start, portion(curve.arcs, 0.0, distance)) if distance < math.inf else None
        )

    def _shapes_of(self, vertices: Floats, offsets: Integers) -> Shapes:
        return find_shapes(
            np.require(vertices, float, ['C', 'W']),  # any other kind would be compiled for anew
            np.require(offsets, np.int64, ['C', 'W']),
            triple(self.state.pose),
            self.corridor,
            max(self.settings.planner.horizon, self.goal - self.station)
            + self.voyage.channel.width,
        )

    def _goal_at(self, station: float) -> dict[str, Any]:
        line = self.local(self.voyage.channel.pose_at(station))
        normal = (math.cos(line[2]), math.sin(line[2]))
        return {'goal': float(station), 'goal_line': line, 'goal_normal': normal}

    def _obstacles(self) -> Floats:
        voyage, vessel = self.voyage, self.settings.vessel
        if voyage.fairway is None:
            return np.empty((0, 5))
        reach = max(self.goal - self.station, 2 * vessel.turning_radius) + voyage.channel.width
        reach += vessel.length + voyage.primitives.reach * self.settings.planner.lattice_spacing
        return voyage.fairway.edges(self.state.pose, reach, self.goal, self._final_goal)

    def _lay_out_corridor(self) -> tuple[Corridor, Floats]:
        voyage, channel, vessel = self.voyage, self.voyage.channel, self.settings.vessel
        rear = self.station - 2 * vessel.turning_radius - vessel.length  # room to turn round
        front = max(self.goal, self.station)
        if not channel.is_straight:  # the last motion runs on past the goal, between real banks
            front += voyage.primitives.reach * self.settings.planner.lattice_spacing
        centreline = to_body(channel.stretch(rear, front), self.state.pose)
        legs = make_legs(centreline, float(rear))
        corridor = Corridor(
            legs=legs,
            half_width=channel.width / 2,
            rear=float(rear),
            end_wall=-math.inf,
            hull=voyage.hull,
            hull_radius=voyage.hull_radius,
            turning_radius=vessel.turning_radius,
            step=self.settings.planner.path_step,
            margin=voyage.margin,
            start_margin=voyage.margin,
            margin_slope=0.0,
            obstacles=self._obstacles(),
            **self._goal_at(self.goal),
        )
        return _fitted_to_ship(corridor, vessel.length), centreline


def _fitted_to_ship(corridor: Corridor, ship_length: float) -> Corridor:
    """Ask no more of the ship than it can give where it lies now."""
    if corridor.obstacles[:, 4].any():  # within an obstacle's clearance, it must come no nearer
        lacking = corridor.margin - obstacle_clearance(corridor, ORIGIN, corridor.margin)
        corridor.obstacles[:, 4] = np.maximum(corridor.obstacles[:, 4] - lacking, 0.0)
    leg = locate(corridor.legs, 0.0, 0.0)[0]
    clearance = hull_clearance(corridor, leg, ORIGIN)
    if corridor.rear < 0:
        closed = corridor._replace(end_wall=0.0)
        # A ship that is still sailing into the channel has no wall behind it.
        if (closed_clearance := hull_clearance(closed, leg, ORIGIN)) > min(clearance, 0) - 1e-9:
            corridor, clearance = closed, closed_clearance
    touching = clearance - ship_length / 200
    start_margin = min(corridor.margin, clearance / 2 if touching > 0 else touching)
    slope = (corridor.margin - start_margin) / (2 * ship_length)
    return corridor._replace(start_margin=start_margin, margin_slope=slope)
