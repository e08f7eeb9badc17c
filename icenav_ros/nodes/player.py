"""The player node: a bag's inputs to perception and the planner, and their answers compared."""

import math
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.msg import ParameterDescriptor
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from icenav_ros.bags.recording import Recording
from icenav_ros.bags.replay.differences import path_deviation, same_ice, same_path
from icenav_ros.bags.replay.playback import Cue, Playback
from icenav_ros.bags.storage.reader import Bag
from icenav_ros.bags.streams import Lookup
from icenav_ros.msg import IceField as IceMessage
from icenav_ros.nodes.plumbing.parameters import on_change, option
from icenav_ros.nodes.plumbing.polling import LATCHED, PollingNode
from icenav_ros.nodes.plumbing.writing import odometry_message, stamp
from icenav_ros.nodes.recorder import message_class
from icenav_ros.world.errors import InputError
from icenav_ros.world.messages import read_ice, read_path, read_time
from icenav_ros.world.pose import ShipState

# All in seconds on the wall.
_NAP = 0.05
_SETTLING = 1.5  # for the nodes to find all publishers, or to finish their last answers
_PATIENCE = 5.0  # for a plan that the run made
_GUARD_PERIOD = 0.5
_COMMANDS = ('thrust', 'wrench', 'cmd_vel')
_KEPT = 12  # recorded answers that are held back for slow nodes


