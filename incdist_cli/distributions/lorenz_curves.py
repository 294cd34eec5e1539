"""Lorenz curves, as kernels of their unconstrained parameters (the appendix of Kobayashi and others 2022).

Each takes `Lanes` of ranks p strictly between 0 and 1 with their normal scores, and gives NaN if it has no mean.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats
from incdist_cli.distributions.families import FAMILIES
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.distributions.populations import indicator_columns
from incdist_cli.indicators.definitions import INDICATORS
from incdist_cli.numerics.elementary import exp, log
from incdist_cli.numerics.jit import inlined
from incdist_cli.numerics.lanes import LANES, Lanes, any_lane, fill, where
from incdist_cli.numerics.pointers import VECTOR, address_of, caller
from incdist_cli.numerics.special import beta_tail, both_tails, log_beta, normal_cdf_and_density, softplus

_SIGNATURE = LANES(VECTOR, LANES, LANES)
call_curve = caller(_SIGNATURE)

_LARGEST_LOG = 12.0  # of a shape; see `LARGEST_SHAPE`


@inlined
def _size_biased(a: float, p: float, q: float, log_odds: Lanes) -> Lanes:
    """Return GB2's Lorenz curve, I_z(p + 1/a, q - 1/a), given the log odds of z, the rank's Beta(p, q) quantile."""
    if not (a * q > 1.0 and max(p, q, 1.0 / a) < math.exp(_LARGEST_LOG)):
        return fill(math.nan)
    p, q = p + 1.0 / a, q - 1.0 / a
    signed = beta_tail(p, q, log_beta(p, q), log_odds)
    return where(signed < 0.0, exp(signed), 1.0 - exp(-signed))


@inlined
def _logistic(x: float) -> float:
    return 1.0 / (1.0 + math.exp(-x))


def _lognormal(u: Floats, p: Lanes, score: Lanes) -> Lanes:
    """L(p) = Phi(Phi^-1(p) - sigma), with u = (log sigma)."""
    return normal_cdf_and_density(score - math.exp(u[0]))[0]


def _singh_maddala(u: Floats, p: Lanes, score: Lanes) -> Lanes:
    """L(p) = I_z(1 + 1/a, q - 1/a), with z = 1 - (1 - p)^(1/q) and u = (log a, log q)."""
    log_rest = log(1.0 - p) * math.exp(-u[1])
    return _size_biased(math.exp(u[0]), 1.0, math.exp(u[1]), log(1.0 - exp(log_rest)) - log_rest)


def _dagum(u: Floats, p: Lanes, score: Lanes) -> Lanes:
    """L(p) = I_z(kappa + 1/a, 1 - 1/a), with z = p^(1/kappa) and u = (log a, log kappa). Kappa is GB2's p."""
    log_z = log(p) * math.exp(-u[1])
    return _size_biased(math.exp(u[0]), math.exp(u[1]), 1.0, log_z - log(1.0 - exp(log_z)))


def _gb2(u: Floats, rank: Lanes, score: Lanes) -> Lanes:
    """L(rank) = I_z(p + 1/a, q - 1/a), with I_z(p, q) = rank and u = (log a, log p, log q).

    The beta quantile comes from Newton's method on the log tail, which is concave in the log odds.
    """
    if not max(abs(u[1]), abs(u[2])) < _LARGEST_LOG:
        return fill(math.nan)
    p, q, lower = math.exp(u[1]), math.exp(u[2]), rank < 0.5
    log_b, target = log_beta(p, q), log(where(lower, rank, 1.0 - rank))
    z = u[1] - u[2] + 0.5 * (1.0 / q - 1.0 / p) + math.sqrt(1.0 / p + 1.0 / q + 0.5 / p**2 + 0.5 / q**2) * score
    for _ in range(100):
        below, above = both_tails(beta_tail(p, q, log_b, z))
        tail, log_density = where(lower, below, above), p * z - (p + q) * softplus(z) - log_b
        z -= where(lower, tail - target, target - tail) * exp(tail - log_density)
        if not any_lane(abs(tail - target) > 1e-6):  # the next gap would be its square
            return _size_biased(math.exp(u[0]), p, q, z)
    return fill(math.nan)


