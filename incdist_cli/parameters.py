"""How a family or a block describes its parameters."""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from incdist_cli.spec.priors import NormalPrior, Prior, around


class Kind(enum.IntEnum):
    """A parameter's range, which also decides the coordinate that it is sampled in."""

    REAL = 0
    POSITIVE = 1
    FRACTION = 2  # in [0, 1)
    RANK = 3  # a population rank at which the observed density has a kink
    CEILING = 4  # the population rank above which nobody is observed
    SLOPE = 5  # positive, or fixed at 0 for no effect

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self == Kind.REAL else 0.0, math.inf if self in (
            Kind.REAL,
            Kind.POSITIVE,
            Kind.SLOPE,
        ) else 1.0

    @property
    def range_in_words(self) -> str:
        return {
            Kind.REAL: "a finite number",
            Kind.POSITIVE: "above 0",
            Kind.SLOPE: "at least 0",
            Kind.FRACTION: "at least 0 and below 1",
            Kind.RANK: "above 0 and below 1",
            Kind.CEILING: "above 0 and at most 1",
        }[self]

    def allows(self, value: float) -> bool:
        low, high = self.bounds
        closed_end = {Kind.FRACTION: low, Kind.SLOPE: low, Kind.CEILING: high}.get(self)
        return low < value < high or value == closed_end


@dataclass(frozen=True)
class Scale:
    """What a default prior may know: enough of the data to follow its units, and the parameters before its own."""

    median: float
    mean_excess: Callable[[float], float] | None = None  # of incomes over the one at a rank
    typical: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    meaning: str
    default_prior: Callable[[Scale], Prior | float]


def constant(prior: Prior | float) -> Callable[[Scale], Prior | float]:
    """A default that is the same for all data."""
    return lambda _: prior


def shape(name: str, meaning: str, usual: float) -> Parameter:
    """A positive number without units, which is likely within a factor of seven of `usual`."""
    return Parameter(name, Kind.POSITIVE, meaning, constant(around(usual, 1.0)))


def money_scale(name: str, sigma: float = 1.0) -> Parameter:
    return Parameter(name, Kind.POSITIVE, "scale, in the data's units", lambda scale: around(scale.median, sigma))


def log_location(name: str) -> Parameter:
    return Parameter(
        name, Kind.REAL, "centre of log income", lambda scale: NormalPrior(mean=math.log(scale.median), sd=1)
    )
