"""Indicators of a table of classes, for a likelihood that needs them at every step.

A formula runs once in Python, on values that only note what is done to them. A kernel then replays those steps.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from incdist_cli.arrays import Floats, Integers
from incdist_cli.distributions.class_table import ask
from incdist_cli.indicators.definitions import Indicator, Value
from incdist_cli.indicators.of_classes import Asking
from incdist_cli.numerics.jit import kernel

MOST_STEPS = 1024

# A step with a code of 0 or more is that question to the table.
_CONSTANT, _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER, _LOG, _EXP, _NEGATIVE = range(-9, 0)
_CODES = dict(zip((np.add, np.subtract, np.multiply, np.divide, np.power, np.log, np.exp, np.negative), range(_ADD, 0)))


class Program(NamedTuple):
    steps: Integers  # a row each: its code, and the two earlier steps whose results it takes
    constants: Floats  # by step
    results: Integers  # the step that gives each indicator


class _Noted(NDArrayOperatorsMixin):
    def __init__(self, recorder: "_Recorder", step: int) -> None:
        self.recorder, self.step = recorder, step

    def __array_ufunc__(self, function: Any, method: str, *terms: Any) -> Any:
        return self.recorder.ask(_CODES[function], *terms)


class _Recorder(Asking):
    def __init__(self, unit: float) -> None:
        self.unit, self.steps = unit, dict[tuple[int, int, int, float], int]()

    def _step(self, *entry: Any) -> int:
        return self.steps.setdefault(entry, len(self.steps))

    def ask(self, question: int, first: Value = 0.0, second: Value = 0.0) -> Value:
        terms = (
            own.step if isinstance(own, _Noted) else self._step(_CONSTANT, 0, 0, float(own)) for own in (first, second)
        )
        return _Noted(self, self._step(question, *terms, 0.0))


def record_program(indicators: Sequence[Indicator], unit: float) -> Program:
    recorder = _Recorder(unit)
    results = np.array([one.of(recorder).step for one in indicators], np.int64)
    assert len(recorder.steps) <= MOST_STEPS
    steps = np.array(list(recorder.steps), float).reshape(-1, 4)
    return Program(steps[:, :3].astype(np.int64), steps[:, 3].copy(), results)


@kernel
def run_program(program: Program, table: Floats, values: Floats) -> None:
    """Fill in the value of each step."""
    for k in range(len(program.steps)):
        code = program.steps[k, 0]
        if code == _CONSTANT:
            values[k] = program.constants[k]
            continue
        a, b = values[program.steps[k, 1]], values[program.steps[k, 2]]
        if code >= 0:
            values[k] = ask(table, code, a, b)
        elif code <= _SUBTRACT:
            values[k] = a + b if code == _ADD else a - b
        elif code <= _DIVIDE:
            values[k] = a * b if code == _MULTIPLY else a / b
        elif code == _POWER:
            values[k] = a**b
        else:
            values[k] = math.log(a) if code == _LOG else math.exp(a) if code == _EXP else -a
