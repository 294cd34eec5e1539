"""The seam between models and samplers."""

from typing import TypeAlias

import numpy as np
from numba import types

from incdist_cli.arrays import Floats
from incdist_cli.numerics.closures import Closure
from incdist_cli.numerics.jit import inlined, routine
from incdist_cli.numerics.pointers import PAIR, VECTOR, caller

# Of a point: its log prior and its log likelihood.
Density: TypeAlias = Closure
DENSITY = PAIR(types.int64, VECTOR)

# Of a point and a random generator: its log prior, and the distance between the data and a simulation there.
Simulator: TypeAlias = Closure
SIMULATOR = PAIR(types.int64, VECTOR, types.npy_rng)

_call_density, _call_simulator = caller(DENSITY), caller(SIMULATOR)


@inlined
def call_density(density: Density, x: Floats) -> tuple[float, float]:
    prior, likelihood = _call_density(density.function, (density.data, x))
    return prior, likelihood


@inlined
def call_simulator(simulator: Simulator, x: Floats, rng: np.random.Generator) -> tuple[float, float]:
    prior, distance = _call_simulator(simulator.function, (simulator.data, x, rng))
    return prior, distance


@routine
def evaluate_all(density: Density, points: Floats) -> Floats:
    """The log prior and the log likelihood of each row, as two columns."""
    out = np.empty((points.shape[0], 2))
    for i in range(points.shape[0]):
        out[i, 0], out[i, 1] = call_density(density, points[i])
    return out


@routine
def simulate_all(simulator: Simulator, points: Floats, rng: np.random.Generator) -> Floats:
    """One distance for each row."""
    out = np.empty(points.shape[0])
    for i in range(points.shape[0]):
        out[i] = call_simulator(simulator, points[i], rng)[1]
    return out
