"""The survey's own rows below a smooth top, as a kind of model."""

from collections.abc import Collection
from typing import Any, NoReturn

from incdist_cli.data.sources import Source
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.errors import SpecError
from incdist_cli.imputation.correctors import Corrector
from incdist_cli.models.flexible.carried_evidence import MOST_FIGURES
from incdist_cli.models.flexible.corrector import FlexibleCorrector
from incdist_cli.models.flexible.fitting import DERIVED, FlexibleFitting, FlexiblePlan
from incdist_cli.models.flexible.priors import FlexiblePrior, prior_names
from incdist_cli.models.flexible.stored import FlexibleFit
from incdist_cli.models.incomes import MOST_DRAWS, IncomeKind, refuse_components, refuse_series_keys
from incdist_cli.parameters import Scale
from incdist_cli.spec.comparison import CompareSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.store.contents import FitContents

_NO_LIKELIHOOD = "`flexible` has no likelihood for the rows below its top, so it cannot be compared with other models."


class Flexible(IncomeKind):
    most_draws = MOST_DRAWS // 10
    misfit_advice = "Under this model the usual causes are a conflict with the tax table, and heaps of equal incomes."

    def prior_names(self, spec: Spec, key: str) -> Collection[str]:
        if key != "model.family":
            raise SpecError(key, _NO_LIKELIHOOD)
        refuse_series_keys(spec)
        refuse_components(spec)
        if spec.missing_rich.regions:
            raise SpecError("missing_rich.non_response.regions", "this needs a parametric family, such as gb2.")
        return prior_names(spec)

    def column_names(self, spec: Spec) -> Collection[str]:
        return [*prior_names(spec), *DERIVED]

    def prior(self, spec: Spec, scale: Scale) -> FlexiblePrior:
        return FlexiblePrior(spec, scale)

    def plan(self, spec: Spec, source: Source) -> FlexiblePlan:
        plan = super().plan(spec, source)
        if plan.data.records.comparable is None:
            return plan
        if plan.data.top_code:
            raise SpecError(
                "data.top_code",
                "a correction of tax_table.comparable cannot be carried to incomes that are censored. Fill those in "
                "first, with a flexible fit of that income alone and `incdist impute`.",
            )
        if len(spec.outside_evidence or ()) > MOST_FIGURES:
            problem = (
                f"where a correction is carried from a comparable income, this takes at most {MOST_FIGURES} figures."
            )
            raise SpecError("outside_evidence", problem)
        return plan

    def check_possible(self, plan: FlexiblePlan) -> None:
        self.fitting(plan)

    def fitting(self, plan: FlexiblePlan) -> FlexibleFitting:
        return FlexibleFitting(plan)

    def stored(self, run: FitContents) -> FlexibleFit:
        return FlexibleFit(run)

    def comparison(self, settings: CompareSpec) -> NoReturn:
        raise SpecError("compare", f"{_NO_LIKELIHOOD} `form: any` gives the probability of each form.")

    def simulate(self, spec: Spec) -> NoReturn:
        raise SpecError(
            "model.family",
            "`flexible` takes its shape from data. Name a finished run in simulate.run, or choose a family.",
        )

    def check_corrects(self, spec: Spec) -> None:
        """Without blocks, the top is only smoothed."""

    def corrector(self, fit: Any, survey: Survey) -> Corrector:
        return FlexibleCorrector(fit, survey)


KIND = Flexible()
