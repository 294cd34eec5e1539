import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from incdist_cli.data.tables.tax_table import TaxFigure
from incdist_cli.distributions.class_table import LOWER, MEAN, UPPER, tables_of
from incdist_cli.likelihoods import table_drift
from incdist_cli.likelihoods.table_drift import Heights
from incdist_cli.models.flexible.borrowed import moved
from incdist_cli.spec.batch import CarrySpec

SETTINGS = CarrySpec(drift=0.05, noise=0.03)


def heights(time, factor=0.0, ranks=(0.9, 0.99, 0.999)):
    depths = -np.log1p(-np.array(ranks))
    values = np.exp(0.5 * depths + factor * table_drift.movement(depths))
    return Heights(str(time), time, [TaxFigure("threshold", rank, rank, value) for rank, value in zip(ranks, values)])


def test_the_errors_are_those_of_a_simulated_walk():
    rng, times = np.random.default_rng(0), np.array([0, 1, 4])
    walks = np.cumsum(rng.normal(0, SETTINGS.drift, (200_000, 9)), axis=1) + rng.normal(0, SETTINGS.noise, (200_000, 9))
    carried = {time: table_drift.carry_to(time, list(map(heights, times)), SETTINGS) for time in (2, 6, 8)}
    errors = {time: walks[:, time] - walks[:, times] @ own.weights for time, own in carried.items()}
    for time, own in carried.items():
        assert table_drift.spread(own) / own.scale == pytest.approx(errors[time].std(), rel=0.01)
        best = np.linalg.lstsq(walks[:, times[1:]] - walks[:, :1], walks[:, time] - walks[:, 0], rcond=None)[0]
        assert own.weights[1:] == pytest.approx(best, abs=0.01)
    wanted = np.corrcoef(errors[6], errors[8])[0, 1]
    assert table_drift.correlation(carried[6], carried[8], 2) == pytest.approx(wanted, abs=0.01)


def test_a_series_that_moves_much_gets_wider_errors_than_a_steady_one():
    steady, restless = ([heights(time, size * (-1) ** time) for time in range(6)] for size in (0.0, 0.15))
    assert table_drift.carry_to(7, steady, SETTINGS).scale < 1 < 2 < table_drift.carry_to(7, restless, SETTINGS).scale


def test_tables_at_other_ranks_are_carried_as_the_same_curve():
    carried = table_drift.carry_to(1, [heights(0), heights(3, ranks=(0.93, 0.98, 0.995))], SETTINGS)
    assert [figure[-1] for figure in carried.figures] == pytest.approx(
        [one.value for one in heights(0).figures], rel=1e-5
    )


@given(st.floats(-0.7, 0.7))
def test_a_moved_top_stays_in_order_and_its_99th_percentile_moves_as_stated(move):
    above = np.array([1, 0.25, 0.1, 0.03, 0.01, 0.001])
    lower = 100 * above**-1.0
    upper = np.append(lower[1:], np.inf)
    mean = np.append(np.sqrt(lower * upper)[:-1], 2 * lower[-1])
    (found,) = moved(
        tables_of(-np.diff(above, append=0)[None], lower[None], upper[None], mean[None]), 1, np.array([move])
    )
    assert np.all(found[LOWER] < found[MEAN]) and np.all(found[MEAN] < found[UPPER])
    assert found[LOWER, [2, 4]] == pytest.approx(lower[[2, 4]] * [1, np.exp(move)])
