"""Estimators of the log marginal likelihood: those of Kakamu (2025, section 2), bridge and importance sampling.

They work in the sampling coordinates, whose density includes the Jacobian. Where draws are used both to shape a
proposal and to average over it, the two come from different halves of each chain, which removes a bias.
"""

import math

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats
from incdist_cli.inference.evidence.base import GEWEKE_LEVELS, Evaluated, Evidence, flat, log_mean
from incdist_cli.inference.samplers.gaussian import BEST_STEP, safe_cholesky
from incdist_cli.inference.samplers.mixture import draw_from, fit_mixture, log_densities
from incdist_cli.numerics.density import Density, evaluate_all
from incdist_cli.numerics.special import LOG_ROOT_TAU


class _Normal:
    """With the mean and the covariance of some points, the latter times `scale` squared."""

    def __init__(self, points: Floats, scale: float = 1.0) -> None:
        self.mean, self.factor = points.mean(axis=0), scale * safe_cholesky(np.atleast_2d(np.cov(points.T)))
        self.log_norm = -float(np.log(np.diag(self.factor)).sum()) - self.mean.size * LOG_ROOT_TAU

    def squared_distance(self, points: Floats) -> Floats:
        return np.asarray((((points - self.mean) @ np.linalg.inv(self.factor).T) ** 2).sum(axis=-1))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return np.asarray(self.mean + rng.standard_normal((count, self.mean.size)) @ self.factor.T)


def harmonic_mean(log_likelihood: Floats) -> Evidence:
    """The harmonic mean estimator, 1 / m = mean(1 / likelihood) over the draws (Kakamu 2025, equation 3).

    Its variance is usually infinite, so the standard error means little.
    """
    value, variance = log_mean(-log_likelihood)
    return Evidence("harmonic-mean", -value, math.sqrt(variance))


