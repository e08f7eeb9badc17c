import math

import numpy as np
import pytest
import shapely

from icenav_ros.control.autopilot import Autopilot
from icenav_ros.simulation.tank import Tank
from icenav_ros.world.channel import Channel
from icenav_ros.world.field import Field
from icenav_ros.world.pose import Pose, to_map
from icenav_ros.world.settings import load_settings
from icenav_ros.world.trajectory import Trajectory


class Rig:
    """An autopilot sailing the simulated ship, with inputs that a test can cut or corrupt."""

    def __init__(
        self, start=(6, 2, math.pi / 2), changes=(), preset='tank', goal=70, channel=None, floes=()
    ):
        self.settings = load_settings(preset, overrides=dict(changes))
        self.channel, self.goal = channel or Channel.straight(12, 76), goal
        self.tank = Tank(Field(self.channel, Pose(*start), goal, tuple(floes)), self.settings)
        self.pilot = Autopilot(self.channel, goal, self.settings)
        self.inputs = {'pose', 'imu', 'path', 'ice'}
        self.distort = self.distort_imu = lambda reading: reading
        self.trajectory = None
        self.states, self.thrusts, self.modes = [], [], []

    def lay_path(self, *arcs, speed=0.3, start=None):
        """Make the path of (length, curvature) arcs from the ship. Negative lengths go astern."""
        poses = [start or self.tank.state.pose]
        for length, curvature in arcs:
            count = math.ceil(abs(length) * 18.4 / self.settings.vessel.length)
            step = length / count
            for _ in range(count):
                x, y, heading = poses[-1]
                course = heading + curvature * step / 2
                x, y = x + step * math.cos(course), y + step * math.sin(course)
                poses.append((x, y, heading + curvature * step))
        poses = np.array(poses, dtype=float)
        distances = np.hypot(*np.diff(poses[:, :2], axis=0, prepend=poses[:1, :2]).T).cumsum()
        self.trajectory = Trajectory(self.tank.time + distances / speed, poses)
        self.send_path()
        return self

    def send_path(self):
        if self.trajectory is not None and 'path' in self.inputs:
            assert self.pilot.take_trajectory(self.trajectory, self.tank.time) is None

    def run(self, seconds):
        """Sail on, keeping this stretch's states, thrusts and modes. Returns the last state."""
        tank, pilot = self.tank, self.pilot
        self.states, self.thrusts, self.modes = [], [], []
        for _ in range(round(seconds / tank.period)):
            now = tank.time
            for stamp, reading in tank.read_imu():
                if 'imu' in self.inputs:
                    pilot.take_imu(stamp, *self.distort_imu(reading))
            for stamp, pose in tank.read_poses():
                if 'pose' in self.inputs:
                    pilot.take_pose(stamp, self.distort(pose))
            if now % 1 == 0:
                self.send_path()
                if 'ice' in self.inputs:
                    pilot.take_ice(now)
            self.thrusts.append(pilot.step(now))
            tank.step(self.thrusts[-1])
            self.states.append(tank.state)
            self.modes.append(pilot.mode)
        return tank.state

    def errors(self):
        """Return the last stretch's distances from the path."""
        line = shapely.LineString(self.trajectory.poses[:, :2])
        return shapely.distance(line, shapely.points([state.pose[:2] for state in self.states]))

    def least_clearance(self):
        hull = self.settings.vessel.hull()
        return min(self.channel.clearance(to_map(hull, s.pose)).min() for s in self.states[::5])


@pytest.fixture
def make_rig():
    return Rig
