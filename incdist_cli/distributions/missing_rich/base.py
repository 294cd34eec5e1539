"""What a reporting block and a response block provide (Silva 2023, equation 1).

Each is a few plain functions of a `MODEL` record. With s a log income of the family's and u a log reported one,
both as `Lanes`:

    both        prepare(model)           fill in what follows from `values`; return whether they are possible
    reporting   report(model, s)         u
                correct(model, u)        s
                log_slope(model, u, s, log_density)    log ds/du, given both and the family's log density at s
                replace(model, s)        the log true income, for a block under which that is not s itself
    response    log_response(model, s)   the log of the relative chance to respond, at most 0

A block leaves out those that would change nothing. It keeps its parameters in `values`; for those that are
ranks, `cuts` holds the family's log income there. A model without a block has one of size 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types

from incdist_cli.arrays import Record
from incdist_cli.distributions.families.base import FAMILY
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import LANES, Lanes, fill
from incdist_cli.numerics.pointers import ADDRESS, address_of, caller, record_type
from incdist_cli.parameters import Parameter

MOST_VALUES = 40

BLOCK = np.dtype(
    [
        ("prepare", ADDRESS),
        ("report", ADDRESS),
        ("correct", ADDRESS),
        ("log_slope", ADDRESS),
        ("replace", ADDRESS),
        ("log_response", ADDRESS),
        ("size", np.int64),
        ("setting", np.float64),  # a number from the spec that is no parameter
        ("values", np.float64, MOST_VALUES),
        ("cuts", np.float64, MOST_VALUES),  # NaN where a value is not a rank
        ("derived", np.float64, 2 * MOST_VALUES),
    ]
)
MODEL = np.dtype(
    [
        ("family", FAMILY),
        ("reporting", BLOCK),
        ("response", BLOCK),
        ("upper_index", np.float64),  # of true incomes: the family's, unless a block replaces the top
        ("upper_decay", np.float64),  # response falls as true income to minus this power, far up
        ("lower_decay", np.float64),  # and as true income to this power, far down
        ("missing", np.float64),  # the share at the top of whom nobody responds
        ("ceiling", np.float64),  # the family's log income where that share starts
        ("log_responding", np.float64),  # the log of the population's mean relative chance to respond
    ]
)
_SELF = record_type(MODEL)
_SIGNATURES = {
    "prepare": types.boolean(_SELF),
    "report": LANES(_SELF, LANES),
    "correct": LANES(_SELF, LANES),
    "log_slope": LANES(_SELF, LANES, LANES, LANES),
    "replace": LANES(_SELF, LANES),
    "log_response": LANES(_SELF, LANES),
}
_prepare, _report, _correct, _log_slope, _replace, _log_response = map(caller, _SIGNATURES.values())


@dataclass(frozen=True)
class Block:
    parameters: tuple[Parameter, ...]
    kernels: tuple[Callable[..., Any], ...]
    setting: float = 0.0
    shown: tuple[tuple[str, str], ...] = ()  # the name and meaning of `derived[0]`, if that is an output
    requirement: str = ""  # what `prepare` insists on, for messages
    upper_index: str = ""  # as a formula, if the block sets it

    def install(self, record: Record) -> None:
        for function in self.kernels:
            record[function.__name__] = address_of(function, _SIGNATURES[function.__name__])
        record["size"], record["setting"] = len(self.parameters), self.setting
        record["cuts"][:] = np.nan


@kernel
def prepare(model: Record, block: Record) -> bool:
    return bool(_prepare(block.prepare, (model,)))


@inlined
def report(model: Record, s: Lanes) -> Lanes:
    return _report(model.reporting.report, (model, s)) if model.reporting.report else s


@inlined
def correct(model: Record, u: Lanes) -> Lanes:
    return _correct(model.reporting.correct, (model, u)) if model.reporting.correct else u


@inlined
def log_slope(model: Record, u: Lanes, s: Lanes, log_density: Lanes) -> Lanes:
    return _log_slope(model.reporting.log_slope, (model, u, s, log_density)) if model.reporting.log_slope else fill(0.0)


@inlined
def true_income(model: Record, s: Lanes) -> Lanes:
    return _replace(model.reporting.replace, (model, s)) if model.reporting.replace else s


@inlined
def log_response(model: Record, s: Lanes) -> Lanes:
    """Below the ceiling only: callers keep to that themselves."""
    return _log_response(model.response.log_response, (model, s)) if model.response.log_response else fill(0.0)
