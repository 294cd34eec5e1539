"""Right truncation (Silva 2023, section 3): nobody above population rank t responds."""

import math

from incdist_cli.arrays import Record
from incdist_cli.distributions.missing_rich.base import Block
from incdist_cli.parameters import Kind, Parameter, constant
from incdist_cli.spec.priors import BetaPrior


def prepare(model: Record) -> bool:
    t = model.response.values[0]
    model.missing, model.log_responding = 1.0 - t, math.log(t)
    return bool(t > 0.0)


TRUNCATION = Block(
    (Parameter("t", Kind.CEILING, "rank above which none respond", constant(BetaPrior(alpha=25, beta=1))),),
    (prepare,),
)
