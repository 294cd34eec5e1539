"""A flexible run's correction, put on the survey's rows.

Rows below the curve keep their incomes. Above, each takes the slice of the population that its rank stands for: that
slice's share as its weight, and its mean as its income. Copies of the richest rows fill the rest of the top.
"""

from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.distributions.class_table import SHARE, START
from incdist_cli.imputation.correctors import Corrector
from incdist_cli.imputation.missing_rich import ADDED, CENSORED, DONORS, FITTED, LEFT_OUT, Corrected, slice_means
from incdist_cli.indicators.of_classes import ClassDistribution
from incdist_cli.models.flexible.households import Sharing, households_of, numbered, shift_within
from incdist_cli.models.flexible.priors import FlexiblePrior
from incdist_cli.models.flexible.ranks import population_ranks
from incdist_cli.models.flexible.sketch import Sketch
from incdist_cli.models.flexible.stored import FlexibleFit

_HANDED_OVER = 0.25  # of the donors' weight goes to their copies, even where nobody is missing
_FILE_SLICES, _SHARED_SLICES = 150, 60


def _thinning(count: int) -> Floats:
    """Shares of the added top: equal at first, and ever thinner toward the very top."""
    return -np.diff(np.append((1 - np.arange(count) / count) ** 1.5, 0))


class _Units(NamedTuple):
    """One draw's correction. A unit is the rows of one household that have the same modelled income."""

    factors: Floats  # of their weights
    values: Floats
    donors: Integers  # the unit that each copy is of
    copy_factors: Floats
    copy_values: Floats


