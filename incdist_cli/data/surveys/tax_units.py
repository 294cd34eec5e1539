"""`tax_table.unit`: a survey's rows as the persons, adults, couples or households that a tax table ranks."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.data.silc.variables import is_of_persons, offered_as
from incdist_cli.data.surveys.design import read_ids
from incdist_cli.data.surveys.records import COMPARABLE, Column, Records, TaxUnits
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, material, note, notes_among, warnings_among
from incdist_cli.io.codes import group_numbers, plain_integers
from incdist_cli.io.numbers import is_missing
from incdist_cli.spec.data import EuSilcSpec, MicroSpec
from incdist_cli.spec.tax import ADULT_AGE, TaxTableSpec, UnitSpec

AGE = "age"
_PERSON, _PARTNER = "RB030", "RB240"  # EU-SILC's ids
_KEY = "tax_table.unit"
_NEARLY_ALL, _FEWEST_SHARING = 0.95, 10  # of the groups with several rows, and their number
_MOST_WITHOUT_INCOME = 0.2  # of adults. Among all persons, children make it a third or so.
_LEAST_AGE = -1  # of one who was born after the income year. Any lower is a code for no age.
_LARGEST_UNIT = 30  # rows, on average

_ALL_TAKEN_AS_ADULTS = note(
    "rows_taken_as_adults",
    "The survey has no column `age`, so every row with a value of '{column}' counts as an adult.",
)
_SEEMS_TO_HOLD_CHILDREN = material(
    "children_among_tax_units",
    "{sign}, and all of those rows count in the tax table's ranks. If they are children and the table ranks adults, "
    "the correction is too large: set `tax_table.unit: adult`, which needs a column `age`. If the table ranks all "
    "these rows, set `tax_table.unit: person`.",
)
_WITHOUT_COMPARABLE = material(
    "rows_without_comparable",
    "{count:,} row(s) have no value of tax_table.comparable, so they have no place in the ranks. That is right for "
    "children if the table ranks adults: then set `tax_table.unit: adult`. Write 0 only for those whom the table ranks "
    "and who have no such income.",
)
_UNITS_WITHOUT_VALUE = material(
    "rows_without_comparable",
    "{count:,} of the rows that the tax table ranks have no value of '{column}', so they have no place in the ranks. "
    "If they have no such income, write 0.",
)
_BLANK_AS_ZERO = note(
    "blank_comparable_as_zero", "{count:,} person(s) with no value of '{column}' are ranked as having 0."
)
_WITHOUT_AGE = material("rows_without_age", "{count:,} row(s) have no age, so they count as adults.")
_ROWS_AS_HOUSEHOLDS = note(
    "rows_taken_as_households",
    "Each row counts as one of the tax table's households. If the rows are persons, name their household in "
    "data.household.",
)
_MEMBERS_LEFT_OUT = material(
    "tax_units_lack_members",
    "Persons are chosen by '{column}' before the tax table's units are built, so those may lack members, and the "
    "correction is then wrong. Correct the whole survey, and name that column in `breakdown` instead.",
)
_COUNTED_ONCE = note(
    "unit_total_repeated", "'{column}' is the same in all rows of a tax unit, so it is taken as that unit's total."
)
_NOT_OWN_INCOME = material(
    "tax_table_scale",
    "'{column}' is the same for all who live together, so it may be an income per head or per equivalent adult. The "
    "tax table is of {units}. If it is such an income, the correction is wrong: name in tax_table.comparable the "
    "column of each person's own income before tax.",
)


def columns_for(table: TaxTableSpec | None, data: MicroSpec | EuSilcSpec) -> list[str]:
    """The survey's columns that a tax table's units are built from, if the survey has them."""
    if table is None:
        return []
    if isinstance(table.unit, UnitSpec):
        return list(table.unit.id)
    if isinstance(data, MicroSpec):
        return [AGE] if table.ranks_adults or (table.comparable and not table.unit) else []
    return {"person": [_PERSON], "adult": [AGE], "couple": [AGE, _PERSON, _PARTNER]}.get(table.unit or "", [])


def _numbered(*keys: Integers | None) -> Integers:
    """The same number for the rows that agree in all the keys that there are."""
    number = np.zeros(1, np.int64)
    for key in (key for key in keys if key is not None):
        number = np.unique(number * (key.max(initial=0) + 1) + key, return_inverse=True)[1]
    return number


def is_shared(values: Floats, group: Integers | None) -> bool:
    """Whether an amount is repeated on all rows of each group, as a household's income is, and so is no row's own."""
    if group is None:
        return False
    known = np.isfinite(values)
    values, group = values[known], group[known]
    sizes = np.bincount(group)
    one = np.zeros(sizes.size)
    one[group] = values
    differ = np.bincount(group, ~np.isclose(values, one[group], rtol=1e-6, atol=0)) > 0
    telling = (sizes > 1) & (differ | (one != 0))
    return bool(telling.sum() >= _FEWEST_SHARING and np.mean(~differ[telling]) >= _NEARLY_ALL)


def _couples(records: Records, households: Integers) -> Integers:
    """Each row's partner, or the row itself."""
    table = records.table
    table.require(_PARTNER, _KEY, "It is the partner's id, which couples are built from.")
    ids, partners = (plain_integers(table.labels(name)) for name in (_PERSON, _PARTNER))
    rows, partner = np.arange(len(table)), np.asarray(pc.fill_null(pc.index_in(partners, ids), -1), np.int64)
    if np.any(partner >= 0) or len(table) < _FEWEST_SHARING:
        is_pair = (partner >= 0) & (partner[partner] == rows) & (households[partner] == households)
        return np.where(is_pair, partner, rows)
    raise SpecError(_KEY, f"no value of {_PARTNER} is the id of a person here, so couples cannot be built.")


