"""What the kinds share whose draws are distributions of incomes."""

import abc
import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.checks import tax
from incdist_cli.checks.correction import about_its_basis, about_outside_mean, rise_in
from incdist_cli.checks.misfit import about_bounds, about_outside_evidence
from incdist_cli.checks.predictive import TRY_OTHERS, Band, about_bands, predictive_check
from incdist_cli.checks.stage import DataCheck
from incdist_cli.data.aggregates import classes_table
from incdist_cli.data.dataset import Incomes
from incdist_cli.data.sources import Source
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.data.tables.classes import Classes
from incdist_cli.data.tables.tax_table import carried_table, read_tax_table
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, notes_among, warnings_among
from incdist_cli.imputation.correctors import Corrector, ModelCorrector
from incdist_cli.inference.judge import Sampled
from incdist_cli.inference.summary import Estimate
from incdist_cli.likelihoods.outside_evidence import implied_figures
from incdist_cli.models.base import ModelKind, Results, refuse_taken_names
from incdist_cli.models.plan import AnyPlan, Plan
from incdist_cli.models.simulation import Simulation
from incdist_cli.parameters import Scale
from incdist_cli.spec.blocks import BLOCK_KEYS, NoneSpec
from incdist_cli.spec.comparison import CompareSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.spec.tax import TaxTableSpec
from incdist_cli.store.record import FigureRecord, ModelRecord, ParameterRecord, TaxRecord, registered_indicators
from incdist_cli.store.tables import draws_table, rows_table

# A kept draw takes about 1 kB, with its indicators and their working copies.
MOST_DRAWS = 10_000_000

_CONCEPTS = {
    "same": "Its income, people and year are taken to be exactly the survey's.",
    "level": "Its amounts may all differ from the survey's by one factor.",
    "near": "Its income, people and year are taken to be near the survey's, so its figures also share errors.",
}


def refuse_series_keys(spec: Spec) -> None:
    for name in ("dynamics", "likelihood", "forecast", "changes"):
        if getattr(spec.model, name) is not None:
            raise SpecError(f"model.{name}", "this is for `kind: shares`. Take it out.")


def refuse_components(spec: Spec) -> None:
    if spec.model.components:
        raise SpecError("model.components", "only `family: lognormal-mixture` has components. Take this key out.")


def _with_findings(plan: AnyPlan, findings: Sequence[Finding]) -> AnyPlan:
    data = plan.data
    notices, warnings = [*data.notices, *notes_among(findings)], [*data.warnings, *warnings_among(findings)]
    return dataclasses.replace(plan, data=dataclasses.replace(data, notices=notices, warnings=warnings))


def _with_tax_table(plan: AnyPlan, stated: TaxTableSpec) -> AnyPlan:
    """A block that is left out is written as `none`, since beside a tax table it would otherwise get a default."""
    survey, blocks, taxed = plan.data, plan.spec.missing_rich, plan.data.records.taxed
    if stated.carried:
        table = carried_table(stated, tax.survey_level(taxed), tax.survey_level_se(taxed))
    else:
        table = read_tax_table(stated, taxed.population)
        tax.refuse_other_units(table, taxed)
    surveyed = tax.survey_figures(table, taxed)
    table = tax.with_seen_gaps(table, taxed, surveyed)
    pair = list(tax.about_the_pair(table, taxed, surveyed, bool(stated.unit)))
    unlike = list(tax.about_unlike_incomes(plan.spec, survey.records))
    causes = unlike or (tax.about_the_scale(plan.spec) if warnings_among(pair) else [])

    absent = {name: NoneSpec() for name in BLOCK_KEYS if not getattr(blocks, name)}
    concept = None if unlike else table.concept  # stating it would silence that warning in a refit of the stored spec
    resolved = stated.model_copy(update={"concept": concept, "comparable": plan.spec.comparable})
    spec = plan.spec.model_copy(update={"missing_rich": blocks.model_copy(update=absent), "tax_table": resolved})
    data = dataclasses.replace(survey, account=[*survey.account, *table.account, _CONCEPTS[table.concept]])
    plan = dataclasses.replace(plan, spec=spec, data=data, tax=table, surveyed=surveyed)
    return _with_findings(plan, [*table.notices, *table.warnings, *causes, *pair])


