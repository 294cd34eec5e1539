"""Linear progressive under-reporting (Bourguignon 2018; Silva 2023, equation 3).

Above z, the income at rank p_bar, a share delta of each further unit is not reported:
y = z + (1 - delta) (x - z).
"""

import math

from incdist_cli.arrays import Floats, Record
from incdist_cli.missing_rich.base import Block
from incdist_cli.parameters import Kind, Parameter
from incdist_cli.spec.priors import BetaPrior

_P_BAR, _DELTA = range(2)

# Silva's prior, cut at the median. Below it the block fits bumps among low incomes, such as minimum
# pensions, and inflates every income above them.
THRESHOLD_PRIOR = BetaPrior(alpha=8, beta=5, lower=0.5)


def prepare(model: Record) -> bool:
    return bool(model.reporting.values[_DELTA] < 1.0)


def report(model: Record, s: Floats, u: Floats) -> None:
    log_z, delta = model.reporting.cuts[_P_BAR], model.reporting.values[_DELTA]
    for i in range(s.size):
        u[i] = s[i]
        if s[i] > log_z:
            u[i] += math.log(1.0 - delta + delta * math.exp(log_z - s[i]))


def correct(model: Record, u: Floats, s: Floats, log_slope: Floats) -> None:
    log_z, delta = model.reporting.cuts[_P_BAR], model.reporting.values[_DELTA]
    log_kept = math.log(1.0 - delta)
    for i in range(u.size):
        if u[i] > log_z:
            log_rest = math.log(1.0 - delta * math.exp(log_z - u[i]))  # x = y (1 - delta z / y) / (1 - delta)
            s[i], log_slope[i] = u[i] + log_rest - log_kept, -log_rest
        else:
            s[i], log_slope[i] = u[i], 0.0


LPU = Block(
    form="lpu",
    parameters=(
        Parameter("p_bar", Kind.RANK, "rank where under-reporting starts", lambda _: THRESHOLD_PRIOR),
        Parameter("delta", Kind.FRACTION, "share hidden above that", lambda _: BetaPrior(alpha=1, beta=5)),
    ),
    kernels=(prepare, report, correct),
)
