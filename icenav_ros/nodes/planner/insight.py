"""What only the planner can tell a viewer. Nothing is worked out while nobody listens."""

from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import Point, Vector3
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from icenav_ros.msg import Forecast, Outline
from icenav_ros.nodes.plumbing.polling import LATCHED
from icenav_ros.nodes.plumbing.writing import header, packed, pose_message
from icenav_ros.world.ice import IceField
from icenav_ros.world.pose import ShipState

if TYPE_CHECKING:
    from icenav_ros.planning.navigators import Navigator
    from icenav_ros.planning.shared.answers import CostmapView, Foresight

_SPARE = 1.5  # of the costmap's size, so that it seldom has to grow again


class Insight:
    """Publishes `costmap` and `forecast`."""

    def __init__(self, node: Node) -> None:
        self._costmap_out = node.create_publisher(OccupancyGrid, 'costmap', LATCHED)
        self._forecast_out = node.create_publisher(Forecast, 'forecast', 1)
        self._side = 0  # cells

    def show(self, navigator: 'Navigator', state: ShipState, ice: IceField) -> None:
        """Publish what lay behind the plan that `navigator` has just made."""
        if self._costmap_out.get_subscription_count():
            self._costmap_out.publish(self._occupancy(state.time, navigator.costmap(state, ice)))
        if self._forecast_out.get_subscription_count():
            self._forecast_out.publish(_forecast(state.time, navigator.foresight(state, ice)))

    def _occupancy(self, time: float, view: 'CostmapView') -> OccupancyGrid:
        """Return the costs from 1 to 98 and water as 0, since rviz2 reserves the colours above.

        The grid is padded with water: rviz2 logs each change of size, and leaks a texture.
        """
        rows, columns = view.joules.shape
        if max(rows, columns) > self._side:
            self._side = int(_SPARE * max(rows, columns))
        shares = np.clip(view.joules / (view.joules.max(initial=0.0) or 1.0), 0, 1)
        cells = np.zeros((self._side, self._side), dtype=np.int8)
        cells[:rows, :columns] = np.ceil(98 * shares)
        grid = OccupancyGrid(header=header(time), data=packed('b', cells))
        grid.info.resolution, grid.info.origin = float(view.cell_size), pose_message(view.origin)
        grid.info.height = grid.info.width = self._side
        return grid


def _forecast(time: float, expected: 'Foresight') -> Forecast:
    shifts = expected.destinations - expected.origins
    return Forecast(
        header=header(time),
        contacts=[Point(x=x, y=y) for x, y in expected.touches.tolist()],
        floes=[Outline(x=packed('d', o[:, 0]), y=packed('d', o[:, 1])) for o in expected.outlines],
        shifts=[Vector3(x=x, y=y) for x, y in shifts.tolist()],
    )
