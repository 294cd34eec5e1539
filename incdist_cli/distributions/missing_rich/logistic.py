"""Logistic response in log income (Korinek, Mistiaen and Ravallion 2007).

The log odds of responding are beta_0 + beta_1 log(x / m), with m the family's median, so that neither
parameter depends on the currency.
"""

from incdist_cli.arrays import Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.missing_rich.base import Block, true_income
from incdist_cli.numerics.jit import inlined
from incdist_cli.numerics.lanes import Lanes
from incdist_cli.numerics.special import softplus
from incdist_cli.parameters import Kind, Parameter, constant
from incdist_cli.spec.blocks import LogisticSpec
from incdist_cli.spec.priors import NormalPrior

_BETA_0, _BETA_1 = range(2)
_LOG_MEDIAN = 0


def prepare(model: Record) -> bool:
    model.response.derived[_LOG_MEDIAN] = families.log_median(model.family)
    slope = model.response.values[_BETA_1]
    model.upper_decay, model.lower_decay = max(-slope, 0.0), max(slope, 0.0)
    return True


@inlined
def log_odds(model: Record, s: Lanes) -> Lanes:
    block = model.response
    return block.values[_BETA_0] + block.values[_BETA_1] * (true_income(model, s) - block.derived[_LOG_MEDIAN])


def log_response(model: Record, s: Lanes) -> Lanes:
    return -softplus(-log_odds(model, s))


# The priors put response at the median between 40% and 97%.
BETA_0 = Parameter("beta_0", Kind.REAL, "log odds of response at median", constant(NormalPrior(mean=1.5, sd=1)))
BETA_1 = Parameter("beta_1", Kind.REAL, "their slope in log income", constant(NormalPrior(mean=-0.5, sd=0.5)))

# Only a table of regions uses this one.
REGION_SD = Parameter(
    "region_sd", Kind.SLOPE, "regions' own spread in odds", constant(NormalPrior(mean=0, sd=0.3, lower=0))
)
REGION_SD_SLOT = 2


def logistic(spec: LogisticSpec) -> Block:
    return Block((BETA_0, BETA_1, REGION_SD) if spec.regions else (BETA_0, BETA_1), (prepare, log_response))
