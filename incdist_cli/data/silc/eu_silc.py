"""`kind: eu-silc`: a wave's incomes per equivalent adult, with its weights and its design."""

import functools
import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.data.silc.amounts import NOT_AVAILABLE
from incdist_cli.data.silc.disposable import check_measures, equivalence_scale, equivalised
from incdist_cli.data.silc.levels import is_household_total, levels_of
from incdist_cli.data.silc.silc_parts import holding, join_register, refuse_repeated_households
from incdist_cli.data.silc.variables import (
    H_KEY,
    HOUSEHOLD_WEIGHT,
    MAIN_INCOME,
    MARKET,
    PERSON_WEIGHT,
    PSU,
    SIZES,
    STRATA,
    TOTALS,
    offered_as,
)
from incdist_cli.data.silc.wave_tables import WaveTables, open_tables, with_part
from incdist_cli.data.silc.waves import country_code, named_wave
from incdist_cli.data.surveys.choice import about_choice, about_codes_behind
from incdist_cli.data.surveys.columns import SurveyTable
from incdist_cli.data.surveys.design import SurveyDesign, clusters_of, describe_clusters, read_ids
from incdist_cli.data.surveys.grouping import read_breakdown
from incdist_cli.data.surveys.nines import Checked, check_nines
from incdist_cli.data.surveys.records import Records, income_columns, read_comparable
from incdist_cli.data.surveys.weights import about_gaps, read_weights, usable
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, note, notes_among, warnings_among
from incdist_cli.io.codes import plain_integers, repeats
from incdist_cli.io.numbers import is_missing
from incdist_cli.io.table import Table
from incdist_cli.spec.data import EuSilcSpec
from incdist_cli.spec.sections import Grouping, columns_of

_WAVES_POOLED = note(
    "waves_pooled", "{column} has {count} values, which this fit pools. Pick one with data.where, or use data.by."
)
_OTHER_WAVE = note(
    "file_name_disagrees",
    "The file's name says {named}, but its {column} says {value}. Check that it is the right file.",
)
_WITHOUT_PSU = note(
    "households_without_psu", "{count:,} household(s) have no {column}, so each counts as a PSU of its own."
)
_NO_PSUS = note("no_psus", "No PSUs ({column}) were found, so errors ignore any clustering, and may be too small.")
_NO_WEIGHTS = note(
    "no_weights", "There are no survey weights, so results describe the sample. Name the D file in data.register."
)
_OWN_POVERTY_LINE = note(
    "poverty_line_of_chosen_persons",
    "Persons are chosen by '{column}', so the poverty line is set from their median alone. For the national line, as "
    "Eurostat has it, name that column in `breakdown` instead.",
)

_LINE_OF_OTHER_INCOME = note(
    "poverty_line_of_other_income",
    "The poverty line is set from the median of '{income}'. Eurostat keeps that of disposable income: for its figures, "
    "leave data.income out, and name '{income}' in `incomes`.",
)


def with_register(spec: EuSilcSpec) -> EuSilcSpec:
    """The spec with the path of its D file, if that can be found."""
    return with_part(spec, "d")


def open_wave(spec: EuSilcSpec, breakdown: Sequence[str] = ()) -> tuple[SurveyTable, Table | None]:
    """All rows of a wave, and those of its D file if that is still to be joined to them."""
    wave = _opened(spec, breakdown)
    return wave.rows, wave.register


def _opened(spec: EuSilcSpec, others: Sequence[str]) -> WaveTables:
    wave = open_tables(spec, others)
    for name in spec.filters:
        holding(name, "data.by" if name in (spec.by or ()) else f"data.where.{name}", wave.rows, wave.register)
    return wave


def register_filters(spec: EuSilcSpec, households: Table, register: Table | None) -> set[str]:
    """The columns that choose rows, and that only the D file has."""
    return {name for name in spec.filters if name not in households and register is not None and name in register}


def _choosing_by(spec: EuSilcSpec, names: Collection[str]) -> EuSilcSpec:
    """The spec, with only its conditions on these columns."""
    where = {name: values for name, values in spec.where.items() if name in names}
    group = {name: label for name, label in (spec.group or {}).items() if name in names}
    return spec.model_copy(update={"where": where, "group": group})