def geweke(draws: Evaluated, is_constrained: bool, rng: np.random.Generator) -> list[Evidence]:
    """Geweke's modified harmonic mean estimator (Kakamu 2025, equation 4), at each of `GEWEKE_LEVELS`.

        1 / m = mean(h / (prior * likelihood)) over the draws

    The density h is a normal fitted to the draws, truncated to the ellipsoid that holds the level's share of its mass.
    If the posterior `is_constrained`, h is also truncated to its support, and the mass that remains is found by
    simulation.
    """
    middle, size = draws.points.shape[1] // 2, draws.points.shape[2]
    halves = draws.points[:, :middle], draws.points[:, middle:]
    normals = [_Normal(flat(other)) for other in halves[::-1]]
    distances = np.hstack([normal.squared_distance(half) for normal, half in zip(normals, halves)])
    log_norms = np.repeat([normal.log_norm for normal in normals], [half.shape[1] for half in halves])
    tried, possible = np.zeros(1), np.ones(1, bool)
    if is_constrained:
        points = [normal.draw(draws.log_posterior.size // 2, rng) for normal in normals]
        tried = np.concatenate([normal.squared_distance(part) for normal, part in zip(normals, points)])
        possible = np.isfinite(draws.log_posterior_at(np.concatenate(points)))
    found = []
    for level in GEWEKE_LEVELS:
        radius = special.chdtri(size, 1 - level)
        value, variance = log_mean(
            np.where(distances <= radius, log_norms - distances / 2 - draws.log_posterior, -np.inf)
        )
        kept, kept_variance = log_mean(np.where(possible[tried <= radius], 0.0, -np.inf), independent=True)
        found.append(Evidence(f"geweke-{level}", math.log(level) + kept - value, math.sqrt(variance + kept_variance)))
    return found


def chib_jeliazkov(draws: Evaluated, rng: np.random.Generator) -> Evidence:
    """Chib and Jeliazkov's estimator, m = prior(c) likelihood(c) / posterior(c) (Kakamu 2025, equation 5).

        posterior(c) = mean(alpha(x, c) q(x, c)) / mean(alpha(c, y))

    The x are posterior draws, the y are drawn from q(c, .), and alpha is the acceptance probability. The proposal q is
    the random walk that `mh` aims at. The point c is the posterior mean, or the best draw if the density at the mean is
    below that of the median draw.
    """
    points = flat(draws.points)
    proposal = _Normal(points, BEST_STEP / math.sqrt(points.shape[1]))
    if not (at_centre := draws.log_posterior_at(proposal.mean[None])[0]) >= np.median(draws.log_posterior):
        proposal.mean, at_centre = points[draws.log_posterior.argmax()], draws.log_posterior.max()
    arriving = (
        np.minimum(at_centre - draws.log_posterior, 0) + proposal.log_norm - proposal.squared_distance(draws.points) / 2
    )
    leaving = np.minimum(draws.log_posterior_at(proposal.draw(len(points), rng)) - at_centre, 0)
    (numerator, numerator_variance), (denominator, denominator_variance) = (
        log_mean(arriving),
        log_mean(leaving, independent=True),
    )
    return Evidence(
        "chib-jeliazkov",
        float(at_centre - numerator + denominator),
        math.sqrt(numerator_variance + denominator_variance),
    )


def bridge_ratio(on_target: Floats, on_proposal: Floats, independent: bool) -> tuple[float, float]:
    """Return the log ratio r of two normalising constants by Meng and Wong's (1996) optimal bridge, and its variance.

    The arrays hold l = log(target / proposal) at n_1 draws of the target and at n_2 draws of the proposal. With t =
    log(n_1 / n_2), r solves

        sum over the proposal's draws of expit(l + t - r) = sum over the target's draws of expit(r - t - l).

    The variance is Fruehwirth-Schnatter's (2004). `independent` says whether the proposal's draws are independent.
    """
    log_size_ratio, centre = math.log(on_target.size / on_proposal.size), float(np.median(on_target))

    def imbalance(value: float) -> float:
        return float(
            special.expit(on_proposal + log_size_ratio - value).sum()
            - special.expit(value - log_size_ratio - on_target).sum()
        )

    if not imbalance(centre - 500) > 0 > imbalance(centre + 500):  # the two samples do not overlap
        return math.nan, math.nan
    from scipy import optimize  # slow to import, and a plain fit does not need it

    value = optimize.brentq(imbalance, centre - 500, centre + 500, xtol=1e-8)
    proposal_variance = log_mean(special.log_expit(on_proposal + log_size_ratio - value), independent)[1]
    return float(value), proposal_variance + log_mean(special.log_expit(value - log_size_ratio - on_target))[1]


def bridge(draws: Evaluated, rng: np.random.Generator) -> Evidence:
    """Bridge sampling, with a mixture of t distributions as the proposal, since that can follow several modes."""
    middle = draws.points.shape[1] // 2
    mixture, kept = fit_mixture(flat(draws.points[:, :middle]), rng), draws.points[:, middle:]
    proposed = draw_from(mixture, draws.log_posterior.size, rng)
    on_target = draws.log_posterior[:, middle:] - log_densities(mixture, flat(kept)).reshape(kept.shape[:2])
    value, variance = bridge_ratio(on_target, draws.log_posterior_at(proposed) - log_densities(mixture, proposed), True)
    return Evidence("bridge", value, math.sqrt(variance))


def importance(density: Density, points: Floats, count: int, rng: np.random.Generator) -> Evidence:
    """Importance sampling from the same kind of mixture, m = mean(prior * likelihood / proposal) over `count` draws.

    It is less exact than the bridge, and quick enough for every fit.
    """
    mixture = fit_mixture(points, rng)
    proposed = draw_from(mixture, count, rng)
    logs = np.fmax(evaluate_all(density, proposed).sum(axis=1), -np.inf) - log_densities(mixture, proposed)
    value, variance = log_mean(logs, independent=True)
    return Evidence("importance", value, math.sqrt(variance))
