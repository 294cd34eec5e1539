"""Income-proportional response (Blanchet, Flores and Morgan 2022; Silva 2023, section 3).

The chance to respond is alpha up to rank t, and exp(gamma_0) x^-gamma_1 above it, where gamma_0 joins the two.
A constant rate cancels out of the observed density, so alpha is a setting that moves only gamma_0.
"""

import math

from incdist_cli.arrays import Record
from incdist_cli.distributions.missing_rich.base import Block, true_income
from incdist_cli.numerics.lanes import Lanes, any_lane, fill, lane, where
from incdist_cli.parameters import Kind, Parameter, constant
from incdist_cli.spec.blocks import IncomeProportionalSpec
from incdist_cli.spec.priors import BetaPrior, GammaPrior

_T, _GAMMA_1 = range(2)
_GAMMA_0, _LOG_START = range(2)


def prepare(model: Record) -> bool:
    block = model.response
    block.derived[_LOG_START] = lane(true_income(model, fill(block.cuts[_T])), 0)
    block.derived[_GAMMA_0] = math.log(block.setting) + block.values[_GAMMA_1] * block.derived[_LOG_START]
    model.upper_decay = block.values[_GAMMA_1]
    return True


def log_response(model: Record, s: Lanes) -> Lanes:
    """Above x_t, the true income at rank t, the relative chance to respond is (x / x_t)^-gamma_1."""
    block = model.response
    above = s > block.cuts[_T]
    if not any_lane(above):
        return fill(0.0)
    return where(above, block.values[_GAMMA_1] * (block.derived[_LOG_START] - true_income(model, s)), 0.0)


def income_proportional(spec: IncomeProportionalSpec) -> Block:
    return Block(
        (
            Parameter("t", Kind.RANK, "rank where response starts to fall", constant(BetaPrior(alpha=25, beta=1))),
            Parameter("gamma_1", Kind.SLOPE, "its elasticity from there", constant(GammaPrior(shape=1, rate=2))),
        ),
        (prepare, log_response),
        setting=spec.alpha,
        shown=(("gamma_0", "intercept, by continuity"),),
    )
