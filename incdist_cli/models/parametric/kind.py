"""A family of income distributions, as a kind of model."""

import functools
from collections.abc import Collection, Iterator
from typing import NoReturn

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.sources import Source
from incdist_cli.distributions.families import FAMILIES
from incdist_cli.distributions.missing_rich import BLOCKS
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.distributions.populations import indicator_columns
from incdist_cli.errors import SpecError, suggest
from incdist_cli.indicators.definitions import INDICATORS
from incdist_cli.inference.evidence.base import Evidence, flat
from incdist_cli.inference.judge import QUICK, Judge, Quantity, Stage
from incdist_cli.inference.samplers import SAMPLERS
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.models.base import QuickFit
from incdist_cli.models.incomes import IncomeKind, refuse_components, refuse_series_keys
from incdist_cli.models.parametric.estimators import estimate
from incdist_cli.models.parametric.fitting import FamilyFitting, FamilyPlan
from incdist_cli.models.parametric.joint_prior import JointPrior
from incdist_cli.models.registry import families_of_other_kinds
from incdist_cli.parameters import Scale
from incdist_cli.spec.blocks import BLOCK_KEYS
from incdist_cli.spec.comparison import CompareSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.store.contents import FitContents
from incdist_cli.store.fits import ModelFit
from incdist_cli.store.output import Run

_GINI_DRAWS = 100  # of a study's fit


class FamilyFit(ModelFit):
    @functools.cached_property
    def model(self) -> IncomeModel:
        return KIND.income_model(self.spec)


def _coordinates(points: Floats) -> Iterator[Stage]:
    yield Stage({}, [Quantity(f"coordinate {axis}", points[..., axis]) for axis in range(points.shape[2])])


class Parametric(IncomeKind):
    methods = tuple(SAMPLERS)

    def income_model(self, spec: Spec, components: int = 1, key: str = "model.family") -> IncomeModel:
        family, sections = spec.model.family, (spec.missing_rich.under_reporting, spec.missing_rich.non_response)
        refuse_series_keys(spec)
        if family not in FAMILIES:
            raise SpecError(key, f"'{family}' is not known. {suggest(family, [*FAMILIES, *families_of_other_kinds()])}")
        refuse_components(spec)
        for name, part in zip(BLOCK_KEYS, sections):
            if part and part.form == "any":
                problem = "only `model.family: flexible` averages over the forms. Choose that, or name one form."
                raise SpecError(f"missing_rich.{name}.form", problem)
        return IncomeModel(FAMILIES[family], *(BLOCKS[part.form](part) if part else None for part in sections))

    def prior_names(self, spec: Spec, key: str) -> Collection[str]:
        return self.income_model(spec, key=key).names

    def column_names(self, spec: Spec) -> Collection[str]:
        return [*(model := self.income_model(spec)).names, *model.shown]

    def refuse_prior(self, name: str, spec: Spec) -> NoReturn:
        self.income_model(spec).check_name(name, "priors")
        super().refuse_prior(name, spec)

    def prior(self, spec: Spec, scale: Scale) -> JointPrior:
        return JointPrior(self.income_model(spec), spec.priors, spec.model.finite_moment, scale)

    def plan(self, spec: Spec, source: Source) -> FamilyPlan:
        if spec.tax_table and spec.tax_table.carried:
            raise SpecError("tax_table.carried", "only `model.family: flexible` takes a table that is carried.")
        plan = super().plan(spec, source)
        if plan.tax and plan.data.records.comparable is not None:
            problem = "only `model.family: flexible` carries a correction from one income to another. Choose that."
            raise SpecError(
                "tax_table.unit" if spec.tax_table and spec.tax_table.unit else "tax_table.comparable", problem
            )
        return plan

    def check_possible(self, plan: FamilyPlan) -> None:
        self.fitting(plan).posterior.starts(1, np.random.default_rng(plan.spec.sampler.seed))

    def fitting(self, plan: FamilyPlan) -> FamilyFitting:
        return FamilyFitting(plan)

    def stored(self, run: FitContents) -> FamilyFit:
        return FamilyFit(run)

    def check_corrects(self, spec: Spec) -> None:
        """Without blocks, the correction is none."""

    def evidence(self, plan: FamilyPlan, run: Run, settings: CompareSpec, jobs: int) -> list[Evidence]:
        posterior, sampler = self.fitting(plan).posterior, plan.spec.sampler
        points = posterior.coordinates(np.column_stack([run.draws[name].to_numpy() for name in posterior.model.names]))
        # Where t rounds to 1 its coordinate is lost. The data then say nothing of it, and it is logistic.
        lost = ~np.isfinite(points)
        points[lost] = np.random.default_rng(sampler.seed).logistic(size=lost.sum())
        points = points.reshape(sampler.chains, sampler.draws, posterior.dimension)
        return estimate(posterior, points, plan.data.size, settings, sampler.seed)

    def quick_fit(self, plan: FamilyPlan, settings: CompareSpec, seed: list[int]) -> QuickFit:
        fitting, judge, sampler = self.fitting(plan), Judge(_coordinates, QUICK), plan.spec.sampler
        posterior, points = (
            fitting.posterior,
            fitting.draw(sampler, Chains(sampler.chains, seed), judge.good_enough).points,
        )
        rows = posterior.values(flat(points))
        ginis = indicator_columns(posterior.model, rows[:: -(-len(rows) // _GINI_DRAWS)], {"gini": INDICATORS["gini"]})
        means = dict(zip(posterior.model.names, rows.mean(axis=0).tolist())) | {"gini": float(ginis["gini"].mean())}
        return QuickFit(
            means, judge.converged(points), estimate(posterior, points, plan.data.size, settings, [*seed, 1])
        )


KIND = Parametric()
