"""A finished run's model and draws, from its folder alone."""

import functools
from collections.abc import Iterator

import numpy as np

from incdist_cli.arrays import Integers
from incdist_cli.missing_rich.distribution import Distribution
from incdist_cli.missing_rich.model import IncomeModel
from incdist_cli.runs.folder import Run
from incdist_cli.runs.plan import build_model
from incdist_cli.spec import yaml12
from incdist_cli.spec.sections import Spec


class StoredFit:
    def __init__(self, run: Run) -> None:
        self.run, self.spec = run, Spec.model_validate(yaml12.parse(run.spec)[0])

    @functools.cached_property
    def model(self) -> IncomeModel:
        """A mixture's is as large as its largest draw."""
        sizes = self.run.draws["components"].to_numpy() if self.spec.model.components else np.ones(1)
        return build_model(self.spec, int(sizes.max()))

    def distributions(self, draws: Integers, as_observed: bool) -> Iterator[Distribution]:
        rows = np.column_stack([self.run.draws[name].to_numpy()[draws] for name in self.model.names])
        for row in np.nan_to_num(rows):  # a component that a draw lacks has weight 0
            yield Distribution(self.model, dict(zip(self.model.names, row)), as_observed)
