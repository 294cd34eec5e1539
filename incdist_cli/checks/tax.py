"""A tax table beside the survey: whether the two can be of one population, and where they part."""

import dataclasses
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from incdist_cli.arrays import Floats, Integers
from incdist_cli.checks import codes
from incdist_cli.data.surveys.records import Concept, Records
from incdist_cli.data.surveys.tax_units import is_shared
from incdist_cli.data.tables.tax_table import SECTION, TaxTable
from incdist_cli.direct.estimator import Direct
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, fatal, material, note
from incdist_cli.indicators.definitions import band_mean
from incdist_cli.indicators.of_sample import SamplePopulation
from incdist_cli.likelihoods import table_errors
from incdist_cli.spec.data import EuSilcSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.store.tables import GAP_AT, MOVE

# The most that the table can exceed a survey that misses its rich, at each rank. It lies well beyond all the real
# pairs that we know of, from Spain, the United States and Latin America.
_RANKS, _MOST_RATIO = (0.9, 0.95, 0.99, 0.999, 0.9999), (2.0, 2.5, 4.0, 10.0, 30.0)
_LEAST_RATIO = 0.6
_LEVEL = 0.8, 0.97  # the ranks between which a survey's level of high incomes is measured
_CERTAIN, _MATERIAL = 3.5, 0.05  # standard errors, and a share of the figure
_OTHER_SIZE = 1.15  # between the table's population and the survey's
# In the logarithm of income, a gap that missing rich seldom exceed at these ranks; and one that needs no wider errors.
_MOST_MISSED = {0.9: 0.2, 0.95: 0.3}
_ORDINARY_GAP = 0.1
_GROSS_MISFIT, _TOP = 0.15, 0.9  # in the logarithm of a figure, and the rank from which that decides the correction
_PER_HEAD = re.compile(r"(?i)^eq(?!uit)|equivali|per.?(capita|head|person)|hx090")
_ADVICE = (
    "Check that both are in the same money and period, for the same year, and count the same units (adults, tax units "
    "or households). Say whom the table ranks in tax_table.unit, and name the survey's column in its concept in "
    "tax_table.comparable."
)
_CHECK_YEAR = "Check that both are in the same money and period, for the same year, and count as many people."
_COUNTS_ADVICE = " If its counts are in thousands, set `tax_table.count_unit: 1000`."

_BELOW_SURVEY = material(
    codes.TAX_TABLE_CONFLICT,
    "The tax table lies below the survey in its {figures}. Missing rich cannot explain that, so the "
    "two differ in concept or population. {advice} If only the low brackets differ, as where many do not "
    "file, tax_table.trust_from leaves them out. {effect}",
)
_EVEN_GAP = material(
    codes.TAX_TABLE_CONFLICT,
    "The tax table lies {gap:.0%} above the survey already at its lowest top rank, and the gap does not widen "
    "toward the top, as it would if the rich were missing. So the two probably differ in year, concept or "
    "population. {effect} Check too that ranks count everybody, not only those who file, "
    "and that each row is of its own bracket, not of all above it (tax_table.cumulative).",
)
_OTHER_POPULATION = material(
    codes.TAX_TABLE_POPULATION,
    "The tax table's population is {population:,.0f}, and the survey's weights add up to {total:,.0f}. "
    "If one is of another population, their ranks do not match, and the correction is wrong.",
)
_MISSES_TABLE = material(
    codes.TAX_TABLE_MISFIT,
    "The fit misses the tax table's {figures}. Table and survey conflict under this model, perhaps "
    "since one is of another population, and the intervals do not allow for that. Check the concepts, "
    "or raise tax_table.trust_from or tax_table.error.",
)
_FAR_FROM_TABLE = fatal(
    codes.CORRECTION_ON_MISFIT,
    "The fit is far from the tax table's {figures}, so the correction rests on a misfit. Do not quote it. Check that "
    "table and survey are of the same people and incomes, and use `model.family: flexible` with `tax_table.concept: "
    "near`.",
)
_BOTH_IN_THOUSANDS = note(
    "tax_counts_in_other_unit",
    "The survey's weights add up to about {unit:,} times the tax table's population, so the table is taken to count in "
    "units of {unit:,}. Its ranks are the same either way.",
)
_UNLIKE_INCOMES = material(
    codes.TAX_TABLE_SCALE,
    "With {keys}, the survey's income is {what}, and tax tables seldom are: they rank adults or couples by their own "
    "income before tax. Unless yours is of the same income, this correction is wrong, and probably far too large. "
    "{remedy} If the table is of this very income, state its tax_table.concept.",
)
_WIDENED = "The intervals are widened for this, but may still be too short, so find the cause if you can."
_AS_USUAL = "The intervals allow for an ordinary difference alone, so find the cause if you can."
_NOT_WIDENED = "With `concept: same` the intervals do not allow for this, so the correction is wrong."
_OTHER_SCALE = material(
    codes.TAX_TABLE_SCALE,
    "With {keys}, the survey is of persons or of equivalised incomes, and tax tables seldom are. If yours is not, the "
    "correction is wrong: name the column of the table's own income in tax_table.comparable.",
)


