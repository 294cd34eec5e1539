"""How a correction of one income passes to another: who shares an income, and how far one moves with the other."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.surveys.records import Records
from incdist_cli.data.surveys.tax_units import is_shared

_RICHEST, _FEWEST = 0.05, 50  # the households on which the pass-through is estimated: this share, or this many
_LARGEST = 6  # members. Larger households count as of one size there.
_DOUBT = 0.05  # in carrying it past the richest in the survey
_RANGE = 0.3, 1.3

# Nobody has seen the missing rich's households. If a donor is made 1% richer, its other members gain about this many
# percent. It is 0 where the rich only under-report, and more where they are missing and marry their like.
_OTHERS, OTHERS_SD, MOST_OTHERS = 0.15, 0.2, 0.8
_MOST_SHIFT = 1.25  # of the other members' share, where a unit's income falls


def draw_others(count: int, rng: np.random.Generator) -> Floats:
    return rng.normal(_OTHERS, OTHERS_SD, count).clip(max=MOST_OTHERS)


def shift_within(lead: Floats, growth: Floats, others: Floats | float) -> Floats:
    """The factor on a member's share of a tax unit's income, when that income grows by the factor `growth`.

    The richest member takes most of the gain, and the others' incomes grow with the elasticity `others`.

    lead: as `Sharing` has it.
    """
    return np.asarray(lead - (lead - 1) * np.minimum(growth.clip(1e-6) ** (others - 1), _MOST_SHIFT)).clip(0)


def numbered(*keys: Floats | Integers) -> Integers:
    """The same number for rows that agree in all keys, rising with the last key."""
    order = np.lexsort(keys)
    found = np.zeros(order.size, np.int64)
    found[order[1:]] = np.cumsum(np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0))
    return found


def households_of(records: Records) -> Integers:
    """Each implicate has its own."""
    if records.tax_units:
        return records.tax_units.households
    if records.households is None:
        return np.arange(records.income.size)
    implicate = records.design.implicate
    return records.households if implicate is None else numbered(records.households, implicate)


def _leads(income: Floats, group: Integers) -> Floats:
    positive = np.fmax(income, 0)
    order = np.lexsort((positive, group))
    richest = order[np.append(np.diff(group[order]) > 0, True)]
    lead = np.zeros(income.size)
    lead[richest] = np.divide(
        np.bincount(group, positive), positive[richest], out=np.ones(richest.size), where=positive[richest] > 0
    )
    return lead


class Sharing(NamedTuple):
    """The rows whose comparable incomes make up one income: a household, unless its members' incomes differ.

    Those who file one return are always in one group.
    """

    group: Integers  # by row
    totals: Floats  # by row: its group's positive comparable incomes
    # By row. Where members have incomes of their own, it is their sum over the richest one's, and 0 for the others.
    # Where they share one, it is 1.
    lead: Floats | float = 1.0

    @property
    def leads(self) -> Floats:
        """`lead`, for each row."""
        return np.broadcast_to(self.lead, self.group.shape)

    @staticmethod
    def of(records: Records) -> "Sharing":
        assert records.comparable is not None
        households = households_of(records)
        group = numbered(np.nan_to_num(records.income), households)
        if records.tax_units:
            incomes = np.bincount(households[np.unique(group, return_index=True)[1]])
            group = numbered(np.where(incomes[households] > 1, records.tax_units.of_row, -1), households)
        totals = np.asarray(np.bincount(group, np.fmax(records.comparable, 0))[group], float)
        has_own_incomes = records.tax_units and not is_shared(records.income, group)
        return Sharing(group, totals, _leads(records.income, group) if has_own_incomes else 1.0)


class PassThrough(NamedTuple):
    """If a household's comparable income rises by 1%, its income rises by this many percent."""

    value: float
    error: float

    @staticmethod
    def estimate(records: Records, sharing: Sharing) -> "PassThrough":
        """The slope of log income on log comparable income, among the households with the most of the latter.

        Only households of one size are compared with each other, since a correction leaves their sizes as they are.
        """
        rows = np.flatnonzero(sharing.leads > 0)
        rows = rows[np.unique(sharing.group[rows], return_index=True)[1]]
        income = records.income * sharing.lead
        rows = rows[records.known[rows] & (income[rows] > 0) & (sharing.totals[rows] > 0)]
        rows = rows[np.argsort(-sharing.totals[rows], kind="stable")[: max(_FEWEST, round(_RICHEST * rows.size))]]
        members = np.bincount(sharing.group, np.broadcast_to(np.fmax(records.members, 1), income.shape))
        size = np.unique(members[sharing.group[rows]].round().clip(max=_LARGEST), return_inverse=True)[1]
        x, y = (np.log(own[rows]) for own in (sharing.totals, income))
        x, y = (own - (np.bincount(size, own) / np.bincount(size))[size] for own in (x, y))
        if rows.size < 3 or not np.ptp(x) > 1e-12:
            return PassThrough(math.nan, math.nan)
        slope = float(x @ y / (x @ x))
        return PassThrough(slope, math.hypot(float(np.linalg.norm(x * (y - slope * x)) / (x @ x)), _DOUBT))

    @property
    def is_plausible(self) -> bool:
        return _RANGE[0] < self.value < _RANGE[1]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return (self.value + self.error * rng.standard_normal(count)).clip(0)
