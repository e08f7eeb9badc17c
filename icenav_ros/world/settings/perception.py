"""The cameras, and what is made of their frames."""

from typing import Literal

from icenav_ros.world.settings.base import Section, setting


class PerceptionSettings(Section):
    """Segmentation, fusion and tracking."""

    period: float = setting(1.0, 's', 'Time between sets of frames.', gt=0, full_scale=4.0)
    profile: Literal['tank', 'sea'] = setting(
        'tank', '', 'The kind of ice: white pieces on darker water, or grey natural pack.'
    )
    resolution: float = setting(
        0.025, 'm', 'Side of a pixel of the mosaic of all cameras.', gt=0, full_scale=0.4
    )
    smallest_floe: float = setting(
        0.12, 'm', 'Anything narrower is taken for glitter or brash.', gt=0, full_scale=1.6
    )
    largest_glint: float = setting(
        0.6, 'm', 'An overexposed spot up to this wide may be a reflection.', ge=0, full_scale=10.0
    )
    ship_margin: float = setting(
        0.04, 'm', 'Masked round the hull, for errors of pose and calibration.', ge=0
    )
    stale_after: float = setting(
        2.5, 's', "Age at which a camera's last view is marked stale.", gt=0, full_scale=10.0
    )
    fastest_floe: float = setting(
        0.5, 'm/s', 'How fast a floe can move and still keep its id.', gt=0
    )
    velocity_smoothing: float = setting(
        1.5, 's', "Time constant of the filter on floes' velocities.", gt=0
    )
    memory: float = setting(8.0, 's', 'How long a floe hidden by the ship is kept.', ge=0)


class CameraSettings(Section):
    """The simulated camera rig."""

    count: int = setting(20, '', 'Cameras over the channel.', ge=1, le=256)
    width: int = setting(640, 'px', 'Width of a frame.', ge=64, le=4096)
    height: int = setting(480, 'px', 'Height of a frame.', ge=64, le=4096)
    overlap: float = setting(
        0.12, '', 'How much more than its share of the water each camera sees.', ge=0.02, le=1
    )
    distortion: float = setting(-0.2, '', 'Radial distortion k1 of the lenses.', ge=-0.3, le=0.3)
    uneven_light: float = setting(
        0.35, '', 'Share of the light lost in the dimmest part of a frame.', ge=0, lt=1
    )
    glare: float = setting(
        1.0, '', 'Amount of lamp reflections and glitter; 0 for none.', ge=0, le=5
    )
    noise: float = setting(4.0, '', 'Standard deviation of noise, in grey levels.', ge=0, le=30)
