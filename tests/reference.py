"""Silva's model written with SciPy alone, row by row. It shares no code with the package."""

import numpy as np
from scipy import integrate, special

BENCHMARK = {"a": 2.3, "b": 10_000.0, "p": 1.75, "q": 1.25, "p_bar": 0.5, "delta": 0.15, "t": 0.99}
BENCHMARK_GINI, BENCHMARK_MEAN = 0.3479454208, 15053.759456


def gb2_logpdf(x, a, b, p, q):
    z = a * np.log(x / b)
    return np.log(a / x) + p * z - (p + q) * np.logaddexp(0, z) - special.betaln(p, q)


def gb2_cdf(x, a, b, p, q):
    z = a * np.log(x / b)
    return np.where(z < 0, special.betainc(p, q, special.expit(z)), special.betaincc(q, p, special.expit(-z)))


def gb2_quantile(rank, a, b, p, q):
    with np.errstate(divide="ignore"):
        return b * (special.betaincinv(p, q, rank) / special.betainccinv(q, p, rank)) ** (1 / a)


def gb2_moment(order, a, b, p, q):
    return b**order * np.exp(special.betaln(p + order / a, q - order / a) - special.betaln(p, q))


def gb2_lorenz(rank, a, b, p, q):
    return gb2_cdf(gb2_quantile(rank, a, b, p, q), a, b, p + 1 / a, q - 1 / a)


def gb2_gini(a, b, p, q):
    return 1 - 2 * integrate.quad(gb2_lorenz, 0, 1, (a, b, p, q), epsabs=1e-11, limit=200)[0]


def observed_quantile(rank, a, b, p, q, p_bar=0.5, delta=0.0, t=1.0):
    x, z = gb2_quantile(rank * t, a, b, p, q), gb2_quantile(p_bar, a, b, p, q)
    return np.where(x > z, z + (1 - delta) * (x - z), x)


def simulate(count, rng, **values):
    return observed_quantile(rng.random(count), **values)


def log_likelihood(income, weight, a, b, p, q, p_bar=0.5, delta=0.0, t=1.0):
    """Equation 3."""
    z = gb2_quantile(p_bar, a, b, p, q)
    above = income > z
    true = np.where(above, z + (income - z) / (1 - delta), income)
    if true.max() > gb2_quantile(t, a, b, p, q):
        return -np.inf
    return weight @ (gb2_logpdf(true, a, b, p, q) - np.log(t) - above * np.log1p(-delta))
