"""Everything that can be checked before sampling: the model, the data and the priors of a spec."""

import dataclasses
from collections.abc import Collection, Iterable, Sequence

from incdist_cli.data.sources import Source, names_many, read_data
from incdist_cli.errors import InputError, SpecError, suggest
from incdist_cli.findings import Finding
from incdist_cli.models.plan import AnyPlan, Plan
from incdist_cli.models.registry import kind_for
from incdist_cli.spec.data import RowsSpec
from incdist_cli.spec.idle_keys import about_idle_keys, without_model
from incdist_cli.spec.indicators import PovertySpec
from incdist_cli.spec.sections import Spec
from incdist_cli.spec.variants import SAME, variants_of


def check_priors(names: Iterable[str], specs: Sequence[Spec], key: str = "model.family") -> list[Collection[str]]:
    """Refuse a prior that none of these specs' models has a parameter for. Return the names that each has."""
    if len(specs) == 1 and key == "model.family" and not specs[0].model.traits.is_a_model:
        return [()]
    known = [kind_for(spec).prior_names(spec, key) for spec in specs]
    for name in (name for name in names if not any(name in own for own in known)):
        if len(specs) == 1:
            kind_for(specs[0]).refuse_prior(name, specs[0])
        hint = suggest(name, [other for own in known for other in own])
        raise SpecError(f"priors.{name}", f"none of the models has a parameter '{name}'. {hint}")
    return known


def check_sampler(spec: Spec) -> None:
    """Refuse a sampler that cannot fit the spec's model."""
    if spec.model.traits.is_a_model:
        kind_for(spec).check_sampler(spec)


def _with_notes(source: Source, notes: Iterable[Finding]) -> Source:
    return source._replace(data=dataclasses.replace(source.data, notices=[*source.data.notices, *notes]))


def _read(spec: Spec) -> Source:
    if not spec.model.traits.is_a_model and spec.data and not isinstance(spec.data, RowsSpec):
        raise SpecError(
            "model.family",
            f"`{spec.model.family}` gives a survey's own figures, so it needs microdata. A published table needs a "
            'model to fill in its classes: take this key out, or see the manual\'s "Which model for my data?".',
        )
    return read_data(without_model(spec))


def plan_with(spec: Spec, source: Source) -> AnyPlan:
    """For a spec whose priors have been checked."""
    check_sampler(spec)
    for name, one in (spec.indicators or {}).items():
        if isinstance(one, PovertySpec) and one.rule.anchor:
            problem = "an anchor is another wave of the same batch. For one fit, give the line as an amount."
            raise SpecError(f"indicators.{name}.line.anchor", problem)
    source = _with_notes(source, about_idle_keys(spec))
    if not spec.model.traits.is_a_model:
        return Plan(without_model(spec).model_copy(update={"data": source.spec}), source.data, None, None)
    return kind_for(spec).plan(spec, source)


def plan_all(specs: Sequence[Spec]) -> Sequence[AnyPlan]:
    """For specs with the same data, whose priors have been checked."""
    if names_many(data := specs[0].data):
        raise SpecError(
            "data.by" if data and data.by else "data.path",
            "this makes a batch, which only `incdist fit` runs. Name one file, and pick one group with data.where.",
        )
    source = _read(specs[0])
    return [plan_with(spec, source) for spec in specs]


def _plan_variant(name: str, variant: Spec, main: AnyPlan) -> AnyPlan:
    key = f"sensitivity.{name}"
    if not all(spec.model.traits.is_a_model and kind_for(spec).has_incomes for spec in (main.spec, variant)):
        raise SpecError(key, "variants are compared by their indicators, so each needs a model of one distribution.")
    try:
        check_priors(variant.priors, [variant])
        plan = plan_all([variant])[0]
    except InputError as error:
        raise SpecError(key, str(error)) from None
    is_reserved = name == SAME and main.tax and main.tax.concept == "near"
    if is_reserved and not (plan.tax and plan.tax.concept == SAME):
        raise SpecError(key, "this name is taken by the fit with `tax_table.concept: same`. Choose another.")
    return plan


def make_plan(spec: Spec) -> AnyPlan:
    """Read all the inputs of one fit, and check them against its spec."""
    check_priors(spec.priors, [spec])
    plan = plan_all([spec])[0]
    variants = {name: _plan_variant(name, variant, plan) for name, variant in variants_of(spec).items()}
    return dataclasses.replace(plan, variants=variants) if variants else plan
