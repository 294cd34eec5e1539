"""Right truncation (Silva 2023, section 3): nobody above population rank t responds."""

import math

from incdist_cli.arrays import Record
from incdist_cli.missing_rich.base import Block
from incdist_cli.parameters import Kind, Parameter
from incdist_cli.spec.priors import BetaPrior


def prepare(model: Record) -> bool:
    return bool(model.response.values[0] > 0.0)


def log_responding(model: Record) -> float:
    return math.log(model.response.values[0])


TRUNCATION = Block(
    form="truncation",
    parameters=(Parameter("t", Kind.CEILING, "rank above which none respond", lambda _: BetaPrior(alpha=25, beta=1)),),
    kernels=(prepare, log_responding),
)
