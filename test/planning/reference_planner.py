"""The lattice planner written plainly, with shapely and dictionaries, to check the fast one.

It shares with the product only the list of motions and their sampled poses. It handles straight
channels, and a ship that starts with its full margin.
"""

import heapq
import math

import numpy as np
import shapely

from icenav_ros.world.pose import Pose, place, to_body, to_map


class ReferencePlanner:
    def __init__(self, voyage):
        self.settings, self.voyage = voyage.settings, voyage
        self.size = self.settings.planner.cell_size
        primitives = voyage.primitives
        paths = np.split(primitives.poses, primitives.first_pose[1:-1])
        self.motions = [[] for _ in primitives.angles]
        for index, path in enumerate(paths):
            start = np.searchsorted(primitives.first_of_heading, index, 'right') - 1
            end, length = primitives.ends[index].tolist(), primitives.lengths[index]
            self.motions[start].append((end, length, path, self.swath(path)))

    def cells_in(self, shape):
        """Return the (column, row) of the cells whose centres are in a shape."""
        left, bottom, right, top = np.floor(np.array(shape.bounds) / self.size).astype(int)
        columns, rows = np.mgrid[left : right + 1, bottom : top + 1].reshape(2, -1)
        inside = shapely.contains_xy(shape, (columns + 0.5) * self.size, (rows + 0.5) * self.size)
        return set(zip(columns[inside].tolist(), rows[inside].tolist(), strict=True))

    def swath(self, poses):
        footprints = shapely.polygons(place(self.voyage.footprint, poses))
        return self.cells_in(shapely.union_all(footprints)) - self.cells_in(footprints[0])

    def costmap(self, pose, ice, goal):
        """Return the joules of each occupied cell, in the frame of `pose`."""
        planner, costs = self.settings.planner, {}
        ship, speed = planner.ship_mass or self.settings.vessel.mass, planner.speeds[0]
        for floe in ice:
            outline = to_body(floe.outline, pose)
            polygon = shapely.Polygon(outline)
            centroid = np.array(polygon.centroid.coords[0])
            radius = np.hypot(*(outline - centroid).T).max()
            if planner.energy_model == 'printed':
                loss = floe.mass**2 / (2 * (ship + floe.mass)) * speed**2
            else:  # the ship's energy before and after they move on as one
                loss = ship * (speed**2 - (ship * speed / (ship + floe.mass)) ** 2) / 2
            for cell in self.cells_in(polygon):
                centre = (np.array(cell) + 0.5) * self.size
                if to_map(centre, pose)[1] <= goal + self.voyage.hull_radius:
                    share = 1 - math.dist(centre, centroid) ** 2 / radius**2
                    costs[cell] = max(costs.get(cell, 0.0), loss * share)
        return costs

    def cheapest_cost(self, pose, ice, goal):
        """Return the cost of the cheapest lattice path to y = goal, by Dijkstra's algorithm."""
        costs, planner = self.costmap(pose, ice, goal), self.settings.planner
        cells = round(planner.lattice_spacing / self.size)
        frontier, done = [(0.0, (0, 0, 0))], set()
        while frontier:
            cost, node = heapq.heappop(frontier)
            if not node:
                return cost
            if node in done:
                continue
            done.add(node)
            i, j, heading = node
            here = Pose(*to_map(np.array([i, j]) * planner.lattice_spacing, pose), pose.heading)
            for (di, dj, end), length, path, swath in self.motions[heading]:
                poses = np.column_stack([to_map(path[:, :2], here), path[:, 2] + pose.heading])
                if not self._is_allowed(poses, pose):
                    continue
                energy = sum(costs.get((x + i * cells, y + j * cells), 0.0) for x, y in swath)
                share, target = 1.0, (i + di, j + dj, end)
                if poses[-1, 1] >= goal:
                    past = int(np.argmax(poses[:, 1] >= goal))
                    index = np.interp(goal, poses[past - 1 : past + 1, 1], [past - 1, past])
                    share, target = index / (len(poses) - 1), ()
                heapq.heappush(frontier, (cost + share * length + planner.alpha * energy, target))
        return math.inf

    def _is_allowed(self, poses, start):
        vessel, margin = self.settings.vessel, self.voyage.margin
        faces_up = np.sin(poses[[0, -1], 2]) > -1e-3
        x, y = place(vessel.hull(), poses).T
        return (
            (faces_up[1] or not faces_up[0])
            and poses[-1, 1] >= start.y - 2 * vessel.turning_radius - vessel.length
            and min(x.min(), y.min(), self.voyage.channel.width - x.max()) >= margin
        )