def _by_id(records: Records, unit: UnitSpec, households: Integers | None) -> Integers:
    """An id counts within its household. A row with none is a unit of its own."""
    table = records.table
    for name in unit.id:
        table.require(name, f"{_KEY}.id")
    ids = group_numbers(read_ids(table, unit.id, np.zeros(len(table), bool), "", ""))
    alone = np.any([np.asarray(is_missing(table.labels(name))) for name in unit.id], axis=0)
    number = _numbered(np.where(alone, ids.max(initial=0) + 1 + np.arange(ids.size), ids), households)
    if number.size > _LARGEST_UNIT * (count := number.max(initial=0) + 1):
        problem = (
            f"{', '.join(unit.id)} makes only {count:,} unit(s) of {number.size:,} rows. Name an id that only those"
        )
        raise SpecError(f"{_KEY}.id", f"{problem} who file together share, or name their household in data.household.")
    return number


def _unit_of_rows(records: Records, data: MicroSpec | EuSilcSpec, table: TaxTableSpec) -> TaxUnits:
    rows, implicate = np.arange(records.weight.size), records.design.implicate
    households = records.households if isinstance(data, EuSilcSpec) or data.household else None
    if table.unit != "household" and np.any(np.asarray(records.members) > 1):
        raise SpecError(
            _KEY,
            "the survey's rows are households, so they cannot be split into these units. Give a file with a row for "
            "each person. If the table is of households, write `unit: household`.",
        )
    if isinstance(table.unit, UnitSpec):
        unit = _by_id(records, table.unit, households)
    elif table.unit == "couple":
        if isinstance(data, MicroSpec) or households is None:
            raise SpecError(_KEY, "only `kind: eu-silc` knows who is whose partner. Write `unit: {id: COLUMN}`.")
        unit = np.minimum(rows, _couples(records, households))
    else:
        unit = households if table.unit == "household" and households is not None else rows
    return TaxUnits(_numbered(unit, implicate), _numbered(unit if households is None else households, implicate))


def _adults(records: Records, table: TaxTableSpec, values: Floats, column: str, findings: list[Finding]) -> Flags:
    if AGE not in records.table:
        if table.adult_age is not None:
            remedy = "If it has another name, add `derive: {age: NAME}` under `data`."
            records.table.require(AGE, "tax_table.adult_age", remedy)
        findings += [_ALL_TAKEN_AS_ADULTS(column=column), *_about_children(records, values, column)]
        return ~np.isnan(values)
    ages = records.table.numbers(AGE)
    ages = np.where(ages < _LEAST_AGE, np.nan, ages)
    if count := int(np.sum(np.isnan(ages) & records.known)):
        findings.append(_WITHOUT_AGE(count=count))
    return ~(ages < (ADULT_AGE if table.adult_age is None else table.adult_age))


def _about_children(records: Records, values: Floats, column: str) -> Iterator[Finding]:
    """For a survey in which every row with a value is ranked."""
    ranked = (records.weight > 0) & ~np.isnan(values)
    if not ranked.any() or np.any(np.asarray(records.members) > 1):
        return
    if AGE in records.table and not records.table.holds_text(AGE):  # type: ignore[attr-defined]
        if (share := np.average(records.table.numbers(AGE)[ranked] < 16, weights=records.weight[ranked])) > 0.02:
            yield _SEEMS_TO_HOLD_CHILDREN(sign=f"{share:.0%} of those with a value of '{column}' are under 16")
    elif (share := np.average(values[ranked] == 0, weights=records.weight[ranked])) > _MOST_WITHOUT_INCOME:
        yield _SEEMS_TO_HOLD_CHILDREN(sign=f"'{column}' is 0 for {share:.0%} of the survey")


