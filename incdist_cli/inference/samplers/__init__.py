"""Compiled samplers. They know a log density and nothing of incomes."""

from collections.abc import Callable

from incdist_cli.inference.samplers import abc, auto, metropolis
from incdist_cli.inference.samplers.chains import Draws

# Each takes a target, its settings, the chains, and a test of whether a set of points has converged.
SAMPLERS: dict[str, Callable[..., Draws]] = {
    "auto": auto.sample,
    "mh": metropolis.sample_fixed,
    "adaptive-mh": metropolis.sample_adaptive,
    "abc-am": abc.sample,
}
