"""Refusing a channel that the ship cannot get round, before it sets out."""

import math

import numpy as np

from icenav_ros.planning.lattice.router import cheapest_route
from icenav_ros.planning.shared.scene import Scene
from icenav_ros.planning.shared.voyage import Voyage
from icenav_ros.world.errors import InputError, NoPathError
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import ShipState


def refuse_tight_bends(voyage: Voyage, goal: float) -> None:
    """Sail the channel without ice, half a horizon at a time, and raise where that fails."""
    channel, vessel = voyage.channel, voyage.settings.vessel
    if channel.width <= vessel.beam:
        return  # no bend is at fault, and the first plan says so
    pose, reached = channel.pose_at(vessel.length), -math.inf
    while True:
        scene = Scene(voyage, ShipState(0.0, pose), IceField.from_floes([]), goal)
        if scene.station >= goal:
            return
        try:
            curve = cheapest_route(scene).curve
        except NoPathError as error:
            raise InputError(_describe_bend(voyage, scene.station, scene.goal)) from error
        if scene.goal_is_final or scene.station <= reached:
            return
        pose, reached = curve.after(curve.length / 2).start, scene.station


def _describe_bend(voyage: Voyage, first: float, last: float) -> str:
    """Name the sharpest bend that a plan between two stations has to face."""
    channel, vessel = voyage.channel, voyage.settings.vessel
    span = math.pi * vessel.turning_radius
    stations = np.linspace(first - span / 2, last + span, 400)
    headings = np.unwrap(channel.poses_at(stations)[:, 2])
    before, after = (np.interp(stations + side * span / 2, stations, headings) for side in (-1, 1))
    turns = np.abs(after - before)
    station = float(np.median(stations[turns > 0.99 * turns.max()])) if turns.any() else first
    x, y, _ = channel.pose_at(station)
    return (
        f'channel.centreline: the bend at ({x:.1f}, {y:.1f}), {station:.1f} m along, is too tight: '
        f'it turns {math.degrees(turns.max()):.0f} degrees within {span:.1f} m and is '
        f'{channel.width:g} m wide, so a {vessel.length:g} m ship with a turning radius of '
        f'{vessel.turning_radius:g} m cannot keep off the banks'
    )
