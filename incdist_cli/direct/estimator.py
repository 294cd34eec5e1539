"""Direct estimates of any figure, for a whole survey or a group in it, over any implicates."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.direct.design import Clusters, Design, OneByOne, Replicates
from incdist_cli.direct.linearised import Linear, LinearisedSample
from incdist_cli.direct.skewness import further_reach
from incdist_cli.direct.student import critical_value
from incdist_cli.indicators.definitions import INDICATORS, Value
from incdist_cli.indicators.of_groups import GroupedSample
from incdist_cli.indicators.of_replicates import ReplicatedSample
from incdist_cli.indicators.of_sample import Nation, SamplePopulation

# A function of a population, such as `Indicator.of`. The population's values may be numbers or arrays.
Figure: TypeAlias = Callable[[Any], Value]
Key = TypeVar("Key")

# A share that rests on this many incomes or fewer would give them away. So would a quantile that has this few beyond.
FEWEST_IN_A_SHARE, FEWEST_PAST_A_QUANTILE = 2, 5

_WEIGHTS_AT_ONCE = 2**19  # rows times replicates: enough to spread Python's own costs, and few enough for the cache


class Direct(NamedTuple):
    """NaN for what does not exist, or is withheld."""

    value: float
    variance: float
    freedom: float
    deviations: Floats  # by the design's units: the part of the error that another estimate can share
    incomes_above: float = math.inf  # the highest rank at which it splits the total income
    implicates: tuple["Direct", ...] = ()  # the estimate in each, if there are several
    by_psu: bool = False  # whether its deviations are clusters' own, so that they show the shape of its error

    @property
    def se(self) -> float:
        return math.sqrt(self.variance)

    @property
    def interval(self) -> tuple[float, float]:
        """95%, by Student's t. If a few PSUs make much of the error, it is longer on their side."""
        reach = float(margin_of_error(self.variance, self.freedom))
        further = further_reach(self.value, self.se, self.deviations) if self.by_psu and self.variance > 0 else 0.0
        return self.value - reach + min(further, 0), self.value + reach + max(further, 0)


def margin_of_error(variance: Any, freedom: Any) -> Floats:
    """Half the width of a 95% interval by Student's t, for one estimate or for arrays of them."""
    return np.where(variance == 0, 0.0, np.sqrt(variance) * critical_value(freedom))


ABSENT = Direct(math.nan, math.nan, math.nan, np.empty(0))


@np.errstate(all="ignore")
def rubins_rules(values: Sequence[Any], variances: Sequence[Any], freedoms: Sequence[Any]) -> tuple[Any, Any, Any]:
    """Combine an estimate's value, variance and degrees of freedom in each implicate into one of each.

    Each may be a number or an array. The degrees of freedom are Barnard and Rubin's (1999).
    """
    count = len(values)
    between = (1 + 1 / count) * np.var(values, axis=0, ddof=1)
    variance = np.mean(variances, axis=0) + between
    lost = np.where(variance > 0, between / variance, 0.0)
    complete = np.mean(freedoms, axis=0)
    observed = (complete + 1) / (complete + 3) * complete * (1 - lost)
    freedom = np.where(observed > 0, 1 / (lost**2 / (count - 1) + 1 / observed), count - 1.0)
    return np.mean(values, axis=0), variance, freedom


def combined(parts: Sequence[Direct]) -> Direct:
    """One estimate from that in each implicate."""
    if len(parts) == 1:
        return parts[0]
    if any(math.isnan(part.value) for part in parts):
        return ABSENT
    values, variances, freedoms, deviations, above, _, by_psu = zip(*parts)
    value, variance, freedom = map(float, rubins_rules(values, variances, freedoms))
    return Direct(value, variance, freedom, np.mean(deviations, axis=0), min(above), tuple(parts), all(by_psu))


def with_error(estimate: Value, design: Design, freedom: float) -> Direct:
    """What a formula gave on a linearised sample of this design. It is absent unless that is a finite estimate."""
    if not (isinstance(estimate, Linear) and math.isfinite(estimate)):
        return ABSENT
    deviations = design.deviations(estimate.totals)
    variance = float(deviations @ deviations) if freedom else math.nan
    return Direct(
        float(estimate), variance, freedom, deviations, by_psu=isinstance(design, Clusters) and design.is_clustered
    )