class IncomeKind(ModelKind):
    has_incomes = True
    methods: tuple[str, ...] = ("auto",)
    most_draws = MOST_DRAWS
    misfit_advice = TRY_OTHERS  # it ends the warning of the predictive check

    def check_sampler(self, spec: Spec) -> None:
        settings = spec.sampler
        if settings.method == "armh-gibbs":
            raise SpecError("sampler.method", "armh-gibbs is for `kind: shares`. Use `auto`.")
        if settings.method not in self.methods:
            problem = f"{settings.method} cannot fit the family {spec.model.family}. Use `auto`."
            raise SpecError("sampler.method", problem)
        if (draws := settings.chains * settings.draws) > self.most_draws:
            raise SpecError(
                "sampler.draws",
                f"{draws:,} draws over all chains would fill the memory; the limit is {self.most_draws:,}. "
                "Keep fewer, and raise sampler.thin.",
            )

    @abc.abstractmethod
    def prior(self, spec: Spec, scale: Scale) -> Any:
        """The model's priors. Its attribute `stated` holds them as a spec would, with the defaults filled in."""

    def column_names(self, spec: Spec) -> Collection[str]:
        """Those of its draws that are no indicators."""
        return self.prior_names(spec, "model.family")

    def plan(self, spec: Spec, source: Source) -> AnyPlan:
        assert isinstance(source.data, Incomes)
        spec = spec.model_copy(update={"data": source.spec, "model": spec.model.for_family(spec.model.family)})
        prior = self.prior(spec, source.data.scale())
        refuse_taken_names(spec, self.column_names(spec))
        spec = spec.model_copy(update={"priors": prior.stated})
        plan = Plan(spec, source.data, source.regions, prior)
        plan = _with_findings(plan, list(about_outside_mean(spec, source.data.sample.mean)))
        return _with_tax_table(plan, spec.tax_table) if spec.tax_table else plan

    def corrector(self, fit: Any, survey: Survey) -> Corrector:
        return ModelCorrector(fit, survey)

    def check_against_data(self, fit: Any) -> DataCheck[Band]:
        bands = predictive_check(fit)
        of_correction = about_its_basis(fit.spec, rise_in(fit.indicator_draws), bands)
        return DataCheck(bands, [*about_bands(bands, self.misfit_advice), *of_correction])

    def comparison(self, settings: CompareSpec) -> CompareSpec:
        if settings.dynamics:
            raise SpecError("compare.dynamics", "this is for `data.kind: shares`. Take it out.")
        if "ppl" in settings.estimators:
            raise SpecError("compare.estimators", "ppl is for `data.kind: shares`. Use bridge.")
        return settings

    def simulate(self, spec: Spec) -> Any:
        return Simulation(spec).table()


def _with_fitted_values(spec: Spec, model: IncomeModel, sampled: Sampled) -> list[FigureRecord]:
    """Each outside figure, with the model's own value of it."""
    if not (figures := spec.outside_evidence):
        return []
    values = np.median(implied_figures(model, figures, np.nan_to_num(sampled.rows(model))), axis=0)
    return [FigureRecord(**one.model_dump(exclude_none=True), fitted=value) for one, value in zip(figures, values)]


def with_tax_results(
    results: Results, plan: AnyPlan, fitted: Floats, draws: Integers | None = None, moves: Floats | None = None
) -> Results:
    """The results, with the tables and the warnings on the tax table.

    fitted: the model's values of the table's figures, with a row for each of the `draws`.
    moves: for a carried table, each of those draws' error of carrying.
    """
    table, survey = plan.tax, plan.surveyed
    assert table and plan.spec.tax_table
    comparable = None
    if plan.data.records.comparable is not None:
        comparable = plan.spec.tax_table.comparable or getattr(plan.spec.data, "income", None)
    record = TaxRecord(
        parts_at=tax.parting_rank(table, survey),
        comparable=comparable,
        concept=table.concept,
        survey_level=tax.survey_level(plan.data.records.taxed),
        level_error=table.level_error,
    )
    tables = {**results.tables, "tax_table": tax.comparison_table(table, survey, fitted)}
    if draws is not None and (errors := tax.errors_table(table, fitted, draws, moves)).num_columns > 1:
        tables["tax_errors"] = errors
    return results._replace(
        tables=tables,
        record=results.record.model_copy(update={"tax_table": record}),
        warnings=[*tax.about_the_fit(table, fitted), *results.warnings],
    )


def income_results(
    plan: AnyPlan,
    model: IncomeModel,
    sampled: Sampled,
    estimates: Sequence[Estimate],
    parameters: Mapping[str, ParameterRecord],
    warnings: Sequence[Finding],
) -> Results:
    figures = _with_fitted_values(plan.spec, model, sampled)
    tables = {
        "draws": draws_table(sampled.columns | sampled.fit),
        "summary": rows_table(Estimate._fields, estimates),
        "classes": classes_table(plan.data),
    }
    record = ModelRecord(
        indicators=registered_indicators(plan.spec.all_indicators),
        parameters=dict(parameters),
        derived=model.shown,
        outside_evidence=figures,
    )
    first = about_bounds(sampled, plan.data) if isinstance(plan.data, Classes) else ()
    return Results(tables, record, [*first, *about_outside_evidence(figures), *warnings])
