"""Keys that a spec sets, and that change nothing in its fit. A user must not believe that they were used."""

import re
from collections.abc import Iterator
from typing import Any

from incdist_cli.findings import Finding, note
from incdist_cli.spec.base import Section
from incdist_cli.spec.data import MicroSpec, RowsSpec
from incdist_cli.spec.derive import inputs_of
from incdist_cli.spec.sections import ModelSpec, Spec

NO_EFFECT = note("key_without_effect", "{key} has no effect, since {reason}.")
_NO_MINIMUM = note(
    "key_without_effect",
    "This model takes all incomes, so {key} has no effect. To keep the higher ones only, use data.where.",
)
_POPULATION_MOVES_NO_RANKS = note(
    "key_without_effect",
    "tax_table.population does not move the table's ranks, which are taken to be of everybody. If they are only of "
    "those who pay tax, give their number in tax_table.ranked.",
)
_NO_MODEL = note("key_without_effect", "With no model, these keys have no effect: {key}.")

_SECTIONS_OF_MODELS = ("missing_rich", "tax_table", "priors", "outside_evidence", "sampler", "sensitivity")
_DATA_KEYS_OF_MODELS = ("min_income", "rounded_to", "effective_size", "region")


def _default(section: Section, key: str) -> Any:
    return type(section).model_fields[key].get_default(call_default_factory=True)


def _is_set(section: Section, key: str) -> bool:
    """A resolved spec states every default, so a key counts as set only if it has another value."""
    return bool(getattr(section, key) != _default(section, key))


def without_model(spec: Spec) -> Spec:
    """A spec with `family: none`, less the keys that only a model uses. Any other spec is returned as it is.

    A run stores this one, so that nobody takes its figures for corrected ones.
    """
    if spec.model.traits.is_a_model:
        return spec
    changes = {name: _default(spec, name) for name in _SECTIONS_OF_MODELS}
    if isinstance(spec.data, RowsSpec):
        changes["data"] = spec.data.model_copy(update={key: _default(spec.data, key) for key in _DATA_KEYS_OF_MODELS})
    return spec.model_copy(update=changes | {"model": ModelSpec(family=spec.model.family)})


def _keys_of_models(spec: Spec) -> list[str]:
    keys = [
        f"data.{key}" for key in _DATA_KEYS_OF_MODELS if isinstance(spec.data, RowsSpec) and _is_set(spec.data, key)
    ]
    keys += [f"model.{key}" for key in ModelSpec.model_fields if key != "family" and _is_set(spec.model, key)]
    return keys + [name for name in _SECTIONS_OF_MODELS if _is_set(spec, name)]


def _about_model(spec: Spec) -> Iterator[Finding]:
    data, traits = spec.data, spec.model.traits
    if traits.takes_all_incomes and isinstance(data, RowsSpec) and _is_set(data, "min_income"):
        yield _NO_MINIMUM(key="data.min_income")
    if not traits.has_a_tail_index and _is_set(spec.model, "finite_moment"):
        yield NO_EFFECT(key="model.finite_moment", reason="it bounds the tail of a family such as gb2")
    if isinstance(data, RowsSpec) and data.region and not spec.missing_rich.regions:
        reason = "only missing_rich.non_response.regions uses it. For figures by region, use `breakdown`"
        yield NO_EFFECT(key="data.region", reason=reason)
    if table := spec.tax_table:
        if table.adult_age is not None and not table.ranks_adults:
            yield NO_EFFECT(key="tax_table.adult_age", reason="only `unit: adult` and `unit: couple` use it")
        if table.population is not None and table.rank and table.ranked is None:
            yield _POPULATION_MOVES_NO_RANKS()


def _unused_derived(spec: Spec, data: RowsSpec) -> list[str]:
    """The derived columns that no key names, directly or through another."""
    named = [*(name for _, name in data.columns), *data.filters, *spec.breakdown_columns, *spec.amounts]
    named += [name for name in (data.strata, data.psu, data.region, getattr(data, "income", None)) if name]
    named += getattr(spec.impute, "margins", None) or []
    if table := spec.tax_table:
        named += [*filter(None, [spec.comparable]), *getattr(table.unit, "id", ()), *(["age"] if table.unit else [])]
    for changes in (spec.sensitivity or {}).values():
        named += re.findall(r"\w+", str(changes))
    needed, unused = {name.casefold() for name in named}, []
    for name, derivation in reversed((data.derive or {}).items()):
        if name.casefold() in needed or data.reads_by_itself(name):
            needed |= {source.casefold() for source in inputs_of(derivation)}
        else:
            unused.append(name)
    return unused[::-1]


def about_idle_keys(spec: Spec) -> Iterator[Finding]:
    """A note for each key of this spec that its fit will not use."""
    if spec.model.traits.is_a_model:
        yield from _about_model(spec)
    elif keys := _keys_of_models(spec):
        yield _NO_MODEL(key=", ".join(keys))
    if isinstance(data := spec.data, RowsSpec):
        for name in _unused_derived(spec, data):
            yield NO_EFFECT(key=f"data.derive.{name}", reason="no other key names that column")
        if isinstance(data, MicroSpec) and not data.weight and _is_set(data, "negative_weights"):
            yield NO_EFFECT(key="data.negative_weights", reason="data.weight names no column")