class PlayerNode(PollingNode):
    """Plays once perception and the planner listen, and exits at the end unless it loops."""

    def __init__(self) -> None:
        super().__init__('player')
        path = option(self, 'bag', '', 'The bag to play.')
        if not path:
            raise InputError('parameter bag: missing')
        self._loops = option(self, 'loop', False, 'Whether to start again at the end.')
        rules = option(self, 'topics', [''], 'Rules such as pose:=/mocap/odom.')
        sources = option(self, 'sources', [''], 'How to read the poses, as in pose_unit=mm.')
        field = option(self, 'field', '', "A field file, in place of the bag's.")
        about = ParameterDescriptor(description='Speed over the recorded.', dynamic_typing=True)
        self._set_rate({'rate': self.declare_parameter('rate', 1.0, about).value})
        self._recording = Recording(
            Bag(Path(path)),
            [rule for rule in rules if rule],
            [rule for rule in sources if rule],
            Path(field) if field else None,
        )
        self._playback = Playback(self._recording)
        self._is_paused = self._has_begun = False
        self._has_planned = True
        self._clock_time = self._guarded = -math.inf
        self._tally: Counter[str] = Counter()
        self._deviation = 0.0
        self._cue: Cue | None = None
        self._sent: dict[str, bytes] = {}
        self._has_field_file = bool(field)
        self._advertise()
        self._rewind()
        on_change(self, self._set_rate)

    def step(self) -> None:
        """Do the next cue once it is due."""
        self._refuse_live_thrusters()
        if self._is_paused or not (self._has_begun or self._begin()):
            self._idle(_NAP)
            self._due = time.monotonic()
        elif self._cue is None:
            self._end()
        elif (rest := self._due - time.monotonic()) > 0:
            self._idle(min(rest, _NAP))
        else:
            self._perform(self._cue)
            before, self._cue = self._cue, next(self._cues, None)
            self._received = before.received
            gap = (self._cue or before).received - before.received
            self._due = max(self._due, time.monotonic() - _NAP) + gap / 1e9 / self._rate

    def close(self) -> None:
        """Say how the answers compare with the recorded ones."""
        tally = self._tally
        self.get_logger().info(
            f'{tally["same ice"]} of {tally["ice"]} ice fields and {tally["same plan"]} of '
            f'{tally["plan"]} plans are the same as recorded; {tally["unmatched"]} plans had no '
            f'recorded match; matching plans were at most {self._deviation:.3g} m apart'
        )
        self._recording.bag.close()

    def _advertise(self) -> None:
        latched = set(self._playback.latched.values())
        self._out = {
            name: self.create_publisher(
                message_class(kind), name, LATCHED if name in latched else 10
            )
            for name, kind in ({'odom': 'nav_msgs/msg/Odometry'} | self._playback.types).items()
        }
        self._clock_out = self.create_publisher(Clock, '/clock', 10)
        self._paths_in = self.inbox(PathMessage, 'path', 10)
        self._ice_in = self.inbox(IceMessage, 'ice', 10)
        for name, is_paused in (('pause', True), ('resume', False)):
            self.create_service(Trigger, name, partial(self._set_paused, is_paused))
        # The nodes need these before they subscribe to anything else.
        for topic, name in self._playback.latched.items():
            self._send(name, next(self._recording.bag.records([topic])).data)

    def _send(self, topic: str, data: bytes) -> None:
        """Publish, unless it is latched and only the recorder's repeat of the last."""
        if topic in self._playback.latched.values():
            if self._sent.get(topic) == data:
                return
            self._sent[topic] = data
        if topic != 'field' or not self._has_field_file:
            self._out[topic].publish(data)

    def _rewind(self) -> None:
        self._cues = self._playback.cues()
        self._cue = next(self._cues, None)
        self._received, self._due = 0, time.monotonic()
        fields = self._recording.entries('ice')
        self._old_ice = Lookup(((at, (read_time(m.header.stamp), m)) for at, m in fields), _KEPT)
        self._old_paths = Lookup(self._recording.paths(), _KEPT)

    def _begin(self) -> bool:
        sights = list(self._playback.sights.values())
        if self._is_heard(['ice'], 'planner') and (
            sights in ([], ['ice'])
            or self._recording.is_open_water
            or self._is_heard(sights, 'perception')
        ):
            self._idle(_SETTLING)
            self._has_begun, self._due = True, time.monotonic()
            self.get_logger().info('playing')
        else:
            self.get_logger().info('waiting for perception and planner', throttle_duration_sec=10)
        return self._has_begun

    def _end(self) -> None:
        self._idle(_SETTLING)
        if self._loops:
            self._rewind()
        else:
            self.finish()

    def _is_heard(self, topics: list[str], node: str) -> bool:
        found = (self.get_subscriptions_info_by_topic(self.resolve_topic_name(t)) for t in topics)
        return any(reader.node_name == node for readers in found for reader in readers)

    def _perform(self, cue: Cue) -> None:
        if cue.time != self._clock_time and math.isfinite(cue.time):
            self._clock_time = cue.time
            self._clock_out.publish(Clock(clock=stamp(cue.time)))
        if isinstance(cue.content, ShipState):
            self._out[cue.topic].publish(odometry_message(cue.content))
        elif cue.content is not None:
            self._send(cue.topic, cue.content)
        else:
            # A planner that has just missed a plan, as with another period, is given less time.
            patience = _PATIENCE if self._has_planned else _PATIENCE / 10
            self._has_planned = False
            self._idle(patience, until_plan=True)

    def _idle(self, seconds: float, *, until_plan: bool = False) -> None:
        end = time.monotonic() + seconds
        while self.exit_code is None and (rest := end - time.monotonic()) > 0:
            self.wait([self._paths_in, self._ice_in], min(rest, _NAP))
            with suppress(InputError):
                self._compare()
            if until_plan and self._has_planned:
                return

    def _compare(self) -> None:
        for message in self._ice_in:
            if old := self._old_ice.find(read_time(message.header.stamp), self._received):
                self._tally.update(
                    {'ice': 1, 'same ice': same_ice(read_ice(message), read_ice(old))}
                )
        for message in self._paths_in:
            self._has_planned, new = True, read_path(message)
            recorded = self._old_paths.find(read_time(message.header.stamp), self._received)
            if recorded is None:
                self._tally['unmatched'] += 1
                self.get_logger().warning(
                    f'a plan at {read_time(message.header.stamp):.2f} s, where the run made none; '
                    f'the bag is at {self._clock_time:.2f} s, and later plans may differ',
                    once=True,
                )
            else:
                self._tally.update({'plan': 1, 'same plan': same_path(new, recorded)})
                self._deviation = max(self._deviation, path_deviation(new, recorded) or 0.0)

    def _refuse_live_thrusters(self) -> None:
        """A controller here would take recorded odometry and plans for the present."""
        if time.monotonic() - self._guarded >= _GUARD_PERIOD:
            self._guarded = time.monotonic()
            for topic in map(self.resolve_topic_name, _COMMANDS):
                if self.count_publishers(topic):
                    raise InputError(f'a controller publishes {topic}; replay in another namespace')

    def _set_paused(self, is_paused: bool, _: Any, response: Any) -> Any:
        self._is_paused, response.success = is_paused, True
        return response

    def _set_rate(self, changes: dict[str, Any]) -> None:
        if 'rate' in changes:
            if type(rate := changes['rate']) not in (int, float) or not 0 < rate < math.inf:
                raise InputError(f'parameter rate: should be a number above 0, not {rate!r}')
            self._rate = float(rate)
