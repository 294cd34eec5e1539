"""A finished run as checks, reports, pools and imputations see it: from its folder alone, whatever its model."""

import abc
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from incdist_cli.arrays import Floats, Integers
from incdist_cli.distributions.missing_rich.distribution import Distribution
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.distributions.populations import populations
from incdist_cli.distributions.priors import Marginal
from incdist_cli.distributions.quantiles import Quantiles
from incdist_cli.errors import Damaged
from incdist_cli.parameters import Kind, Parameter, constant
from incdist_cli.spec.priors import Prior
from incdist_cli.store.contents import FitContents
from incdist_cli.store.tables import ASKED_FOR, ESTIMATE, OBSERVED, require_columns, require_rows

LogDensity = Callable[[Floats], Floats]


class StoredFit(abc.ABC):
    def __init__(self, run: FitContents) -> None:
        self.run, self.spec = run, run.resolved

    def verify(self) -> None:
        """Raise `Damaged` unless the run holds all that this kind of model's reports need."""
        require_columns(self.run.tables, "draws", self.run.draws.column_names)
        if len(self.run.draws) != self.spec.sampler.chains * self.spec.sampler.draws:
            raise Damaged("draws.parquet does not have the number of draws that spec.yaml states")

    def column(self, name: str) -> Floats:
        return np.asarray(self.run.draws[name].to_numpy(), float)

    def spaced(self, most: int) -> Integers:
        """Evenly over all chains."""
        return np.arange(most) * len(self.run.draws) // most

    @abc.abstractmethod
    def free_priors(self) -> dict[str, LogDensity]:
        """For each column of the draws that has a prior of its own. In a hierarchy, those are the top level's."""

    @abc.abstractmethod
    def ginis(self) -> Floats:
        """The Gini that the run is quoted for, at each draw."""

    @abc.abstractmethod
    def load_kernels(self) -> None:
        """Call, on one draw, each kernel that a report needs."""

    def _log_priors(self, stated: Mapping[str, Prior | float], kinds: Mapping[str, Kind]) -> dict[str, LogDensity]:
        return {
            name: Marginal.of(Parameter(name, kinds.get(name, Kind.REAL), "", constant(prior)), prior).log_density
            for name, prior in stated.items()
            if not isinstance(prior, int | float) and name in self.run.draws.column_names
        }


class StoredClasses(NamedTuple):
    """NaN for what is unknown, and for the top class's upper bound."""

    lower: Floats
    upper: Floats
    share: Floats
    mean: Floats


class IncomeFit(StoredFit):
    """A fit whose every draw is a distribution of incomes."""

    @property
    def lowest_income(self) -> float:
        """NaN if incomes can be negative."""
        return 0.0

    @property
    @abc.abstractmethod
    def corrects(self) -> bool:
        """Whether its population differs from what the survey shows of it."""

    @abc.abstractmethod
    def curves(self, draws: Integers, ranks: Floats, as_observed: bool = False) -> Floats:
        """The population's quantiles, Lorenz curve and generalized Lorenz curve, by draw and by ascending rank."""

    @abc.abstractmethod
    def distributions(self, draws: Integers, as_observed: bool) -> Iterator[Quantiles]: ...

    @property
    def whole_draws(self) -> Integers:
        """Those whose distributions the run holds."""
        return np.arange(len(self.run.draws))

    def spaced(self, most: int) -> Integers:
        return self.whole_draws[np.arange(most) * self.whole_draws.size // most]

    def ginis(self) -> Floats:
        return self.column("gini")

    @property
    def indicator_draws(self) -> dict[str, Floats]:
        """By name, the draws of the population's indicators, and of the survey's as the model sees it."""
        names = [prefix + name for name in self.run.indicators for prefix in ("", OBSERVED)]
        return {name: self.column(name) for name in names if name in self.run.draws.column_names}

    def verify(self) -> None:
        super().verify()
        tables, record, headline = self.run.tables, self.run.record, ("gini", "mean", "median")
        observed = [OBSERVED + name for name in self.run.indicators if self.corrects]
        require_rows(tables, "summary", [*headline, *observed, *record.parameters, *record.derived])
        require_columns(tables, "draws", self.run.indicators)
        for name, keys in {"curve": "rank", "deciles": "decile", **ASKED_FOR}.items():
            if name in tables:
                require_columns(tables, name, f"{keys} {ESTIMATE}")
        if record.tax_table:
            require_columns(
                tables, "tax_table", "figure:text rank to table survey survey_se fitted fitted_low fitted_high"
            )
        if (variants := tables.get("sensitivity")) is not None:
            for assumption in variants["assumption"].unique():
                own = {"sensitivity": variants.filter(pc.equal(variants["assumption"], assumption))}
                require_rows(own, "sensitivity", ("gini", "top10_share", "top1_share"))
        if "tax_errors" in tables:
            require_columns(tables, "tax_errors", ["draw", *tables["tax_errors"].column_names])
            if not np.isin(tables["tax_errors"]["draw"].to_numpy(), np.arange(len(self.run.draws))).all():
                raise Damaged("tax_errors.parquet is not of this run's draws")
        if "classes" in tables:
            weights = {"relative_weight"} & set(tables["classes"].column_names)
            require_columns(tables, "classes", [*StoredClasses._fields, *weights])
            if not abs(np.sum(tables["classes"]["share"].to_numpy()) - 1) < 1e-6:
                raise Damaged("the shares in classes.parquet do not add up to 1")

    @functools.cached_property
    def classes(self) -> StoredClasses | None:
        """Runs of release 0.1 have none."""
        table = self.run.tables.get("classes")
        return None if table is None else StoredClasses(*(table[name].to_numpy() for name in StoredClasses._fields))


class ModelFit(IncomeFit):
    """A fit whose draws are the parameters of an `IncomeModel`."""

    @property
    @abc.abstractmethod
    def model(self) -> IncomeModel: ...

    @property
    def corrects(self) -> bool:
        return self.model.corrects

    def verify(self) -> None:
        super().verify()
        require_columns(self.run.tables, "draws", self.model.names)

    def _rows(self, draws: Integers) -> Floats:
        """A component that a mixture's draw lacks has weight 0."""
        return np.nan_to_num(np.column_stack([self.column(name)[draws] for name in self.model.names]))

    def curves(self, draws: Integers, ranks: Floats, as_observed: bool = False) -> Floats:
        return np.concatenate(
            [some.curves(ranks) for some in populations(self.model, self._rows(draws), as_observed)], axis=1
        )

    def distributions(self, draws: Integers, as_observed: bool) -> Iterator[Distribution]:
        for row in self._rows(draws):
            yield Distribution(self.model, dict(zip(self.model.names, row)), as_observed)

    def free_priors(self) -> dict[str, LogDensity]:
        return self._log_priors(self.spec.priors, {one.name: one.kind for one in self.model.parameters})

    def load_kernels(self) -> None:
        one = next(self.distributions(self.spaced(1), as_observed=True))
        one.correct(one.quantile(np.array([0.25, 0.5])))
