"""Draws of a change between two waves that were fitted apart, although their tax tables' errors are largely the same.

Each wave's draws say how far its table lies from its population. Paired at random, the two would differ in that as much
as two unrelated tables do, and the change would count the doubt twice. So the pairs are conditioned on the two errors
differing no more than those of one series do. That is done by regression, which is exact for normal draws.
"""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.likelihoods import table_drift, table_errors
from incdist_cli.store.contents import FitContents
from incdist_cli.store.tables import GAP_AT, MOVE

_FEWEST_DRAWS = 20  # for each rank that is regressed on


class Side(NamedTuple):
    """A wave's run, and the draw that it gives to each pair."""

    run: FitContents
    draws: Integers

    def column(self, name: str) -> Floats:
        table = self.run.tables["tax_errors"]
        return np.asarray(table[name].to_numpy()[table["draw"].to_numpy().searchsorted(self.draws)], float)


def _shared_concept(changes: Floats, first: Side, last: Side, years: float) -> Floats:
    before, after = first.run.tables["tax_errors"], last.run.resolved.tax_table
    names = [name for name in before.column_names if name.startswith(GAP_AT)]
    names = [name for name in names if name in last.run.tables["tax_errors"].column_names]
    if not names or len(changes) < _FEWEST_DRAWS * len(names):
        return changes
    assert after
    ranks = [float(name.removeprefix(GAP_AT)) for name in names]
    allowed = table_errors.change_covariance(ranks, after.concept or "near", after.error, abs(years))
    apart = np.column_stack([last.column(name) - first.column(name) for name in names])
    centred = apart - apart.mean(axis=0)
    gain = np.linalg.solve(centred.T @ centred / len(apart) + allowed, centred.T @ changes / len(apart))
    wanted = np.random.default_rng(0).standard_normal(apart.shape) @ np.linalg.cholesky(allowed).T
    return np.asarray(changes + (wanted - apart) @ gain)


def _shared_carrying(changes: Floats, first: Side, last: Side, years: float) -> Floats:
    """Two waves that borrow from the same tables are off by much the same."""
    before, after = (side.run.resolved.tax_table and side.run.resolved.tax_table.carried for side in (first, last))
    if not (before and after):
        return changes
    scores = [(moves := side.column(MOVE)) / moves.std() for side in (first, last)]
    slopes = np.linalg.lstsq(np.column_stack([*scores, np.ones(len(changes))]), changes, rcond=None)[0]
    alike = table_drift.correlation(before, after, years)
    return np.asarray(changes + np.outer(alike * scores[0] + (math.sqrt(1 - alike**2) - 1) * scores[1], slopes[1]))


def jointly(changes: Floats, first: Side, last: Side, years: float) -> Floats:
    """Turn draws of changes that take two waves as unrelated into those that take them as one series.

    changes: by pair of draws and by figure.
    years: from the first wave to the last.
    """
    exists = np.isfinite(changes).all(axis=0)
    joint = changes.copy()
    joint[:, exists] = _shared_carrying(_shared_concept(changes[:, exists], first, last, years), first, last, years)
    return joint
