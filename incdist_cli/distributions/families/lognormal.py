"""The lognormal distribution: log income is normal with mean mu and variance sigma2."""

import math

from incdist_cli.arrays import Record
from incdist_cli.distributions.families.base import Family
from incdist_cli.numerics.lanes import Lanes
from incdist_cli.numerics.special import LOG_ROOT_TAU, normal_tail
from incdist_cli.parameters import log_location, shape

_MU, _SIGMA2 = range(2)
_LOG_NORM = 0


def prepare(family: Record) -> bool:
    family.centre, family.spread = family.values[_MU], math.sqrt(family.values[_SIGMA2])
    family.derived[_LOG_NORM] = -math.log(family.spread) - LOG_ROOT_TAU
    family.lower_index = family.upper_index = math.inf
    return bool(family.spread > 0.0)


def log_density(family: Record, s: Lanes) -> Lanes:
    z = (s - family.centre) * (1.0 / family.spread)
    return family.derived[_LOG_NORM] - 0.5 * z * z


def tail(family: Record, s: Lanes) -> Lanes:
    return normal_tail((s - family.centre) * (1.0 / family.spread))


def shift(family: Record, slot: int) -> float:
    return 0.0


def log_moment(order: float, mu: float, sigma2: float) -> float:
    return order * mu + order**2 * sigma2 / 2


LOGNORMAL = Family(
    name="lognormal",
    parameters=(log_location("mu"), shape("sigma2", "variance of log income", 0.5)),
    slots=("mu", "sigma2"),
    kernels=(prepare, log_density, tail, shift),
    log_moment=log_moment,
)
