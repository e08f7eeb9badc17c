"""The navigator that predicts how the ice will move."""

from typing import Literal

from icenav_ros.world.settings.base import Section, setting


class PredictiveSettings(Section):
    """The pushing model and the search through it."""

    time_weight: float = setting(
        1.0, '', 'Cost of the time that a metre takes at the nominal speed.', gt=0
    )
    fuel_weight: float = setting(
        0.05, 'm/J', "Cost of a joule of the thrusters' energy.", ge=0, paper=0.0, sea_ice=4e-05
    )
    alpha: float = setting(
        3.0,
        'm/J',
        'Cost of a joule lost to ice.',
        ge=0,
        paper=120.0,
        full_scale=1.5e-4,
        plastic_ice=40.0,
        model_ice=10.0,
        sea_ice=0.0,
    )
    blow_weight: float = setting(
        0.05,
        'm',
        'Cost of meeting a floe one beam wide head-on. It goes as the fourth power of the force.',
        ge=0,
        paper=0.0,
        full_scale=1000.0,
        plastic_ice=10.0,
        model_ice=2.0,
        sea_ice=15000.0,
    )
    position_error: float = setting(
        0.03,
        'm',
        'Typical error of a gap to a floe, from tracking and perception.',
        gt=0,
        plastic_ice=0.02,
    )
    closing_error: float = setting(
        0.1,
        '',
        "By this share of the ship's speed a blow may be faster than foreseen.",
        ge=0,
        le=1,
        full_scale=0.2,
        sea_ice=0.1,
    )
    pinch_error: float = setting(
        0.0,
        '',
        "Error of a pushed floe's place, in its radii, by which it may be pinched. 0 ignores that.",
        ge=0,
        full_scale=1.0,
        sea_ice=0.0,
    )
    ice_breaks: bool = setting(
        False,
        '',
        'Whether the bow tilts floes, and they break at the strengths of `ice.*`.',
        plastic_ice=True,
        model_ice=True,
        sea_ice=True,
    )
    bank_weight: float = setting(
        8.0,
        '',
        'How many times more a load counts beside a bank, onto which the ice could throw the ship.',
        ge=0,
        paper=0.0,
        full_scale=0.0,
        plastic_ice=0.0,
        model_ice=0.0,
    )
    ice_motion: Literal['drifting', 'creeping'] = setting(
        'drifting',
        '',
        'Whether floes coast on after a push, or move only while they are pushed.',
        paper='creeping',
    )
    ice_at_banks: Literal['auto', 'stops', 'passes'] = setting(
        'auto', '', 'Whether the banks stop floes. With `auto` they stop those that drift.'
    )
    deflection: bool = setting(True, '', 'Whether drifting ice can throw the ship off its route.')
    peril_weight: float = setting(
        200.0, '', 'Detour worth a metre on which the ice may throw the ship onto a bank.', ge=0
    )
    chains: bool = setting(True, '', 'Whether a floe passes a push on to others and the banks.')
    drift: bool = setting(True, '', "Whether the floes' tracked velocities are used.")
    guided: bool = setting(True, '', "Whether the lattice's path is kept among the routes.")
    routes: int = setting(
        48, '', 'The most routes that are kept alive in the search.', ge=1, le=2000
    )
    effort: float = setting(
        8.0,
        '',
        'Work in one search, in millions of contact updates. Routes are dropped to fit.',
        gt=0,
        paper=24.0,
        full_scale=16.0,
    )
    arc_length: float = setting(0.5, 'm', 'Way made up the channel on one arc of a route.', gt=0)
    search_interval: float = setting(2.0, 'm', 'Way made between two searches.', ge=0, paper=1.0)
    step: float = setting(
        0.125, 'm', 'Way made in one step of the pushing model.', gt=0, paper=0.0625
    )
    hull_padding: float = setting(
        0.04,
        'm',
        'Added round the hull, for errors of tracking and perception.',
        ge=0,
        paper=0.02,
        full_scale=0.5,
        plastic_ice=0.02,
        model_ice=0.02,
    )
    floe_padding: float = setting(
        0.0,
        'm',
        'Added round each floe, so that no route counts on their just missing each other.',
        ge=0,
        paper=0.03,
    )
    curvature_share: float = setting(
        0.8,
        '',
        "Share of the ship's greatest curvature that a route may use.",
        gt=0,
        le=1,
        paper=1.0,
        sea_ice=0.6,
    )
    curvature_change: float = setting(
        0.7, '', 'Typical change of curvature between arcs, as a share of that.', gt=0, le=2
    )
    slack: float = setting(
        6.0,
        'm',
        'A route that costs this much more than the best is dropped.',
        gt=0,
        paper=12.0,
        full_scale=1000.0,
        plastic_ice=40.0,
        model_ice=20.0,
    )
    vary_speed: bool = setting(
        False,
        '',
        'Slow down before heavy contact, and make the time up in open water.',
        plastic_ice=True,
        model_ice=True,
        sea_ice=True,
    )
    time_allowance: float = setting(
        0.0,
        '',
        'With `vary_speed`, the passage may take this share longer.',
        ge=0,
        le=2,
        sea_ice=0.03,
    )
    force_limit: float = setting(
        0.0,
        'N',
        'The hull limit: go round, slow down or stop to keep blows under it. 0 for none.',
        ge=0,
    )
    limit_margin: float = setting(
        1.5, '', 'A blow may be this many times as hard as the worst that is foreseen.', ge=1
    )
    impact_time: float = setting(0.1, 's', 'Not used: a blow has the force of crushing.', gt=0)
