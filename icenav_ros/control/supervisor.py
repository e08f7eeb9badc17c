"""Deciding whether the ship may move: the operator's switches and the age of each input."""

import math
from enum import Enum

from icenav_ros.world.settings.control import ControlSettings


class Mode(str, Enum):
    """What the controller is doing. Where several apply, the first here wins."""

    STOPPED = 'stopped'
    DISARMED = 'disarmed'
    POSE_STALE = 'pose_stale'
    HOLDING = 'holding'
    ARRIVED = 'arrived'
    NO_PATH = 'no_path'
    PATH_STALE = 'path_stale'
    ICE_STALE = 'ice_stale'
    WALL_AHEAD = 'wall_ahead'
    TRACKING = 'tracking'

    @property
    def description(self) -> str:
        """The cause and the effect, for the operator."""
        return _DESCRIPTIONS[self]

    @property
    def is_fault(self) -> bool:
        """Whether a fail-safe is acting. It ends by itself when its cause does."""
        return self in _FAULTS

    @property
    def is_under_way(self) -> bool:
        """Whether the ship is trying to follow its path, so that standing still means trouble."""
        return self in (Mode.TRACKING, Mode.WALL_AHEAD)


UNPOWERED = (Mode.STOPPED, Mode.DISARMED, Mode.POSE_STALE)
_FAULTS = (Mode.POSE_STALE, Mode.NO_PATH, Mode.PATH_STALE, Mode.ICE_STALE, Mode.WALL_AHEAD)
_DESCRIPTIONS = {
    Mode.STOPPED: 'stopped: zero thrust until reset and armed',
    Mode.DISARMED: 'disarmed: zero thrust until armed',
    Mode.POSE_STALE: 'no recent pose: zero thrust',
    Mode.HOLDING: 'holding station until armed again',
    Mode.ARRIVED: 'at the goal: holding station',
    Mode.NO_PATH: 'no path: holding station',
    Mode.PATH_STALE: 'no recent path: holding station',
    Mode.ICE_STALE: 'no recent ice: holding station',
    Mode.WALL_AHEAD: 'the hull would touch a bank: braking',
    Mode.TRACKING: 'following the path',
}


class Supervisor:
    """The state behind `Mode`. Each stamp is that of the last input that was accepted."""

    def __init__(self, settings: ControlSettings, *, armed: bool) -> None:
        self.settings = settings
        self.armed, self.stopped, self.holding = armed, False, False
        self.forget_inputs()

    def forget_inputs(self) -> None:
        """Start on a new clock. The operator's switches stay as they are."""
        self.pose_stamp = self.path_stamp = self.ice_stamp = -math.inf
        self.arrived = False

    def mode(self, time: float, *, has_velocity: bool, has_path: bool) -> Mode:
        """Return the mode at `time`, the banks aside."""
        settings = self.settings
        # An input stamped ahead of the clock must not stay fresh for longer because of it.
        self.pose_stamp = min(self.pose_stamp, time)
        if self.stopped or not self.armed:
            return Mode.STOPPED if self.stopped else Mode.DISARMED
        if time - self.pose_stamp > settings.pose_timeout or not has_velocity:
            return Mode.POSE_STALE
        if self.holding or self.arrived:
            return Mode.HOLDING if self.holding else Mode.ARRIVED
        if not has_path:
            return Mode.NO_PATH
        if time - self.path_stamp > settings.path_timeout:
            return Mode.PATH_STALE
        return Mode.ICE_STALE if time - self.ice_stamp > settings.ice_timeout else Mode.TRACKING
