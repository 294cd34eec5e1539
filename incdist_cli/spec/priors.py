"""The `priors` section."""

import math
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from incdist_cli.spec.base import Number, Positive, Section


class _Bounded(Section):
    dist: str
    lower: Number | None = None
    upper: Number | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.bounds[0] >= self.bounds[1]:
            raise ValueError(
                f"lower must be below upper (got {self.lower:g} and {self.upper:g}). "
                "To fix a parameter, give a number in place of its prior."
            )
        return self


class GammaPrior(_Bounded):
    dist: Literal["gamma"] = "gamma"
    shape: Positive
    rate: Positive | None = None
    scale: Positive | None = None

    @model_validator(mode="after")
    def _rate_or_scale(self) -> Self:
        if (self.rate is None) == (self.scale is None):
            raise ValueError("a gamma prior takes either rate or scale (which is 1 / rate): give one of them")
        return self

    @property
    def as_rate(self) -> float:
        return self.rate or 1 / (self.scale or math.nan)


class BetaPrior(_Bounded):
    dist: Literal["beta"] = "beta"
    alpha: Positive
    beta: Positive


class NormalPrior(_Bounded):
    dist: Literal["normal"] = "normal"
    mean: Number
    sd: Positive


class LognormalPrior(_Bounded):
    dist: Literal["lognormal"] = "lognormal"
    mu: Number
    sigma: Positive

    @model_validator(mode="after")
    def _on_the_log_scale(self) -> Self:
        if abs(self.mu) > 700:  # exp overflows
            raise ValueError(f"mu is the mean of the logarithm, so {self.mu:g} is out of range: give its log")
        return self


class InverseGammaPrior(_Bounded):
    dist: Literal["inverse-gamma"] = "inverse-gamma"
    shape: Positive
    scale: Positive


class UniformPrior(_Bounded):
    dist: Literal["uniform"] = "uniform"
    lower: Number
    upper: Number


class PoissonPrior(_Bounded):
    dist: Literal["poisson"] = "poisson"
    mean: Positive


Prior: TypeAlias = (
    GammaPrior | BetaPrior | NormalPrior | LognormalPrior | InverseGammaPrior | UniformPrior | PoissonPrior
)


def _prior_or_value(entry: Any) -> str:
    return "<prior>" if isinstance(entry, dict | _Bounded) else "<value>"


PriorOrValue = Annotated[
    Annotated[Annotated[Prior, Field(discriminator="dist")], Tag("<prior>")] | Annotated[Number, Tag("<value>")],
    Discriminator(_prior_or_value),
]


def around(median: float, sigma: float) -> LognormalPrior:
    """A lognormal prior with this median."""
    return LognormalPrior(mu=math.log(median), sigma=sigma)
