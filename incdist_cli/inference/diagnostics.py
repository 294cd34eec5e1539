"""Whether chains have converged, by the criteria of Vehtari and others (2021)."""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from scipy import special

from incdist_cli.arrays import Floats

MOST_RHAT = 1.01
LEAST_ESS = 400


@functools.lru_cache(4)
def _normal_scores(size: int) -> Floats:
    """Blom's, for the ranks 1, 1.5, 2 and so on."""
    return np.asarray(special.ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4)))


class _Statistics(type(array_stats)):  # type: ignore[misc]
    """ArviZ's, with a quicker way to the same normal scores, which are half of its work."""

    def _z_scale(self, ary: Floats) -> Floats:
        _, place, counts = np.unique(ary, return_inverse=True, return_counts=True)
        return _normal_scores(place.size)[2 * np.cumsum(counts) - counts - 1][place].reshape(np.shape(ary))


_statistics = _Statistics()


class Diagnostic(NamedTuple):
    name: str
    rhat: float
    ess_bulk: float
    ess_tail: float
    mcse: float  # of the posterior mean
    inefficiency: float  # draws kept for each effective one

    @property
    def passes(self) -> bool:
        return self.rhat < MOST_RHAT and self.ess_bulk >= LEAST_ESS and self.ess_tail >= LEAST_ESS


def diagnose(name: str, draws: Floats) -> Diagnostic:
    """`draws` has a row a chain. A value that does not exist ranks above all others."""
    finite = np.isfinite(draws)
    ranked = np.where(finite, draws, 2 * np.abs(draws[finite]).max(initial=0) + 1)
    if np.ptp(ranked) == 0:  # chains that never moved
        return Diagnostic(name, math.inf, 0.0, 0.0, math.nan, math.inf)
    ranked = (ranked - np.median(ranked)) / np.ptp(ranked)  # ArviZ takes a tiny range for a constant
    # R-hat splits each chain in two, but insists on two chains to begin with.
    chains = ranked if len(ranked) > 1 else ranked[0, : ranked.size // 2 * 2].reshape(2, -1)
    with np.errstate(all="ignore"):
        bulk = float(_statistics.ess(ranked, method="bulk"))
        tail = float(_statistics.ess(ranked, method="tail", prob=(0.05, 0.95)))
        error = float(_statistics.mcse(ranked, method="mean") * np.ptp(draws)) if finite.all() else math.nan
        return Diagnostic(name, float(_statistics.rhat(chains)), bulk, tail, error, draws.size / bulk)


def diagnose_all(columns: Mapping[str, Floats]) -> list[Diagnostic]:
    return [diagnose(name, draws) for name, draws in columns.items()]


def varies(draws: Floats) -> bool:
    """False for what fixed parameters decide, up to rounding, and for what never exists."""
    values = draws[np.isfinite(draws)]
    return bool(values.size and np.ptp(values) > 1e-7 * np.abs(values).max())


def all_pass(diagnostics: Iterable[Diagnostic]) -> bool:
    return all(diagnostic.passes for diagnostic in diagnostics)
