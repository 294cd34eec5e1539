"""`kind: micro`: a row a household or a person, in columns that the spec names."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.data.surveys.choice import about_choice, about_codes_behind
from incdist_cli.data.surveys.columns import SurveyTable, open_survey
from incdist_cli.data.surveys.copies import about_copies
from incdist_cli.data.surveys.design import (
    SurveyDesign,
    clusters_of,
    describe_clusters,
    only_numbered,
    read_ids,
    read_implicates,
)
from incdist_cli.data.surveys.grouping import read_breakdown
from incdist_cli.data.surveys.nines import check_nines
from incdist_cli.data.surveys.records import Records, income_columns, read_comparable
from incdist_cli.data.surveys.replicates import read_replicates
from incdist_cli.data.surveys.roles import about_roles, refuse_wide_households
from incdist_cli.data.surveys.survey import FEWEST_OBSERVATIONS
from incdist_cli.data.surveys.suspicions import Sign
from incdist_cli.data.surveys.weights import about_gaps, read_weights, usable
from incdist_cli.findings import Finding, note, notes_among, warnings_among
from incdist_cli.io.codes import group_numbers
from incdist_cli.io.table import Table, chosen_rows
from incdist_cli.spec.data import MicroSpec, ScaleSpec
from incdist_cli.spec.sections import Grouping, columns_of

_OTHER_ADULT, _CHILD = 0.5, 0.3  # the modified OECD scale

_ONE_IMPLICATE = note("one_implicate", "{column} has one value in the rows chosen, so there is nothing to combine.")
_INCOMES_DIFFER = note(
    "incomes_differ_in_household",
    "Incomes differ between rows with the same {ids}. That is right for personal incomes; for household incomes it "
    "means that ids repeat, perhaps across years or clusters. Then list those columns in data.household too.",
)
_COUNTED_TWICE = note(
    "size_on_rows_of_persons",
    "Households have several rows, and each counts {column} times. If rows are persons, drop data.size.",
)


def _members(table: Table, name: str) -> Floats:
    size = table.numbers(name)
    table.refuse(size <= 0, name, "is no size of a household. Correct it, or empty the cell to leave the row out.")
    return size


def _scale(table: Table, spec: MicroSpec, size: Floats) -> tuple[Floats, str]:
    """What each income is divided by, and that in words."""
    match spec.equivalence:
        case ScaleSpec(column=str(name)):
            scale = table.numbers(name)
            table.refuse(scale <= 0, name, "is no equivalence scale. Correct it, or empty the cell.")
            return scale, name
        case ScaleSpec(oecd=oecd) if oecd:
            children = table.numbers(oecd.children)
            table.refuse((children < 0) | (children > size), oecd.children, f"children do not fit in {spec.size}.")
            others = np.minimum(children, np.maximum(size - 1, 0))  # the first member counts as 1, even if a child
            return 1 + _OTHER_ADULT * (size - 1 - others) + _CHILD * others, "the modified OECD scale"
        case "square-root":
            return np.sqrt(size), f"the square root of {spec.size}"
    return size, str(spec.size)


def _incomes_differ(income: Floats, households: Integers) -> bool:
    known, any_member = ~np.isnan(income), np.zeros(households.max(initial=0) + 1)
    any_member[households[known]] = income[known]
    return not np.allclose(any_member[households[known]], income[known], rtol=1e-6, atol=0)


def _design(table: Table, spec: MicroSpec, weight: Floats, size: Floats, households: Any) -> SurveyDesign:
    if spec.replicates:
        replicates, words, notices = read_replicates(table, spec, weight, size)
        return SurveyDesign(replicates, words, True, None, notices)
    strata = read_ids(table, [spec.strata], weight > 0, "stratum", "data.strata") if spec.strata else None
    psus = read_ids(table, [spec.psu], weight > 0, "PSU", "data.psu") if spec.psu else households
    clusters = clusters_of(strata, psus, len(table), bool(spec.psu or spec.household))
    if spec.household and not spec.psu:
        clusters = dataclasses.replace(clusters, only_numbered=only_numbered(households, clusters.stratum.size))
    units = spec.psu or ("the rows" if households is None else "the households")
    words, notices = describe_clusters(clusters, spec.strata, units, table.path)
    return SurveyDesign(clusters, words, bool(spec.strata or spec.psu), None, notices)


class _Households(NamedTuple):
    """Which rows are one observation."""

    ids: Any  # Arrow labels, or None if each row is one
    of_row: Integers | None
    implicate: Integers | None
    description: list[str]
    findings: list[Finding]
    has_copies: bool = False  # whether a finding says that the rows seem to be imputations


def _households(table: Table, spec: MicroSpec, income: Floats, weight: Floats) -> _Households:
    ids = households = None
    description = []
    if columns := ", ".join(spec.household_columns):
        ids = read_ids(table, spec.household_columns, (income > 0) & (weight > 0), "household id", "data.household")
        households = group_numbers(ids)
        refuse_wide_households(households, spec, FEWEST_OBSERVATIONS)
        description.append(f"Rows with the same {columns} count as one observation.")
    if spec.implicate and len(table):
        implicate, households = read_implicates(table, spec.implicate, households, bool(spec.filters))
        description.append(f"The {implicate.max() + 1} implicates of {spec.implicate} are combined by Rubin's rules.")
        findings = [] if implicate.any() else [_ONE_IMPLICATE(column=spec.implicate)]
        return _Households(pa.array(households) if ids is None else ids, households, implicate, description, findings)
    if copies := about_copies(table, spec, income, households):
        return _Households(ids, households, None, description, [copies], has_copies=True)
    findings = []
    if households is not None and _incomes_differ(income, households):
        findings.append(_INCOMES_DIFFER(ids=columns))
    elif spec.size and households is not None and np.bincount(households).max(initial=0) > 1:
        findings.append(_COUNTED_TWICE(column=spec.size))
    return _Households(ids, households, None, description, findings)


def _comparable(
    table: SurveyTable, spec: MicroSpec, name: str | None, weight: Floats
) -> tuple[Floats | None, list[Finding]]:
    """The income that a tax table is compared with, if that is not the main one, and any warnings on it."""
    values = None if name == spec.income and not spec.equivalence else read_comparable(table, name)
    if not name or values is None or name == spec.income:
        return values, []
    warnings = check_nines(table, name, values, weight > 0, spec, False).warnings
    return values, [*warnings, *about_codes_behind(table, name, (weight > 0) & ~np.isnan(values), spec)]


def _further_amounts(
    table: SurveyTable, spec: MicroSpec, names: Mapping[str, str], counted: Flags
) -> tuple[dict[str, Floats], list[Finding]]:
    """The columns that `incomes` and `sources` name, and any warnings of codes in them."""
    amounts, warnings = {}, list[Finding]()
    for name, key in names.items():
        table.require(name, key)
        amounts[name] = table.numbers(name)
        warnings += about_codes_behind(table, name, counted & ~np.isnan(amounts[name]), spec)
        warnings += check_nines(table, name, amounts[name], counted, spec, False).warnings
    return amounts, warnings


def read_micro(
    spec: MicroSpec,
    breakdown: Sequence[Grouping] = (),
    comparable: str | None = None,
    key: str = "breakdown",
    amounts: Mapping[str, str] = {},
    others: Sequence[str] = (),
) -> Records:
    """Read the rows that a spec chooses, with their incomes, weights and design.

    The arguments are those of `read_records`.
    """
    whole = open_survey(spec, [*columns_of(breakdown), *filter(None, [comparable]), *amounts, *others])
    table = chosen_rows(whole, spec)
    description = [f"Read {len(whole):,} rows of {table.path.name}."]
    if spec.filters:
        description.append(f"{len(table):,} of them match data.{'group' if spec.group else 'where'}.")
    description += [f"Joined {join.table.path.name} by {', '.join(join.keys)}." for join in table.joins]
    findings = about_choice(whole, table, spec)

    income = table.numbers(spec.income)
    stated_weight = read_weights(table, spec.weight, spec) if spec.weight else None
    weight = usable(stated_weight, len(table))
    findings += about_codes_behind(table, spec.income, (weight > 0) & ~np.isnan(income), spec)
    checked = check_nines(table, spec.income, income, weight > 0, spec, not spec.equivalence)
    table.refuse_total(spec.income, income)
    size = _members(table, spec.size) if spec.size else np.ones(len(table))
    scale, divisor = _scale(table, spec, size) if spec.equivalence else (1.0, "")
    findings += [*checked.warnings, *about_roles(spec, checked.values, size)]
    gaps = list(about_gaps(size, spec.size, "weight")) if spec.size else []
    if spec.equivalence:
        gaps += about_gaps(np.where(np.isnan(size), 1, scale), divisor, "income")
    income = checked.values / scale
    named = f"{spec.income}, over {divisor}" if divisor else spec.income
    description.append(f"Income: {named}. Weight: {spec.weight or 'none, so all rows count alike'}.")
    if spec.size:
        description.append(f"Figures are for persons: each row counts as many times as {spec.size} says.")

    households = _households(table, spec, income, weight)
    design = _design(table, spec, weight, size, households.ids)
    if households.implicate is not None:
        design = design._replace(implicate=households.implicate, is_stated=True)
    groups = read_breakdown(breakdown, lambda _: table, key)
    taxed, doubts = _comparable(table, spec, comparable, weight)
    further, codes = _further_amounts(table, spec, amounts, weight > 0)
    findings += [*households.findings, *doubts, *codes]
    signs: dict[Sign, bool] = {"top": checked.doubts_top, "twins": households.has_copies}
    return Records(
        table=table,
        columns=income_columns(income, taxed, {name: values / scale for name, values in further.items()}),
        groups=groups,
        regions=table.labels(spec.region) if spec.region else None,
        weight=weight * size,
        members=size,
        stated_weight=stated_weight,
        households=households.of_row,
        stated_design=design,
        design_columns=[name for name in (spec.strata, spec.psu, spec.implicate, *spec.household_columns) if name],
        description=description + households.description,
        notices=notes_among(findings),
        warnings=warnings_among(findings),
        explained=[sign for sign, is_explained in signs.items() if is_explained],
        gaps=gaps,
    )
