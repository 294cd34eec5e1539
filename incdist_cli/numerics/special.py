"""Tail probabilities of `Lanes`, on the log scale. SciPy's take one number, and underflow in the far tails."""

import math
from typing import Any

from numpy.polynomial import chebyshev
from scipy import special

from incdist_cli.numerics.elementary import exp, log, polynomial
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import Lanes, Mask, any_lane, fill, where

LOG_ROOT_TAU = 0.5 * math.log(math.tau)

_PRECISION = 1e-14
_MOST_TERMS = 20_000  # the expansions need a few times the square root of their largest argument

# (t + 4) times Mills' ratio is smooth in (t - 4) / (t + 4) for all t >= 0 (Shepherd and Laframboise 1981).
_MILLS_SHIFT = 4.0


def _smoothed_mills_ratio(x: Any) -> Any:
    t = _MILLS_SHIFT * (1 + x) / (1 - x)
    return (t + _MILLS_SHIFT) * special.erfcx(t / math.sqrt(2)) * math.sqrt(math.pi / 2)


_MILLS_TERMS = tuple(map(float, chebyshev.cheb2poly(chebyshev.chebinterpolate(_smoothed_mills_ratio, 19))[::-1]))


@inlined
def softplus(x: Lanes) -> Lanes:
    """log(1 + exp(x)), to an absolute error."""
    return where(x > 0.0, x, 0.0) + log(1.0 + exp(-abs(x)))


@inlined
def signed_tail(is_lower: Mask, log_tail: Lanes) -> Lanes:
    """One tail in one number: the lower's logarithm, or minus the upper's. The other is often not needed."""
    size = where(log_tail > -1e-300, 1e-300, -log_tail)
    return where(is_lower, -size, size)


@inlined
def both_tails(signed: Lanes) -> tuple[Lanes, Lanes]:
    """The logarithms of the lower and the upper tail."""
    other = log(1.0 - exp(-abs(signed)))
    return where(signed < 0.0, signed, other), where(signed < 0.0, other, -signed)


@inlined
def mills_ratio(t: Lanes) -> Lanes:
    """The normal distribution's upper tail over its density, for t >= 0."""
    inverse = 1.0 / (t + _MILLS_SHIFT)
    return inverse * polynomial(_MILLS_TERMS, 1.0 - 2.0 * _MILLS_SHIFT * inverse)


@inlined
def normal_cdf_and_density(z: Lanes) -> tuple[Lanes, Lanes]:
    density = exp(-0.5 * z * z - LOG_ROOT_TAU)
    small = mills_ratio(abs(z)) * density
    return where(z < 0.0, small, 1.0 - small), density


@inlined
def normal_tail(z: Lanes) -> Lanes:
    return signed_tail(z < 0.0, log(mills_ratio(abs(z))) - 0.5 * z * z - LOG_ROOT_TAU)


@kernel
def log_beta(p: float, q: float) -> float:
    return math.lgamma(p) + math.lgamma(q) - math.lgamma(p + q)


@inlined
def _beta_fraction(p: Lanes, q: Lanes, x: Lanes) -> Lanes:
    """Return the continued fraction C in I_x(p, q) = x^p (1 - x)^q C / (p B(p, q)) (DLMF 8.17.22).

    Each pass takes two terms, by the forward recurrence of convergents.
    """
    top_before, bottom_before = fill(1.0), fill(1.0)
    top, bottom = fill(1.0), 1.0 - (p + q) * x / (p + 1.0)
    for m in range(1, _MOST_TERMS):
        middle = p + 2.0 * m
        shared = x / ((middle - 1.0) * middle * (middle + 1.0))
        even, odd = m * (q - m) * (middle + 1.0) * shared, -(p + m) * (p + q + m) * (middle - 1.0) * shared
        top_before, bottom_before = top + even * top_before, bottom + even * bottom_before
        top, bottom = top_before + odd * top, bottom_before + odd * bottom
        if not any_lane(abs(top * bottom_before - top_before * bottom) > _PRECISION * abs(top * bottom_before)):
            break
        if m % 16 == 0:  # the convergents' parts may drift toward underflow
            top, top_before, bottom_before, bottom = (
                top / bottom,
                top_before / bottom,
                bottom_before / bottom,
                fill(1.0),
            )
    return top / bottom


@kernel
def beta_tail(p: float, q: float, log_b: float, log_odds: Lanes) -> Lanes:
    """The `signed_tail` of I_x(p, q), given log B(p, q) and log(x / (1 - x))."""
    small = exp(-abs(log_odds))
    front = where(log_odds < 0.0, p, -q) * log_odds - (p + q) * log(1.0 + small) - log_b
    x, rest = where(log_odds < 0.0, small, 1.0) / (1.0 + small), where(log_odds < 0.0, 1.0, small) / (1.0 + small)
    lower = x < (p + 1.0) / (p + q + 2.0)
    first = where(lower, p, q)
    return signed_tail(lower, front + log(_beta_fraction(first, where(lower, q, p), where(lower, x, rest)) / first))


@inlined
def _gamma_series(p: float, x: Lanes) -> Lanes:
    """Return S = sum_k x^k / (p (p + 1) ... (p + k)), for x below about p (DLMF 8.7.1).

    The lower tail is x^p exp(-x) S / Gamma(p).
    """
    term = total = fill(1.0 / p)
    for k in range(1, _MOST_TERMS):
        term *= x * (1.0 / (p + k))
        total += term
        if not any_lane(term > _PRECISION * total):
            break
    return total


@inlined
def _gamma_fraction(p: float, x: Lanes) -> Lanes:
    """Return the continued fraction C for which the upper tail is x^p exp(-x) C / Gamma(p).

    It is the even part of Legendre's fraction (DLMF 8.9.2), with each term scaled to a denominator of one.
    """
    inverse = 1.0 / (x + 1.0 - p)
    top_before, bottom_before, top, bottom = fill(0.0), fill(1.0), inverse, fill(1.0)
    for k in range(1, _MOST_TERMS):
        next_inverse = 1.0 / (x + (2.0 * k + 1.0 - p))
        term, inverse = k * (p - k) * inverse * next_inverse, next_inverse
        top, top_before, bottom, bottom_before = top + term * top_before, top, bottom + term * bottom_before, bottom
        if not any_lane(abs(top * bottom_before - top_before * bottom) > _PRECISION * abs(top * bottom_before)):
            break
    return top / bottom


@kernel
def gamma_tail(p: float, log_gamma_p: float, log_x: Lanes) -> Lanes:
    """The `signed_tail` of the regularised incomplete gamma function."""
    x = exp(where(log_x > 700.0, 700.0, log_x))
    switch = p + min(4.0, 1.0 + 8.0 * p)  # the fraction is slow for small x, and the series' complement inexact
    lower, factor = x < switch, fill(1.0)
    if any_lane(lower):
        factor = _gamma_series(p, where(lower, x, 0.0))
    if any_lane(x >= switch):
        factor = where(lower, factor, _gamma_fraction(p, where(lower, 1e3 * switch, x)))
    return signed_tail(lower, p * log_x - x - log_gamma_p + log(factor))
