"""A finished run's model, draws and classes, from its folder alone."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.distributions.missing_rich.distribution import Distribution
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.spec.loading import parse_resolved
from incdist_cli.store.folder import Run
from incdist_cli.workflows.planning import build_model


class StoredClasses(NamedTuple):
    """NaN for what is unknown, and for the top class's upper bound."""

    lower: Floats
    upper: Floats
    share: Floats
    mean: Floats


class StoredFit:
    def __init__(self, run: Run) -> None:
        self.run, self.spec = run, parse_resolved(run.spec)
        if len(run.draws) != self.spec.sampler.chains * self.spec.sampler.draws:
            raise ValueError("draws.parquet does not have the number of draws that spec.yaml states")

    @functools.cached_property
    def model(self) -> IncomeModel:
        """A mixture's is as large as its largest draw."""
        return build_model(self.spec, int(self.column("components").max()) if self.spec.model.components else 1)

    @functools.cached_property
    def classes(self) -> StoredClasses | None:
        """Runs of release 0.1 have none."""
        table = self.run.tables.get("classes")
        return None if table is None else StoredClasses(*(table[name].to_numpy() for name in StoredClasses._fields))

    def column(self, name: str) -> Floats:
        return np.asarray(self.run.draws[name].to_numpy(), float)

    def spaced(self, most: int) -> Integers:
        """Evenly over all chains."""
        return np.arange(most) * len(self.run.draws) // most

    def states(self, periods: Sequence[str | None], draws: Integers) -> Any:
        """For a series: its rows of states.parquet, by draw and then by period."""
        table = self.run.tables["states"]
        shown = table["period"][: len(table) // len(self.run.draws)].to_pylist()
        places = {period: place for place, period in reversed(list(enumerate(shown)))}
        return table.take((draws[:, None] * len(shown) + [places[period] for period in periods]).ravel())

    def distributions(self, draws: Integers, as_observed: bool) -> Iterator[Distribution]:
        rows = np.column_stack([self.column(name)[draws] for name in self.model.names])
        for row in np.nan_to_num(rows):  # a component that a draw lacks has weight 0
            yield Distribution(self.model, dict(zip(self.model.names, row)), as_observed)
