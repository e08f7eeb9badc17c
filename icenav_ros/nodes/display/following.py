"""A TF frame for a view that follows the ship.

`base_link` will not do: a replay has none, and a vessel may rename it or switch it off.
"""

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from icenav_ros.nodes.plumbing.writing import header
from icenav_ros.world.pose import ShipState

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # it has no wheel, but is there wherever rviz2 is
    TFMessage = None


def view_frame(node: Node) -> str:
    """Return the frame's name."""
    # Named after the markers' topic, so that each display has its own and its rviz2 knows it.
    return f'{node.resolve_topic_name("markers").removesuffix("markers")}ship_view'.lstrip('/')


class ViewFrame:
    """Publishes the ship's position, unturned."""

    def __init__(self, node: Node) -> None:
        self._publisher = TFMessage and node.create_publisher(TFMessage, '/tf', 10)
        self._transform = TransformStamped(child_frame_id=view_frame(node))

    def publish(self, state: ShipState) -> None:
        """Move the frame."""
        if self._publisher:
            self._transform.header, at = header(state.time), self._transform.transform.translation
            at.x, at.y = state.pose.x, state.pose.y
            self._publisher.publish(TFMessage(transforms=[self._transform]))