def survey_figures(table: TaxTable, concept: Concept) -> list[Direct]:
    """The survey's own value of each of the table's figures. One that rests on a few households is withheld."""
    estimator = concept.estimator()
    estimator = estimator.on(estimator.design.coarse())
    own = [
        next(estimator.one_by_one([lambda p, one=one: one.indicator.of(p) + 0 * p.quantile(max(one.rank, 0.5))]))
        for one in table.figures
    ]
    # A design's error is that of a relative figure, so it carries over to rows with other weights.
    sample = SamplePopulation(concept.values[concept.known], concept.weight[concept.known])
    values = [one.indicator.of(sample) for one in table.figures]
    return [found._replace(value=value) if found.value == found.value else found for found, value in zip(own, values)]


def survey_level(concept: Concept) -> float:
    """The survey's mean from P80 to P97, which is high enough to move as a tax table does, and still measured well."""
    return float(band_mean(SamplePopulation(concept.values[concept.known], concept.weight[concept.known]), *_LEVEL))


def survey_level_se(concept: Concept) -> float:
    """The standard error of that level's logarithm, by the survey's design."""
    estimator = concept.estimator()
    level = next(estimator.on(estimator.design.coarse()).one_by_one([lambda p: band_mean(p, *_LEVEL)]))
    return float(level.se / level.value) if level.value > 0 and level.se > 0 else 0.0


def _about_units(factor: float) -> str | None:
    """What to do, if the survey's incomes are this many times the table's for a usual reason."""
    for unit, words in ((1000, "thousands"), (10_000, "ten thousands"), (1_000_000, "millions"), (12, "a month's")):
        if 1 / 2 < factor / unit < 2:
            return f"If its amounts are {'' if unit == 12 else 'in '}{words}, set `tax_table.amount_unit: {unit}`."
    return None


def refuse_other_units(table: TaxTable, concept: Concept) -> None:
    """By the table's first figure in the upper half, where the survey is at its best."""
    first = next((one for one in table.figures if one.to > 0.5), table.figures[-1])
    own = first.indicator.of(SamplePopulation(concept.values[concept.known], concept.weight[concept.known]))
    reach = -math.log1p(-first.rank) + (first.figure == "mean") * (2 if first.to == 1 else 0.5)
    most = math.exp(np.interp(reach, -np.log1p(-np.array(_RANKS)), np.log(_MOST_RATIO)))
    least = _LEAST_RATIO / (most / _MOST_RATIO[0]) ** 0.5  # the survey's own figure is rough far up
    if not (own > 0 and least < first.value / own < most):
        side = "far below the survey" if first.value < own else "further above the survey than missing rich explain"
        raise SpecError(
            SECTION,
            f"its {first.indicator.label} is {first.value:,.6g}, and the survey's about {float(f'{own:.2g}'):,.6g}. "
            f"That is {side}, so the table seems to be in other units, or of another population. "
            + (_about_units(own / first.value) or _ADVICE + (_COUNTS_ADVICE if table.population else "")),
        )


