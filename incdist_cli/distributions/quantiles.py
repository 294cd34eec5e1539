"""What pools, checks and figures ask of one distribution, whatever model it comes from."""

from typing import Any, Protocol

from numpy.typing import ArrayLike

from incdist_cli.arrays import Floats


class Quantiles(Protocol):
    """Arguments are ranks, and results have their shape."""

    is_smooth: bool  # whether all its incomes are positive, and no two are equal

    @property
    def mean(self) -> float: ...

    @property
    def population(self) -> Any:
        """As the indicators' formulas see it. Each of its values is an array of one."""

    def quantile(self, rank: ArrayLike) -> Floats: ...

    def income_below(self, rank: ArrayLike) -> Floats: ...

    def lorenz(self, rank: ArrayLike) -> Floats: ...
