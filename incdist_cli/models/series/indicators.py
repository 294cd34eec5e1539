"""A series' indicators beside the Gini. A Lorenz curve has no level of income, so they are shares and their ratios."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.distributions.lorenz_curves import Curve
from incdist_cli.errors import SpecError
from incdist_cli.indicators.definitions import INDICATORS, Indicator
from incdist_cli.models.base import refuse_taken_names
from incdist_cli.models.series.observations import make_grid, shares_of
from incdist_cli.spec.indicators import BandSpec
from incdist_cli.spec.sections import Spec

OF_SHARES = ("s80_s20", "palma", "top10_share", "top1_share", "top01_share")
_USUAL_RANKS = [0.2, 0.4, 0.8, 0.9, 0.99, 0.999]  # theirs, which one pass over the draws can serve


class _LorenzCurves:
    """The part of `Population` that shares need."""

    def __init__(self, curve: Curve, u: Floats) -> None:
        self._curve, self._shape, self._u = curve, u.shape[:-1], np.ascontiguousarray(u.reshape(-1, u.shape[-1]))

    def _at(self, ranks: list[float]) -> Floats:
        shares = shares_of(make_grid(self._curve.address, np.array([ranks])), self._u, len(ranks) + 1)[0]
        return np.cumsum(shares[:, :-1].T, axis=0).reshape(-1, *self._shape)

    @functools.cached_property
    def _usual(self) -> Floats:
        return self._at(_USUAL_RANKS)

    def total_below(self, rank: float) -> Any:
        if not 0 < rank < 1:
            return np.full(self._shape, rank)
        return self._usual[_USUAL_RANKS.index(rank)] if rank in _USUAL_RANKS else self._at([rank])[0]

    total_up_to_quantile = total_below

    def ratio(self, top: Any, bottom: Any) -> Any:
        return top / np.where(bottom > 0, bottom, np.nan)


def check_indicators(spec: Spec, curve: Curve) -> None:
    refuse_taken_names(spec, [*curve.links, "psi", "misfit"])
    for name, one in (spec.indicators or {}).items():
        if not isinstance(one, BandSpec):
            raise SpecError(f"indicators.{name}", "income shares give only the figures `share` and `share_ratio`.")


def share_indicators(spec: Spec) -> dict[str, Indicator]:
    return {name: one for name, one in spec.all_indicators.items() if name in OF_SHARES or name not in INDICATORS}


def indicator_states(indicators: Mapping[str, Indicator], curve: Curve, u: Floats) -> dict[str, Floats]:
    """For the curve's unconstrained parameters, which lie along the last axis."""
    curves: Any = _LorenzCurves(curve, u)
    return {name: one.of(curves) for name, one in indicators.items()}
