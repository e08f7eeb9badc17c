"""What rviz2 shows, all in the map frame so that it needs no TF.

Each message on `markers` holds all that its node draws, under fixed names. A part with nothing to
draw is deleted, a late viewer needs only the last message, and what a dead node drew expires.
Only the channel and the goal are drawn while nobody is looking.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import shapely
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from icenav_ros.nodes.plumbing.polling import LATCHED
from icenav_ros.nodes.plumbing.writing import header, packed, pose_message
from icenav_ros.world.arrays import Floats
from icenav_ros.world.channel import Channel
from icenav_ros.world.ice import IceField
from icenav_ros.world.messages import MAP_FRAME
from icenav_ros.world.outlines import outlines_of
from icenav_ros.world.pose import ShipState, place, to_map
from icenav_ros.world.settings import Settings
from icenav_ros.world.trajectory import Trajectory

if TYPE_CHECKING:  # the controller draws too, and should not have to load numba
    from icenav_ros.planning.navigators import CostmapView, Navigator

_Colour = tuple[float, float, float]
_WHITE, _GREY, _GREEN = (1.0, 1.0, 1.0), (0.55, 0.55, 0.55), (0.2, 0.9, 0.3)
_YELLOW, _ORANGE, _RED = (1.0, 0.9, 0.2), (1.0, 0.55, 0.1), (1.0, 0.2, 0.2)
# A floe's colour by its mass: each edge is a share of the ship's mass.
_MASS_EDGES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)
_MASS_COLOURS = (
    *((0.85, 0.95, 1.0), (0.55, 0.8, 1.0), (0.3, 0.55, 1.0)),
    *((0.55, 0.4, 1.0), (0.85, 0.3, 0.9), (1.0, 0.2, 0.5)),
)
_LINE_WIDTH = 0.03  # ship lengths
_TRACK_STEP, _TRACK_POINTS = 0.15, 1000  # ship lengths between points, and how many are kept
_SHIP_PERIOD = 0.2  # s between drawings of the ship
_SWATH_STRIDE = 4  # poses of a path from one hull of its swath to the next


class _Pen:
    """Publishes lines."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._publisher = node.create_publisher(MarkerArray, 'markers', LATCHED)
        self._width = _LINE_WIDTH * settings.vessel.length
        self._lifetime = Duration(sec=math.ceil(settings.control.path_timeout))

    @property
    def is_watched(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def draw(self, markers: Sequence[Marker]) -> None:
        self._publisher.publish(MarkerArray(markers=markers))

    def marker(self, name: str, points: list[Point], colour: _Colour, *, index: int = 0) -> Marker:
        """Return the segments between pairs of `points`, or a deletion if there are none."""
        marker = Marker(ns=name, id=index, type=Marker.LINE_LIST, lifetime=self._lifetime)
        marker.header.frame_id, marker.scale.x = MAP_FRAME, self._width
        marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
        marker.action, marker.points = Marker.ADD if points else Marker.DELETE, points
        return marker


class PlanDisplay:
    """The channel, the goal, the ice, the swath and the costmap."""

    def __init__(self, node: Node, channel: Channel, settings: Settings) -> None:
        self._pen, self._channel = _Pen(node, settings), channel
        self._mass_edges = settings.vessel.mass * np.array(_MASS_EDGES)
        self._costmap_out = node.create_publisher(OccupancyGrid, 'costmap', LATCHED)
        self._banks = _segments(channel.banks)
        self._fixed: list[Marker] = []

    def show_goal(self, station: float) -> None:
        """Draw the channel and its goal line, for good."""
        goal = _segments([self._channel.section(station)])
        self._fixed = [
            self._pen.marker('channel', self._banks, _WHITE),
            self._pen.marker('goal', goal, _GREEN),
        ]
        for marker in self._fixed:
            marker.lifetime = Duration()
        self._pen.draw(self._fixed)

    def show(
        self, navigator: 'Navigator', state: ShipState, ice: IceField, path: Trajectory | None
    ) -> None:
        """Draw one replan."""
        if self._pen.is_watched:
            swath = [] if path is None else _swath(navigator.footprint, path.poses)
            regions = [
                self._pen.marker('unseen', _rings(ice.unseen), _GREY),
                self._pen.marker('stale', _rings(ice.stale), _ORANGE),
                self._pen.marker('swath', _rings(swath), _YELLOW),
            ]
            self._pen.draw([*self._fixed, *self._floes(ice), *regions])
        if path is not None and self._costmap_out.get_subscription_count():
            self._costmap_out.publish(_occupancy(state.time, navigator.costmap(state, ice)))

    def _floes(self, ice: IceField) -> Iterable[Marker]:
        outlines, classes = ice.outlines, np.digitize(ice.masses, self._mass_edges)
        for index, colour in enumerate(_MASS_COLOURS):
            rings = _rings(outlines[floe] for floe in np.flatnonzero(classes == index))
            yield self._pen.marker('floes', rings, colour, index=index)


class ShipDisplay:
    """The hull, its track and the thrust."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._pen, vessel = _Pen(node, settings), settings.vessel
        self._hull, self._length = vessel.hull(), vessel.length
        self._thrusters = np.column_stack([vessel.thruster_x, vessel.thruster_y])
        directions = np.column_stack(
            [np.cos(vessel.thruster_angles), np.sin(vessel.thruster_angles)]
        )
        self._reach = directions * vessel.length / max(vessel.thruster_forces)  # m/N
        self._track: deque[Point] = deque(maxlen=_TRACK_POINTS)
        self._drawn = -math.inf

    def forget(self) -> None:
        """Clear the track."""
        self._track.clear()
        self._drawn = -math.inf

    def show(self, state: ShipState, forces: Sequence[float]) -> None:
        """Draw the ship, unless it has only just been drawn."""
        if state.time - self._drawn < _SHIP_PERIOD:
            return
        self._drawn, track = state.time, self._track
        here = Point(x=float(state.pose.x), y=float(state.pose.y))
        if not track or math.hypot(here.x - track[-1].x, here.y - track[-1].y) >= (
            _TRACK_STEP * self._length
        ):
            track.append(here)
        if self._pen.is_watched:
            tips = self._thrusters + self._reach * np.array(forces)[:, None]
            arrows = np.stack([to_map(self._thrusters, state.pose), to_map(tips, state.pose)], 1)
            wake = self._pen.marker('track', [*track, here], _GREEN)
            wake.type = Marker.LINE_STRIP
            hull = self._pen.marker('hull', _rings([to_map(self._hull, state.pose)]), _WHITE)
            self._pen.draw([hull, wake, self._pen.marker('thrust', _segments(arrows), _RED)])


def _segments(lines: Iterable[Floats]) -> list[Point]:
    pairs = (pairwise([Point(x=x, y=y) for x, y in line.tolist()]) for line in lines)
    return [point for line in pairs for segment in line for point in segment]


def _rings(outlines: Iterable[Floats]) -> list[Point]:
    return _segments(np.vstack([outline, outline[:1]]) for outline in outlines)


def _swath(footprint: Floats, poses: Floats) -> list[Floats]:
    hulls = place(footprint, np.vstack([poses[::_SWATH_STRIDE], poses[-1:]]))
    sweeps = shapely.convex_hull(shapely.linestrings(np.hstack([hulls[:-1], hulls[1:]])))
    return outlines_of(shapely.union_all(sweeps).simplify(0.01 * np.ptp(footprint[:, 1])))


def _occupancy(time: float, view: 'CostmapView') -> OccupancyGrid:
    """Return the costs from 1 to 98 and water as 0, since rviz2 reserves the colours above."""
    shares = np.clip(view.joules / (view.joules.max(initial=0.0) or 1.0), 0, 1)
    grid = OccupancyGrid(header=header(time), data=packed('b', np.ceil(98 * shares)))
    grid.info.resolution, grid.info.origin = float(view.cell_size), pose_message(view.origin)
    grid.info.height, grid.info.width = view.joules.shape
    return grid
