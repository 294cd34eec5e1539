"""What changed from one wave to another: each indicator, incomes along the distribution, and dominance."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import special

from incdist_cli.arrays import Floats, Integers
from incdist_cli.batch.changes import shuffled
from incdist_cli.direct.curves import CURVES, points
from incdist_cli.direct.design import Clusters, Design, Replicates
from incdist_cli.direct.estimator import ABSENT, Direct, Estimator
from incdist_cli.direct.income import IncomeEstimator
from incdist_cli.indicators.definitions import ON_POSITIVE_INCOMES
from incdist_cli.inference.summary import Estimate, of_direct, summarise, summarise_columns
from incdist_cli.store.output import Run
from incdist_cli.store.tables import DIRECT, rows_table

if TYPE_CHECKING:  # it imports numba, which waves with no model do without
    from incdist_cli.store.fits import IncomeFit, StoredFit

GROWTH_RANKS = np.arange(1, 100) / 100
_DOMINANCE = slice(4, None, 5)  # of those: every twentieth of the population, from 0.05 to 0.95
_DRAWS, _NORMAL_DRAWS = 1000, 4000


class Wave:
    """One side of a change."""

    def __init__(self, name: str, fit: "StoredFit | Run", estimator: Estimator | None, price: float) -> None:
        """`fit` is its model, or its run if it has none. Only microdata have an `estimator`. `price` is its level."""
        self.name = name
        self.fit = None if isinstance(fit, Run) else fit
        self.run = fit if isinstance(fit, Run) else fit.run
        self.estimator = estimator
        self.price = price
        self.indicators = {
            name: indicator
            for name, indicator in self.run.indicators.items()
            if self.fit is None or name in self.run.draws.column_names
        }

    def real(self, name: str) -> float:
        """What an indicator is multiplied by, for constant prices."""
        return 1 / self.price if name in self.indicators and self.indicators[name].unit == "money" else 1.0

    @functools.cached_property
    def incomes(self) -> "IncomeFit | None":
        """Its model, if it has one whose draws are distributions of incomes."""
        if self.fit is None:
            return None
        from incdist_cli.store.fits import IncomeFit

        return self.fit if isinstance(self.fit, IncomeFit) else None

    @functools.cached_property
    def paired_draws(self) -> Integers:
        """Those that enter a change: all, or those for which the run has its tax table's errors."""
        errors = self.run.tables.get("tax_errors")
        return np.arange(len(self.run.draws)) if errors is None else np.asarray(errors["draw"].to_numpy(), np.int64)

    @functools.cached_property
    def curve_draws(self) -> Integers:
        assert self.incomes
        draws = np.intersect1d(self.incomes.whole_draws, self.paired_draws)
        return draws[shuffled(self.name, draws.size, _DRAWS)]

    @functools.cached_property
    def curves(self) -> Floats | None:
        """The model's quantiles, Lorenz curve and generalized Lorenz curve at constant prices, by draw and by rank."""
        if self.incomes is None:
            return None
        curves = self.incomes.curves(self.curve_draws, GROWTH_RANKS)
        return np.asarray(curves / np.array([self.price, 1, self.price])[:, None, None])

    @functools.cached_property
    def direct(self) -> dict[str, Direct]:
        """The survey's own indicators, at its own prices."""
        return IncomeEstimator(self.estimator, self.run.resolved.all_indicators).national() if self.estimator else {}

    def direct_curve(self, curve: str, ranks: Floats) -> Iterator[Direct]:
        assert self.estimator
        factor = 1.0 if curve == "lorenz" else 1 / self.price
        return (times(one, factor) for one in self.estimator.one_by_one(points(curve, ranks)))


def times(one: Direct, factor: float) -> Direct:
    """The estimate in another unit."""
    return Direct(one.value * factor, one.variance * factor**2, one.freedom, one.deviations * factor)


class Overlap(NamedTuple):
    """The units that two designs share, by their places in each."""

    first: Any = slice(0)
    last: Any = slice(0)
    units: int = 0
    in_doubt: bool = False  # whether ids agree that may be no more than the rows' numbers

    def difference(self, first: Direct, last: Direct) -> Direct:
        """The variance is the two's own, less twice the covariance of the units that they share."""
        if not math.isfinite(first.variance + last.variance):
            return ABSENT
        own = first.variance + last.variance
        variance = max(own - 2 * float(first.deviations[self.first] @ last.deviations[self.last]), 0.0)
        freedom = min(first.freedom, last.freedom)
        if own and not self.units:  # Welch's
            freedom = own**2 / (first.variance**2 / first.freedom + last.variance**2 / last.freedom)
        return Direct(last.value - first.value, variance, freedom, np.empty(0))


