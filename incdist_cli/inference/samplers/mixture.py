"""A mixture of Student t distributions that imitates the posterior, and the chain that proposes from it."""

import math
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.inference.samplers.gaussian import BEST_STEP, accepts, cholesky, copy, invert_lower, propose
from incdist_cli.numerics.density import Density, call_density
from incdist_cli.numerics.jit import inlined, kernel, routine
from incdist_cli.numerics.lanes import WIDTH, Lanes, fill, lane, load, store, total, where

COMPONENTS = WIDTH
_IS_WIDE = np.eye(COMPONENTS)[-1]  # the last covers what the others miss
_WIDE_WEIGHT, _WIDE_VARIANCE = 0.03, 3.0
_LEAST_WEIGHT = 0.01  # a mode that few points found is still tried often
_EM_PASSES = 12
_LOCAL_SHARE = 0.15  # of steps: a random walk gets a chain out of any place that the mixture neglects


class Mixture(NamedTuple):
    """Arrays that a density needs have the component last, so that all components are done at once."""

    weights: Floats
    centres: Floats  # component, coordinate
    factors: Floats  # component, then the Cholesky factor of its scale matrix
    heights: Floats  # each weighted component's density at its centre, up to a common factor
    whiteners: Floats  # row, column, component: the factors' inverses
    offsets: Floats  # row, component: the whitened centres


@kernel
def _degrees_of_freedom(size: int) -> int:
    """8 or 9 degrees of freedom, whichever makes the density's exponent a whole number."""
    return 8 + size % 2


