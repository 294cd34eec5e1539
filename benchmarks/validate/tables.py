"""Tax tables that are off in ordinary ways. A scenario gives a survey, its table, and the keys a user knows."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.validate import populations, surveys
from benchmarks.validate.populations import SIZE

CORRELATION = 0.4  # of partners' normal scores
GROWTH = 1.08  # of all incomes in a year, in current prices
LACKING = 0.07


class Case(NamedTuple):
    rows: pd.DataFrame
    truth: dict
    spec: dict  # its sections, with the keys that `scoring.spec_with` lacks


def _table(incomes, **keys):
    return {"tax_table": surveys.table_keys(surveys.tax_table(incomes)) | keys}


def _of_persons(name, way, rng, taxed, **keys):
    """The survey is of the population, and the table is of the incomes `taxed`."""
    x = populations.population(name)
    return Case(pd.DataFrame({"y": surveys.draw_survey(x, way, rng)}), surveys.figures(x), _table(taxed, **keys))


def times(factor, name, way, rng, **keys):
    return _of_persons(name, way, rng, factor * populations.population(name), **keys)


def steeper(rank, name, way, rng):
    """Above this rank, the table's income rises by 1.08% for each 1% of the survey's."""
    x = populations.population(name)
    return _of_persons(name, way, rng, x * np.maximum(x / x[round(rank * SIZE)], 1) ** 0.08)


def lacks_poorest(name, way, rng, **keys):
    return _of_persons(name, way, rng, populations.population(name)[round(LACKING * SIZE) :], **keys)


def older(level, spread, name, way, rng):
    """Since the table's year, incomes have grown by `level`, give or take 2%, and the top by more or less than that."""
    x = populations.population(name)
    tilt = np.maximum(x / x[SIZE // 2], 1) ** rng.normal(0, spread)
    return _of_persons(name, way, rng, x * tilt / level * rng.lognormal(0, 0.02))


@functools.lru_cache(1)
def _units():
    """Each unit's members, by their places in a population, with -1 for none. Half of all adults are in couples."""
    rng = np.random.default_rng(1)
    singles, partners = np.split(rng.permutation(SIZE), 2)
    scores = rng.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], SIZE // 4)
    couples = np.sort(partners)[scores.ravel().argsort().argsort()].reshape(-1, 2)
    return np.vstack([np.column_stack([singles, np.full(singles.size, -1)]), couples])


def _drawn_units(x, way, rng):
    """The numbers of the units that respond, which the richer member decides; and their members' reports."""
    units, (chance, reported) = _units(), (surveys.USED | surveys.ASIDE)[way](x, rng)
    chance = np.cumsum(chance[units.max(axis=1)])
    drawn = chance.searchsorted(rng.random(surveys.ROWS * 3 // 4) * chance[-1])
    return drawn, np.append(reported, np.nan)[units[drawn]]


def joint(name, way, rng, **keys):
    """The survey is of adults' own incomes, and the table has couples together."""
    x = populations.population(name)
    drawn, reports = _drawn_units(x, way, rng)
    rows = pd.DataFrame({"y": reports.ravel(), "unit": np.arange(drawn.size).repeat(2)}).dropna()
    table = _table(np.sort(np.append(x, 0)[_units()].sum(axis=1)), unit={"id": "unit"}, **keys)
    return Case(rows, surveys.figures(x), table | {"data": {"household": "unit"}})


def _disposable(taxed, size, usual):
    """Per equivalent adult, after a progressive tax."""
    return usual * (0.1 + np.maximum(taxed, 0) / usual) ** 0.88 / np.sqrt(size)


def adults(name, way, rng, **keys):
    """The survey is of everyone's equivalised disposable income, and the table of adults' own taxable income."""
    x, units = populations.population(name), _units()
    children = np.random.default_rng(2).poisson(np.where(units[:, 1] >= 0, 0.9, 0.1))
    size = 1 + (units[:, 1] >= 0) + children
    truth = surveys.figures(_disposable(np.append(x, 0)[units].sum(axis=1), size, x.mean()).repeat(size))
    drawn, reports = _drawn_units(x, way, rng)
    household = np.arange(drawn.size).repeat(size[drawn])
    place = np.arange(household.size) - household.searchsorted(household)
    is_adult = place < size[drawn][household] - children[drawn][household]
    columns = {
        "y": _disposable(np.nansum(reports, axis=1), size[drawn], x.mean())[household],
        "taxable": np.where(is_adult, reports[household, place.clip(max=1)], 0),
        "age": np.where(is_adult, 45, 10),
        "household": household,
    }
    table = _table(x, unit="adult", comparable="taxable", **keys)
    return Case(pd.DataFrame(columns), truth, table | {"data": {"household": "household"}})


# On the defaults.
INEXACT = {
    "exact": functools.partial(times, 1),
    "times 0.95": functools.partial(times, 0.95),
    "times 1.05": functools.partial(times, 1.05),
    "times 1.10": functools.partial(times, 1.1),
    "gross against net": functools.partial(steeper, 0.5),
    "capital gains": functools.partial(steeper, 0.95),
    "lacks the poorest 7%": lacks_poorest,
    "half file jointly": joint,
    "a year old": functools.partial(older, GROWTH, 0.015),
    "two years old, deflated": functools.partial(older, 1.04, 0.025),
}

# The difference is stated, and the concept is `same`.
STATED = {
    "adults": functools.partial(adults, concept="same"),
    "ranked": functools.partial(lacks_poorest, concept="same", population=SIZE, ranked=round((1 - LACKING) * SIZE)),
    "couples": functools.partial(joint, concept="same"),
    "prices": functools.partial(times, 1 / GROWTH, concept="same", uprate=GROWTH),
}
