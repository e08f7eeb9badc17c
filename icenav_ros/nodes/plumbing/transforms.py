"""Publishes TF where tf2_msgs is installed. Nothing in the stack or its display needs it."""

from collections.abc import Sequence

from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from rclpy.node import Node
from scipy.spatial.transform import Rotation

from icenav_ros.nodes.plumbing.polling import LATCHED
from icenav_ros.nodes.plumbing.writing import header, quaternion
from icenav_ros.world.camera import Camera
from icenav_ros.world.messages import SHIP_FRAME
from icenav_ros.world.pose import ShipState

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # it has no wheel
    TFMessage = None


def optical_frame(camera: Camera) -> str:
    """Return the name of a camera's frame."""
    return f'{camera.name}_optical_frame'


class ShipTransform:
    """Publishes map -> base_link."""

    def __init__(self, node: Node) -> None:
        self._publisher = TFMessage and node.create_publisher(TFMessage, '/tf', 100)

    def publish(self, state: ShipState) -> None:
        """Publish where the ship is, if anyone listens."""
        if self._publisher and self._publisher.get_subscription_count():
            x, y, heading = map(float, state.pose)
            transform = Transform(translation=Vector3(x=x, y=y), rotation=quaternion(heading))
            self._publisher.publish(
                TFMessage(transforms=[_in_map(state.time, SHIP_FRAME, transform)])
            )


def publish_camera_transforms(node: Node, cameras: Sequence[Camera]) -> None:
    """Publish map -> each camera's optical frame, for good."""
    if TFMessage:
        transforms = [_in_map(0.0, optical_frame(each), _camera_pose(each)) for each in cameras]
        publisher = node.create_publisher(TFMessage, '/tf_static', LATCHED)
        publisher.publish(TFMessage(transforms=transforms))


def _camera_pose(camera: Camera) -> Transform:
    position, rotation = camera.pose()
    x, y, z = position.tolist()
    qx, qy, qz, qw = Rotation.from_matrix(rotation).as_quat().tolist()
    return Transform(
        translation=Vector3(x=x, y=y, z=z), rotation=Quaternion(x=qx, y=qy, z=qz, w=qw)
    )


def _in_map(time: float, child: str, transform: Transform) -> TransformStamped:
    return TransformStamped(header=header(time), child_frame_id=child, transform=transform)