def overlap_of(first: Design, last: Design, shared: bool | None) -> Overlap:
    """PSUs are shared if their strata and ids agree. Replicates are, one by one, only if the spec says so."""
    if isinstance(first, Replicates) and isinstance(last, Replicates):
        paired = shared and len(first.weights) == len(last.weights)
        return Overlap(slice(None), slice(None), len(first.weights)) if paired else Overlap()
    if shared is False or not (
        isinstance(first, Clusters) and isinstance(last, Clusters) and first.names and last.names
    ):
        return Overlap()
    if not shared and first.only_numbered and last.only_numbered:
        return Overlap(in_doubt=True)
    places = np.asarray(pc.fill_null(pc.index_in(first.names(), last.names()), -1))
    return Overlap(np.flatnonzero(places >= 0), places[places >= 0], int(np.sum(places >= 0)))


def _table(rows: Sequence[Estimate]) -> Any:
    return rows_table(Estimate._fields, rows).drop_columns(["period", "undefined"])


def chance_of_a_rise(change: Direct) -> float | None:
    """By Student's t. It is None for a change with no error."""
    return float(special.stdtr(change.freedom, change.value / change.se)) if change.variance > 0 else None


class _Link(NamedTuple):
    """What two waves have in common."""

    overlap: Overlap
    years: float | None  # from the first to the last, if they are of one series, and both runs have a table's errors


def _joint(changes: Floats, first: Wave, last: Wave, draws: Sequence[Integers], link: _Link) -> Floats:
    """`changes` are by pair of `draws` and by figure."""
    if link.years is None:
        return changes
    from incdist_cli.batch.joint import Side, jointly  # which imports numba

    return jointly(changes, Side(first.run, draws[0]), Side(last.run, draws[1]), link.years)


def _drawn_changes(first: Wave, last: Wave, names: Sequence[str], link: _Link) -> Iterator[tuple[str, Floats]]:
    """Draws of each indicator's change, if both waves have a model."""
    if not (first.fit and last.fit and names):
        return
    count = max(first.paired_draws.size, last.paired_draws.size)
    before, after = (wave.paired_draws[shuffled(wave.name, wave.paired_draws.size, count)] for wave in (first, last))
    changes = [
        last.fit.column(name)[after] * last.real(name) - first.fit.column(name)[before] * first.real(name)
        for name in names
    ]
    yield from zip(names, _joint(np.column_stack(changes), first, last, (before, after), link).T)


def _changes(first: Wave, last: Wave, link: _Link) -> Any:
    names, overlap = [name for name in first.indicators if name in last.indicators], link.overlap
    rows: list[Estimate] = []
    rose: list[float | None] = []
    for name, draws in _drawn_changes(first, last, names, link):
        # A change that does not exist for some draws could be of either sign, so none of its figures exists.
        exists = np.isfinite(draws).all()
        rows.append(summarise(name, draws if exists else draws * np.nan))
        rose.append(float(np.mean(draws > 0)) if exists else None)
    for name in dict.fromkeys([*names, *ON_POSITIVE_INCOMES]) if first.estimator and last.estimator else ():
        change = overlap.difference(*(times(wave.direct[name], wave.real(name)) for wave in (first, last)))
        rows.append(of_direct(DIRECT + name, change))
        rose.append(chance_of_a_rise(change))
    return _table(rows).append_column("rose", pa.array(rose, pa.float64()))


def _direct_growth(first: Direct, last: Direct, overlap: Overlap) -> Estimate:
    """The interval is found for the logarithm of the ratio."""
    if not (first.value > 0 and last.value > 0):
        return of_direct(DIRECT + "growth", ABSENT)
    logs = overlap.difference(*(times(one, 1 / one.value)._replace(value=math.log(one.value)) for one in (first, last)))
    growth, (low, high) = math.expm1(logs.value), np.expm1(logs.interval)
    return Estimate(DIRECT + "growth", growth, (1 + growth) * logs.se, growth, low, high, 0, growth)


