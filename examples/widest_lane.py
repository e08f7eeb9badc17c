"""A navigator of your own. In this folder: icenav trial FIELD --navigator widest_lane:WidestLane"""

import numpy as np

from icenav_ros.api import Channel, IceField, Settings, ShipState, Trajectory


class WidestLane:
    """Eases over to the lane, parallel to the banks, with the least ice in it."""

    def __init__(self, channel: Channel, goal: float, settings: Settings) -> None:
        self.channel, self.goal, self.settings = channel, goal, settings

    def plan(self, state: ShipState, ice: IceField) -> Trajectory:
        vessel, planner = self.settings.vessel, self.settings.planner
        (station,), (offset,) = self.channel.locate(np.array([state.pose[:2]]))
        along, across = self.channel.locate(ice.vertices)
        ahead = across[(along > station) & (along < station + planner.horizon / 2)]
        lanes = np.linspace(-1, 1, 21) * max(self.channel.width / 2 - vessel.length, 0)
        crowding = (np.abs(ahead - lanes[:, None]) < vessel.length).sum(axis=1)
        lane = lanes[np.argmin(crowding + np.abs(lanes - offset) / vessel.length)]

        way = np.linspace(0, planner.horizon, 100)
        offsets = lane + (offset - lane) * np.exp(-way / vessel.turning_radius)
        x, y, _ = self.channel.poses_at(station + way, offsets).T
        poses = np.column_stack([x, y, np.arctan2(np.gradient(y), np.gradient(x))])
        return Trajectory(state.time + way / planner.speeds[0], poses)