def _meeting(table: Table, spec: EuSilcSpec) -> Flags:
    return table.matching(spec.where) & table.in_group(spec.group or {})


class _Chosen(NamedTuple):
    """The rows that a spec chooses."""

    rows: SurveyTable
    register: Table | None  # the D file's row for each, unless its columns are among the rows'
    household: Integers | None  # if they are persons, each one's row in the H file
    findings: list[Finding]

    def holding(self, name: str, key: str) -> Table:
        """The table that has this column."""
        return holding(name, key, self.rows, self.register)

    @property
    def placing(self) -> Table:
        """The table that has the weights and the design."""
        return self.rows if self.register is None else self.register


def _choose(wave: WaveTables, spec: EuSilcSpec) -> _Chosen:
    in_register = register_filters(spec, wave.rows, wave.register)
    by_rows = _choosing_by(spec, set(spec.filters) - in_register)
    whole = wave.rows
    kept = _meeting(whole, by_rows)
    rows, register = whole.select(kept if wave.household is None else kept & (wave.household >= 0)), wave.register
    if wave.household is None:
        refuse_repeated_households(rows)
    if register is not None:
        register = join_register(rows, register)
        kept = _meeting(register, _choosing_by(spec, in_register))
        rows, register = rows.select(kept), register.select(kept)
    findings = [
        *about_choice(whole, rows, by_rows),
        *wave.findings,
        *(register.notices if register is not None else ()),
    ]
    findings += [_OWN_POVERTY_LINE(column=name) for name in spec.filters if name in wave.of_persons][:1]
    return _Chosen(rows, register, None if wave.household is None else wave.household[rows.rows], findings)


def _against_name(rows: Table, spec: EuSilcSpec) -> Iterator[Finding]:
    """A batch labels a file by its name."""
    named = named_wave(Path(spec.path))
    for name, stated in zip(H_KEY, named[0][::-1] if named else (None, None)):
        values = pc.unique(plain_integers(rows.labels(name))).to_pylist() if name in rows else []
        if len(values) > 1:
            yield _WAVES_POOLED(column=name, count=len(values))
        elif values and stated and country_code(values[0]) != str(stated) and (name == H_KEY[0] or values[0].isalpha()):
            yield _OTHER_WAVE(named=stated, column=name, value=values[0])


def _design(spec: EuSilcSpec, chosen: _Chosen, weight: Floats) -> SurveyDesign:
    """A column that the spec names must be whole. Of the usual ones, a stratum's counts only if it is, and a household
    with no PSU is its own."""
    needed, placing = weight > 0, chosen.placing
    absent = {name: np.asarray(is_missing(placing.labels(name))) for name in (*STRATA, PSU) if name in placing}
    psu = spec.psu or (PSU if PSU in absent and not absent[PSU].all() else None)
    whole = [name for name in STRATA if name in absent and not (absent[name] & needed).any()]
    stratum = spec.strata or next((name for name in whole if psu or name == STRATA[0]), None)
    household = np.arange(weight.size) if chosen.household is None else chosen.household
    strata = psus = None
    if stratum:
        strata = read_ids(chosen.holding(stratum, "data.strata"), [stratum], needed, "stratum", "data.strata")
    if psu:
        psus = read_ids(chosen.holding(psu, "data.psu"), [psu], needed & bool(spec.psu), "PSU", "data.psu")
    elif chosen.household is not None:
        psus = pa.array(household)
    notices = []
    if psu and not spec.psu and (alone := absent[psu]).any():
        prefix = f"{secrets.token_hex(4)} "  # so that no other wave seems to share them
        psus = pc.if_else(alone, pc.binary_join_element_wise(prefix, pa.array(household).cast(pa.string()), ""), psus)
        notices.append(_WITHOUT_PSU(count=np.unique(household[alone]).size, column=psu))
    clusters = clusters_of(strata, psus, weight.size, bool(psu))
    words, others = describe_clusters(clusters, stratum, psu or "the households", placing.path)
    if not (psu or stratum) and (HOUSEHOLD_WEIGHT in placing or chosen.household is not None):
        notices.append(_NO_PSUS(column=PSU))
    return SurveyDesign(clusters, words, bool(psu or stratum), None, [*notices, *others])