def _listed(labels: Sequence[str]) -> str:
    return "; ".join(labels[:3]) + f"; and {len(labels) - 3} more" * (len(labels) > 3)


def _even_gap(table: TaxTable, survey: Sequence[Direct]) -> float | None:
    """The first gap in the upper half, if that is clear and those from P99 on are not half as large again."""
    pairs = [(one, own) for one, own in zip(table.figures, survey) if one.to > 0.5 and own.value > 0 and own.se >= 0]
    ranks = np.array([one.rank for one, _ in pairs])
    gaps = np.array([math.log(one.value / own.value) for one, own in pairs])
    errors = np.array([math.hypot(own.se / own.value, table.error) for _, own in pairs])
    if not (high := np.flatnonzero(ranks >= 0.99)[:2]).size or ranks[0] > 0.95:
        return None
    is_even = gaps[high].mean() < 1.5 * gaps[0] + 0.5 * errors[high].mean()
    return math.expm1(gaps[0]) if is_even and gaps[0] > max(_MATERIAL, _CERTAIN * errors[0]) else None


def about_the_pair(
    table: TaxTable, concept: Concept, survey: Sequence[Direct], has_unit: bool = False
) -> Iterator[Finding]:
    """What can be said before any fit. `has_unit` is whether the spec says whom the table ranks."""
    below = [
        f"{one.indicator.label} ({one.value / own.value - 1:+.0%})"
        for one, own in zip(table.figures, survey)
        if own.value - one.value > max(_MATERIAL * own.value, _CERTAIN * math.hypot(own.se, table.error * one.value))
    ]
    effect = _NOT_WIDENED if table.concept == "same" else _WIDENED if table.seen_gap else _AS_USUAL
    if below:
        yield _BELOW_SURVEY(figures=_listed(below), advice=_CHECK_YEAR if has_unit else _ADVICE, effect=effect)
    if gap := _even_gap(table, survey):
        yield _EVEN_GAP(gap=gap, effect=effect)
    unit, gap = _count_gap(table, concept)
    if abs(gap) > math.log(_OTHER_SIZE):
        yield _OTHER_POPULATION(population=table.population, total=concept.population)
    elif unit > 1:
        yield _BOTH_IN_THOUSANDS(unit=unit)


def _count_gap(table: TaxTable, concept: Concept) -> tuple[int, float]:
    """The unit in which the table seems to count, and the logarithm of its population over the survey's."""
    if not (table.population and concept.population):
        return 1, 0.0
    gaps = {unit: math.log(unit * table.population / concept.population) for unit in (1, 1000, 1_000_000)}
    return min(gaps.items(), key=lambda pair: abs(pair[1]))


def with_seen_gaps(table: TaxTable, concept: Concept, survey: Sequence[Direct]) -> TaxTable:
    """The table, with how far it is seen to differ from the survey in ways that missing rich cannot explain.

    It may lie below the survey anywhere in the upper half, or far above it at P95 or lower, or evenly above it. A gap
    counts by as much as it exceeds two standard errors, and what missing rich could leave.
    """
    excess = [0.0, math.log1p(_even_gap(table, survey) or 0) - _ORDINARY_GAP]
    for one, own in zip(table.figures, survey):
        if one.rank >= 0.5 and own.value > 0 and own.se >= 0:
            gap, chance = math.log(one.value / own.value), 2 * own.se / own.value
            missed = min((most for rank, most in _MOST_MISSED.items() if one.to <= rank + 1e-9), default=math.inf)
            excess += [-gap - chance, gap - chance - missed]
    count_gap = min(abs(_count_gap(table, concept)[1]), 0.5)
    return dataclasses.replace(table, seen_gap=max(excess), seen_count_gap=count_gap)


def parting_rank(table: TaxTable, survey: Sequence[Direct]) -> float | None:
    """Where the table first lies clearly above the survey, and from there on never below it."""
    found = None
    for one, own in zip(table.figures, survey):
        if one.value - own.value > 2 * math.hypot(own.se, table.error * one.value):
            found = one.rank if found is None else found
        elif one.value < own.value:
            found = None
    return found


