"""The double Pareto-lognormal distribution (Reed and Jorgensen 2004).

Log income is normal (mu, sigma2), plus an exponential of rate alpha, less one of rate beta. With
z = (s - mu) / sigma and R Mills' ratio, its density is

    alpha beta / (alpha + beta) phi(z) (R(alpha sigma - z) + R(beta sigma + z))
"""

import math

from incdist_cli.arrays import Record
from incdist_cli.distributions.families.base import Family
from incdist_cli.numerics.elementary import exp, log
from incdist_cli.numerics.jit import inlined
from incdist_cli.numerics.lanes import Lanes, any_lane, where
from incdist_cli.numerics.special import LOG_ROOT_TAU, mills_ratio, signed_tail
from incdist_cli.parameters import log_location, shape

_ALPHA, _BETA, _SIGMA2, _MU = range(4)
_SIGMA, _LOG_NORM = range(2)
_ROOT_TAU = math.sqrt(math.tau)


def prepare(family: Record) -> bool:
    alpha, beta, sigma2 = family.values[_ALPHA], family.values[_BETA], family.values[_SIGMA2]
    family.derived[_SIGMA] = math.sqrt(sigma2)
    family.derived[_LOG_NORM] = math.log(alpha * beta / (alpha + beta)) - LOG_ROOT_TAU
    family.spread = math.sqrt(sigma2 + 1.0 / alpha**2 + 1.0 / beta**2)
    family.centre = family.values[_MU] + (1.0 / alpha - 1.0 / beta) * family.derived[_SIGMA] / family.spread
    family.lower_index, family.upper_index = beta, alpha
    return bool(sigma2 > 0.0)


@inlined
def _term(reach: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """exp(-z^2 / 2) R(reach - z), as an exponent and a factor, since either part alone may overflow."""
    t = reach - z
    ratio = mills_ratio(abs(t))
    if not any_lane(t < 0.0):
        return -0.5 * z * z, ratio
    exponent = where(t < 0.0, reach * (0.5 * reach - z), -0.5 * z * z)
    return exponent, where(t < 0.0, _ROOT_TAU - exp(-0.5 * t * t) * ratio, ratio)


def log_density(family: Record, s: Lanes) -> Lanes:
    sigma = family.derived[_SIGMA]
    z = (s - family.values[_MU]) * (1.0 / sigma)
    upper_exponent, upper = _term(family.values[_ALPHA] * sigma, z)
    lower_exponent, lower = _term(family.values[_BETA] * sigma, -z)
    first, lesser = upper_exponent > lower_exponent, exp(-abs(upper_exponent - lower_exponent))
    both = where(first, upper + lesser * lower, lower + lesser * upper)
    return family.derived[_LOG_NORM] + where(first, upper_exponent, lower_exponent) + log(both)


def tail(family: Record, s: Lanes) -> Lanes:
    """Return the tail away from mu. For z >= 0 that is the upper one,

        phi(z) (R(z) + (beta R(alpha sigma - z) - alpha R(beta sigma + z)) / (alpha + beta)).

    Swapping alpha and beta mirrors the distribution, so the same formula gives the lower tail.
    """
    alpha, beta, sigma = family.values[_ALPHA], family.values[_BETA], family.derived[_SIGMA]
    lower, z = s < family.values[_MU], abs(s - family.values[_MU]) * (1.0 / sigma)
    outer, inner = where(lower, beta, alpha), where(lower, alpha, beta)
    exponent, factor = _term(outer * sigma, z)
    normal_part = mills_ratio(z) * (alpha + beta) - outer * mills_ratio(inner * sigma + z)
    rest = (inner * factor + exp(-0.5 * z * z - exponent) * normal_part) * (1.0 / (alpha + beta))
    return signed_tail(lower, exponent + log(rest) - LOG_ROOT_TAU)


def shift(family: Record, slot: int) -> float:
    """The data pin down the mean of log income."""
    return float(1.0 / family.values[_ALPHA] - 1.0 / family.values[_BETA]) if slot == _MU else 0.0


def log_moment(order: float, alpha: float, beta: float, sigma2: float, mu: float) -> float:
    return order * mu + order**2 * sigma2 / 2 + math.log(alpha * beta / (alpha - order) / (beta + order))


DOUBLE_PARETO_LOGNORMAL = Family(
    name="double-pareto-lognormal",
    parameters=(
        log_location("mu"),
        shape("sigma2", "variance of the normal part", 0.15),
        shape("alpha", "index of the upper tail", 3.0),
        shape("beta", "index of the lower tail", 2.0),
    ),
    slots=("alpha", "beta", "sigma2", "mu"),
    kernels=(prepare, log_density, tail, shift),
    log_moment=log_moment,
    upper_index="alpha",
)
