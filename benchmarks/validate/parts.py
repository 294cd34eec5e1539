"""The parts of `make validate`. Each has its populations, a way to score one, and findings with their limits."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from benchmarks.measure import Finding
from benchmarks.validate import backtest, changes, clusters, populations, rough, surveys, tables
from benchmarks.validate.scoring import ALONE, rng_for, scores, spec_for

WAYS = list(surveys.USED | surveys.ASIDE)
COLUMNS = ["error", "covered", "width", "sample_error", "warned"]


class Part(NamedTuple):
    used: list  # the populations on which the model's settings were chosen
    aside: list
    score: Callable  # from a population's name and a survey's number, to rows
    findings: Callable  # from all rows
    shown_by: tuple = ("fit", "population")


def survey_of(name, way, number, population=populations.population):
    return surveys.draw_survey(population(name), way, rng_for(name, way, number=number))


def _means(rows, figure, **chosen):
    rows = rows[rows.figure == figure]
    for key, value in chosen.items():
        rows = rows[rows[key] == value]
    return rows.infer_objects().mean(numeric_only=True)  # a column that only some fits have is of objects


def _with_and_without(name, number, population):
    x = population(name)
    truth, table = surveys.figures(x), surveys.tax_table(x)
    for way in WAYS:
        survey = survey_of(name, way, number, population)
        simple, rows = surveys.figures(surveys.replaced(survey, table)), pd.DataFrame({"y": survey})
        for fit, sections in (("table", spec_for(table)), ("alone", ALONE), *[("none", {})] * (way == "whole")):
            for row in scores(sections, rows, truth, fit=fit, way=way):
                yield row | {"simple": abs(simple[row["figure"]] - truth[row["figure"]])}


def exact(name, number):
    return _with_and_without(name, number, populations.population)


def about_exact(rows):
    gini, top = (_means(rows, figure, fit="table") for figure in ("gini", "top1_share"))
    yield Finding("exact table: the Gini's error", gini.error, most=0.002)
    yield Finding("  that of replacing the top by the table's means", gini.simple)
    yield Finding("  coverage", gini.covered, least=0.9)
    yield Finding("  width", gini.width, most=0.012)
    yield Finding("  the top 1% share's error", top.error, most=0.003)
    yield Finding("  that of replacing the top", top.simple)
    yield Finding("  coverage", top.covered, least=0.85)
    gini = _means(rows, "gini", fit="alone")
    label = f"survey alone: the Gini's error, over the sample's {gini.sample_error:.4f}"
    yield Finding(label, gini.error / gini.sample_error, most=0.85)
    yield Finding("  coverage", gini.covered, least=0.8)
    yield Finding("  width", gini.width, most=0.15)
    yield Finding("  its bias where nobody is missing", _means(rows, "gini", fit="alone", way="whole").bias)
    for fit in ("table", "alone"):
        own = _means(rows, "poverty_rate", fit=fit)
        yield Finding(f"{fit}: the poverty rate's error, over the sample's", own.error / own.sample_error, most=1.2)
        yield Finding("  its coverage", own.covered)


def _scenarios(scenarios, name, number):
    for scenario, make in scenarios.items():
        for way in WAYS:
            case = make(name, way, rng_for(name, way, scenario, number=number))
            yield from scores(case.spec, case.rows, case.truth, fit=scenario, way=way)


def inexact(name, number):
    return _scenarios(tables.INEXACT, name, number)


def about_inexact(rows):
    for scenario in tables.INEXACT:
        for figure in ("gini", "top1_share"):
            yield Finding(f"{scenario}: coverage of {figure}", _means(rows, figure, fit=scenario).covered, least=0.9)
    gini = _means(rows, "gini")
    yield Finding("all: the Gini's error", gini.error, most=0.012)
    yield Finding("  width", gini.width, most=0.06)
    yield Finding("  coverage if the table is taken as exact", rows[rows.figure == "gini"].same_covered.mean())


def stated(name, number):
    return _scenarios(tables.STATED, name, number)


def about_stated(rows):
    for scenario in tables.STATED:
        yield Finding(f"{scenario}: the Gini's error", _means(rows, "gini", fit=scenario).error, most=0.004)
        for figure in ("gini", "top1_share"):
            yield Finding(f"  coverage of {figure}", _means(rows, figure, fit=scenario).covered)


def uneven(name, number):
    return _with_and_without(name, number, rough.population)


def about_uneven(rows):
    gini, alone = _means(rows, "gini", fit="table"), rows[(rows.figure == "gini") & (rows.fit == "alone")]
    yield Finding("exact table: the Gini's error", gini.error, most=0.003)
    yield Finding("  coverage", gini.covered, least=0.9)
    excess = (alone.error - alone.sample_error).groupby(alone.population).mean()
    yield Finding("survey alone: the most that a population's error exceeds its sample's", excess.max(), most=0.02)
    yield Finding("  coverage", alone.covered.mean(), least=0.85)
    yield Finding("  its bias where nobody is missing", alone[alone.way == "whole"].bias.mean())
    gaps = rows[(rows.figure == "gini") & (rows.fit == "none")].from_sample
    yield Finding("no correction: the largest gap from the survey's own Gini, in its errors", gaps.max(), most=2)


def clustered(name, number):
    """Each number stands for many surveys, since there are few populations.

    The intervals' lengths were set on these populations, so only the samples are fresh.
    """
    x = populations.population(name)
    truth, table = surveys.figures(x), surveys.table_keys(surveys.tax_table(x))
    fits = [("100, none", 100, "whole", {})] * 50 + [("15, none", 15, "whole", {})] * 15
    fits += [("100, table", 100, way, {"tax_table": table}) for way in WAYS] * 2
    rng = rng_for(name, "clusters", number=number)
    for fit, count, way, sections in fits:
        rows = clusters.draw_clusters(x, count, way, rng)
        yield from scores(sections | {"data": {"psu": "psu"}}, rows, truth, fit=fit, way=way)


def about_clustered(rows):
    for name in clusters.POPULATIONS:
        for figure in ("gini", "top1_share"):
            plain, corrected = (_means(rows, figure, population=name, fit=fit) for fit in ("100, none", "100, table"))
            yield Finding(f"{name}, {figure}: coverage of the survey's own", plain.sample_covered, least=0.9)
            yield Finding("  of the fit with no correction", plain.covered, least=0.9)
            yield Finding("  of the fit with a table", corrected.covered, least=0.9)
            yield Finding("  and with that taken as exact", corrected.same_covered)
    yield Finding("runs on 15 clusters that warn", rows[rows.fit == "15, none"].warned.mean(), least=1)


_REAL = list(populations.USED), list(populations.ASIDE)
PARTS = {
    "exact": Part(*_REAL, exact, about_exact, ("fit", "way")),
    "inexact": Part(*_REAL, inexact, about_inexact, ("fit",)),
    "stated": Part(*_REAL, stated, about_stated, ("fit",)),
    "rough": Part(list(rough.USED), list(rough.ASIDE), uneven, about_uneven),
    "clusters": Part([], list(clusters.POPULATIONS), clustered, about_clustered),
    "carry": Part([], backtest.COUNTRIES, backtest.backtest, backtest.about_backtest, ("fit",)),
    "changes": Part(*_REAL, changes.changes, changes.about_changes, ("fit",)),
}
