"""Spending for households that report none: conditional means, the paper's residual noise, or the two-part model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.imputation.engel import Curves, Donors, fit_curves
from incdist_cli.imputation.smoothing import smooth

# From the recipients' smooth and linear variables to their goods.
Imputer = Callable[[Floats, Floats], Floats]

_LEAST_CHANCE = 0.005
_BUYERS_A_COEFFICIENT = 10  # with fewer, amounts do not depend on the linear variables
_SHRINKING = 0.02  # where buyers are this much rarer than usual, their mean is half the overall one
_CANDIDATES = 6  # the one with the most similar chances lends, so that few purchases have to be switched
_ROWS_AT_ONCE = 100_000


class TwoParts(NamedTuple):
    buying: Curves  # of whether a household buys
    amounts: Curves  # of the logarithm, among buyers; zero for the others


def fit_two_parts(donors: Donors, bandwidths: Floats) -> TwoParts:
    buys, count = donors.goods > 0, donors.linear.shape[1]
    amounts = Curves(*(np.zeros((rows, buys.shape[1])) for rows in (count, count, len(buys), len(buys))))
    for good in np.flatnonzero(buys.any(axis=0)):
        rows = buys[:, good]
        buyers = donors.select(rows)
        linear = buyers.linear * (rows.sum() >= _BUYERS_A_COEFFICIENT * count)
        own = fit_curves(buyers._replace(linear=linear, goods=np.log(buyers.goods[:, [good]])), bandwidths)
        amounts.coefficients[:, good], amounts.errors[:, good] = own.coefficients[:, 0], own.errors[:, 0]
        amounts.net[rows, good] = own.net[:, 0]
    return TwoParts(fit_curves(donors._replace(goods=buys.astype(float)), bandwidths), amounts)


def _rescaled(goods: Floats, totals: Floats) -> Floats:
    sums = goods.sum(axis=1, keepdims=True)
    return np.asarray(goods * np.divide(np.maximum(totals, 0), sums, out=np.zeros(sums.shape), where=sums > 0))


def _as_published(donors: Donors, bandwidths: Floats, noisy: bool, rng: np.random.Generator) -> Imputer:
    """Impute F(x) + beta' z, plus a residual if `noisy` (Decoster and De Swerdt 2008, equation 13).

    One donor lends its residuals for all goods, so that they add up as the donors' goods do. Negative amounts are then
    cut to zero, and the others rescaled to the same total.
    """
    curves = fit_curves(donors, bandwidths)

    def impute(x: Floats, linear: Floats) -> Floats:
        goods = smooth(donors.smooth / bandwidths, donors.weights, curves.net, x / bandwidths).means
        goods += linear @ curves.coefficients
        if not noisy:
            return goods
        goods += curves.residuals[rng.choice(len(donors.weights), len(x), p=donors.weights / donors.weights.sum())]
        return _rescaled(np.maximum(goods, 0), goods.sum(axis=1, keepdims=True))

    return impute


def _two_part(donors: Donors, bandwidths: Floats, whole: float | None, rng: np.random.Generator) -> Imputer:
    """A nearby donor lends, for all goods at once, how readily it buys and how far it lies from the curves."""
    parts, points, buys = fit_two_parts(donors, bandwidths), donors.smooth / bandwidths, donors.goods > 0
    columns = np.hstack([parts.buying.net, parts.amounts.net, buys])
    prior = _SHRINKING * np.maximum(donors.weights @ buys, 1e-300) / donors.weights.sum()
    prior_sum = _SHRINKING * (donors.weights @ parts.amounts.net) / donors.weights.sum()

    def expected(means: Floats, linear: Floats) -> tuple[Floats, Floats]:
        """The chance of buying, and a buyer's mean log amount."""
        chance, logs, buyers = np.split(means, 3, axis=1)
        chance = np.clip(chance + linear @ parts.buying.coefficients, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
        return chance, (logs + prior_sum) / (buyers + prior) + linear @ parts.amounts.coefficients

    chances, logs = expected(smooth(points, donors.weights, columns, points).means, donors.linear)
    residuals = np.log(np.where(buys, donors.goods, 1)) - logs
    for good in np.flatnonzero(buys.any(axis=0)):  # one that does not buy has the residual of a buyer nearby
        others = ~buys[:, good]
        lenders = smooth(
            points, donors.weights * ~others, columns[:, :0], points[others], rng.random((others.sum(), 1))
        )
        residuals[others, good] = residuals[lenders.drawn[:, 0], good]

    def impute(x: Floats, linear: Floats) -> Floats:
        means, nearby = smooth(points, donors.weights, columns, x / bandwidths, rng.random((len(x), _CANDIDATES)))
        chance, log_amount = expected(means, linear)
        unlike = [np.abs(chances[candidate] - chance).sum(axis=1) for candidate in nearby.T]
        drawn = nearby[np.arange(len(x)), np.argmin(unlike, axis=0)]
        uniform, theirs = rng.random(chance.shape), chances[drawn]
        reluctance = np.where(buys[drawn], uniform * theirs, theirs + uniform * (1 - theirs))
        goods = np.where((reluctance < chance) & buys.any(axis=0), np.exp(log_amount + residuals[drawn]), 0.0)
        if whole is None:
            return goods
        goods = np.where(goods.any(axis=1, keepdims=True), goods, np.maximum(donors.goods[drawn], 0))
        return _rescaled(goods, np.array(whole))

    return impute


def impute_spending(
    donors: Donors,
    bandwidths: Floats,
    noise: str,
    whole: float | None,
    x: Floats,
    linear: Floats,
    rng: np.random.Generator,
) -> Floats:
    """`whole` is what every donor's goods add up to, if they are budget shares."""
    if noise == "two-part":
        impute = _two_part(donors, bandwidths, whole, rng)
    else:
        impute = _as_published(donors, bandwidths, noise == "residual", rng)
    goods = np.empty((len(x), donors.goods.shape[1]), order="F")
    for first in range(0, len(x), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        goods[rows] = impute(x[rows], linear[rows])
    return goods
