"""A user's own indicators of a series. A Lorenz curve has no level of income, so they are shares and their ratios."""

from typing import Any

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.distributions.lorenz_curves import Curve
from incdist_cli.errors import SpecError
from incdist_cli.models.base import refuse_taken_names
from incdist_cli.models.series.observations import make_grid, shares_of
from incdist_cli.spec.indicators import BandSpec
from incdist_cli.spec.sections import Spec


class _LorenzCurves:
    """The part of `Population` that shares need."""

    def __init__(self, curve: Curve, u: Floats) -> None:
        self._curve, self._shape, self._u = curve, u.shape[:-1], np.ascontiguousarray(u.reshape(-1, u.shape[-1]))

    def total_below(self, rank: float) -> Any:
        if not 0 < rank < 1:
            return np.full(self._shape, rank)
        return shares_of(make_grid(self._curve.address, np.array([[rank]])), self._u, 2)[0][:, 0].reshape(self._shape)

    def ratio(self, top: Any, bottom: Any) -> Any:
        return top / np.where(bottom > 0, bottom, np.nan)


def check_indicators(spec: Spec, curve: Curve) -> None:
    refuse_taken_names(spec, [*curve.links, "psi", "misfit"])
    for name, one in (spec.indicators or {}).items():
        if not isinstance(one, BandSpec):
            raise SpecError(f"indicators.{name}", "income shares give only the figures `share` and `share_ratio`.")


def own_indicators(spec: Spec, curve: Curve, u: Floats) -> dict[str, Floats]:
    """For the curve's unconstrained parameters, which lie along the last axis."""
    curves: Any = _LorenzCurves(curve, u)
    return {name: one.indicator.of(curves) for name, one in (spec.indicators or {}).items()}