class FlexibleCorrector(Corrector):
    copies_rows = True

    def __init__(self, fit: FlexibleFit, survey: Survey) -> None:
        records = survey.records
        assert records
        self._fit, self._survey, self._records = fit, survey, records
        sketch = Sketch(survey, FlexiblePrior(fit.spec, survey.scale()).anchor)
        rows, self._households = sketch.rows, households_of(records)
        self._index, self._concept = rows.index, rows.concept
        # Equal incomes take their ranks by chance.
        order = np.random.default_rng(fit.spec.sampler.seed).permutation(self._households.max() + 1)
        own = numbered(order[self._households[rows.index]], rows.income)
        self._unit = np.full(records.income.size, -1)
        self._unit[rows.index] = own
        self._firsts = np.unique(own, return_index=True)[1]
        self._values, self._body = rows.income[self._firsts], len(sketch.body.places) - 1
        self._top = int(np.sum(self._firsts < sketch.top.places[0]))
        self._class = np.searchsorted(sketch.body.places, self._firsts[: self._top], "right") - 1
        self._sharing = Sharing.of(records) if fit.is_carried else None
        # The rows that change weight together, and the richest unit among them.
        self._family = self._households if fit.is_carried else self._unit + 1
        self._head = np.full(self._family.max() + 1, -1)
        np.maximum.at(self._head, self._family, self._unit)
        self._members = np.flatnonzero(survey.used)[np.argsort(self._family[survey.used], kind="stable")]

    def _units(self, draw: int, weights: Floats, shared: bool, rng: np.random.Generator) -> _Units:
        """With `shared`, every donor has a part in every slice of the added top. Otherwise a slice has one donor."""
        true, seen = (self._fit.tables(np.array([draw]), observed, True) for observed in (False, True))
        own = (weights * self._concept.weight / self._records.weight)[self._index]
        given = np.bincount(self._unit[self._index], own) + 1e-300
        given /= given.sum()
        top, count = self._top, min(DONORS * self._concept.copies, (given.size - self._top) // 2)
        shares = given[:top] * (true[0, SHARE, self._class] / seen[0, SHARE, self._class].clip(1e-300))
        kept = np.append(given[top:-count], given[-count:] * (1 - _HANDED_OVER))
        edges = population_ranks(true, seen, self._body, np.append(0, np.cumsum(kept)) / given[top:].sum())[0]
        shares = np.append(shares * true[0, START, self._body] / shares.sum(), np.diff(edges))
        population, parts = ClassDistribution(true[0]), _thinning(_SHARED_SLICES if shared else _FILE_SLICES)
        values = np.append(self._values[:top], slice_means(population, edges[0], edges[-1], np.diff(edges)))
        rich, chances = slice_means(population, edges[-1], 1.0, parts), given[-count:] / given[-count:].sum()
        if shared:
            donors, rich, parts = (
                np.tile(np.arange(count), parts.size),
                np.repeat(rich, count),
                np.outer(parts, chances).ravel(),
            )
        else:
            picks = rng.permutation((np.arange(parts.size) + rng.random()) / parts.size)
            donors = np.cumsum(chances).searchsorted(picks).clip(max=count - 1)
        donors += given.size - count
        return _Units(shares / given, values, donors, (1 - edges[-1]) * parts / given[donors], rich)

    def _copied(self, donors: Integers) -> tuple[Integers, Integers]:
        """The rows that are copied with each donor, and the copy that each belongs to."""
        families, known = self._family[self._index[self._firsts[donors]]], self._family[self._members]
        first, sizes = (
            known.searchsorted(families),
            known.searchsorted(families, "right") - known.searchsorted(families),
        )
        copy = np.repeat(np.arange(donors.size), sizes)
        return self._members[first[copy] + np.arange(copy.size) - (np.cumsum(sizes) - sizes)[copy]], copy

    @np.errstate(all="ignore")
    def _correct(self, draw: int, weights: Floats, shared: bool, rng: np.random.Generator) -> Corrected:
        units, used, unit = self._units(draw, weights, shared, rng), self._survey.used, self._unit
        copied, copy = self._copied(units.donors)
        head = self._head[self._family]
        factors = np.where(head >= 0, units.factors[head], np.median(units.factors[: self._top]))
        weight = np.append(weights * factors, weights[copied] * units.copy_factors[copy])
        counted = np.append(used, np.ones(copy.size, bool))
        weight = np.where(counted, weight * weights[used].sum() / weight[counted].sum(), np.append(weights, copy))

        own = np.where(unit >= self._top, units.values[unit], self._records.taxed.values)
        is_donor = unit[copied] == units.donors[copy]
        others = self._fit.column("other_members")[draw] if self._sharing else 0.0
        growth = units.copy_values / self._values[units.donors].mean()
        rise = growth**others
        values = np.append(own, np.where(is_donor, units.copy_values[copy], own[copied] * rise[copy]))
        status = np.append(np.where(used, FITTED, LEFT_OUT), np.full(copy.size, ADDED))
        if not (sharing := self._sharing):
            status[: used.size][used & (self._records.income >= (self._survey.top_code or np.inf) * (1 - 1e-7))] = (
                CENSORED
            )
            return Corrected(values, weight, status, copied, copy + 1)
        rows = np.append(np.arange(used.size), copied)
        group = np.append(sharing.group, sharing.group.size + numbered(sharing.group[copied], copy))
        change = np.nan_to_num(np.bincount(group, np.fmax(values, 0))[group] / sharing.totals[rows], nan=1.0)
        income = self._records.income[rows]
        shift = np.append(
            shift_within(sharing.leads, change[: used.size], 0.0),
            shift_within(sharing.leads[copied], growth[copy], others),
        )
        factors = change ** self._fit.column("pass_through")[draw] * shift
        income = np.where(counted & (income > 0), income * factors, income)
        return Corrected(income, weight, status, copied, copy + 1, values)

    def version(self, draw: int, rng: np.random.Generator) -> Corrected:
        return self._correct(draw, self._records.weight, False, rng)

    def shared_out(self, draw: int, weights: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Integers]:
        version = self._correct(draw, weights, True, rng)
        kept = (version.status != LEFT_OUT) & (version.weight > 0)
        rows = np.append(np.arange(weights.size), version.donors)
        return version.income[kept], version.weight[kept] / version.weight[kept].sum(), rows[kept]
