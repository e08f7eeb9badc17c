"""Brings a real vessel's pose and IMU into the map's conventions."""

import math
from dataclasses import dataclass
from typing import Any

from icenav_ros.world.errors import InputError
from icenav_ros.world.messages import MAP_FRAME, SHIP_FRAME, check_frame, read_imu, read_pose
from icenav_ros.world.pose import Pose, wrap_angle


@dataclass(frozen=True)
class Sources:
    """The frames that the pose and the IMU are given in."""

    pose_frame: str = MAP_FRAME
    imu_frame: str = SHIP_FRAME
    pose_ned: bool = False  # north-east-down, with a forward-right-down body
    imu_ned: bool = False  # forward-right-down
    origin: Pose = Pose(0.0, 0.0, 0.0)  # noqa: RUF009 - of the pose's frame (its east) in the map

    def __post_init__(self) -> None:
        if not math.isfinite(sum(self.origin)):
            raise InputError(f'parameter pose_origin: {list(self.origin)} is not finite')

    def pose(self, message: Any) -> Pose:
        """Return the pose in the map that a PoseStamped means."""
        check_frame(message, self.pose_frame)
        x, y, heading = read_pose(message.pose)
        if self.pose_ned:
            x, y, heading = y, x, math.pi / 2 - heading
        east, north, turn = self.origin
        cos, sin = math.cos(turn), math.sin(turn)
        return Pose(east + cos * x - sin * y, north + sin * x + cos * y, wrap_angle(heading + turn))

    def imu(self, message: Any) -> tuple[float, float, float]:
        """Return the yaw rate to port, and the accelerations ahead and to port."""
        check_frame(message, self.imu_frame)
        yaw_rate, ahead, aside = read_imu(message)
        return (-yaw_rate, ahead, -aside) if self.imu_ned else (yaw_rate, ahead, aside)
