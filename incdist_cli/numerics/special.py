"""Special functions on the log scale. SciPy's underflow in the far tails, where the largest incomes lie."""

import math

from incdist_cli.numerics.jit import kernel

_PRECISION = 1e-15
_MOST_TERMS = 20_000  # the fractions need about the square root of their largest argument


@kernel
def softplus(x: float) -> float:
    """log(1 + exp(x))."""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@kernel
def log_complement(log_p: float) -> float:
    """log(1 - p) from log p."""
    if log_p > -math.log(2.0):
        return math.log(-math.expm1(min(log_p, 0.0)))
    return math.log1p(-math.exp(log_p))


@kernel
def log_beta(p: float, q: float) -> float:
    return math.lgamma(p) + math.lgamma(q) - math.lgamma(p + q)


@kernel
def _beta_fraction(p: float, q: float, x: float) -> float:
    """The continued fraction of DLMF 8.17.22, two terms a pass, by the forward recurrence of convergents."""
    top_before, bottom_before = 1.0, 1.0
    top, bottom = 1.0, 1.0 - (p + q) * x / (p + 1.0)
    for m in range(1, _MOST_TERMS):
        middle = p + 2.0 * m
        even = m * (q - m) * x / ((middle - 1.0) * middle)
        odd = -(p + m) * (p + q + m) * x / (middle * (middle + 1.0))
        top_before, bottom_before = top + even * top_before, bottom + even * bottom_before
        top, bottom = top_before + odd * top, bottom_before + odd * bottom
        if not abs(top * bottom_before - top_before * bottom) > _PRECISION * abs(top * bottom_before):
            break
        if not 1e-100 < abs(bottom) < 1e100:
            top, top_before, bottom_before = top / bottom, top_before / bottom, bottom_before / bottom
            bottom = 1.0
    return top / bottom


@kernel
def log_beta_tails(p: float, q: float, log_b: float, log_odds: float) -> tuple[float, float]:
    """log I_x(p, q) and log(1 - I_x(p, q)), given log B(p, q) and log(x / (1 - x))."""
    shared = math.log1p(math.exp(-abs(log_odds)))
    log_x, log_rest = min(log_odds, 0.0) - shared, min(-log_odds, 0.0) - shared
    front = p * log_x + q * log_rest - log_b
    x = math.exp(log_x)
    if x < (p + 1.0) / (p + q + 2.0):
        below = front + math.log(_beta_fraction(p, q, x) / p)
        return below, log_complement(below)
    above = front + math.log(_beta_fraction(q, p, math.exp(log_rest)) / q)
    return log_complement(above), above
