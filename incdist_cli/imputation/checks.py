"""Aggregates that show what an imputation rests on, and how well it does. None holds a household's record."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.imputation.engel import Curves, Donors, fit_curves
from incdist_cli.imputation.smoothing import smooth
from incdist_cli.imputation.spending import fit_two_parts, impute_spending

Row = dict[str, Any]

_FOLDS = 5
_CURVE_RANKS = np.linspace(0.02, 0.98, 49)


def describe(values: Floats, weights: Floats | None = None) -> Row:
    """A good's figures in the paper's Tables 1 and 2."""
    if not values.size:
        return dict.fromkeys(("mean", "sd", "p25", "p50", "p75", "zeros", "mean_of_buyers"), math.nan)
    weights = np.ones(values.size) if weights is None else weights
    mean, buys = float(np.average(values, weights=weights)), values > 0
    quartiles = np.quantile(values, [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf")
    return {
        "mean": mean,
        "sd": math.sqrt(np.average((values - mean) ** 2, weights=weights)),
        **dict(zip(("p25", "p50", "p75"), quartiles.tolist())),
        "zeros": float(np.average(values == 0, weights=weights)),
        "mean_of_buyers": float(np.average(values[buys], weights=weights[buys])) if buys.any() else math.nan,
    }


def kolmogorov_distance(first: Floats, second: Floats, weights: Floats) -> float:
    """Between two values of each of the same households."""
    places = np.unique(np.concatenate([first, second]), return_inverse=True)[1]
    return float(np.abs(np.cumsum(np.bincount(places, np.concatenate([weights, -weights])))).max() / weights.sum())


def histogram_rows(good: str, bounds: Floats, donors: Floats, weights: Floats, imputed: Floats) -> Iterator[Row]:
    """Each class's share of the buyers, in either file."""
    shares = [
        np.bincount(np.searchsorted(bounds, own[own > 0]), weight[own > 0], bounds.size + 1)
        / (weight[own > 0].sum() or 1)
        for own, weight in ((donors, weights), (imputed, np.ones(imputed.size)))
    ]
    for row in zip([0.0, *bounds], [*bounds, None], *shares):
        yield {"good": good} | dict(zip(("lower", "upper", "donor", "recipient"), row))


def held_out(donors: Donors, bandwidths: Floats, noise: str, whole: float | None, rng: np.random.Generator) -> Floats:
    """Each fifth of the donors, imputed from the other four."""
    folds, imputed = rng.permutation(len(donors.goods)) % _FOLDS, np.empty(donors.goods.shape)
    for fold in range(_FOLDS):
        out, rest = folds == fold, donors.select(folds != fold)
        imputed[out] = impute_spending(rest, bandwidths, noise, whole, donors.smooth[out], donors.linear[out], rng)
    return imputed


def curve_rows(
    donors: Donors, bandwidths: Floats, goods: Sequence[str], names: Sequence[str], logs: Sequence[str]
) -> Iterator[Row]:
    """Along each smooth variable, with the others at their medians and the linear ones at their means."""
    curves = fit_curves(donors, bandwidths)
    level = np.average(donors.linear @ curves.coefficients, axis=0, weights=donors.weights)
    for j, name in enumerate(names):
        values = np.unique(np.quantile(donors.smooth[:, j], _CURVE_RANKS))
        points = np.tile(np.median(donors.smooth, axis=0), (values.size, 1))
        points[:, j] = values
        means = level + smooth(donors.smooth / bandwidths, donors.weights, curves.net, points / bandwidths).means
        for good, own in zip(goods, means.T):
            for value, mean in zip(np.exp(values) if name in logs else values, own):
                yield {"good": good, "variable": name, "value": value, "mean": mean}


def coefficient_rows(
    donors: Donors, bandwidths: Floats, goods: Sequence[str], names: Sequence[str], two_part: bool
) -> Iterator[Row]:
    parts: dict[str, Curves] = {"mean": fit_curves(donors, bandwidths)}
    parts |= dict(zip(("buys", "log_amount"), fit_two_parts(donors, bandwidths))) if two_part else {}
    for part, curves in parts.items():
        for good, estimates, errors in zip(goods, curves.coefficients.T, curves.errors.T):
            for name, estimate, error in zip(names, estimates, errors):
                yield {"part": part, "good": good, "variable": name, "estimate": estimate, "se": error}
