"""What a reporting block and a response block provide (Silva 2023, equation 1).

Each is a few plain functions of a `MODEL` record. With s a log true income and u a log reported one, both as `Lanes`:

    reporting   report(model, s)         u
                correct(model, u)        s, and log ds/du
    response    log_response(model, s)   the log of the relative chance to respond
                log_responding(model)    the log of that chance's mean in the population
    both        prepare(model)           whether the block's values are possible

A block keeps its parameters in `values`. For those that are ranks, `cuts` holds the log true income there.
A model without a block has one of size 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types

from incdist_cli.arrays import Record
from incdist_cli.families.base import FAMILY
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import LANES, Lanes, fill
from incdist_cli.numerics.pointers import ADDRESS, address_of, caller, record_type
from incdist_cli.parameters import Parameter

MOST_VALUES = 20

BLOCK = np.dtype(
    [
        ("prepare", ADDRESS),
        ("report", ADDRESS),
        ("correct", ADDRESS),
        ("log_response", ADDRESS),
        ("log_responding", ADDRESS),
        ("size", np.int64),
        ("values", np.float64, MOST_VALUES),
        ("cuts", np.float64, MOST_VALUES),  # NaN where a value is not a rank
        ("derived", np.float64, MOST_VALUES),
    ]
)
MODEL = np.dtype(
    [
        ("family", FAMILY),
        ("reporting", BLOCK),
        ("response", BLOCK),
        ("ceiling", np.float64),  # the log true income above which nobody responds
    ]
)
_SELF = record_type(MODEL)
_SIGNATURES = {
    "prepare": types.boolean(_SELF),
    "report": LANES(_SELF, LANES),
    "correct": types.UniTuple(LANES, 2)(_SELF, LANES),
    "log_response": LANES(_SELF, LANES),
    "log_responding": types.float64(_SELF),
}
_prepare, _report, _correct, _log_response, _log_responding = map(caller, _SIGNATURES.values())


@dataclass(frozen=True)
class Block:
    form: str
    parameters: tuple[Parameter, ...]
    kernels: tuple[Callable[..., Any], ...]

    def install(self, record: Record) -> None:
        for function in self.kernels:
            record[function.__name__] = address_of(function, _SIGNATURES[function.__name__])
        record["size"] = len(self.parameters)
        record["cuts"][:] = np.nan


@kernel
def prepare(model: Record, block: Record) -> bool:
    return bool(block.size == 0 or _prepare(block.prepare, (model,)))


@inlined
def report(model: Record, s: Lanes) -> Lanes:
    return _report(model.reporting.report, (model, s)) if model.reporting.size else s


@inlined
def correct(model: Record, u: Lanes) -> tuple[Lanes, Lanes]:
    s, log_slope = _correct(model.reporting.correct, (model, u)) if model.reporting.size else (u, fill(0.0))
    return s, log_slope


@inlined
def log_response(model: Record, s: Lanes) -> Lanes:
    """Below the ceiling only: callers keep to that themselves."""
    return _log_response(model.response.log_response, (model, s)) if model.response.log_response else fill(0.0)


@kernel
def log_responding(model: Record) -> float:
    return float(_log_responding(model.response.log_responding, (model,))) if model.response.size else 0.0
