import pytest

from icenav_ros.study import results


def _rows(**losses):
    common = {'concentration': 0.3, 'outcome': 'goal'}
    return [
        common | {'navigator': name, 'seed': seed, 'energy_loss_j': loss, 'impulse_ns': 1.0}
        for name, values in losses.items()
        for seed, loss in enumerate(values)
    ]


@pytest.mark.parametrize(('count', 'is_chance'), [(5, True), (6, False)])  # p is 2 / 2^count
def test_the_winner_is_held_against_the_next_best(count, is_chance):
    energy, impulse = results.winners(
        _rows(straight=[8] * count, lattice=[4] * count, predictive=[1] * count)
    )
    assert energy.startswith('predictive lost the least energy: 0.25 of what the next, lattice,')
    assert energy.endswith('could be chance.') == is_chance
    assert impulse.endswith('and tied.')


def test_fields_that_only_some_sailed_are_counted_and_do_not_decide():
    rows = _rows(straight=[2, 2], lattice=[1, 1, 100])
    assert results.fields_sailed(rows) == (2, 3)
    assert results.winners(rows)[0].startswith('lattice lost')
