"""Generalized Pareto replacing (Jenkins 2017; Silva 2023, section 3).

Above mu, the income at rank p_bar, everyone keeps their rank p, and their true income is that rank's in a
generalized Pareto tail: mu + sigma (((1 - p) / (1 - p_bar))^-zeta - 1) / zeta. The family describes all true
incomes below mu and the reported ones above it. So the survey alone says nothing of sigma and zeta.
"""

import math

from incdist_cli.arrays import Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.missing_rich.base import Block
from incdist_cli.numerics.elementary import exp, log
from incdist_cli.numerics.lanes import Lanes, any_lane, where
from incdist_cli.parameters import Kind, Parameter, Scale, constant
from incdist_cli.spec.priors import BetaPrior, Prior, around

_P_BAR, _ZETA, _SIGMA = range(3)
_MU, _LOG_TOP = range(2)


def prepare(model: Record) -> bool:
    block = model.reporting
    block.derived[_MU], block.derived[_LOG_TOP] = math.exp(block.cuts[_P_BAR]), math.log(1.0 - block.values[_P_BAR])
    model.upper_index = 1.0 / block.values[_ZETA]
    return True


def replace(model: Record, s: Lanes) -> Lanes:
    """Above mu, x = mu + sigma (exp(g) - 1) / zeta, with g = zeta log((1 - p_bar) / (1 - F(s)))."""
    block = model.reporting
    above = s > block.cuts[_P_BAR]
    if not any_lane(above):
        return s
    growth = block.values[_ZETA] * (block.derived[_LOG_TOP] - families.log_tails(model.family, s)[1])
    reach = block.values[_SIGMA] / block.values[_ZETA]
    return where(above, growth + log(reach + (block.derived[_MU] - reach) * exp(-growth)), s)


def _scale_prior(scale: Scale) -> Prior:
    """Around the value that gives the tail the sample's own mean, so that it adds nothing by itself."""
    excess = scale.mean_excess(scale.typical["p_bar"]) if scale.mean_excess else 0.0
    return around((excess or scale.median) * max(0.2, 1 - scale.typical["zeta"]), 0.25)


GENERALIZED_PARETO = Block(
    (
        Parameter("p_bar", Kind.RANK, "rank where replacing starts", constant(0.95)),
        Parameter("zeta", Kind.POSITIVE, "1 / Pareto index of the top", constant(BetaPrior(alpha=7, beta=13))),
        Parameter("sigma", Kind.POSITIVE, "scale of the top, in money", _scale_prior),
    ),
    (prepare, replace),
    shown=(("threshold", "income at p_bar"),),
    upper_index="1 / zeta",
)
