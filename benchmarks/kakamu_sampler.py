"""Kakamu (2025) at n = 1,000: how far the selection counts depend on the length of the paper's chains.

The paper's Appendix A in NumPy, with nothing of incdist: a random walk on the parameters' own scale, shaped by the
covariance at the maximum of the likelihood. It keeps 2,000 draws, first consecutive ones and then every fiftieth.
benchmarks/pins/selection.py shows what a good chain would give.
Arrays hold all the replications at once. As in the paper, Geweke's lognormal lacks a Jacobian, and AIC its penalty.
"""

import numpy as np
from scipy import optimize, special, stats

from benchmarks.measure import Finding
from benchmarks.reproduce.kakamu_2025 import MODELS, REPLICATIONS

SIZE, WARMUP, DRAWS = 1000, 2000, 2000
ACCEPTANCE = 0.5  # the paper does not give its target
BETWEEN = np.array([99] * 9 + [100])  # incomes between one decile and the next
TRUTHS = {
    "lognormal": lambda rng, shape: rng.lognormal(1, 0.5**0.5, shape),
    "GB2(2, 1, 3, 1)": lambda rng, shape: np.sqrt(rng.gamma(3, size=shape) / rng.gamma(1, size=shape)),
}


def log_likelihood(model, theta, deciles):
    """Up to a constant that the three models share."""
    logs, values = np.log(deciles), theta.T[..., None]
    if model == "lognormal":
        z = (logs - values[0]) / np.sqrt(values[1])
        cdf, density = special.ndtr(z), -z * z / 2 - np.log(2 * np.pi * values[1]) / 2 - logs
    else:
        a, b, shape = values
        z = a * (logs - np.log(b)) * (-1 if model == "dagum" else 1)
        soft = np.logaddexp(0, z)
        cdf = np.exp(-shape * soft) if model == "dagum" else -np.expm1(-shape * soft)
        density = np.log(a) + np.log(shape) - logs + z - (shape + 1) * soft
    return np.nan_to_num(np.log(np.diff(cdf, prepend=0, append=1)) @ BETWEEN + density.sum(-1), nan=-1e300)


def log_prior(model, theta):
    if model == "lognormal":
        mu, sigma2 = theta.T
        return -(mu**2) / 200 - np.log(200 * np.pi) / 2 - 3 * np.log(sigma2) - 1 / sigma2
    return (np.log(theta) - theta).sum(1)


def natural(model, free):
    """From logarithms, but for mu."""
    return np.where([model == "lognormal", *[False] * (free.shape[-1] - 1)], free, np.exp(free))


def first_guess(model, deciles):
    return np.log([deciles[4], 0.5] if model == "lognormal" else [2.3, deciles[4], 1.1])


def maximum(model, deciles):
    """The maximum likelihood estimate, and a root of its covariance."""

    def height(theta):
        return log_likelihood(model, theta, deciles)

    start = first_guess(model, deciles)
    found = optimize.minimize(lambda free: -height(natural(model, free)), start, bounds=[(-6, 6)] * len(start))
    theta = natural(model, found.x)
    steps = np.diag(widths := 1e-4 * np.maximum(abs(theta), 0.01))
    curvature = [
        [height(theta + a + b) - height(theta + a - b) - height(theta - a + b) + height(theta - a - b) for a in steps]
        for b in steps
    ] / (4 * np.outer(widths, widths))
    sizes, axes = np.linalg.eigh(curvature)
    return theta, axes / np.sqrt(np.maximum(abs(sizes), 1e-6))


def walk(model, deciles, thin, rng):
    """The draws, their log likelihoods and their log posteriors."""
    theta, roots = map(np.array, zip(*(maximum(model, row) for row in deciles)))
    fit, scale, kept = log_likelihood(model, theta, deciles), np.ones((len(theta), 1)), []
    height = fit + log_prior(model, theta)
    for step in range(-WARMUP, DRAWS * thin):
        new = theta + scale * np.einsum("lij,lj->li", roots, rng.normal(size=theta.shape))
        new_fit = log_likelihood(model, new, deciles)
        new_height = new_fit + log_prior(model, new)
        moves = np.log(rng.random(len(theta))) < new_height - height
        theta = np.where(moves[:, None], new, theta)
        fit, height = np.where(moves, new_fit, fit), np.where(moves, new_height, height)
        if step < 0:
            scale *= np.exp((moves[:, None] - ACCEPTANCE) / (step + WARMUP + 10) ** 0.6)
        elif step % thin == 0:
            kept.append((theta, fit, height))
    return map(np.array, zip(*kept))


def scores(model, deciles, thin, rng):
    """By criterion; the highest score selects a model."""
    draws, fits, heights = walk(model, deciles, thin, rng)
    means, count = draws.mean(0), draws.shape[2]
    spread = np.einsum("rli,rlj->lij", draws - means, draws - means) / DRAWS + 1e-12 * np.eye(count)
    distance = np.einsum("rli,lij,rlj->rl", draws - means, np.linalg.inv(spread), draws - means)
    normal = -(distance + count * np.log(2 * np.pi) + np.linalg.slogdet(spread)[1]) / 2
    geweke = -special.logsumexp(np.where(distance < stats.chi2.ppf(0.9, count), normal, -np.inf) - heights, 0)
    at_mean = log_likelihood(model, means, deciles)
    return {
        "harmonic mean": -special.logsumexp(-fits, 0),
        "Geweke 0.9": geweke + (2 * np.log(means[:, 1]) if model == "lognormal" else 0),
        "AIC": at_mean,
        "DIC": 2 * fits.mean(0) - at_mean,
    }


def counts(label, found):
    for criterion in found[0]:
        chosen = np.argmax([one[criterion] for one in found], axis=0)
        for index, model in enumerate(MODELS):
            yield Finding(f"{label}, {criterion} selects {model}", int(np.sum(chosen == index)))


def run():
    for truth, draw in TRUTHS.items():
        rng = np.random.default_rng(1)
        deciles = np.sort(draw(rng, (REPLICATIONS, SIZE)))[:, 99:900:100]
        with np.errstate(all="ignore"):  # proposals leave the support
            for thin in (1, 50):
                yield from counts(f"{truth}, {DRAWS * thin:,} steps", [scores(m, deciles, thin, rng) for m in MODELS])
