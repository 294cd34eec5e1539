"""Every family and block at ordinary values, and equation 1 for them in SciPy alone."""

import itertools

import numpy as np
from scipy import special, stats

from tests.support import model_of

FAMILY_VALUES = {
    "gb2": {"a": 2.3, "b": 1e4, "p": 1.75, "q": 1.25},
    "singh-maddala": {"a": 2.6, "b": 1.4e4, "q": 1.3},
    "dagum": {"a": 3.2, "b": 1.4e4, "p": 0.7},
    "beta2": {"b": 1.2e4, "p": 5.0, "q": 5.5},
    "fisk": {"a": 3.0, "b": 1.2e4},
    "lognormal": {"mu": 9.4, "sigma2": 0.4},
    "generalized-gamma": {"a": 0.8, "b": 2500.0, "p": 4.0},
    "gamma": {"b": 5000.0, "p": 2.8},
    "weibull": {"a": 1.7, "b": 1.5e4},
    "double-pareto-lognormal": {"mu": 9.5, "sigma2": 0.12, "alpha": 3.0, "beta": 2.2},
}
REPORTING_VALUES = {
    None: {},
    "lpu": {"p_bar": 0.7, "delta": 0.25},
    "piecewise-linear": {"p_bar_1": 0.7, "delta_1": 0.3, "p_bar_2": 0.95, "delta_2": 1.5},
    "generalized-pareto": {"p_bar": 0.95, "zeta": 0.4, "sigma": 15_000.0},
}
RESPONSE_VALUES = {
    None: {},
    "truncation": {"t": 0.99},
    "income-proportional": {"t": 0.9, "gamma_1": 0.8},
    "logistic": {"beta_0": 1.2, "beta_1": -0.8},
}
BLOCK_PAIRS = list(itertools.product(REPORTING_VALUES, RESPONSE_VALUES))


def sections(reporting, response):
    forms = {"under_reporting": reporting, "non_response": response}
    return {key: {"form": form} for key, form in forms.items() if form}


def combination(family, reporting, response):
    """The package's model, and its values."""
    values = FAMILY_VALUES[family] | REPORTING_VALUES[reporting] | RESPONSE_VALUES[response]
    return model_of(family, sections(reporting, response)), values


class _Powered:
    """b X^(1 / a)."""

    def __init__(self, base, a, b):
        self.pdf = lambda x: base.pdf((x / b) ** a) * a / x * (x / b) ** a
        self.cdf, self.sf = (lambda x: base.cdf((x / b) ** a)), (lambda x: base.sf((x / b) ** a))
        self.ppf = lambda rank: b * base.ppf(rank) ** (1 / a)


def scipy_family(name, v):
    match name:
        case "gb2":
            return _Powered(stats.betaprime(v["p"], v["q"]), v["a"], v["b"])
        case "singh-maddala":
            return stats.burr12(v["a"], v["q"], scale=v["b"])
        case "dagum":
            return stats.burr(v["a"], v["p"], scale=v["b"])
        case "beta2":
            return stats.betaprime(v["p"], v["q"], scale=v["b"])
        case "fisk":
            return stats.fisk(v["a"], scale=v["b"])
        case "lognormal":
            return stats.lognorm(v["sigma2"] ** 0.5, scale=np.exp(v["mu"]))
        case "generalized-gamma":
            return stats.gengamma(v["p"], v["a"], scale=v["b"])
        case "gamma":
            return stats.gamma(v["p"], scale=v["b"])
        case "weibull":
            return stats.weibull_min(v["a"], scale=v["b"])
    return stats.dpareto_lognorm(v["mu"], v["sigma2"] ** 0.5, v["alpha"], v["beta"])


class Mechanism:
    """What happens to a household whose income under the family is x."""

    def __init__(self, family, reporting, response, values):
        self.family, self.v = scipy_family(family, values), values
        self.reporting, self.response = reporting, response
        ranks = [value for name, value in values.items() if name.startswith("p_bar") or name == "t"]
        self.at = {rank: float(self.family.ppf(rank)) for rank in (*ranks, 0.5)}

    def true(self, x):
        if self.reporting != "generalized-pareto":
            return x
        mu, tail = self.at[self.v["p_bar"]], np.minimum(self.family.sf(x) / (1 - self.v["p_bar"]), 1)
        return np.where(x > mu, stats.genpareto(self.v["zeta"], mu, self.v["sigma"]).isf(tail), x)

    def reported(self, x):
        if self.reporting == "lpu":
            return x - self.v["delta"] * np.maximum(x - self.at[self.v["p_bar"]], 0)
        if self.reporting == "piecewise-linear":
            starts, slopes = ([v for name, v in self.v.items() if name.startswith(k)] for k in ("p_bar_", "delta_"))
            ratios = 1 + np.cumsum([0, *(np.diff([*starts, 1]) * slopes)])
            return x / np.interp(self.family.cdf(x), [*starts, 1], ratios)
        return x

    def chance(self, x):
        if self.response == "truncation":
            return 1.0 * (x <= self.at[self.v["t"]])
        if self.response == "income-proportional":
            return np.minimum(1, (self.true(x) / self.true(self.at[self.v["t"]])) ** -self.v["gamma_1"])
        if self.response == "logistic":
            return special.expit(self.v["beta_0"] + self.v["beta_1"] * np.log(self.true(x) / self.at[0.5]))
        return np.ones_like(x)

    def mass_below(self, top=None):
        """Of respondents, by Gauss-Legendre quadrature between the kinks."""
        edges = np.unique([*np.log(list(self.at.values())), *np.log(self.at[0.5]) + np.linspace(-14, 12, 53)])
        edges = edges[self.family.sf(np.exp(edges)) > 1e-15]
        edges = edges if top is None else np.append(edges[edges < np.log(top)], np.log(top))
        nodes, weights = np.polynomial.legendre.leggauss(20)
        x = np.exp(edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2)
        last = self.family.sf(np.exp(edges[-1])) * self.chance(np.exp(edges[-1])) if top is None else 0
        return np.diff(edges) / 2 @ (x * self.family.pdf(x) * self.chance(x)) @ weights + last

    def log_density(self, x):
        """Of the income reported for x. The slope is a numerical derivative, so x must be off the kinks."""
        slope = (self.reported(x * (1 + 1e-6)) - self.reported(x * (1 - 1e-6))) / (2e-6 * x)
        return np.log(self.family.pdf(x) * self.chance(x) / slope / self.mass_below())
