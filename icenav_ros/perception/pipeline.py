"""From the frames of a rig of cameras to tracked floes."""

import logging
import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely

from icenav_ros.perception.camera_health import CameraHealth
from icenav_ros.perception.contrast import UnusableFrameError, greyscale, refuse_black
from icenav_ros.perception.mosaic import Mosaic, View
from icenav_ros.perception.reference import HullTracker, ReferencePose
from icenav_ros.perception.sea.profile import segment_sea
from icenav_ros.perception.survey.agreement import Agreement
from icenav_ros.perception.tank.shades import empty_frame, tank_contrast
from icenav_ros.perception.tank.steady import SteadySegmenter
from icenav_ros.perception.tracking import Tracker, vector
from icenav_ros.world.cameras.model import Camera, Frame, Lens, Pixels
from icenav_ros.world.channel import Channel
from icenav_ros.world.errors import InputError
from icenav_ros.world.ice import Floe, IceField
from icenav_ros.world.pose import Pose, to_map
from icenav_ros.world.settings import Settings

_WORTH_A_WORD = 0.02  # share of a view
_BLIND = 'it sees none of the channel'
_log = logging.getLogger(__name__)


class Perception:
    """Fuses, segments and tracks. Its results depend on its inputs alone, never on the clock.

    `reference` is where the last frames showed the hull, if they did.
    """

    def __init__(self, cameras: Sequence[Camera], channel: Channel, settings: Settings) -> None:
        self._settings, self._areal_density = settings.perception, settings.ice.areal_density
        self._mosaic = Mosaic(cameras, channel, self._settings.resolution)
        self._health = {camera.name: CameraHealth(camera, self._settings) for camera in cameras}
        self._new_hull_tracker = partial(HullTracker, self._mosaic.grid, settings)
        self._empty_frames = {name: empty_frame(self._settings, name) for name in self._health}
        self._told: set[tuple[str, str]] = set()
        hull = shapely.Polygon(settings.vessel.hull())
        padded = hull.buffer(self._settings.ship_margin, join_style='mitre', mitre_limit=1.5)
        self._ship_mask = shapely.get_coordinates(padded)
        self.reset()

    def reset(self) -> None:
        """Forget every frame and floe, and count ids from 0 again."""
        for name, view in self._mosaic.views.items():
            view.forget()
            self._health[name].reset()
        self._hull_tracker = self._new_hull_tracker()
        self.reference: ReferencePose | None = None
        self._segmenter = SteadySegmenter(self._mosaic.grid, self._settings)
        self._tracker = Tracker(self._settings, self._mosaic.grid.resolution)
        self._agreement = Agreement(self._mosaic.views, self._settings)
        self._puzzles: dict[str, str] = {}
        self._first_time: float | None = None
        self._time = -math.inf

    def set_info(self, name: str, info: Any) -> None:
        """Follow a camera's `sensor_msgs/CameraInfo`, as far as the rig agrees with it."""
        self._view(name)
        self._health[name].optics.take_info(info)

    def set_lens(self, name: str, lens: Lens) -> None:
        """Like `set_info`, for a camera that neither crops nor bins."""
        self._view(name)
        self._health[name].optics.take_lens(lens)

    def process(self, frames: Iterable[Frame], ship: Pose | None = None) -> IceField:
        """Return the ice, given new frames and where the ship was when they were taken.

        A camera with no usable frame keeps its last view. The result's time is that of the newest
        usable frame, so that it goes stale when all cameras fail.
        """
        is_placed = ship is not None and math.isfinite(sum(ship))
        hull = to_map(self._ship_mask, ship) if ship is not None and is_placed else None
        fresh = [self._view(frame.camera) for frame in frames if self._take(frame, hull)]
        self.reference = self._hull_tracker.update(fresh, ship if is_placed else None)
        seen_before = self._mosaic.seen
        picture = self._mosaic.compose(stale_before=self._time - self._settings.stale_after)
        if self._mosaic.seen is not seen_before:  # a camera has come or gone
            self._segmenter.forget()
            self._tracker.note_new_view()
        time = max(self._first_time or 0.0, *(view.time for view in self._mosaic.views.values()))
        shapes, unexplained = self._segment(picture)
        self._note(unexplained)
        self._agreement.check(time, hull)
        for name, doubt in self.doubts().items():
            self._tell(name, doubt)
        tracks = self._tracker.update(time, shapes, shapely.Polygon(hull))
        floes = (
            Floe(t.id, t.outline, self._areal_density * t.area, vector(t.velocity)) for t in tracks
        )
        unseen = self._mosaic.unseen + self._mosaic.grid.regions(unexplained)
        return IceField.from_floes(floes, time=time, unseen=unseen, stale=self._mosaic.stale)

    def problems(self, time: float) -> dict[str, str]:
        """Return what is wrong with each camera that is not working at `time`."""
        problems = {
            name: _BLIND if view.outline.is_empty else self._health[name].problem(time)
            for name, view in self._mosaic.views.items()
        }
        return {name: problem for name, problem in problems.items() if problem}

    def doubts(self) -> dict[str, str]:
        """Return what is in doubt about each camera that works but may mislead."""
        doubts = {name: each.doubt for name, each in self._health.items() if each.doubt}
        return self._puzzles | self._agreement.doubts() | doubts

    def why_no_reference(self) -> str:
        """Return why the ship's pose is not being checked, or '' if it is."""
        return self._hull_tracker.why_off

    def _tell(self, name: str, trouble: str) -> None:
        """Log each kind of trouble once, for those who have no diagnostics to read."""
        kind = name, ''.join(filter(str.isalpha, trouble))
        if trouble and kind not in self._told:
            self._told.add(kind)
            _log.warning('camera %s: %s', name, trouble)

    def _view(self, name: str) -> View:
        if name not in self._mosaic.views:
            raise InputError(f'the rig has no camera {name!r}')
        return self._mosaic.views[name]

    def _take(self, frame: Frame, hull: np.ndarray | None) -> bool:
        """Put a frame into its view, and return whether it could be used."""
        view, health = self._view(frame.camera), self._health[frame.camera]
        self._time = max(self._time, frame.time)
        self._first_time = frame.time if self._first_time is None else self._first_time
        try:
            view = self._fit_size(view, frame.pixels)
            if view.outline.is_empty or not health.is_new(frame):
                return False
            view.picture, view.grey, doubt = self._prepare(view, frame.pixels)
            health.accept(frame, doubt)
        except (UnusableFrameError, InputError) as fault:
            health.fault = f'unusable: {fault}'
            return False
        finally:
            self._tell(frame.camera, '' if view.outline.is_empty else health.fault)
        if hull is not None:
            view.grid.fill(view.picture, hull, 0)
        view.time = frame.time
        return True

    def _fit_size(self, view: View, pixels: Pixels) -> View:
        """Follow a camera whose lens, crop or resolution has changed."""
        camera, old = (
            self._health[view.camera.name].optics.camera(*pixels.shape[1::-1]),
            view.camera,
        )
        if camera.lens != old.lens or camera.mapping is not old.mapping:
            self._mosaic.replace(camera)
            self._health[camera.name].reset()
        return self._view(view.camera.name)

    def _prepare(self, view: View, pixels: Pixels) -> tuple[Pixels, Pixels, str]:
        """Return a frame as the profile takes it, its plain greys, and any doubt about it."""
        refuse_black(pixels)
        if self._settings.profile == 'sea':
            grey = view.rectify(greyscale(pixels))
            return np.maximum(grey, 1), grey, ''  # 0 is for what is hidden
        empty = self._empty_frames[view.camera.name]
        contrast, grey = tank_contrast(
            pixels, view.rectify, view.seen, self._settings, view.levels, empty
        )
        return contrast.pixels, grey, contrast.doubt

    def _segment(self, picture: Pixels) -> tuple[list[shapely.Polygon], Pixels]:
        """Return the floes, and what is neither a floe nor open water."""
        if self._settings.profile == 'tank':
            return self._segmenter.segment(picture), self._segmenter.unexplained(picture)
        seen = (self._mosaic.seen > 0) & (picture > 0)
        try:
            floes, unexplained, *_ = segment_sea(picture, seen, quick=True)
        except UnusableFrameError:
            return [], seen.astype(np.uint8)
        return self._mosaic.grid.polygons(floes), unexplained

    def _note(self, unexplained: Pixels) -> None:
        """Let each camera that sees much of what is unexplained say so."""
        self._puzzles = {}
        for name, view in self._mosaic.views.items():
            count = np.count_nonzero(unexplained[view.window] & view.seen)
            if count and (share := count / np.count_nonzero(view.seen)) > _WORTH_A_WORD:
                puzzle = f'{share:.0%} of its view is neither a floe nor open water, so is unseen'
                self._puzzles[name] = puzzle
