"""The pictures of a study's report, each as the bytes of a PNG file."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.stats import gaussian_kde

from icenav_ros.study.campaign import Row, Setup
from icenav_ros.study.pages import new_chart
from icenav_ros.study.plots import ChannelPlot, colour_of, png_of
from icenav_ros.study.statistics import by_concentration, masses_hit, navigators_in, paired, ratios
from icenav_ros.world.arrays import Floats


def violins(rows: Sequence[Row]) -> bytes:
    """Draw the loads of each navigator, field by field, as ratios to those of the simplest."""
    baseline, *names = navigators_in(rows)
    groups = by_concentration(rows)
    figure, panels = new_chart(1, 2, height=4)
    metrics = {'impulse_ns': 'summed impulse', 'energy_loss_j': 'energy loss'}
    width = 0.8 / len(names)
    for panel, (metric, label) in zip(panels, metrics.items(), strict=True):
        for slot, group in enumerate(groups.values()):
            for place, name in enumerate(names):
                position = slot + (place - (len(names) - 1) / 2) * width
                values = ratios(*paired(group, name, baseline, metric))
                _violin(panel, values, position, width, colour_of(name))
        panel.axhline(1, color=colour_of(baseline), linestyle='--', linewidth=1)
        panel.set_xticks(range(len(groups)), [f'{each:g}' for each in groups])
        panel.set(xlabel='ice concentration', ylabel=f'{label} / {baseline}', ylim=(0, None))
    _legend(figure, names)
    return png_of(figure)


def mass_densities(rows: Sequence[Row]) -> bytes:
    """Draw how the masses of the floes that each navigator hit are spread."""
    groups = by_concentration(rows)
    columns = min(len(groups), 4)
    lines = math.ceil(len(groups) / columns)
    figure, panels = new_chart(lines, columns, height=0.3 + 2.8 * lines)
    for panel, (concentration, group) in zip(panels, groups.items(), strict=False):
        panel.set(title=f'concentration {concentration:g}', xlabel='mass of floe hit (kg)')
        everything = masses_hit(group)
        for name in navigators_in(group):
            masses = masses_hit([row for row in group if row['navigator'] == name])
            if _is_spread(masses):
                grid = np.linspace(0, 1.1 * np.percentile(everything, 99), 200)
                density = gaussian_kde(masses)
                # Mirrored at zero, so that no probability leaks to negative masses.
                panel.plot(grid, density(grid) + density(-grid), color=colour_of(name))
                panel.axvline(masses.mean(), color=colour_of(name), linestyle=':')
        panel.set(xlim=(0, None), ylim=(0, None))
    for panel in panels[len(groups) :]:
        panel.set_visible(False)
    panels[0].set_ylabel('density (1/kg)')
    _legend(figure, navigators_in(rows))
    return png_of(figure)


def sample_tracks(setup: Setup, rows: Sequence[Row]) -> list[bytes]:
    """Draw every navigator's track across the first field of each concentration."""
    pictures = []
    for concentration, group in by_concentration([row for row in rows if 'track' in row]).items():
        seed = min(row['seed'] for row in group)
        tracks = {row['navigator']: np.array(row['track']) for row in group if row['seed'] == seed}
        field = setup.field(concentration, seed)
        plot = ChannelPlot(field, f'concentration {concentration:g}, seed {seed}')
        plot.add_floes(field.floes)
        for name in navigators_in(group):
            if name in tracks:
                plot.add_track(tracks[name][:, 1:], name)
        plot.add_ship(setup.settings.vessel.hull(), field.start)
        pictures.append(plot.png())
    return pictures


def _violin(panel: Axes, values: Floats, position: float, width: float, colour: str) -> None:
    if _is_spread(values):
        parts: Any = panel.violinplot([values], [position], widths=0.9 * width, showextrema=False)
        parts['bodies'][0].set(facecolor=colour, alpha=0.35)
    if len(values):
        jitter = np.linspace(-0.1, 0.1, len(values) + 2)[1:-1] * width
        panel.scatter(position + jitter, values, s=5, color=colour, linewidths=0)
        panel.hlines(np.median(values), position - width / 4, position + width / 4, color='#22313f')
        panel.plot(position, values.mean(), 'D', color='white', markeredgecolor='#22313f', ms=5)


def _is_spread(values: Floats) -> bool:
    return len(values) > 2 and bool(np.ptp(values) > 1e-9 * values.max())


def _legend(figure: Figure, names: Sequence[str]) -> None:
    handles = [Patch(color=colour_of(name), label=name) for name in names]
    figure.legend(handles=handles, loc='outside upper right', ncols=len(names), frameon=False)
