"""A log likelihood is a sum of terms: the survey's, and those of any other data that the spec brings."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types

from incdist_cli.arrays import Integers, Record
from incdist_cli.distributions.missing_rich.base import MODEL
from incdist_cli.numerics.closures import Closure, close_over
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.pointers import caller, record_type

_TERM = types.float64(types.int64, record_type(MODEL))
_call = caller(_TERM)


class Term(NamedTuple):
    closure: Closure
    highest: float  # the largest log income that its data show to have been reported


def make_term(function: Callable[[Any, Record], float], data: Any, highest: float = -math.inf) -> Term:
    """`function` takes its packed `data` and a model, whose ceiling is known to lie above `highest`."""
    return Term(close_over(function, _TERM, data), highest)


def addresses(terms: Sequence[Term]) -> Integers:
    return np.array([term.closure[:2] for term in terms], np.int64).reshape(-1, 2)


@kernel
def sum_terms(terms: Integers, model: Record) -> float:
    total = 0.0
    for k in range(len(terms)):
        total += _call(terms[k, 0], (terms[k, 1], model))
    return total if math.isfinite(total) else -math.inf
