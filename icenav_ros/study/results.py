"""A study's results as CSV, JSON and an HTML report, with verdicts by the two-sided sign test."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from scipy.stats import binomtest

from icenav_ros.study import charts
from icenav_ros.study.campaign import FORMAT_VERSION, Row, StudyFolder
from icenav_ros.study.entrants import changes_of
from icenav_ros.study.pages import Picture, write_page
from icenav_ros.study.runs import curves
from icenav_ros.study.runs.export import write_rows
from icenav_ros.study.runs.logs import study_log
from icenav_ros.study.runs.page import Presentation, lines_of, sweep_pictures, write_report
from icenav_ros.study.statistics import compare, navigators_in, paired, summarise
from icenav_ros.world.files.output import write_json

FEW_FIELDS = 10  # with fewer, a bootstrap interval misses the truth far more often than it claims
_LEAST = {'energy_loss_j': 'lost the least energy', 'impulse_ns': 'met the least impulse'}
_SIGNIFICANCE = 0.05


def write_results(folder: StudyFolder, figures: str = '') -> dict[str, Any]:
    """Write the files for all trials in a folder, and return the summary."""
    setup = folder.setup
    rows = [folder.rows[trial] for trial in sorted(folder.rows)]
    tables = {'summary': summarise(rows), 'comparisons': compare(rows)}
    trials = [_without(row, 'track', 'blows', 'series', 'format_version') for row in rows]
    write_rows(folder.path / 'trials.csv', trials)
    write_json(folder.path / 'study.json', {**setup.to_document(), **tables, 'trials': trials})
    failures = [row for row in rows if row['outcome'] != 'goal']
    counts = {'trials': len(rows), 'failed': len(failures)}
    summary = {'format_version': FORMAT_VERSION, 'preset': setup.preset, **counts, **tables}
    page, navigators = folder.path / 'report.html', navigators_in(rows)
    logs = (
        [study_log(folder.path.resolve().name, setup, rows)]
        if any('track' in row for row in rows)
        else []
    )
    if logs and all(run.kind != 'cross' for run in logs[0].runs):  # so no navigator was tried
        report = write_report(page, logs, Presentation(figures=figures))
        return summary | {key: report[key] for key in ('points', 'capability')}
    write_page(
        page,
        'study.html',
        figures=figures,
        **sweep_pictures(curves.points(lines_of(logs[0])) if logs else []),
        **tables,
        preset=setup.preset,
        settings=setup.settings.flat(),
        navigators=navigators,
        trials=len(rows),
        failures=failures,
        colours=charts.colours_in(rows),
        fields=fields_sailed(rows),
        has_own_fields=has_own_fields(rows),
        winners=winners(rows),
        few_fields=FEW_FIELDS,
        violins=Picture('loads', partial(charts.violins, rows)) if len(navigators) > 1 else None,
        masses=Picture('masses', partial(charts.mass_densities, rows)),
        tracks=charts.sample_tracks(setup, rows),
    )
    return summary


def _without(row: Row, *keys: str) -> Row:
    return {key: value for key, value in row.items() if key not in keys}


def fields_sailed(rows: Sequence[Row]) -> tuple[int, int]:
    """Return how many fields every navigator was tried on, and how many any was."""
    each = [
        {
            (row['concentration'], row.get('field', ''), row['seed'])
            for row in rows
            if row['navigator'] == name
        }
        for name in navigators_in(rows)
    ]
    return len(set.intersection(*each)), len(set.union(*each))


def has_own_fields(rows: Sequence[Row]) -> bool:
    """Whether some variant changes settings from which its fields may be generated."""
    names = {name for row in rows if not row.get('field') for name in changes_of(row['navigator'])}
    return any(name.startswith(('simulation.', 'vessel.')) for name in names)


def winners(rows: Sequence[Row]) -> list[str]:
    """Return for each load who had the least of it, by the ratio of sums against each rival."""
    return [_winner(rows, metric) for metric in _LEAST] if len(navigators_in(rows)) > 1 else []


def _winner(rows: Sequence[Row], metric: str) -> str:
    names = navigators_in(rows)
    pairs = {
        name: {other: paired(rows, name, other, metric) for other in names if other != name}
        for name in names
    }
    best = [
        name
        for name in names
        if all(len(own) and own.sum() <= theirs.sum() for own, theirs in pairs[name].values())
    ]
    if len(best) > 1:
        return f'{" and ".join(best)} {_LEAST[metric]}, and tied.'
    if not best:
        return f'No navigator {_LEAST[metric]} against every other, on fields that both crossed.'
    ratios = {
        other: own.sum() / (theirs.sum() or 1) for other, (own, theirs) in pairs[best[0]].items()
    }
    rival = max(ratios, key=ratios.__getitem__)
    own, theirs = pairs[best[0]][rival]
    wins, decided = int((own < theirs).sum()), int((own != theirs).sum())
    is_clear = 2 * wins > decided and binomtest(wins, decided).pvalue < _SIGNIFICANCE
    return (
        f'{best[0]} {_LEAST[metric]}: {ratios[rival]:.2f} of what the next, {rival}, did, and less '
        f'on {wins} of the {len(own)} fields that both crossed.'
    ) + ' That could be chance.' * (not is_clear)
