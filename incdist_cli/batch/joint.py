"""Draws of a change between two waves that were fitted apart, although their tax tables' errors are largely the same.

Each wave's draws say how far its table lies from its population. Paired at random, the two would differ in that as much
as two unrelated tables do, and the change would count the doubt twice. So the pairs are conditioned on the two errors
differing no more than those of one series do. That is done by regression, which is exact for normal draws.
"""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.batch.jumps import find_jump, gaps_of
from incdist_cli.likelihoods import table_drift, table_errors
from incdist_cli.spec.batch import CarrySpec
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


def _gaps(first: FitContents, last: FitContents, years: float) -> tuple[list[str], Floats]:
    """The columns of tax_errors.parquet that both runs have, and the covariance that one series allows their change."""
    names = [name for name in first.tables["tax_errors"].column_names if name.startswith(GAP_AT)]
    names = [name for name in names if name in last.tables["tax_errors"].column_names]
    table = last.resolved.tax_table
    if not (names and table):
        return [], np.zeros((0, 0))
    ranks = [float(name.removeprefix(GAP_AT)) for name in names]
    of_levels = sum(run.record.tax_table.level_error**2 for run in (first, last) if run.record.tax_table)
    return names, table_errors.change_covariance(ranks, table.concept or "near", table.error, abs(years)) + of_levels


def are_alike(first: FitContents, last: FitContents, years: float) -> bool:
    """Whether two waves' tables may share their errors: they are declared alike, and their gaps do not jump."""
    declared = [(own.concept, own.unit, own.comparable) for run in (first, last) if (own := run.resolved.tax_table)]
    if len(set(declared)) > 1:
        return False
    shares_errors = any(name.startswith(GAP_AT) for name in last.tables["tax_errors"].column_names)
    return not (shares_errors and find_jump(gaps_of(first), gaps_of(last), years, CarrySpec()))


def _shared_concept(changes: Floats, first: Side, last: Side, years: float) -> Floats:
    names, allowed = _gaps(first.run, last.run, years)
    if not names or len(changes) < _FEWEST_DRAWS * len(names):
        return changes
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
