"""Partially linear Engel curves by Robinson's (1988) method: equations 7 to 12 of Decoster and De Swerdt (2008)."""

from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.imputation.smoothing import smooth

_COLLINEAR = 1e-6  # of a variable's own spread
_TOO_LITTLE_LEFT = 1e-3  # of it, once the smooth variables have explained what they can
_MULTIPLES = 2.0 ** np.arange(-2, 3.1, 0.5)  # of the rule of thumb, for cross-validation


class Donors(NamedTuple):
    """Arrays have a row a household."""

    smooth: Floats
    linear: Floats
    goods: Floats
    weights: Floats

    def select(self, rows: Flags | Integers) -> "Donors":
        return Donors(*(array[rows] for array in self))


class Curves(NamedTuple):
    """The first two have a row a linear variable, and the others a row a donor. All have a column a good."""

    coefficients: Floats
    errors: Floats  # robust to heteroscedasticity (HC1)
    net: Floats  # of the linear part: smoothing this gives the nonparametric part
    residuals: Floats


def fit_curves(donors: Donors, bandwidths: Floats, leave_out: bool = False) -> Curves:
    """Fit y = beta' z + F(x) + e, with z the linear and x the smooth variables (the paper's equation 7).

    Weighted least squares of y - E(y | x) on z - E(z | x) gives beta (equation 9), with kernel means as the
    expectations. Smoothing y - beta' z then gives F (equation 12). Variables that the donors cannot tell apart get the
    smallest coefficients that fit.
    """
    points, count = donors.smooth / bandwidths, donors.linear.shape[1]
    both = np.hstack([donors.linear, donors.goods])
    gaps = both - smooth(points, donors.weights, both, None if leave_out else points).means
    linear, goods, root = gaps[:, :count], gaps[:, count:], np.sqrt(donors.weights)[:, None]
    spread = donors.linear.std(axis=0)
    scale = np.divide(1, spread, out=np.zeros(count), where=spread > 1e-12 * np.abs(donors.linear).max(axis=0))
    left, sizes, right = np.linalg.svd(root * linear * scale, full_matrices=False)
    kept = sizes > _TOO_LITTLE_LEFT * np.linalg.norm(root)
    influence = scale[:, None] * (right[kept].T / sizes[kept]) @ (root * left[:, kept]).T
    coefficients = influence @ goods
    residuals = goods - linear @ coefficients
    errors = np.sqrt(influence**2 @ residuals**2 * len(goods) / max(1, len(goods) - count))
    return Curves(coefficients, errors, donors.goods - donors.linear @ coefficients, residuals)


def first_collinear(donors: Donors) -> int | None:
    """The first linear variable that a constant, the smooth variables and the linear ones before it add up to."""
    both = np.hstack([donors.smooth, donors.linear])
    both = both - both.mean(axis=0)
    left = np.abs(np.diag(np.linalg.qr(both, mode="r"))) <= _COLLINEAR * np.linalg.norm(both, axis=0)
    left = left[donors.smooth.shape[1] :] | (np.ptp(donors.linear, axis=0) == 0)
    return int(left.argmax()) if left.any() else None


def rule_of_thumb(donors: Donors) -> Floats:
    """Return Silverman's bandwidths for a product kernel in d variables, s (4 / ((d + 2) n))^(1 / (d + 4)).

    The spread s is min(sd, IQR / 1.349), which a long tail does not inflate, and n is Kish's effective sample size.
    """
    x, weights, count = donors.smooth, donors.weights, donors.smooth.shape[1]
    sd = np.sqrt(np.average((x - np.average(x, axis=0, weights=weights)) ** 2, axis=0, weights=weights))
    low, high = np.quantile(x, [0.25, 0.75], axis=0, weights=weights, method="inverted_cdf")
    spread = np.where(high > low, np.minimum(sd, (high - low) / 1.349), sd)
    size = weights.sum() ** 2 / (weights**2).sum()
    return np.asarray(spread * (4 / ((count + 2) * size)) ** (1 / (count + 4)))


def cross_validated(donors: Donors) -> Floats:
    """The multiple of the rule of thumb with the least leave-one-out error, each good's relative to its variance."""
    usual, variances = rule_of_thumb(donors), np.maximum(donors.goods.var(axis=0), 1e-300)
    losses = [
        np.sum(donors.weights @ fit_curves(donors, multiple * usual, leave_out=True).residuals ** 2 / variances)
        for multiple in _MULTIPLES
    ]
    return np.asarray(_MULTIPLES[np.argmin(losses)] * usual)
