"""Deciding whether the ship may move: the operator's switches and the age of each input."""

import math
from enum import Enum

from icenav_ros.world.settings.control import ControlSettings

_LEARNING = 2.0  # times `jump_patience`: poses for so long make dead reckoning good enough


class Mode(str, Enum):
    """What the controller is doing. Where several apply, the first here wins."""

    STOPPED = 'stopped'
    FAULT = 'fault'
    DISARMED = 'disarmed'
    POSE_STALE = 'pose_stale'
    HOLDING = 'holding'
    MANUAL = 'manual'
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
        """Whether a fail-safe is acting. All but `FAULT` end when their cause does."""
        return self in _FAULTS

    @property
    def is_under_way(self) -> bool:
        """Whether the ship is trying to follow its path, so that standing still means trouble."""
        return self in (Mode.TRACKING, Mode.WALL_AHEAD)


UNSTEERED = (Mode.STOPPED, Mode.FAULT, Mode.DISARMED, Mode.POSE_STALE)
_FAULTS = (
    *(Mode.FAULT, Mode.POSE_STALE, Mode.NO_PATH),
    *(Mode.PATH_STALE, Mode.ICE_STALE, Mode.WALL_AHEAD),
)
_DESCRIPTIONS = {
    Mode.STOPPED: 'stopped: zero thrust until reset and armed',
    Mode.FAULT: 'fault: zero thrust until reset and armed',
    Mode.DISARMED: 'disarmed: zero thrust until armed',
    Mode.POSE_STALE: 'no recent pose: zero thrust',
    Mode.HOLDING: 'holding station until armed again',
    Mode.MANUAL: 'giving the thrust that is commanded by hand',
    Mode.ARRIVED: 'at the goal: holding station',
    Mode.NO_PATH: 'no path: holding station',
    Mode.PATH_STALE: 'no recent path: holding station',
    Mode.ICE_STALE: 'no recent ice: holding station',
    Mode.WALL_AHEAD: 'the hull would touch a wall: braking',
    Mode.TRACKING: 'following the path',
}


class Supervisor:
    """The state behind `Mode`. Each stamp is that of the last input that was accepted."""

    def __init__(self, settings: ControlSettings, *, armed: bool, open_water: bool) -> None:
        self.settings, self._open_water = settings, open_water
        self.armed, self.stopped, self.holding = armed, False, False
        self.fault: str | None = None  # the likely cause
        self.disarmed_by = ''  # if not by the operator
        self.forget_inputs()

    def forget_inputs(self) -> None:
        """Start on a new clock. The operator's switches and a fault stay as they are."""
        self.pose_stamp = self.path_stamp = self.ice_stamp = self.manual_stamp = -math.inf
        self.pose_heard = -math.inf  # when that pose came
        self.latency = 0.0  # s, how old it was then
        self.arrived = self.may_reckon = False
        self._is_manual = self.has_sailed = False
        self._usable = self._usable_since = -math.inf  # when the last pose that was not late came

    def hear_pose(self, time: float, stamp: float) -> None:
        """Note the newest pose that has been believed by `time`."""
        if stamp == self.pose_stamp:
            return
        self.pose_stamp, self.pose_heard, self.latency = stamp, time, time - stamp
        if self.latency <= self.settings.max_latency:
            if time - self._usable > self.settings.long_dropout:
                self._usable_since = time
            self._usable = time
            self.may_reckon = time - self._usable_since >= _LEARNING * self.settings.jump_patience

    def silence(self, time: float) -> float:
        """Return for how long no pose has come that can be steered by."""
        return time - self._usable

    def lacks_pose(self, time: float) -> bool:
        """Whether the ship has gone as far as it may without a pose."""
        settings = self.settings
        ride = min(settings.ride_through, settings.reckoning_time) * self.may_reckon
        return self.silence(time) > settings.pose_timeout + ride + 1e-9

    def lacks_path(self, time: float) -> bool:
        """Whether the last path is too old."""
        return time - self.path_stamp > self.settings.path_timeout

    def lacks_ice(self, time: float) -> bool:
        """Whether the last sight of the ice is too old."""
        return not self._open_water and time - self.ice_stamp > self.settings.ice_timeout

    def disarm(self, cause: str = '') -> None:
        """Wait for `arm`."""
        self.armed, self.disarmed_by = False, cause
        self._is_manual = self.has_sailed = False

    def mode(self, time: float, *, has_velocity: bool, has_path: bool, is_near: bool) -> Mode:
        """Return the mode at `time`, the banks aside. Near a destination no path is needed."""
        settings = self.settings
        is_commanded = time - self.manual_stamp <= settings.pose_timeout + settings.ride_through
        if self._is_manual and not is_commanded:
            self.disarm('the manual commands ceased')
        if self.has_sailed and self.silence(time) > settings.long_dropout:
            self.disarm('the pose was lost')
        if self.stopped or self.fault:
            return Mode.STOPPED if self.stopped else Mode.FAULT
        if (self.lacks_pose(time) or not has_velocity) and (self.armed or self.disarmed_by):
            return Mode.POSE_STALE
        if not self.armed:
            return Mode.DISARMED
        self.has_sailed, self._is_manual = True, is_commanded and not self.holding
        if self.holding or is_commanded:
            return Mode.HOLDING if self.holding else Mode.MANUAL
        if self.arrived:
            return Mode.ARRIVED
        if not is_near and (not has_path or self.lacks_path(time)):
            return Mode.PATH_STALE if has_path else Mode.NO_PATH
        return Mode.ICE_STALE if self.lacks_ice(time) else Mode.TRACKING