@inlined
def _densities(mixture: Mixture, x: Floats) -> Lanes:
    """Return each component's weighted Student t density at x, up to a factor that all components share.

        w_k / det(L_k) (nu / (nu + |L_k^-1 (x - m_k)|^2))^((nu + d) / 2)

    Here w_k, m_k and L_k are its weight, centre and Cholesky factor, nu is the degrees of freedom and d the dimension.
    """
    distance = fill(0.0)
    for i in range(x.size):
        row = -load(mixture.offsets[i])
        for j in range(i + 1):
            row += load(mixture.whiteners[i, j]) * x[j]
        distance += row * row
    freedom = _degrees_of_freedom(x.size)
    base, densities = freedom / (freedom + distance), load(mixture.heights)
    for _ in range((freedom + x.size) // 2):
        densities *= base
    return densities


@kernel
def _moments(points: Floats, responsibilities: Floats, totals: Floats, means: Floats, products: Floats) -> None:
    """Add up r, r x and r x x' over the points x, where r is each component's responsibility for the point."""
    for n in range(points.shape[0]):
        store(totals, load(totals) + load(responsibilities[n]))
        for i in range(points.shape[1]):
            share = load(responsibilities[n]) * points[n, i]
            store(means[i], load(means[i]) + share)
            for j in range(i + 1):
                store(products[i, j], load(products[i, j]) + share * points[n, j])


@routine
def _m_step(points: Floats, responsibilities: Floats, mixture: Mixture, origin: Floats) -> None:
    """Set each component to the weighted mean and covariance of the points, which are given relative to `origin`.

    With n_k its total responsibility and S_k its scatter matrix, a component's scale matrix is a multiple of

        (S_k + (d + 2) C) / (n_k + d + 2),

    which shrinks it toward the pooled covariance C within components, as if by d + 2 more points.
    """
    size = points.shape[1]
    totals, means = np.zeros(COMPONENTS), np.zeros((size, COMPONENTS))
    products, average = np.zeros((size, size, COMPONENTS)), np.zeros((size, size))
    covariance, inverse = np.zeros((size, size)), np.zeros((size, size))
    _moments(points, responsibilities, totals, means, products)
    wide, pseudo_count, count = COMPONENTS - 1, size + 2.0, points.shape[0]
    for k in range(COMPONENTS):
        for i in range(size):
            means[i, k] /= totals[k] + 1e-12
            for j in range(i + 1):
                products[i, j, k] -= totals[k] * means[i, k] * means[j, k]
                average[i, j] += products[i, j, k] / count if k < wide else 0.0
    for k in range(COMPONENTS):
        for i in range(size):
            mixture.centres[k, i] = origin[i] + means[i, k]
            for j in range(i + 1):
                blended = (products[i, j, k] + pseudo_count * average[i, j]) / (totals[k] + pseudo_count)
                covariance[i, j] = blended * (_WIDE_VARIANCE if k == wide else 0.85)
        cholesky(covariance, 0.0, mixture.factors[k])
        invert_lower(mixture.factors[k], inverse)
        mixture.weights[k] = _WIDE_WEIGHT if k == wide else max(totals[k] / count, _LEAST_WEIGHT)
        mixture.heights[k] = mixture.weights[k]
        for i in range(size):
            mixture.heights[k] *= inverse[i, i] * mixture.factors[0, i, i]
            mixture.offsets[i, k] = 0.0
            for j in range(i + 1):
                mixture.whiteners[i, j, k] = inverse[i, j]
                mixture.offsets[i, k] += inverse[i, j] * mixture.centres[k, j]


@routine
def _e_step(points: Floats, mixture: Mixture, responsibilities: Floats) -> None:
    """Set the responsibilities in proportion to the weighted densities. The wide component has 1 for every point."""
    is_wide = load(_IS_WIDE) > 0.0
    for n in range(points.shape[0]):
        densities = where(is_wide, 0.0, _densities(mixture, points[n]))
        store(responsibilities[n], where(is_wide, 1.0, densities / (total(densities) + 1e-300)))


def fit_mixture(points: Floats, rng: np.random.Generator, earlier: Mixture | None = None) -> Mixture:
    """Fit by expectation-maximisation, starting from an earlier fit or from clusters around random points."""
    count, size = points.shape
    origin = points.mean(axis=0)
    centred, responsibilities = points - origin, np.zeros((count, COMPONENTS))
    if earlier is None:
        scaled = centred / (centred.std(axis=0) + 1e-300)
        seeds = scaled[rng.integers(count, size=COMPONENTS - 1)]
        distances = (seeds**2).sum(axis=1) - 2 * np.einsum("ni,ki->nk", scaled, seeds)  # less the points' own norms
        responsibilities[np.arange(count), distances.argmin(axis=1)] = 1.0
        responsibilities[:, -1] = 1.0
    else:
        _e_step(points, earlier, responsibilities)
    k = COMPONENTS
    shapes: list[tuple[int, ...]] = [(k,), (k, size), (k, size, size), (k,), (size, size, k), (size, k)]
    mixture = Mixture(*(np.zeros(shape) for shape in shapes))
    for _ in range(_EM_PASSES):
        _m_step(centred, responsibilities, mixture, origin)
        _e_step(points, mixture, responsibilities)
    return mixture


@kernel
def _pick(weights: Lanes, rng: np.random.Generator) -> int:
    """Draw a component with probability proportional to its weight."""
    rest = total(weights) * rng.random()
    for k in range(COMPONENTS - 1):
        rest -= lane(weights, k)
        if rest < 0.0:
            return k
    return COMPONENTS - 1


@kernel
def _t_scale(freedom: int, rng: np.random.Generator) -> float:
    """What turns a normal vector into a Student one: sqrt(freedom / chi-square)."""
    product = 1.0
    for _ in range(freedom // 2):
        product *= 1.0 - rng.random()
    odd = rng.standard_normal() ** 2 if freedom % 2 else 0.0
    return math.sqrt(freedom / (odd - 2.0 * math.log(product)))


@routine
def draw_from(mixture: Mixture, count: int, rng: np.random.Generator) -> Floats:
    out = np.empty((count, mixture.centres.shape[1]))
    for i in range(count):
        k = _pick(load(mixture.weights), rng)
        propose(mixture.centres[k], mixture.factors[k], _t_scale(_degrees_of_freedom(out.shape[1]), rng), rng, out[i])
    return out


@routine
def log_densities(mixture: Mixture, points: Floats) -> Floats:
    """Return the normalised log density of the mixture at each row of `points`."""
    size, out = points.shape[1], np.empty(len(points))
    freedom = _degrees_of_freedom(size)
    constant = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2) - size / 2 * math.log(freedom * math.pi)
    constant -= math.log(total(load(mixture.weights)))
    for i in range(size):
        constant -= math.log(mixture.factors[0, i, i])
    for i in range(len(points)):
        out[i] = constant + math.log(total(_densities(mixture, points[i])))
    return out


@routine
def advance(density: Density, mixture: Mixture, x: Floats, thin: int, rng: np.random.Generator, out: Floats) -> int:
    """Move `x` on by `thin` steps for each row of `out`, and count the moves accepted.

    Write q_k for the weighted components and q for their sum. Most steps are independence proposals, y ~ q, with
    Hastings ratio q(x) / q(y). The others draw k with probability q_k(x) / q(x) and take a random-walk step with that
    component's shape, which multiplies the ratio by q_k(y) / q_k(x). Both ratios are exact, so a poor mixture costs
    time and never correctness.
    """
    prior, likelihood = call_density(density, x)
    current, at_current, candidate, accepted = prior + likelihood, _densities(mixture, x), np.empty(x.size), 0
    for row in range(out.shape[0]):
        for _ in range(thin):
            local = rng.random() < _LOCAL_SHARE
            k = _pick(at_current if local else load(mixture.weights), rng)
            scale = BEST_STEP / math.sqrt(x.size) if local else _t_scale(_degrees_of_freedom(x.size), rng)
            propose(x if local else mixture.centres[k], mixture.factors[k], scale, rng, candidate)
            prior, likelihood = call_density(density, candidate)
            at_candidate = _densities(mixture, candidate)
            hastings = (
                total(at_current)
                / total(at_candidate)
                * (lane(at_candidate, k) / lane(at_current, k) if local else 1.0)
            )
            if accepts(prior + likelihood - current + math.log(hastings), rng):
                copy(candidate, x)
                current, at_current, accepted = prior + likelihood, at_candidate, accepted + 1
        copy(x, out[row])
    return accepted