def about_the_fit(table: TaxTable, fitted: Floats) -> Iterator[Finding]:
    """`fitted` has a row a draw, and a column a figure. What the table's shared errors explain is no misfit."""
    gaps = np.log(np.median(fitted, axis=0).clip(1e-300) / table.values).clip(-20, 20)
    missed = {
        f"{one.indicator.label} ({math.expm1(gap):+.0%})": one.rank >= _TOP - 1e-9 and abs(gap) > _GROSS_MISFIT
        for one, gap in zip(table.figures, table_errors.own_parts(table, gaps))
        if abs(gap) > _CERTAIN * table_errors.own_error(table)
    }
    if missed:
        yield _MISSES_TABLE(figures=_listed(list(missed)))
    if len(gross := [label for label, is_gross in missed.items() if is_gross]) > 1:  # one may lie in a gap of incomes
        yield _FAR_FROM_TABLE(figures=_listed(gross))


def comparison_table(table: TaxTable, survey: Sequence[Direct], fitted: Floats) -> Any:
    """tax_table.parquet."""
    found = np.quantile(np.fmin(fitted, 1e300), [0.025, 0.5, 0.975], axis=0)
    low, middle, high = np.where(found < 1e299, found, np.nan)
    figure, rank, to, value = zip(*table.figures)
    numbers = {"rank": rank, "to": to, "table": value, "survey": [own.value for own in survey]}
    numbers |= {"survey_se": [own.se for own in survey], "fitted": middle, "fitted_low": low, "fitted_high": high}
    return pa.table(
        {"figure": figure} | {name: pa.array(own, pa.float64(), from_pandas=True) for name, own in numbers.items()}
    )


def about_the_scale(spec: Spec) -> list[Finding]:
    """The likeliest cause of a conflict, if the survey's incomes or weights are those of a household's members."""
    keys = [f"data.{key}" for key in ("size", "equivalence") if getattr(spec.data, key, None)]
    if keys and spec.tax_table and not (spec.tax_table.comparable or spec.tax_table.unit):
        return [_OTHER_SCALE(keys=" and ".join(keys))]
    return []


def about_unlike_incomes(spec: Spec, records: Records) -> Iterator[Finding]:
    """For a spec that sets a household's income against a tax table, and says nothing of how the two compare."""
    table, data = spec.tax_table, spec.data
    if not table or table.unit or table.comparable or table.concept:
        return
    is_repeated = is_shared(records.income, records.households)
    if isinstance(data, EuSilcSpec):
        if records.households is None or is_repeated:
            remedy = "Set `tax_table.unit` to `adult`, `couple` or `household`, whichever the table ranks."
            yield _UNLIKE_INCOMES(keys="`kind: eu-silc`", what="per equivalent adult", remedy=remedy)
        return
    remedy = "Say whom the table ranks in tax_table.unit, and name their taxable income in tax_table.comparable."
    keys = " and ".join(f"data.{key}" for key in ("size", "equivalence") if getattr(data, key, None)) or "these rows"
    if getattr(data, "equivalence", None) or _PER_HEAD.search(getattr(data, "income", "")):
        yield _UNLIKE_INCOMES(keys=keys, what="per head or per equivalent adult", remedy=remedy)
    elif getattr(data, "size", None) or is_repeated:
        yield _UNLIKE_INCOMES(keys=keys, what="a household's, counted once for each member", remedy=remedy)


def errors_table(table: TaxTable, fitted: Floats, draws: Integers, moves: Floats | None = None) -> Any:
    """tax_errors.parquet, from which a batch tells how much of a change is only a change in the table's errors.

    fitted: the model's values of the table's figures, with a row for each of the `draws`.
    moves: for a carried table, each of those draws' error of carrying.
    """
    with np.errstate(all="ignore"):
        gaps = table_errors.at_usual_ranks(table, np.log(table.values / fitted)) if table.concept != "same" else {}
    columns = {f"{GAP_AT}{rank:g}": values for rank, values in gaps.items()} | ({} if moves is None else {MOVE: moves})
    return pa.table({"draw": draws.astype(np.int32)} | {name: own.astype(np.float32) for name, own in columns.items()})
