"""The distribution that a survey sees (Silva 2023, equation 1), a few points at a time."""

import math

from incdist_cli.arrays import Floats, Record
from incdist_cli.families import base as families
from incdist_cli.missing_rich import base as blocks
from incdist_cli.numerics.chebyshev import ORDER
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.pointers import scratch

MOST_KINKS = 2 * blocks.MOST_VALUES


@kernel
def log_numerator(model: Record, u: Floats, out: Floats) -> None:
    """The log density of log reported income at ORDER points, before `log_responding` is taken off."""
    s, log_slope = scratch(ORDER), scratch(ORDER)
    blocks.correct(model, u, s, log_slope)
    families.log_density(model.family, s, out)
    blocks.add_log_response(model, s, out)
    for j in range(ORDER):
        out[j] += log_slope[j]


@kernel
def corrected(model: Record, u: float) -> float:
    """The log true income behind one log reported income."""
    point, s, log_slope = scratch(1), scratch(1), scratch(1)
    point[0] = u
    blocks.correct(model, point, s, log_slope)
    return float(s[0])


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