class _Weights(NamedTuple):
    weight: Floats
    stated: Floats | None  # the weight column as the file has it
    members: Floats  # the factor that turns a household's weight into its members'
    words: str
    gaps: Sequence[Finding] = ()


def _of_households(spec: EuSilcSpec, chosen: _Chosen) -> _Weights:
    rows, placing = chosen.rows, chosen.placing
    stated = read_weights(placing, HOUSEHOLD_WEIGHT, spec) if HOUSEHOLD_WEIGHT in placing else None
    factors = [] if stated is None else [f"{HOUSEHOLD_WEIGHT} of {Path(spec.register or spec.path).name}"]
    members, size = np.ones(len(rows)), SIZES[0]
    if spec.unit == "person":
        sizes = [name for name in SIZES if name in rows]
        size = next((name for name in sizes if not np.isnan(rows.numbers(name)).all()), (sizes or SIZES)[0])
        rows.require(size, "data.unit", "It is the household size, which `unit: person` needs. Try `household`.")
        members = rows.numbers(size)
        rows.refuse(members < 0, size, "is no size of a household. Correct it, or list it in data.missing.")
        factors.append(f"household size {size}")
    weight = usable(stated, len(rows)) * members
    return _Weights(
        weight, stated, members, " times ".join(factors) or "none", list(about_gaps(members, size, "weight"))
    )


def _of_persons(spec: EuSilcSpec, chosen: _Chosen, wave: WaveTables) -> _Weights:
    rows, ones = chosen.rows, np.ones(len(chosen.rows))
    names = (PERSON_WEIGHT, HOUSEHOLD_WEIGHT) if spec.unit == "person" else (HOUSEHOLD_WEIGHT,)
    name = next((name for name in names if name in rows and not np.isnan(rows.numbers(name)).all()), None)
    stated = read_weights(rows, name, spec) if name else None
    if spec.unit == "person":
        return _Weights(usable(stated, len(rows)), stated, ones, name or "none")
    assert wave.household is not None
    sizes = np.bincount(wave.household[wave.household >= 0])[chosen.household]
    return _Weights(
        usable(stated, len(rows)) / sizes, stated, 1 / sizes, f"{name or 1}, shared among a household's members"
    )


class _Amounts:
    """Reads a wave's amounts, each per equivalent adult if it is a household's total."""

    def __init__(self, spec: EuSilcSpec, wave: WaveTables, chosen: _Chosen, counted: Flags) -> None:
        self._spec, self._wave, self._chosen, self._counted = spec, wave, chosen, counted
        self._levels = levels_of(spec, wave.of_persons)
        self.checks: list[Checked] = []

    @functools.cached_property
    def _scale(self) -> tuple[Floats, str]:
        return equivalence_scale(self._chosen.rows)

    def disposable(self) -> tuple[Floats, str]:
        """Codes are looked for among the households, since a large one would repeat its own."""
        rows, household = self._chosen.rows, self._chosen.household
        counted = self._counted
        if household is not None:
            counted = counted & ~repeats(household)
        income, words = equivalised(rows, self._spec.official_income)
        self.checks += check_measures(rows, words, counted, self._spec)
        return income, words

    def read(self, name: str, key: str) -> tuple[Floats, str]:
        """A column's values, and in words what they are. `key` is the spec's key that named it."""
        table, spec = self._chosen.holding(name, key), self._spec
        values, recipe = table.numbers(name), self._wave.recipes.get(name)
        if recipe is None:
            self.checks.append(check_nines(table, name, values, self._counted, spec, False))
            behind = about_codes_behind(self._chosen.rows, name, self._counted & ~np.isnan(values), spec)
            self.checks.append(Checked(values, list(behind)))
        if not is_household_total(name, self._levels):
            return values, f"{name}, as it is"
        scale, scale_name = self._scale
        return values / scale, f"{name} / {scale_name}"


def _main_income(spec: EuSilcSpec, amounts: _Amounts, findings: Sequence[Finding]) -> tuple[Floats, str]:
    if not spec.income or (spec.income == MAIN_INCOME and MAIN_INCOME not in (spec.derive or {})):
        return amounts.disposable()
    for finding in findings:
        if finding.code == NOT_AVAILABLE.code and finding.values["column"] == spec.income:
            problem = f"'{spec.income}' cannot be made, since the files have no values of {finding.values['lacking']}."
            raise SpecError("data.income", problem)
    return amounts.read(spec.income, "data.income")


