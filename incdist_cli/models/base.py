"""What a kind of model provides. Commands and batches know a model through this alone."""

import abc
import importlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

from incdist_cli.checks.stage import Checked, DataCheck, run_checks
from incdist_cli.data.sources import Source
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.errors import SpecError, suggest
from incdist_cli.findings import Finding
from incdist_cli.imputation.correctors import Corrector
from incdist_cli.inference.evidence.base import Evidence
from incdist_cli.inference.judge import Sampled, Sampling
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.models.plan import AnyPlan
from incdist_cli.spec.comparison import CompareSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.store.contents import FitContents
from incdist_cli.store.fits import StoredFit
from incdist_cli.store.output import Run
from incdist_cli.store.record import ModelRecord


def refuse_taken_names(spec: Spec, taken: Collection[str]) -> None:
    for name in (name for name in spec.indicators or () if name in taken):
        raise SpecError(f"indicators.{name}", "the model has a parameter of this name. Choose another.")


class Results(NamedTuple):
    """What a run holds, beyond what the dispatcher gives to all runs."""

    tables: Mapping[str, Any]  # `draws`, `summary`, and any of the model's own
    record: ModelRecord
    warnings: list[Finding]
    notices: Sequence[Finding] = ()


class Fitting(Sampling):
    """One plan's posterior, which also knows what to make of its draws."""

    @abc.abstractmethod
    def results(self, sampled: Sampled, chains: Chains) -> Results: ...

    def misfits(self, sampled: Sampled) -> list[Finding]:
        """Where its draws miss a tax table. `results` has these findings too, and takes longer."""
        return []


class QuickFit(NamedTuple):
    means: dict[str, float]  # posterior means of the parameters and the Gini
    converged: bool
    evidence: list[Evidence]


def _released_reports() -> Any:
    """No kind of ours needs this, so models are fitted without any report being imported."""
    return importlib.import_module("incdist_cli.legacy.reports")


class ModelKind(abc.ABC):
    """It has no state. A method that is not abstract refuses, or does nothing, unless a kind has more to offer."""

    has_incomes = False  # whether its `stored` runs are `IncomeFit`s, which can be pooled

    @abc.abstractmethod
    def prior_names(self, spec: Spec, key: str) -> Collection[str]:
        """Those that `priors` may hold. Refuse a model that cannot be built; `key` is the one that named its family."""

    def refuse_prior(self, name: str, spec: Spec) -> NoReturn:
        known = self.prior_names(spec, "model.family")
        raise SpecError(f"priors.{name}", f"this model has no such prior. {suggest(name, known, len(known))}")

    @abc.abstractmethod
    def check_sampler(self, spec: Spec) -> None: ...

    @abc.abstractmethod
    def plan(self, spec: Spec, source: Source) -> AnyPlan:
        """For a spec whose priors' names and sampler have been checked."""

    def check_possible(self, plan: AnyPlan) -> None:  # noqa: B027
        """For a dry run: refuse what would otherwise show only once sampling starts."""

    @abc.abstractmethod
    def fitting(self, plan: AnyPlan) -> Fitting: ...

    @abc.abstractmethod
    def stored(self, run: FitContents) -> StoredFit: ...

    def check_against_data(self, fit: Any) -> DataCheck[Any]:
        """The posterior predictive check of what `stored` gave. By default there is nothing to check."""
        return DataCheck([], [])

    def checks(self, fit: StoredFit) -> Checked:
        """Check what `stored` gave against its data, and for how much it leans on its priors."""
        if self.overrides_report:
            checked: Checked = _released_reports().checked_by_report(self, fit)
            return checked
        return run_checks(fit, self.check_against_data(fit))

    def report(self, fit: Any) -> Any:
        """The `FitReport` on what `stored` gave. This is kept for the kinds that were written for release 0.3.0.

        A new kind names its report in its entry of the registry instead.
        """
        return _released_reports().report_of(self, fit)

    @property
    def overrides_report(self) -> bool:
        """Whether it supplies its own report, which then also checks it, as kinds did in release 0.3.0."""
        return type(self).report is not ModelKind.report

    def comparison(self, settings: CompareSpec) -> CompareSpec:
        """Refuse the keys that are not for this kind, and fill in its defaults."""
        return settings

    def evidence(self, plan: AnyPlan, run: Run, settings: CompareSpec, jobs: int) -> list[Evidence]:
        raise SpecError("compare", f"runs of {plan.spec.model.family} cannot be compared.")

    def quick_fit(self, plan: AnyPlan, settings: CompareSpec, seed: list[int]) -> QuickFit:
        """One of a study's many fits, which keeps next to nothing."""
        raise SpecError("study", f"{plan.spec.model.family} cannot take part in a study.")

    def income_model(self, spec: Spec, components: int = 1, key: str = "model.family") -> IncomeModel:
        """The distribution that its parameters describe. `components` sizes one whose size the spec leaves open."""
        raise SpecError(key, f"{spec.model.family} is no distribution of incomes.")

    def simulate(self, spec: Spec) -> Any:
        """The table that the spec's `simulate` section describes."""
        raise SpecError("simulate", f"{spec.model.family} cannot be simulated.")

    def check_corrects(self, spec: Spec) -> None:
        """Refuse, unless `impute` can correct microdata with its runs."""
        raise SpecError("impute.run", f"this run is of {spec.model.family}, which makes no correction.")

    def corrector(self, fit: Any, survey: Survey) -> Corrector:
        """For what `stored` gave, and the survey that it was fitted to."""
        raise NotImplementedError
