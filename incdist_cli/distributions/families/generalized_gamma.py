"""The generalized gamma distribution (McDonald 1984): (x / b)^a is gamma with shape p.

f(x) = a x^(ap - 1) exp(-(x / b)^a) / (b^(ap) Gamma(p))
"""

import math

from incdist_cli.arrays import Record
from incdist_cli.distributions.families.base import LARGEST_SHAPE, Family
from incdist_cli.numerics.elementary import exp
from incdist_cli.numerics.lanes import Lanes
from incdist_cli.numerics.special import gamma_tail
from incdist_cli.parameters import money_scale, shape

_A, _P, _B = range(3)
_LOG_B, _LOG_GAMMA, _LOG_NORM = range(3)


def prepare(family: Record) -> bool:
    a, p, derived = family.values[_A], family.values[_P], family.derived
    derived[_LOG_B], derived[_LOG_GAMMA] = math.log(family.values[_B]), math.lgamma(p)
    derived[_LOG_NORM] = math.log(a) - derived[_LOG_GAMMA]
    family.centre, family.spread = derived[_LOG_B] + math.log(p) / a, math.sqrt(1.0 / p + 0.5 / p**2) / a
    family.lower_index, family.upper_index = a * p, math.inf
    return bool(p < LARGEST_SHAPE)


def log_density(family: Record, s: Lanes) -> Lanes:
    """With z = a (s - log b), log income has the density a exp(p z - exp(z)) / Gamma(p)."""
    z = family.values[_A] * (s - family.derived[_LOG_B])
    return family.derived[_LOG_NORM] + family.values[_P] * z - exp(z)


def tail(family: Record, s: Lanes) -> Lanes:
    """F = P(p, (x / b)^a), the regularised incomplete gamma function."""
    z = family.values[_A] * (s - family.derived[_LOG_B])
    return gamma_tail(family.values[_P], family.derived[_LOG_GAMMA], z)


def shift(family: Record, slot: int) -> float:
    """The data pin down the spread, near 1 / (a sqrt(p)), and the mode b p^(1/a)."""
    if slot == _B:
        return float(math.log(family.values[_P]) / family.values[_A])
    return 2.0 * math.log(family.values[_A]) if slot == _P else 0.0


def log_moment(order: float, a: float, p: float, b: float) -> float:
    return order * math.log(b) + math.lgamma(p + order / a) - math.lgamma(p)


GENERALIZED_GAMMA = Family(
    name="generalized-gamma",
    # With a small `a`, b lies far below all incomes.
    parameters=(shape("a", "power of income", 1.0), money_scale("b", 4.0), shape("p", "shape", 3.0)),
    slots=("a", "p", "b"),
    kernels=(prepare, log_density, tail, shift),
    log_moment=log_moment,
)
GAMMA = GENERALIZED_GAMMA.special_case("gamma", a=1.0, b=money_scale("b", 2.0))
WEIBULL = GENERALIZED_GAMMA.special_case("weibull", a=shape("a", "shape", 1.5), b=money_scale("b"), p=1.0)