def _growth(first: Wave, last: Wave, link: _Link) -> Any:
    rows, overlap = [], link.overlap
    if first.curves is not None and last.curves is not None:
        before = np.where((first.curves[0] > 0).all(axis=0), first.curves[0], np.nan)  # nothing has no rate of growth
        growth = _joint(last.curves[0] / before - 1, first, last, (first.curve_draws, last.curve_draws), link)
        rows = summarise_columns(["growth"] * GROWTH_RANKS.size, growth)
    if first.estimator and last.estimator:
        pairs = zip(*(wave.direct_curve("quantile", GROWTH_RANKS) for wave in (first, last)))
        rows += [_direct_growth(before, after, overlap) for before, after in pairs]
    return _table(rows).add_column(1, "rank", pa.array(np.resize(GROWTH_RANKS, len(rows))))


def _normal_gaps(first: list[Direct], last: list[Direct], overlap: Overlap) -> Floats:
    """Draws of the gaps between two curves, from the normal distribution that the designs give them."""
    if not all(math.isfinite(one.variance) for one in (*first, *last)):
        return np.full((1, len(first)), np.nan)
    before, after = (np.array([one.deviations for one in own]) for own in (first, last))
    shared = before[:, overlap.first] @ after[:, overlap.last].T
    covariance = before @ before.T + after @ after.T - shared - shared.T
    # Implicates add a variance that no unit carries. It is taken to be as correlated along the curve as the rest.
    wanted = np.array([overlap.difference(*pair).variance for pair in zip(first, last)])
    scales = np.sqrt(np.divide(wanted, np.diag(covariance), out=np.zeros(wanted.size), where=np.diag(covariance) > 0))
    sizes, axes = np.linalg.eigh(covariance)
    noise = np.random.default_rng(0).standard_normal((_NORMAL_DRAWS, len(first))) @ (axes * np.sqrt(sizes.clip(0))).T
    return np.asarray([b.value - a.value for a, b in zip(first, last)] + noise * scales)


def _dominance(first: Wave, last: Wave, link: _Link) -> Any:
    """A curve dominates if it is higher at every rank. The generalized one also ends at the mean."""
    gaps, ranks = dict[str, Floats](), GROWTH_RANKS[_DOMINANCE]
    if first.curves is not None and last.curves is not None:
        means = [wave.fit.column("mean")[wave.curve_draws] / wave.price for wave in (first, last) if wave.fit]
        lorenz, generalized = (last.curves - first.curves)[1:, :, _DOMINANCE]
        for curve, own in zip(CURVES[1:], (lorenz, np.column_stack([generalized, means[1] - means[0]]))):
            gaps[curve] = _joint(own, first, last, (first.curve_draws, last.curve_draws), link)
    if first.estimator and last.estimator:
        for curve, own in zip(CURVES[1:], (ranks, np.append(ranks, 1))):
            before, after = (list(wave.direct_curve(curve, own)) for wave in (first, last))
            gaps[DIRECT + curve] = _normal_gaps(before, after, link.overlap)
    chances = {
        f"{side}_dominates": pa.array(
            [float((sign * own > 0).all(axis=1).mean()) if np.isfinite(own).all() else None for own in gaps.values()],
            pa.float64(),
        )
        for side, sign in (("last", 1), ("first", -1))
    }
    return pa.table({"name": pa.array(list(gaps), pa.string())} | chances)


def differences(
    first: Wave, last: Wave, shared: bool | None, years: float | None = None
) -> tuple[dict[str, Any], Overlap]:
    """Compare two waves. Return the tables of changes, growth and dominance by name, and how much their samples share.

    A table has the model's rows if both waves have a model, and the `direct_` rows if both are microdata.

    shared: the spec's `batch.changes.shared`.
    years: from the first to the last, if both have tax tables whose errors are much the same.
    """
    overlap = (
        overlap_of(first.estimator.design, last.estimator.design, shared)
        if first.estimator and last.estimator
        else Overlap()
    )
    link = _Link(overlap, years)
    with np.errstate(all="ignore"):
        tables = {"changes": _changes, "growth": _growth, "dominance": _dominance}
        return {name: make(first, last, link) for name, make in tables.items()}, overlap._replace(first=0, last=0)