def _comparable(
    spec: EuSilcSpec, wave: WaveTables, chosen: _Chosen, name: str | None, by_household: bool
) -> Floats | None:
    for finding in chosen.findings:
        if finding.code == NOT_AVAILABLE.code and finding.values["column"] == name:
            problem = f"'{name}' cannot be made, since the files have no values of {finding.values['lacking']}."
            raise SpecError("tax_table.comparable", f"{problem} Derive each adult's income, and name it here.")
    if (
        name
        and not by_household
        and wave.household is not None
        and is_household_total(name, levels_of(spec, wave.of_persons))
    ):
        raise SpecError(
            "tax_table.comparable",
            f"'{name}' is a household's total, and the rows are persons, since the spec names a column of theirs. Name "
            "each person's own income here, such as `taxable`, or set `tax_table.unit: household`.",
        )
    return read_comparable(chosen.rows, name)


def read_eu_silc(
    spec: EuSilcSpec,
    breakdown: Sequence[Grouping] = (),
    comparable: str | None = None,
    key: str = "breakdown",
    amounts: Mapping[str, str] = {},
    others: Sequence[str] = (),
    by_household: bool = False,
) -> Records:
    """Read the households that a spec chooses, or their members. The arguments are those of `read_records`."""
    wave = _opened(spec, [*columns_of(breakdown), *filter(None, [comparable]), *amounts, *others])
    chosen = _choose(wave, spec)
    rows, findings = chosen.rows, [*chosen.findings, *_against_name(chosen.rows, spec)]
    description = [f"Read {len(wave.households):,} households of {wave.households.path.name}."]
    if wave.household is not None:
        description.append(f"The rows are their {np.sum(wave.household >= 0):,} members, from {rows.path.name}.")
    if spec.filters:
        description.append(f"{len(rows):,} of them match data.{'group' if spec.group else 'where'}.")

    weights = _of_households(spec, chosen) if wave.household is None else _of_persons(spec, chosen, wave)
    if weights.stated is None:
        findings.append(_NO_WEIGHTS())
    reader = _Amounts(spec, wave, chosen, usable(weights.stated, len(rows)) > 0)
    income, words = _main_income(spec, reader, findings)
    if spec.income and offered_as(spec.income) in (*TOTALS, MARKET):
        findings.append(_LINE_OF_OTHER_INCOME(income=spec.income))
    doubts_top = any(check.doubts_top for check in reader.checks)
    further = {name: reader.read(name, named_by) for name, named_by in amounts.items()}
    description += [f"{name} = {recipe}" for name, recipe in wave.recipes.items()]
    description.append(f"Income: {words}. Unit: {spec.unit}. Weight: {weights.words}.")
    for treatment in dict.fromkeys(words.removeprefix(name) for name, (_, words) in further.items()):
        alike = [name for name, (_, words) in further.items() if words == name + treatment]
        how = f"divided by {treatment.removeprefix(' / ')}" if treatment.startswith(" / ") else "taken as they are"
        description.append(f"These amounts are {how}: {', '.join(alike)}.")
    placing = (spec.strata, spec.psu, *STRATA, PSU, HOUSEHOLD_WEIGHT)
    return Records(
        table=rows,
        columns=income_columns(
            income,
            _comparable(spec, wave, chosen, comparable, by_household),
            {name: values for name, (values, _) in further.items()},
        ),
        groups=read_breakdown(breakdown, lambda name: chosen.holding(name, key), key),
        regions=chosen.holding(spec.region, "data.region").labels(spec.region) if spec.region else None,
        weight=weights.weight,
        members=weights.members,
        stated_weight=weights.stated,
        households=None if chosen.household is None else np.unique(chosen.household, return_inverse=True)[1],
        stated_design=_design(spec, chosen, weights.weight),
        design_columns=[name for name in dict.fromkeys(placing) if name and (name in rows or name in chosen.placing)],
        register=chosen.register,
        description=description,
        notices=list(dict.fromkeys(notes_among(findings))),
        warnings=[*warnings_among(findings), *(warning for check in reader.checks for warning in check.warnings)],
        explained=["top"] if doubts_top else [],
        gaps=weights.gaps,
    )