def _kakwani(u: Floats, p: Lanes, score: Lanes) -> Lanes:
    """L(p) = p - nu p^xi (1 - p)^delta, with u = (log nu, logit xi, logit delta)."""
    return p - exp(u[0] + _logistic(u[1]) * log(p) + _logistic(u[2]) * log(1.0 - p))


def _ortega(u: Floats, p: Lanes, score: Lanes) -> Lanes:
    """L(p) = p^alpha (1 - (1 - p)^delta), with u = (log alpha, logit delta)."""
    return exp(math.exp(u[0]) * log(p)) * (1.0 - exp(_logistic(u[1]) * log(1.0 - p)))


def _rasche(u: Floats, p: Lanes, score: Lanes) -> Lanes:
    """L(p) = (1 - (1 - p)^delta)^gamma, with u = (log gamma, logit delta)."""
    if u[0] < 0.0:  # it is convex only for gamma >= 1
        return fill(math.nan)
    return exp(math.exp(u[0]) * log(1.0 - exp(_logistic(u[1]) * log(1.0 - p))))


def _gamma_ratio(first: Floats, second: Floats) -> Floats:
    """Gamma(x) Gamma(x + y) / (Gamma(y) Gamma(2 x)), which both Burr distributions' Ginis share."""
    logs = (
        special.gammaln(first) + special.gammaln(first + second) - special.gammaln(second) - special.gammaln(2 * first)
    )
    return np.asarray(np.exp(logs))


def _gb2_gini(a: Floats, p: Floats, q: Floats) -> Floats:
    rows = np.column_stack([a.ravel(), np.ones(a.size), p.ravel(), q.ravel()])
    return indicator_columns(IncomeModel(FAMILIES["gb2"]), rows, {"gini": INDICATORS["gini"]})["gini"].reshape(a.shape)


@dataclass(frozen=True)
class Curve:
    kernel: Callable[..., Any]
    links: dict[str, str]  # each parameter's: log, logit, or half log
    gini: Callable[..., Floats]  # of the parameters
    usual: tuple[float, ...]  # unconstrained values at which the curve is an ordinary one
    prior_means: tuple[float, ...] | None = None  # if not the paper's 0

    @property
    def address(self) -> int:
        return address_of(self.kernel, _SIGNATURE)

    def values(self, u: Floats) -> dict[str, Floats]:
        """From unconstrained values along the last axis."""
        inverses: dict[str, Any] = {"log": np.exp, "logit": special.expit, "half log": lambda x: np.exp(2 * x)}
        return {name: inverses[link](u[..., j]) for j, (name, link) in enumerate(self.links.items())}

    def unconstrained(self, name: str, value: float | Floats) -> Any:
        with np.errstate(all="ignore"):
            logs = {"log": np.log(value), "logit": special.logit(value), "half log": np.log(value) / 2}
        return logs[self.links[name]]

    def gini_at(self, u: Floats) -> Floats:
        return self.gini(*self.values(u).values())


CURVES = {
    "lognormal": Curve(_lognormal, {"sigma2": "half log"}, lambda sigma2: special.erf(np.sqrt(sigma2) / 2), (-0.4,)),
    "singh-maddala": Curve(
        _singh_maddala, {"a": "log", "q": "log"}, lambda a, q: 1 - _gamma_ratio(q, q - 1 / a), (0.8, 0.4)
    ),
    "dagum": Curve(_dagum, {"a": "log", "p": "log"}, lambda a, p: _gamma_ratio(p, p + 1 / a) - 1, (1.1, -0.2)),
    "gb2": Curve(_gb2, dict.fromkeys("apq", "log"), _gb2_gini, (0.9, 0.0, 0.2), (1.0, 0.0, 0.0)),
    "kakwani": Curve(
        _kakwani,
        {"nu": "log", "xi": "logit", "delta": "logit"},
        lambda nu, xi, delta: 2 * nu * special.beta(xi + 1, delta + 1),
        (-0.5, 2.5, 0.3),
    ),
    "ortega": Curve(
        _ortega,
        {"alpha": "log", "delta": "logit"},
        lambda alpha, delta: (alpha - 1) / (alpha + 1) + 2 * special.beta(alpha + 1, delta + 1),
        (-0.7, 0.4),
    ),
    "rasche": Curve(
        _rasche,
        {"gamma": "log", "delta": "logit"},
        lambda gamma, delta: 1 - 2 / delta * special.beta(1 / delta, gamma + 1),
        (0.4, 0.8),
    ),
}
