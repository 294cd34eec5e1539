"""Small dense matrices and Gaussian steps. LAPACK's calls cost more than the work at these sizes."""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.numerics.jit import kernel, routine

# A random walk on a d-dimensional Gaussian mixes best with steps of this over sqrt(d) standard deviations
# (Gelman, Roberts and Gilks 1996).
BEST_STEP = 2.4


@kernel
def cholesky(matrix: Floats, ridge: float, factor: Floats) -> None:
    """Fill `factor` with the lower triangular L for which L L' = matrix + ridge I.

    A direction with no variance is given a tiny one, so that L always has an inverse.
    """
    size = matrix.shape[0]
    for i in range(size):
        for j in range(size):
            rest = matrix[i, j]
            for k in range(min(i, j)):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest / factor[j, j]
            else:
                factor[i, j] = math.sqrt(max(rest + ridge, 1e-12 * matrix[i, i], 1e-24)) if j == i else 0.0


@routine
def safe_cholesky(matrix: Floats) -> Floats:
    """`cholesky` for Python. Unlike NumPy's, it takes a singular matrix."""
    factor = np.empty(matrix.shape)
    cholesky(matrix, 0.0, factor)
    return factor


@kernel
def invert_lower(factor: Floats, inverse: Floats) -> None:
    size = factor.shape[0]
    for i in range(size):
        for j in range(size):
            rest = 1.0 if i == j else 0.0
            for k in range(j, i):
                rest -= factor[i, k] * inverse[k, j]
            inverse[i, j] = rest / factor[i, i]


@kernel
def update_moments(x: Floats, count: float, mean: Floats, covariance: Floats) -> None:
    """Update a running mean m and covariance C with their n-th point, where n is `count` and d = x - m.

    C <- (C + d d' / n) (n - 1) / n,    m <- m + d / n
    """
    for i in range(x.size):
        for j in range(x.size):
            product = (x[i] - mean[i]) * (x[j] - mean[j]) / count
            covariance[i, j] = (covariance[i, j] + product) * (count - 1.0) / count
    for i in range(x.size):
        mean[i] += (x[i] - mean[i]) / count


@kernel
def propose(centre: Floats, factor: Floats, scale: float, rng: np.random.Generator, out: Floats) -> None:
    """Fill `out` with centre + scale L z, where L is `factor` and z is standard normal."""
    for i in range(out.size):
        out[i] = rng.standard_normal()
    for i in range(out.size - 1, -1, -1):
        total = 0.0
        for j in range(i + 1):
            total += factor[i, j] * out[j]
        out[i] = centre[i] + scale * total


@kernel
def accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    """The Metropolis-Hastings test: true with probability min(1, exp(log_ratio)). A NaN is rejected."""
    return log_ratio >= 0.0 or rng.random() < math.exp(log_ratio)


@kernel
def copy(source: Floats, target: Floats) -> None:
    """numba takes seconds to compile `target[:] = source`."""
    for i in range(source.size):
        target[i] = source[i]
