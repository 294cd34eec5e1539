"""exp and log of `Lanes`, good to a few units in the last place. Subnormal numbers are not resolved."""

import math

from incdist_cli.numerics.jit import inlined
from incdist_cli.numerics.lanes import Lanes, fill, merge_bits, shift_bits, where

_MANTISSA_BITS, _BIAS = 52, 1023.0
_INTEGERS = 2.0**_MANTISSA_BITS  # adding this leaves a small whole number in the lowest bits
_LOG2 = math.log(2.0)
_LOG2_HEAD = 0.693145751953125  # so few bits that its multiples are exact
_LOG2_TAIL = 1.42860682030941723212e-06
_LOWEST, _HIGHEST = -708.0, 709.0

# Highest power first. Each series is within 1e-17 on the range that it is used for.
_EXP_TERMS = tuple(1.0 / math.factorial(power) for power in range(13, -1, -1))
_ATANH_TERMS = tuple(2.0 / (2 * power + 1) for power in range(9, -1, -1))


@inlined
def polynomial(terms: tuple[float, ...], x: Lanes) -> Lanes:
    """An even number of terms, highest power first. Odd and even powers run side by side to halve the wait."""
    square, odd, even = x * x, fill(terms[0]), fill(terms[1])
    for pair in range(1, len(terms) // 2):
        odd, even = odd * square + terms[2 * pair], even * square + terms[2 * pair + 1]
    return odd * x + even


@inlined
def exp(x: Lanes) -> Lanes:
    """2^k exp(r), with k the whole number nearest x / log 2."""
    biased = x * (1.0 / _LOG2) + (_INTEGERS + _BIAS)
    k = biased - (_INTEGERS + _BIAS)
    value = polynomial(_EXP_TERMS, x - k * _LOG2_HEAD - k * _LOG2_TAIL) * shift_bits(biased, _MANTISSA_BITS)
    return where(x < _LOWEST, 0.0, where(x > _HIGHEST, math.inf, value))


@inlined
def log(x: Lanes) -> Lanes:
    """k log 2 + 2 atanh((m - 1) / (m + 1)), where x = 2^k m and m is within a factor sqrt(2) of 1."""
    exponent = shift_bits(x * math.sqrt(2.0), -52)
    power = shift_bits(exponent, _MANTISSA_BITS)
    ratio = (x - power) / (x + power)
    k = merge_bits(exponent, _INTEGERS) - (_INTEGERS + _BIAS)
    value = k * _LOG2 + ratio * polynomial(_ATANH_TERMS, ratio * ratio)
    return where(x > 0.0, where(x > 6e307, math.inf, value), where(x >= 0.0, -math.inf, math.nan))
