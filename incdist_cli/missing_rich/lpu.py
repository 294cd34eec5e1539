"""Linear progressive under-reporting (Bourguignon 2018; Silva 2023, equation 3).

Above z, the income at rank p_bar, a share delta of each further unit is not reported:
y = z + (1 - delta) (x - z).
"""

import math

from incdist_cli.arrays import Record
from incdist_cli.missing_rich.base import Block
from incdist_cli.numerics.elementary import exp, log
from incdist_cli.numerics.lanes import Lanes, any_lane, fill, where
from incdist_cli.parameters import Kind, Parameter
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
    log_z, delta = model.reporting.cuts[_P_BAR], model.reporting.values[_DELTA]
    return where(s > log_z, s + log(1.0 - delta + delta * exp(log_z - s)), s)


def correct(model: Record, u: Lanes) -> tuple[Lanes, Lanes]:
    """x = y (1 - delta z / y) / (1 - delta)."""
    log_z, delta = model.reporting.cuts[_P_BAR], model.reporting.values[_DELTA]
    above = u > log_z
    if not any_lane(above):
        return u, fill(0.0)
    log_rest = log(1.0 - delta * exp(log_z - u))
    return where(above, u + log_rest - model.reporting.derived[_LOG_KEPT], u), where(above, -log_rest, 0.0)


LPU = Block(
    form="lpu",
    parameters=(
        Parameter("p_bar", Kind.RANK, "rank where under-reporting starts", lambda _: THRESHOLD_PRIOR),
        Parameter("delta", Kind.FRACTION, "share hidden above that", lambda _: BetaPrior(alpha=1, beta=5)),
    ),
    kernels=(prepare, report, correct),
)