class Implicate:
    """One complete data set: the `rows` that count, in arrays that have a value for every row of the design."""

    def __init__(
        self, income: Floats, weight: Floats, rows: Integers, design: Design, lines_from: "Implicate | None" = None
    ) -> None:
        """`lines_from` is another income of the same data set, if that sets the relative poverty lines."""
        self.income, self.weight, self.rows, self.design = income, weight, rows, design
        self._lines_from = lines_from

    @functools.cached_property
    def whole(self) -> LinearisedSample:
        return LinearisedSample(
            self.income, self.weight, self.rows, self.design, self.nation if self._lines_from else None
        )

    @functools.cached_property
    def nation(self) -> Nation:
        """The median and the mean that set its relative poverty lines, linearised."""
        if self._lines_from:
            return self._lines_from.nation
        return Nation(self.whole.quantile(0.5), self.whole.mean())

    @functools.cached_property
    def _on_few_replicates(self) -> "Implicate | None":
        """Never itself, since that cycle would keep the survey in memory until the next collection."""
        few = self.design.few() if isinstance(self.design, Replicates) else self.design
        if few is self.design:
            return None
        return Implicate(self.income, self.weight, self.rows, few, self._lines_from and self._lines_from.rough)

    @property
    def rough(self) -> "Implicate":
        """The same on fewer replicates, which are enough to tell which figures are to be worked out anew for each."""
        return self._on_few_replicates or self

    def _sample(self, rows: Integers) -> LinearisedSample:
        if rows is self.rows:
            return self.whole
        return LinearisedSample(self.income, self.weight, rows, self.design, self.nation)

    def plain(self, sample: LinearisedSample | GroupedSample, group: Integers | None = None) -> GroupedSample:
        """A linearised sample's rows, ready to be reweighted. `group` has a number for each; by default all have 0."""
        group = np.zeros(sample.rows.size, np.int64) if group is None else group
        plain = GroupedSample(sample.income, sample.shares, group)
        plain.rows = sample.rows[plain.order]
        return plain

    def replicated(self, sample: GroupedSample, figures: Sequence[Figure], nations: Nation | None = None) -> Floats:
        """The `figures` of a sample under each set of replicate weights, by figure, replicate and group.

        nations: the `replicated_nations`, unless the sample is the nation itself.
        """
        assert isinstance(self.design, Replicates)
        weights = self.design.weights
        values = np.empty((len(figures), len(weights), sample.groups.size))
        reweighted = ReplicatedSample if sample.groups.size == 1 else GroupedSample.reweighted
        at_once = max(1, _WEIGHTS_AT_ONCE // sample.rows.size)
        for first in range(0, len(weights), at_once):
            some = slice(first, first + at_once)
            nation = Nation(nations.median[some], nations.mean[some]) if nations else None
            population = reweighted(sample, weights[some], nation)
            for place, figure in enumerate(figures):
                values[place, some] = figure(population)
        return values

    def _replicated_in_turn(self, sample: LinearisedSample, figures: Sequence[Figure]) -> Floats:
        """What `replicated` gives for the nation, more slowly, and with every sum taken from the first row on."""
        assert isinstance(self.design, Replicates)
        plain = SamplePopulation(sample.income, sample.shares)
        plain.rows = sample.rows[plain.order]
        populations = map(plain.reweighted, self.design.weights)
        return np.array([[figure(population) for figure in figures] for population in populations]).T[:, :, None]

    @functools.cached_property
    def replicated_nations(self) -> Nation:
        """The same median and mean under each set of replicate weights, as columns."""
        if self._lines_from:
            return self._lines_from.replicated_nations
        figures = [INDICATORS[name].of for name in Nation._fields]
        return Nation(*self.replicated(self.plain(self.rough.whole), figures))

    def linearise(self, sample: LinearisedSample, figure: Figure, freedom: float) -> Direct:
        """A figure of one of its samples, with the error of its linearised form."""
        sample.begin()
        estimate = figure(sample)
        if sample.in_the_ends(sample.share_ranks, FEWEST_IN_A_SHARE) or sample.in_the_ends(
            sample.quantile_ranks, FEWEST_PAST_A_QUANTILE
        ):
            return ABSENT
        direct = with_error(estimate, self.design, freedom)
        return direct if direct is ABSENT else direct._replace(incomes_above=sample.incomes_above(sample.share_ranks))

    def estimate(self, figures: Sequence[Figure], group: Flags | None = None, in_turn: bool = False) -> list[Direct]:
        """Estimate the `figures` on all its rows, or on those that `group` marks.

        With replicate weights, each figure is worked out anew for each. A jackknife fails for what rests on a
        quantile, and all replicates fail at a heap, so there the linearised form is replicated instead.

        in_turn: whether to take the whole survey's replicates one at a time, which rounds as earlier releases did.
        """
        design, rows = self.design, self.rows if group is None else self.rows[group[self.rows]]
        if not rows.size:
            return [ABSENT] * len(figures)
        sample, exact = self.rough._sample(rows), functools.cache(lambda: self._sample(rows))
        freedom = design.freedom(rows)
        estimates, to_replicate = list[Direct](), list[int]()
        for place, figure in enumerate(figures):
            estimate = self.rough.linearise(sample, figure, freedom)
            if isinstance(design, Replicates) and math.isfinite(estimate.value):
                needs_linear_form = not sample.is_smooth and (design.is_jackknife or sample.at_heap)
                if math.isfinite(estimate.variance) and not needs_linear_form:
                    to_replicate.append(place)
                elif self.rough is not self:
                    estimate = self.linearise(exact(), figure, freedom)
            estimates.append(estimate)
        if to_replicate:
            chosen = [figures[place] for place in to_replicate]
            if group is not None or self._lines_from:
                replicated = self.replicated(self.plain(sample), chosen, self.replicated_nations)
            elif in_turn:
                replicated = self._replicated_in_turn(sample, chosen)
            else:
                replicated = self.replicated(self.plain(sample), chosen)
            for place, values in zip(to_replicate, replicated):
                deviations = design.deviations(values[:, 0] - estimates[place].value)
                variance = float(deviations @ deviations)
                estimates[place] = estimates[place]._replace(variance=variance, deviations=deviations)
        return estimates


class Estimator:
    """Direct estimates on one column of a survey. `GroupEstimator` gives them for many groups at once."""

    def __init__(
        self,
        income: Floats,
        weight: Floats,
        rows: Flags,
        design: Design,
        implicate: Integers | None,
        lines_from: "Estimator | None" = None,
    ) -> None:
        """Take arrays with a value for every row of the design.

        rows: marks those that count. The others stay in the design, as members of no group.
        implicate: each row's copy of the survey, if there are several.
        lines_from: that of another income of the same survey, if that sets the relative poverty lines.
        """
        self._lines_from = lines_from
        self._income, self._weight, self.design = income, weight, design
        self.rows, self._implicate = rows, implicate
        counted = np.flatnonzero(rows)
        self._parts = (
            [counted] if implicate is None else [counted[implicate[counted] == k] for k in np.unique(implicate)]
        )

    @functools.cached_property
    def implicates(self) -> list[Implicate]:
        others = self._lines_from.implicates if self._lines_from else [None] * len(self._parts)
        return [
            Implicate(self._income, self._weight, rows, self.design, other) for rows, other in zip(self._parts, others)
        ]

    def on_positive_incomes(self) -> "Estimator":
        """The same without the rows whose income is zero or negative. It is itself if there are none."""
        positive = self.rows & (self._income > 0)
        if np.array_equal(positive, self.rows):
            return self
        return Estimator(self._income, self._weight, positive, self.design, self._implicate)

    def on(self, design: Design) -> "Estimator":
        """The same rows, with their errors from another design."""
        if design is self.design:
            return self
        return Estimator(
            self._income,
            self._weight,
            self.rows,
            design,
            self._implicate,
            self._lines_from and self._lines_from.on(design),
        )

    @np.errstate(all="ignore")
    def estimate(self, figures: Mapping[str, Figure], group: Flags | None = None) -> dict[str, Direct]:
        """Estimate the `figures` for the whole survey, or for the rows that `group` marks.

        A group's relative poverty lines are the whole survey's, with their own errors.
        """
        parts = [implicate.estimate(list(figures.values()), group) for implicate in self.implicates]
        return dict(zip(figures, map(combined, zip(*parts))))

    def one_by_one(self, figures: Sequence[Figure]) -> Iterator[Direct]:
        """Estimate the many points of a curve, which are quickest in ascending order. These are always linearised."""
        freedoms = [self.design.freedom(rows) for rows in self._parts]
        for figure in figures:
            with np.errstate(all="ignore"):
                parts = [
                    implicate.linearise(implicate.whole, figure, freedom)
                    for implicate, freedom in zip(self.implicates, freedoms)
                ]
            yield combined(parts)

    @np.errstate(all="ignore")
    def together(self, figures: Callable[[LinearisedSample], Mapping[Key, Value]]) -> dict[Key, Direct]:
        """Estimate many figures that one function works out, since they share their steps. These are always linearised.

        A figure that is not there for every implicate is left out.
        """
        parts: list[dict[Key, Direct]] = []
        for implicate in self.implicates:
            if not implicate.rows.size:
                return {}
            freedom = self.design.freedom(implicate.rows)
            parts.append(
                {key: with_error(value, self.design, freedom) for key, value in figures(implicate.whole).items()}
            )
        return {key: combined([part[key] for part in parts]) for key in parts[0] if all(key in part for part in parts)}

    def equal_observations(self) -> float:
        """The size of a simple random sample that would give the mean and the Gini the errors that they have here.

        It is the geometric mean of the two sizes. It sets the likelihood's power, so seeded draws stay the same only
        while these two variances do, to the last bit.
        """
        figures = [INDICATORS[name].of for name in ("mean", "gini")]
        rows = np.arange(self._income.size)
        single = Estimator(self._income, self._weight, self.rows, OneByOne(rows, np.zeros_like(rows)), None)

        def variances(estimator: Estimator) -> list[float]:
            parts = [implicate.estimate(figures, in_turn=True) for implicate in estimator.implicates]
            return [combined(estimates).variance for estimates in zip(*parts)]

        with np.errstate(all="ignore"):
            return float(np.sqrt(np.prod(np.divide(variances(single), variances(self)))))
