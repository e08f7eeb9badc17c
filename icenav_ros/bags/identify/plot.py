"""Measured against predicted motion, on the stretches that were left out of the fit."""

import numpy as np
from matplotlib.figure import Figure

from icenav_ros.bags.identify.findings import Findings
from icenav_ros.study.palette import INK, colour_of

_LABELS = 'surge, m/s', 'sway, m/s', 'yaw rate, rad/s'


def comparison(findings: Findings) -> Figure:
    """Return a row of panels for each axis, and a column for each stretch."""
    samples, figure = findings.samples, Figure(figsize=(11, 6.5), dpi=120, layout='constrained')
    grid = figure.subplots(3, len(findings.held_out), sharex='col', sharey='row')
    for axis, row in enumerate(grid):
        for panel, stretch in zip(row, findings.held_out, strict=True):
            times = np.arange(stretch.start, stretch.stop) * samples.dt
            predicted = np.where(samples.is_usable[axis], findings.predicted[axis], np.nan)
            panel.plot(times, samples.nu[axis, stretch], color=INK, linewidth=1, label='measured')
            panel.plot(times, predicted[stretch], '--', color=colour_of('track'), label='predicted')
            panel.grid(alpha=0.25)
        row[0].set_ylabel(f'{_LABELS[axis]}\n{findings.explained[axis]:.0%} explained')
    figure.supxlabel('time in the run, s', fontsize=10)
    figure.suptitle('Predicted from thrust alone, on data left out of the fit', x=0.01, ha='left')
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc='outside lower right', ncols=2)
    return figure
