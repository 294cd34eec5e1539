"""The priors' distributions over `scipy.special`. Importing `scipy.stats` would take longer than most fits."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from incdist_cli.arrays import Floats

Function = Callable[[Any], Any]


class Law(NamedTuple):
    """The distribution of shift + scale z, given z's own functions. The methods are named as SciPy's are."""

    ends: tuple[float, float]
    log_density: Function
    below: Function
    above: Function
    with_below: Function  # the inverse of `below`
    with_above: Function
    shift: float = 0.0
    scale: float = 1.0

    def _standard(self, x: ArrayLike) -> Floats:
        return np.asarray(np.clip((np.asarray(x, float) - self.shift) / self.scale, *self.ends))

    def support(self) -> tuple[float, float]:
        return self.ends[0] * self.scale + self.shift, self.ends[1] * self.scale + self.shift

    @np.errstate(all="ignore")
    def logpdf(self, x: ArrayLike) -> Floats:
        """For values in the support."""
        return np.asarray(np.fmax(self.log_density(self._standard(x)) - math.log(self.scale), -np.inf))

    @np.errstate(all="ignore")
    def cdf(self, x: ArrayLike) -> Floats:
        return np.asarray(self.below(self._standard(x)))

    @np.errstate(all="ignore")
    def sf(self, x: ArrayLike) -> Floats:
        return np.asarray(self.above(self._standard(x)))

    @np.errstate(all="ignore")
    def ppf(self, rank: ArrayLike) -> Floats:
        return np.asarray(self.with_below(rank) * self.scale + self.shift)

    @np.errstate(all="ignore")
    def isf(self, rank: ArrayLike) -> Floats:
        return np.asarray(self.with_above(rank) * self.scale + self.shift)


def gamma(shape: float, scale: float) -> Law:
    tails = special.gammainc, special.gammaincc, special.gammaincinv, special.gammainccinv
    below, above, with_below, with_above = (partial(function, shape) for function in tails)

    def log_density(z: Floats) -> Any:
        return special.xlogy(shape - 1, z) - z - math.lgamma(shape)

    return Law((0, math.inf), log_density, below, above, with_below, with_above, scale=scale)


def inverse_gamma(shape: float, scale: float) -> Law:
    inner = gamma(shape, 1)
    return Law(
        (0, math.inf),
        lambda z: inner.log_density(1 / z) - 2 * np.log(z),
        lambda z: inner.above(1 / z),
        lambda z: inner.below(1 / z),
        lambda rank: 1 / inner.with_above(rank),
        lambda rank: 1 / inner.with_below(rank),
        scale=scale,
    )


def beta(first: float, second: float) -> Law:
    tails = special.betainc, special.betaincc, special.betaincinv, special.betainccinv
    below, above, with_below, with_above = (partial(function, first, second) for function in tails)

    def log_density(z: Floats) -> Any:
        return special.xlogy(first - 1, z) + special.xlog1py(second - 1, -z) - special.betaln(first, second)

    return Law((0, 1), log_density, below, above, with_below, with_above)


def normal(mean: float, sd: float) -> Law:
    return Law(
        (-math.inf, math.inf),
        lambda z: -(z * z + math.log(math.tau)) / 2,
        special.ndtr,
        lambda z: special.ndtr(-z),
        special.ndtri,
        lambda rank: -special.ndtri(rank),
        mean,
        sd,
    )


def lognormal(mu: float, sigma: float) -> Law:
    inner = normal(0, 1)
    return Law(
        (0, math.inf),
        lambda z: inner.log_density(np.log(z) / sigma) - np.log(sigma * z),
        lambda z: inner.below(np.log(z) / sigma),
        lambda z: inner.above(np.log(z) / sigma),
        lambda rank: np.exp(sigma * inner.with_below(rank)),
        lambda rank: np.exp(sigma * inner.with_above(rank)),
        scale=math.exp(mu),
    )


def uniform(lower: float, upper: float) -> Law:
    return Law(
        (0, 1), np.zeros_like, np.asarray, lambda z: 1 - z, np.asarray, lambda rank: 1 - rank, lower, upper - lower
    )
