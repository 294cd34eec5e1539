"""Linear progressive under-reporting (Bourguignon 2018; Silva 2023, equation 3).

Above z, the income at rank p_bar, a share delta of each further unit is not reported:
y = z + (1 - delta) (x - z).
"""

import math

from incdist_cli.arrays import Record
from incdist_cli.distributions.missing_rich.base import Block
from incdist_cli.numerics.elementary import exp, log
from incdist_cli.numerics.lanes import Lanes, any_lane, where
from incdist_cli.parameters import Kind, Parameter, constant
from incdist_cli.spec.priors import BetaPrior

_P_BAR, _DELTA = range(2)
_LOG_KEPT = 0

# Silva's prior, cut at the median. Below it the block fits bumps among low incomes, such as minimum
# pensions, and inflates every income above them.
THRESHOLD_PRIOR = BetaPrior(alpha=8, beta=5, lower=0.5)


def prepare(model: Record) -> bool:
    block = model.reporting
    block.derived[_LOG_KEPT] = math.log(1.0 - block.values[_DELTA])
    return bool(block.values[_DELTA] < 1.0)


def report(model: Record, s: Lanes) -> Lanes:
    """Above z, y = x (1 - delta + delta z / x)."""
    log_z, delta = model.reporting.cuts[_P_BAR], model.reporting.values[_DELTA]
    return where(s > log_z, s + log(1.0 - delta + delta * exp(log_z - s)), s)


def correct(model: Record, u: Lanes) -> Lanes:
    """Above z, x = y (1 - delta z / y) / (1 - delta)."""
    log_z, delta = model.reporting.cuts[_P_BAR], model.reporting.values[_DELTA]
    if not any_lane(u > log_z):
        return u
    return where(u > log_z, u + log(1.0 - delta * exp(log_z - u)) - model.reporting.derived[_LOG_KEPT], u)


def log_slope(model: Record, u: Lanes, s: Lanes, log_density: Lanes) -> Lanes:
    """Above z, ds/du = y / ((1 - delta) x)."""
    return where(u > model.reporting.cuts[_P_BAR], u - s - model.reporting.derived[_LOG_KEPT], 0.0)


LPU = Block(
    (
        Parameter("p_bar", Kind.RANK, "rank where under-reporting starts", constant(THRESHOLD_PRIOR)),
        Parameter("delta", Kind.FRACTION, "share hidden above that", constant(BetaPrior(alpha=1, beta=5))),
    ),
    (prepare, report, correct, log_slope),
)
