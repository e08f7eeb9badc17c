"""The display node: topics in; markers, the camera over the ship and a web page out."""

import math
import time
from collections.abc import Callable
from typing import Any

from sensor_msgs.msg import Image
from visualization_msgs.msg import MarkerArray

from icenav_ros.nodes.display import captions, scene
from icenav_ros.nodes.display.drawing import marker_array
from icenav_ros.nodes.display.following import ViewFrame
from icenav_ros.nodes.display.framing import Framing
from icenav_ros.nodes.display.listener import Listener
from icenav_ros.nodes.display.lookout import Lookout
from icenav_ros.nodes.display.page import Page
from icenav_ros.nodes.launching.specs import NO_PAGE, PAGE_IS_AT
from icenav_ros.nodes.plumbing.parameters import option
from icenav_ros.nodes.plumbing.polling import LATCHED, PollingNode
from icenav_ros.nodes.plumbing.writing import image_message
from icenav_ros.world.messages import MAP_FRAME

# In seconds on the wall, so that a fast run costs no more to watch than a slow one.
_PERIOD, _IDLE_PERIOD = 0.125, 0.25
_CAMERA_PERIOD = 0.4
_REFRESH = 5.0  # rviz2 drops its markers when time jumps back, and at its Reset button
_LEVELS = 10  # markers in a layer, at most


class _Layer:
    """A part of the picture, which is drawn again only when what it shows has changed."""

    def __init__(self, name: str, period: float, publisher: Any) -> None:
        self.name, self.publisher, self._period = name, publisher, period
        self._sources: tuple[object, ...] = ()
        self._drawn = -math.inf

    def is_due(self, sources: tuple[object, ...]) -> bool:
        age = time.monotonic() - self._drawn
        is_same = sources and all(map(lambda a, b: a is b, sources, self._sources))
        if age < (_REFRESH if is_same else self._period):
            return False
        self._sources, self._drawn = sources, time.monotonic()
        return True

    def forget(self) -> None:
        self._drawn = -math.inf


class DisplayNode(PollingNode):
    """Needs no clock and no settings of its own, and draws nothing while nobody is looking."""

    def __init__(self) -> None:
        super().__init__('display')
        port = option(self, 'port', NO_PAGE, 'Of the web page on 127.0.0.1. 0 is any; -1 is none.')
        has_markers = option(self, 'markers', True, 'Whether to publish what rviz2 shows.')
        self._listener, self._lookout = Listener(self), Lookout(self)
        self._page = None if port == NO_PAGE else Page(port)

        def publisher(kind: type, topic: str, qos: Any) -> Any:
            return self.create_publisher(kind, topic, qos) if has_markers else None

        # Each layer is latched apart, so that a late viewer gets all of them.
        self._layers = [
            _Layer(name, period, publisher(MarkerArray, 'markers', LATCHED))
            for name, period in (('water', 0.0), ('ice', 0.7), ('plan', 0.2), ('ship', 0.0))
        ]
        self._view_out = publisher(Image, 'camera_view', LATCHED)
        self._view_frame = ViewFrame(self) if has_markers else None
        self._viewers, self._looked = (0, False), -math.inf
        self._framed: tuple[object, Framing] | None = None
        if self._page:
            self.get_logger().info(f'{PAGE_IS_AT}{self._page.address}')

    def step(self) -> None:
        """Listen, and draw for whoever is looking."""
        self.wait([], _PERIOD if any(self._viewers) else _IDLE_PERIOD)
        markers_out = self._layers[0].publisher
        viewers = (
            markers_out.get_subscription_count() if markers_out else 0,
            bool(self._page and self._page.is_watched),
        )
        if viewers != self._viewers:
            self._viewers = viewers
            for layer in self._layers:
                layer.forget()
        self._listener.listen(is_watched=any(viewers))
        if any(viewers):
            self._draw()
        if time.monotonic() - self._looked >= _CAMERA_PERIOD:
            self._looked = time.monotonic()
            self._show_camera()

    def close(self) -> None:
        """Leave the end of the run on every screen."""
        for layer in self._layers:
            layer.forget()
        self.step()
        if self._page:
            self._page.close()

    def _draw(self) -> None:
        now, (in_rviz, in_browser) = self._listener.situation, self._viewers
        if now.field and not (self._framed and self._framed[0] is now.field):
            self._framed = now.field, Framing.of(now.field.channel)
        if self._page and in_browser:
            self._page.tell(now, self._framed and self._framed[1])
        if not self._framed:
            return
        framing = self._framed[1]
        paths = now.path(), now.path('recorded/path'), now.expectation
        orders = now.field, now.goal, now.target, now.is_under_way
        parts: list[tuple[tuple[object, ...], Callable[[], Any], Callable[[], Any]]] = [
            ((now.field,), lambda: scene.water(now), lambda: captions.backdrop(framing)),
            ((now.ice,), lambda: scene.ice(now), list),
            ((*paths, *orders), lambda: scene.plan(now, framing), list),
            ((), lambda: scene.ship(now, framing), lambda: captions.status(now, framing)),
        ]
        for index, (layer, (sources, draw, write)) in enumerate(
            zip(self._layers, parts, strict=True)
        ):
            if layer.is_due(sources):
                shapes = draw()
                if self._page and in_browser:
                    self._page.draw(layer.name, shapes)
                if in_rviz:
                    items = [*shapes, *write()]
                    layer.publisher.publish(marker_array(items, framing.pixel, index * _LEVELS))
        if in_rviz and now.state and self._view_frame:
            self._view_frame.publish(now.state)

    def _show_camera(self) -> None:
        now, in_browser = self._listener.situation, self._viewers[1]
        in_rviz = self._view_out and self._view_out.get_subscription_count()
        cameras = self._listener.cameras if in_rviz or in_browser else []
        if frame := self._lookout.look(cameras, now.state.pose if now.state else None):
            if in_rviz:
                self._view_out.publish(image_message(frame, MAP_FRAME))
            if self._page and in_browser:
                self._page.show(frame)
