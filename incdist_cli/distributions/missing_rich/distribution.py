"""One distribution, for Python: a model's population at given values, or what a survey would see of it."""

import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.missing_rich import base as blocks
from incdist_cli.distributions.missing_rich import observed
from incdist_cli.distributions.missing_rich.model import IncomeModel, assign
from incdist_cli.distributions.missing_rich.table import MOST_PIECES, PIECE, at_rank, has_mean, tabulate
from incdist_cli.distributions.populations import ModelPopulations, populations
from incdist_cli.errors import SpecError
from incdist_cli.numerics.jit import routine
from incdist_cli.numerics.lanes import WIDTH, load, store
from incdist_cli.numerics.pointers import new_record


@routine
def _set_up(model: Record, places: Record, row: Floats, as_observed: bool, table: Record) -> tuple[int, bool]:
    if not assign(model, places, row):
        return 0, False
    return tabulate(model, as_observed, table), has_mean(model, as_observed)


@routine
def _read_ranks(table: Record, ranks: Floats) -> Floats:
    out = np.empty((2, ranks.size))
    for i in range(ranks.size):
        out[0, i], out[1, i] = at_rank(table, ranks[i])
    return out


@routine
def _follow(model: Record, u: Floats) -> Floats:
    out = np.empty((5, u.size))
    for i in range(0, u.size, WIDTH):
        s = blocks.correct(model, load(u[i:]))
        store(out[0, i:], s)
        store(out[1, i:], blocks.true_income(model, s))
        store(out[2, i:], blocks.log_response(model, s))
        store(out[3, i:], families.log_tails(model.family, s)[0])
        store(out[4, i:], observed.log_numerator(model, load(u[i:])))
    return out


@routine
def _log_ranks(model: Record, u: Floats) -> Floats:
    out = np.empty(u.size)
    for i in range(u.size):
        out[i] = observed.log_tails(model, u[i])[0]
    return out


class Distribution:
    """Arguments are positive incomes, or ranks strictly between 0 and 1. Results have their shape."""

    is_smooth = True

    def __init__(self, model: IncomeModel, values: Mapping[str, float], as_observed: bool = True) -> None:
        self._model, self._record = model, new_record(blocks.MODEL)
        self._record.base[0] = model.record
        table, self._row, self._as_observed = np.zeros(MOST_PIECES, PIECE), model.row(values), as_observed
        count, finite = _set_up(self._record, model.places, self._row, as_observed, table)
        if not count:
            raise SpecError("parameters", "no distribution has these values.")
        self._table, self._unit = table[:count], math.exp(self._record["family"]["centre"])
        self.mean = self._unit * float(self._table[-1]["income_end"]) if finite else math.inf

    def quantile(self, rank: ArrayLike) -> Floats:
        return np.asarray(self._unit * np.exp(self._at(rank)[0]))

    def income_below(self, rank: ArrayLike) -> Floats:
        """The generalized Lorenz curve, where the mean is finite."""
        return np.asarray(self._unit * self._at(rank)[1] if self.mean < math.inf else np.full(np.shape(rank), np.nan))

    def lorenz(self, rank: ArrayLike) -> Floats:
        return self.income_below(rank) / self.mean

    def pdf(self, income: ArrayLike) -> Floats:
        """Of reported incomes, as is `cdf`. Without blocks those are the family's."""
        s, *_, log_density = self._behind(income)
        density = np.exp(log_density - self._record["log_responding"]) / income
        return np.where(s <= self._record["ceiling"], density, 0.0)

    def cdf(self, income: ArrayLike) -> Floats:
        return np.exp(_log_ranks(self._record, np.log(np.ravel(income), dtype=float))).reshape(np.shape(income))

    def moment(self, order: float) -> float:
        """Of the family."""
        family = self._record["family"]
        if not -family["lower_index"] < order < family["upper_index"]:
            return math.inf
        return math.exp(self._model.family.log_moment(order, *family["values"][: len(self._model.family.slots)]))

    @functools.cached_property
    def population(self) -> ModelPopulations:
        """As the indicators' formulas see it. Each of its values is an array of one."""
        return next(populations(self._model, self._row[None], self._as_observed))

    def correct(self, income: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """For reported incomes: the true ones, their relative chances to respond, and their population ranks."""
        true, chance, rank = np.exp(self._behind(income)[1:4])
        return true, chance, rank

    @property
    def missing(self) -> float:
        """The share at the top of whom nobody responds."""
        return float(self._record["missing"])

    @property
    def has_unseen_top(self) -> bool:
        """Whether those above a sample's largest income matter more than in a sample of true incomes."""
        return bool(self._record["upper_decay"] > 0 or self._record["reporting"]["replace"])

    @property
    def responding(self) -> float:
        """The population's mean relative chance to respond."""
        return math.exp(self._record["log_responding"])

    def _at(self, rank: ArrayLike) -> Floats:
        return _read_ranks(self._table, np.ravel(rank).astype(float)).reshape(2, *np.shape(rank))

    def _behind(self, income: ArrayLike) -> Floats:
        u = np.log(np.ravel(income), dtype=float)
        padded = np.resize(u, -(-u.size // WIDTH) * WIDTH)
        return _follow(self._record, padded)[:, : u.size].reshape(5, *np.shape(income))
