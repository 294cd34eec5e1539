"""Reporting and response blocks, and the observed distribution that they make of a family."""

from collections.abc import Callable
from typing import Any

from incdist_cli.distributions.missing_rich.base import Block
from incdist_cli.distributions.missing_rich.generalized_pareto import GENERALIZED_PARETO
from incdist_cli.distributions.missing_rich.income_proportional import income_proportional
from incdist_cli.distributions.missing_rich.logistic import logistic
from incdist_cli.distributions.missing_rich.lpu import LPU
from incdist_cli.distributions.missing_rich.piecewise_linear import piecewise_linear
from incdist_cli.distributions.missing_rich.truncation import TRUNCATION

# From a form's name to what builds its block from its section of the spec.
BLOCKS: dict[str, Callable[[Any], Block]] = {
    "lpu": lambda _: LPU,
    "piecewise-linear": piecewise_linear,
    "generalized-pareto": lambda _: GENERALIZED_PARETO,
    "truncation": lambda _: TRUNCATION,
    "income-proportional": income_proportional,
    "logistic": logistic,
}
