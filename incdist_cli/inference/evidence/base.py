"""What every estimator takes and gives."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.numerics.density import Density, evaluate_all

GEWEKE_LEVELS = (0.5, 0.75, 0.9)


class Evidence(NamedTuple):
    estimator: str
    value: float  # a log marginal likelihood, or a criterion; NaN if there is none
    se: float  # numerical


class Evaluated(NamedTuple):
    """Posterior draws. Arrays have a row a chain."""

    density: Density
    points: Floats
    log_likelihood: Floats
    log_posterior: Floats  # unnormalised: log prior plus log likelihood

    @staticmethod
    def of(density: Density, points: Floats) -> "Evaluated":
        logs = evaluate_all(density, flat(points)).reshape(*points.shape[:2], 2)
        return Evaluated(density, points, logs[..., 1], logs.sum(axis=2))

    def log_posterior_at(self, points: Floats) -> Floats:
        return np.asarray(np.fmax(evaluate_all(self.density, points).sum(axis=1), -np.inf))


def row_names(estimators: list[str]) -> list[str]:
    return [
        row for name in estimators for row in ([f"{name}-{x}" for x in GEWEKE_LEVELS] if name == "geweke" else [name])
    ]


def flat(points: Floats) -> Floats:
    return np.ascontiguousarray(points.reshape(points.shape[0] * points.shape[1], points.shape[2]))


def variance_of_mean(values: Floats) -> float:
    """Return the Monte Carlo variance of the mean of chains in rows, by Geyer's initial positive sequence.

        (2 sum_k (c_2k + c_(2k+1)) - c_0) / N

    The c are autocovariances, and the sum stops before the first pair that is not positive. ArviZ's estimate is ten
    times slower, which matters in a Monte Carlo study.
    """
    from scipy import fft  # slow to import, and only a comparison needs it

    length, size = values.shape[1], fft.next_fast_len(2 * values.shape[1], real=True)
    power = (np.abs(fft.rfft(values - values.mean(), size)) ** 2).sum(axis=0)
    covariances = fft.irfft(power, size)[: length // 2 * 2] / values.size
    pairs = covariances[0::2] + covariances[1::2]
    positive = pairs[: np.argmax(np.append(pairs, 0) <= 0)]
    return float(max(2 * positive.sum() - covariances[0], 0.1 * covariances[0]) / values.size)


def log_mean(logs: Floats, independent: bool = False) -> tuple[float, float]:
    """The logarithm of the mean of exp(`logs`), and the variance of that logarithm."""
    top = logs.max()
    if not math.isfinite(top):
        return math.nan, math.nan
    values = np.exp(logs - top)
    variance = values.var() / values.size if independent else variance_of_mean(values)
    return float(top + np.log(values.mean())), float(variance / values.mean() ** 2)
