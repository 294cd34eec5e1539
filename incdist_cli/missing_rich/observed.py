"""The distribution that a survey sees (Silva 2023, equation 1), a few points at a time."""

import math

import numpy as np

from incdist_cli.arrays import Floats, Record
from incdist_cli.families import base as families
from incdist_cli.missing_rich import base as blocks
from incdist_cli.missing_rich.model import assign
from incdist_cli.numerics.jit import inlined, kernel, routine
from incdist_cli.numerics.lanes import Lanes, fill, lane
from incdist_cli.numerics.pointers import local_copy

MOST_KINKS = 2 * blocks.MOST_VALUES


@inlined
def log_numerator(model: Record, u: Lanes) -> Lanes:
    """The log density of log reported income, before `log_responding` is taken off."""
    s, log_slope = blocks.correct(model, u)
    return families.log_density(model.family, s) + blocks.log_response(model, s) + log_slope


@kernel
def corrected(model: Record, u: float) -> float:
    """The log true income behind one log reported income."""
    return lane(blocks.correct(model, fill(u))[0], 0)


@kernel
def reported(model: Record, s: float) -> float:
    return lane(blocks.report(model, fill(s)), 0)


@kernel
def find_kinks(model: Record, out: Floats) -> int:
    """Write the log true incomes at which a block changes its formula, ascending, and count them."""
    count = 0
    for block in (model.reporting, model.response):
        for slot in range(block.size):
            if math.isfinite(block.cuts[slot]):
                out[count] = block.cuts[slot]
                count += 1
    return count


@routine
def reported_kinks(template: Record, places: Record, rows: Floats) -> Floats:
    """For each row of parameter values, its kinks as log reported incomes, padded with NaN."""
    model, out = local_copy(template), np.full((rows.shape[0], MOST_KINKS), math.nan)
    for i in range(rows.shape[0]):
        if assign(model, places, rows[i]):
            for k in range(find_kinks(model, out[i])):
                out[i, k] = reported(model, out[i, k])
    return out