def _about_rows(records: Records, column: str | None) -> Iterator[Finding]:
    """For a table with no `unit`, which ranks the rows that have a comparable income."""
    if column is None or records.comparable is None:
        return
    if blank := int(np.sum(records.known & np.isnan(records.comparable))):
        yield _WITHOUT_COMPARABLE(count=blank)
    yield from _about_children(records, records.comparable, column)


def _about_members(records: Records, data: MicroSpec | EuSilcSpec, table: TaxTableSpec) -> Iterator[Finding]:
    """Whether the rows make whole units. Leaving out the young does no harm."""
    if isinstance(data, MicroSpec):
        if table.unit == "household" and not (data.household or data.size):
            yield _ROWS_AS_HOUSEHOLDS()
    elif table.unit not in ("person", "adult"):
        chosen_by = [name for name in data.filters if is_of_persons(name) and offered_as(name) != AGE]
        yield from (_MEMBERS_LEFT_OUT(column=name) for name in chosen_by[:1])


def _totals(values: Floats, unit: Integers, weight: Floats, is_repeated: bool) -> Floats:
    """Each unit's total, on the row of its richest member who has a weight. All other rows get NaN."""
    order = np.lexsort((np.nan_to_num(values, nan=-np.inf), weight > 0, unit))
    heads = order[np.append(unit[order][1:] != unit[order][:-1], True)]
    has_value = np.bincount(unit, ~np.isnan(values)) > 0
    totals = np.full(values.size, np.nan)
    totals[heads] = np.where(
        has_value, values[heads] if is_repeated else np.bincount(unit, np.nan_to_num(values)), np.nan
    )
    return totals


def _in_words(table: TaxTableSpec) -> str:
    age = ADULT_AGE if table.adult_age is None else table.adult_age
    if isinstance(table.unit, UnitSpec):
        return f"tax units (by {', '.join(table.unit.id)})"
    words = {"adult": f"adults aged {age} or more", "couple": f"couples and single adults aged {age} or more"}
    return words.get(str(table.unit), f"{table.unit}s")


def _with_findings(records: Records, findings: list[Finding]) -> Records:
    notices, warnings = [*records.notices, *notes_among(findings)], [*records.warnings, *warnings_among(findings)]
    return dataclasses.replace(records, notices=notices, warnings=warnings)


def with_tax_units(records: Records, data: MicroSpec | EuSilcSpec, table: TaxTableSpec, column: str | None) -> Records:
    """The records with a comparable income for each unit that the tax table ranks, and with none for other rows.

    column: the name of the records' comparable income. With none, the units add up the main income.
    """
    if not table.unit:
        return _with_findings(records, list(_about_rows(records, column)))
    values = records.income if records.comparable is None else records.comparable
    column, findings = column or str(data.income), list(_about_members(records, data, table))
    units = _unit_of_rows(records, data, table)
    is_member = np.ones(values.size, bool)
    if table.ranks_adults:  # a partner counts at any age
        is_member = np.bincount(units.of_row, _adults(records, table, values, column, findings))[units.of_row] > 0
    blank = is_member & np.isnan(values) & records.known
    is_grouped = units.of_row.size > units.of_row.max(initial=0) + 1
    if table.unit == "person" and blank.any():
        values = np.where(blank, 0.0, values)
        findings.append(_BLANK_AS_ZERO(count=int(blank.sum()), column=column))
    is_repeated = is_grouped and is_shared(values, units.of_row)
    totals = _totals(np.where(is_member, values, np.nan), units.of_row, records.weight, is_repeated)
    if count := int(np.sum(blank & (np.bincount(units.of_row, ~np.isnan(totals))[units.of_row] == 0))):
        findings.append(_UNITS_WITHOUT_VALUE(count=count, column=column))

    is_a_total = table.unit == "household" and (table.comparable or getattr(data, "equivalence", None))
    if not is_a_total and is_shared(values, units.households):
        findings.append(_NOT_OWN_INCOME(column=column, units=_in_words(table)))
    elif is_repeated:
        findings.append(_COUNTED_ONCE(column=column))
    if not (count := int(np.sum((records.weight > 0) & ~np.isnan(totals)))):
        raise SpecError(_KEY, f"the survey has no {_in_words(table)} with a value of '{column}' and a weight.")
    description = [*records.description, f"For the tax table: {count:,} {_in_words(table)}, ranked by {column}."]
    records = _with_findings(dataclasses.replace(records, description=description), findings)
    if np.array_equal(totals, records.income, equal_nan=True) and np.all(np.asarray(records.members) == 1):
        return dataclasses.replace(records, columns={k: v for k, v in records.columns.items() if k != COMPARABLE})
    columns = {**records.columns, COMPARABLE: Column(totals, is_shared=False)}
    return dataclasses.replace(records, columns=columns, tax_units=units if is_grouped else None)
