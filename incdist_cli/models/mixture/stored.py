"""A mixture's finished run."""

import functools

import numpy as np

from incdist_cli.distributions.families.lognormal_mixture import lognormal_mixture
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.errors import Damaged
from incdist_cli.models.mixture.prior import log_size_prior
from incdist_cli.models.mixture.summaries import THEIL_PARTS
from incdist_cli.spec.sections import MOST_COMPONENTS
from incdist_cli.store.fits import LogDensity, ModelFit
from incdist_cli.store.tables import ESTIMATE, require_columns, require_rows


class MixtureFit(ModelFit):
    @functools.cached_property
    def model(self) -> IncomeModel:
        """As large as the largest draw."""
        require_columns(self.run.tables, "draws", "components")
        if not np.isin(sizes := self.column("components"), np.arange(MOST_COMPONENTS) + 1).all() or not sizes.size:
            raise Damaged("draws.parquet has an impossible number of components")
        return IncomeModel(lognormal_mixture(int(sizes.max())))

    def verify(self) -> None:
        super().verify()
        tables = self.run.tables
        require_columns(tables, "components", f"components probability {ESTIMATE}")
        require_columns(tables, "density", "components income density")
        require_rows(tables, "summary", THEIL_PARTS)
        require_rows(tables, "components", np.unique(self.column("components")).astype(int).tolist(), "components")
        require_rows(tables, "density", [None], "components")

    def free_priors(self) -> dict[str, LogDensity]:
        others = dict(self.spec.priors)
        size, found = others.pop("components", 1), self._log_priors(others, {})
        if isinstance(size, int | float):
            return found
        logs = log_size_prior(size)
        return {"components": lambda sizes: logs[sizes.astype(int)]} | found
