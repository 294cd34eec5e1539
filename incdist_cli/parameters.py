"""How a family or a block describes its parameters."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from incdist_cli.spec.priors import Prior


class Kind(enum.IntEnum):
    """A parameter's range, which also decides the coordinate that it is sampled in."""

    REAL = 0
    POSITIVE = 1
    FRACTION = 2  # in [0, 1)
    RANK = 3  # a population rank at which the observed density has a kink
    CEILING = 4  # the population rank above which nobody is observed

    @property
    def bounds(self) -> tuple[float, float]:
        return {Kind.REAL: (-math.inf, math.inf), Kind.POSITIVE: (0.0, math.inf)}.get(self, (0.0, 1.0))

    @property
    def range_in_words(self) -> str:
        return {
            Kind.REAL: "a finite number",
            Kind.POSITIVE: "above 0",
            Kind.FRACTION: "at least 0 and below 1",
            Kind.RANK: "above 0 and below 1",
            Kind.CEILING: "above 0 and at most 1",
        }[self]

    def allows(self, value: float) -> bool:
        low, high = self.bounds
        closed_end = {Kind.FRACTION: low, Kind.CEILING: high}.get(self)
        return low < value < high or value == closed_end


class Scale(NamedTuple):
    """What a default prior may know of the data: enough to follow its units, and no more."""

    median: float


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    meaning: str
    default_prior: Callable[[Scale], Prior]
