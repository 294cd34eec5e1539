"""Incomes as a survey would record them, drawn by the mechanism itself and not from the observed density."""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.missing_rich.base import log_response
from incdist_cli.distributions.missing_rich.model import IncomeModel, assign
from incdist_cli.distributions.missing_rich.observed import reported
from incdist_cli.errors import SpecError
from incdist_cli.numerics.jit import routine
from incdist_cli.numerics.lanes import fill, lane
from incdist_cli.numerics.pointers import local_copy


@routine
def _draw(template: Record, places: Record, row: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Log reported incomes, or NaN if `row` is impossible."""
    model, u = local_copy(template), np.full(count, math.nan)
    drawn = 0 if assign(model, places, row) else count
    while drawn < count:
        rank = (1.0 - model.missing) * rng.random()
        s = families.log_quantile(model.family, rank, 1.0 - rank)
        if model.response.log_response and rng.random() > math.exp(lane(log_response(model, fill(s)), 0)):
            continue
        u[drawn] = reported(model, s)
        drawn += 1
    return u


def simulate_incomes(model: IncomeModel, row: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` observed incomes: those who do not respond are replaced, not left as gaps."""
    with np.errstate(over="ignore"):
        incomes = np.exp(_draw(model.record, model.places, row, count, rng))
    if not np.all(np.isfinite(incomes) & (incomes > 0)):
        problem = "these values are too extreme: incomes overflow, or hardly anyone responds. Use milder ones."
        raise SpecError("simulate.parameters", problem)
    return incomes
