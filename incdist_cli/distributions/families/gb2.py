"""The generalized beta distribution of the second kind (McDonald 1984; Silva 2023, footnote 11).

f(x) = a x^(ap - 1) / (b^(ap) B(p, q) (1 + (x / b)^a)^(p + q))
"""

import math
from typing import NamedTuple

from incdist_cli.arrays import Record
from incdist_cli.distributions.families.base import LARGEST_SHAPE, Family
from incdist_cli.numerics.elementary import exp, log
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.lanes import Lanes, where
from incdist_cli.numerics.special import beta_tail, log_beta
from incdist_cli.parameters import money_scale, shape

SLOTS = ("a", "p", "q", "b")
_A, _P, _Q, _B = range(4)


class _Constants(NamedTuple):
    a: float
    p: float
    q: float
    log_b: float
    log_beta: float
    log_norm: float


@kernel
def _constants(family: Record) -> _Constants:
    values, derived = family.values, family.derived
    return _Constants(values[_A], values[_P], values[_Q], derived[0], derived[1], derived[2])


def prepare(family: Record) -> bool:
    a, p, q, b = family.values[_A], family.values[_P], family.values[_Q], family.values[_B]
    log_b, log_b_pq = math.log(b), log_beta(p, q)
    family.derived[0], family.derived[1], family.derived[2] = log_b, log_b_pq, math.log(a) - log_b_pq
    family.centre = log_b + math.log(p / q) / a
    family.spread = math.sqrt(1.0 / p + 1.0 / q + 0.5 / p**2 + 0.5 / q**2) / a
    family.lower_index, family.upper_index = a * p, a * q
    return bool(max(p, q) < LARGEST_SHAPE)


def log_density(family: Record, s: Lanes) -> Lanes:
    """With z = a (s - log b), log income has the density a exp(p z) / (B(p, q) (1 + exp(z))^(p + q))."""
    c = _constants(family)
    z = c.a * (s - c.log_b)
    return c.log_norm + where(z < 0.0, c.p, -c.q) * z - (c.p + c.q) * log(1.0 + exp(-abs(z)))


def tail(family: Record, s: Lanes) -> Lanes:
    """F = I_x(p, q), the regularised incomplete beta function, where x has the log odds a (s - log b)."""
    c = _constants(family)
    return beta_tail(c.p, c.q, c.log_beta, c.a * (s - c.log_b))


def shift(family: Record, slot: int) -> float:
    """The data pin down the tail indices ap and aq and the mode b (p/q)^(1/a) far better than p, q and b."""
    a = family.values[_A]
    if slot == _B:
        return float(math.log(family.values[_P] / family.values[_Q]) / a)
    return 0.0 if slot == _A else math.log(a)


def log_moment(order: float, a: float, p: float, q: float, b: float) -> float:
    """E X^r = b^r Gamma(p + r/a) Gamma(q - r/a) / (Gamma(p) Gamma(q)), for -ap < r < aq."""
    gammas = math.lgamma(p + order / a) + math.lgamma(q - order / a) - math.lgamma(p) - math.lgamma(q)
    return order * math.log(b) + gammas


GB2 = Family(
    name="gb2",
    parameters=(
        shape("a", "peakedness", 3.0),
        money_scale("b"),
        shape("p", "shape of the lower tail", 1.0),
        shape("q", "shape of the upper tail", 1.0),
    ),
    slots=SLOTS,
    kernels=(prepare, log_density, tail, shift),
    log_moment=log_moment,
    upper_index="a * q",
)
SINGH_MADDALA = GB2.special_case("singh-maddala", "a * q", p=1.0)
DAGUM = GB2.special_case("dagum", "a", q=1.0)
FISK = GB2.special_case("fisk", "a", p=1.0, q=1.0)
BETA2 = GB2.special_case(
    "beta2",
    "q",
    a=1.0,
    b=money_scale("b", 1.5),
    p=shape("p", "shape of the lower tail", 4.0),
    q=shape("q", "shape of the upper tail", 4.0),
)
