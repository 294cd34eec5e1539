"""Incomes as a survey would record them, drawn by the mechanism itself and not from the observed density."""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.errors import SpecError
from incdist_cli.families import base as families
from incdist_cli.missing_rich.model import IncomeModel, assign
from incdist_cli.missing_rich.observed import reported
from incdist_cli.numerics.jit import routine
from incdist_cli.numerics.pointers import local_copy


@routine
def _report_ranks(template: Record, places: Record, row: Floats, uniforms: Floats) -> Floats:
    """Reported incomes for ranks spread as `uniforms` under the ceiling. NaN if `row` is impossible."""
    model = local_copy(template)
    u = np.full(uniforms.size, math.nan)
    if assign(model, places, row):
        top = math.exp(families.log_tails(model.family, model.ceiling)[0]) if model.ceiling < math.inf else 1.0
        for i in range(u.size):
            u[i] = reported(model, families.log_quantile(model.family, top * uniforms[i], 1.0 - top * uniforms[i]))
    return u


def simulate_incomes(model: IncomeModel, row: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` observed incomes: those who do not respond are replaced, not left as gaps."""
    with np.errstate(over="ignore"):
        incomes = np.exp(_report_ranks(model.record, model.places, row, rng.random(count)))
    if not np.all(np.isfinite(incomes) & (incomes > 0)):
        raise SpecError("simulate.parameters", "these values give incomes too extreme to compute. Use milder ones.")
    return incomes
