"""Income shares over time by the design of Kobayashi and others (2022), section 3.1: samples, sorted and summed."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.distributions.lorenz_curves import Curve
from incdist_cli.errors import SpecError, suggest
from incdist_cli.models.series.observations import make_grid, shares_of
from incdist_cli.models.series.state import AR1, RANDOM_WALK

_TRIES = 1000
_KEY = "simulate.parameters"


class Process(NamedTuple):
    """Arrays end in the curve's parameters, and may have a row for each of many paths."""

    mu: Floats
    rho: Floats
    tau2: Floats


def step_forward(curve: Curve, ranks: Floats, process: Process, last: Floats, rng: np.random.Generator) -> Floats:
    """The next period of each path, drawn again while a class has no positive share. NaN if that never ends."""
    grid, centre = make_grid(curve.address, ranks[None]), process.mu + process.rho * (last - process.mu)
    u, wrong = np.full(last.shape, np.nan), np.ones(len(last), bool)
    for _ in range(_TRIES):
        u[wrong] = (centre + np.sqrt(process.tau2) * rng.standard_normal(last.shape))[wrong]
        wrong[wrong] = ~shares_of(grid, u[wrong], ranks.size + 1)[1]
        if not wrong.any():
            break
    return np.where(wrong[:, None], np.nan, u)


def _process(curve: Curve, dynamics: int, values: Mapping[str, float]) -> Process:
    """A parameter is given either as a constant, or by its mu, rho (for `ar1`) and tau2."""
    kinds = ("mu", "rho", "tau2") if dynamics == AR1 else ("mu", "tau2")
    known = [*curve.links, *(f"{kind}_{name}" for name in curve.links for kind in kinds)]
    for name in values:
        if name not in known:
            raise SpecError(f"{_KEY}.{name}", f"this model has no such parameter. {suggest(name, known)}")
    rows = []
    for name in curve.links:
        needed = [f"{kind}_{name}" for kind in kinds]
        if [key in values for key in needed] != [name not in values] * len(kinds):
            raise SpecError(_KEY, f"give either {name}, or all of {', '.join(needed)}.")
        mu = curve.unconstrained(name, values[name]) if name in values else values[f"mu_{name}"]
        rho, tau2 = values.get(f"rho_{name}", float(dynamics == RANDOM_WALK)), values.get(f"tau2_{name}", 0.0)
        if not (np.isfinite(mu) and tau2 >= 0 and (abs(rho) < 1 or dynamics == RANDOM_WALK)):
            raise SpecError(
                _KEY, f"{name} is out of its range, or its rho is not within (-1, 1), or its tau2 is negative."
            )
        rows.append((mu, rho, tau2))
    return Process(*np.transpose(rows))


def _sample_shares(curve: Curve, u: Floats, ranks: Floats, size: int, rng: np.random.Generator) -> Floats:
    """A household's income is the curve's slope at a uniform rank."""
    own = np.sort(rng.random(size))
    half = 1e-4 * np.minimum(own, 1 - own)
    parts = shares_of(
        make_grid(curve.address, np.column_stack([own - half, own + half]).reshape(1, -1)), u[None], 2 * size + 1
    )[0]
    incomes = parts[0, 1::2] / (2 * half)
    return np.asarray(np.add.reduceat(incomes, np.round(np.append(0, ranks) * size).astype(int)) / incomes.sum())


def simulate_series(
    curve: Curve, dynamics: int, values: Mapping[str, float], ranks: Floats, sizes: Integers, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each period's unconstrained parameters and its sample's shares. `ranks` are those between the classes."""
    process = _process(curve, dynamics, values)
    path: list[Floats] = []
    first = Process(
        process.mu,
        0 * process.rho,
        0 * process.tau2 if dynamics == RANDOM_WALK else process.tau2 / (1 - process.rho**2),
    )
    for t in range(sizes.size):
        path.append(step_forward(curve, ranks, process if t else first, path[-1] if t else process.mu[None], rng))
        if np.isnan(path[-1]).any():
            raise SpecError(
                _KEY, "these values give no valid Lorenz curve: its mean is infinite, or a share is negative."
            )
    u = np.concatenate(path)
    return u, np.array([_sample_shares(curve, own, ranks, size, rng) for own, size in zip(u, sizes)])
