import numpy as np
import pytest

from icenav_ros.study.statistics import paired, ratio_statistics


def test_the_two_kinds_of_ratio_differ_as_defined():
    found = ratio_statistics(np.array([1.0, 30.0, 2.0]), np.array([10.0, 20.0, 0.0]))
    assert found['mean_of_ratios'] == pytest.approx((0.1 + 1.5) / 2)
    assert found['ratio_of_sums'] == pytest.approx(33 / 30)
    assert (found['pairs'], found['wins'], found['worst_ratio']) == (3, 1, 1.5)


def test_resampling_keeps_pairs_together():
    baselines = np.random.default_rng(0).lognormal(size=30)
    found = ratio_statistics(0.4 * baselines, baselines)
    assert found['ratio_of_sums_interval'] == pytest.approx([0.4, 0.4])


def test_the_interval_of_a_mean_is_that_of_normal_theory():
    values = np.random.default_rng(1).normal(5, 1, size=200)
    reach = 1.96 * values.std() / np.sqrt(len(values))
    found = ratio_statistics(values, np.ones(len(values)))['mean_of_ratios_interval']
    assert found == pytest.approx([values.mean() - reach, values.mean() + reach], abs=0.01)


@pytest.mark.parametrize('count', [0, 1, 5])
def test_open_water_gives_no_ratio_rather_than_nan(count):
    found = ratio_statistics(np.zeros(count), np.zeros(count))
    assert {found[key] for key in found if key not in ('pairs', 'wins')} == {None}


def test_only_fields_that_both_crossed_are_paired():
    keys = ('concentration', 'seed', 'navigator', 'outcome', 'impulse_ns')
    rows = [
        dict(zip(keys, values, strict=True))
        for values in [
            (0.2, 1, 'lattice', 'goal', 3),
            (0.3, 1, 'straight', 'goal', 50),
            (0.2, 0, 'straight', 'goal', 10),
            (0.2, 0, 'lattice', 'stuck', 1),
            (0.2, 1, 'straight', 'goal', 20),
        ]
    ]
    values, baselines = paired(rows, 'lattice', 'straight', 'impulse_ns')
    assert (values.tolist(), baselines.tolist()) == ([3], [20])
