"""Priors as numbers: a normalised log density for kernels, and the distribution function for Python."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions import laws
from incdist_cli.errors import SpecError
from incdist_cli.numerics.jit import kernel
from incdist_cli.parameters import Parameter
from incdist_cli.spec import priors as stated

_GAMMA, _BETA, _NORMAL, _LOGNORMAL, _INVERSE_GAMMA, _UNIFORM, FIXED = range(7)

# A fixed parameter has its value in `first`.
PRIOR = np.dtype(
    [
        ("form", np.int64),
        ("first", np.float64),
        ("second", np.float64),
        ("log_norm", np.float64),
        ("lower", np.float64),
        ("upper", np.float64),
    ]
)


def _translate(prior: stated.Prior, key: str) -> tuple[laws.Law, tuple[int, float, float, float]]:
    """The distribution, and the first four fields of a `PRIOR`."""
    match prior:
        case stated.GammaPrior(shape=shape, as_rate=rate):
            log_norm = shape * math.log(rate) - math.lgamma(shape)
            return laws.gamma(shape, 1 / rate), (_GAMMA, shape, rate, log_norm)
        case stated.BetaPrior(alpha=alpha, beta=beta):
            return laws.beta(alpha, beta), (_BETA, alpha, beta, -special.betaln(alpha, beta))
        case stated.NormalPrior(mean=mean, sd=sd):
            return laws.normal(mean, sd), (_NORMAL, mean, sd, -math.log(sd * math.sqrt(math.tau)))
        case stated.LognormalPrior(mu=mu, sigma=sigma):
            log_norm = -math.log(sigma * math.sqrt(math.tau))
            return laws.lognormal(mu, sigma), (_LOGNORMAL, mu, sigma, log_norm)
        case stated.InverseGammaPrior(shape=shape, scale=scale):
            log_norm = shape * math.log(scale) - math.lgamma(shape)
            return laws.inverse_gamma(shape, scale), (_INVERSE_GAMMA, shape, scale, log_norm)
        case stated.UniformPrior(lower=lower, upper=upper):
            return laws.uniform(lower, upper), (_UNIFORM, 0.0, 0.0, -math.log(upper - lower))
    raise SpecError(key, f"a {prior.dist} prior is for whole numbers, and this parameter is continuous")


@dataclass(frozen=True)
class Marginal:
    """One parameter's prior, cut to its own `lower` and `upper` and to the parameter's range."""

    distribution: laws.Law
    constants: tuple[int, float, float, float]
    lower: float
    upper: float

    @classmethod
    def of(cls, parameter: Parameter, prior: stated.Prior) -> "Marginal":
        key = f"priors.{parameter.name}"
        distribution, constants = _translate(prior, key)
        ends = np.array([parameter.kind.bounds, distribution.support(), prior.bounds])
        marginal = cls(distribution, constants, float(ends[:, 0].max()), float(ends[:, 1].min()))
        if not marginal.mass > 0:
            raise SpecError(
                key,
                f"this prior leaves no probability for a possible value: {parameter.name} must be "
                f"{parameter.kind.range_in_words}. Check its numbers, and `lower` and `upper`.",
            )
        return marginal

    def within(self, lower: float, upper: float) -> "Marginal":
        return Marginal(self.distribution, self.constants, max(self.lower, lower), min(self.upper, upper))

    @functools.cached_property
    def _tail(self) -> tuple[Any, Any]:
        """The tail function that keeps its precision between the bounds, and its inverse."""
        d = self.distribution
        return (d.sf, d.isf) if d.cdf(self.lower) > 0.5 else (d.cdf, d.ppf)

    @functools.cached_property
    def _ends(self) -> Floats:
        return np.asarray(self._tail[0]([self.lower, self.upper]))

    @property
    def mass(self) -> float:
        start, stop = self._ends
        return float(abs(stop - start)) if self.lower < self.upper else 0.0

    def log_density(self, values: Floats) -> Floats:
        inside = (self.lower <= values) & (values <= self.upper)
        return np.where(inside, self.distribution.logpdf(values) - math.log(self.mass), -np.inf)

    def cdf(self, values: Floats) -> Floats:
        tail, _ = self._tail
        start, stop = self._ends
        return np.asarray(np.clip((tail(values) - start) / (stop - start), 0.0, 1.0))

    def quantile(self, ranks: Floats) -> Floats:
        _, inverse = self._tail
        start, stop = self._ends
        return np.asarray(np.clip(inverse(start + ranks * (stop - start)), self.lower, self.upper))

    @property
    def fields(self) -> tuple[int, float, float, float, float, float]:
        form, first, second, log_norm = self.constants
        return form, first, second, log_norm - math.log(self.mass), self.lower, self.upper


def fixed_fields(value: float) -> tuple[int, float, float, float, float, float]:
    return FIXED, value, 0.0, 0.0, value, value


@kernel
def _times_log(factor: float, x: float) -> float:
    return 0.0 if factor == 0.0 else factor * math.log(x)


@kernel
def log_prior(prior: Record, x: float) -> float:
    if not prior.lower <= x <= prior.upper:
        return -math.inf
    first, second, body = prior.first, prior.second, 0.0
    if prior.form == _GAMMA:
        body = _times_log(first - 1.0, x) - second * x
    elif prior.form == _BETA:
        body = _times_log(first - 1.0, x) + _times_log(second - 1.0, 1.0 - x)
    elif prior.form == _NORMAL:
        body = -0.5 * ((x - first) / second) ** 2
    elif prior.form == _LOGNORMAL:
        log_x = math.log(x)
        body = -0.5 * ((log_x - first) / second) ** 2 - log_x
    elif prior.form == _INVERSE_GAMMA:
        body = -(first + 1.0) * math.log(x) - second / x
    return float(prior.log_norm + body)
