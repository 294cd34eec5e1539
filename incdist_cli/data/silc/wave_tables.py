"""An EU-SILC wave as one table, with a row for each household, or for each person if a column needs that."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.silc import persons, variables
from incdist_cli.data.silc.amounts import NOT_AVAILABLE, HouseholdAmounts
from incdist_cli.data.silc.persons import Members, members_of, path_of
from incdist_cli.data.silc.silc_parts import join_register, refuse_other_part, refuse_repeated_households
from incdist_cli.data.silc.taxable import taxable_income
from incdist_cli.data.silc.variables import AMOUNTS, D_KEY, H_KEY, HOUSEHOLD_WEIGHT, OF_PERSONS, offered_as
from incdist_cli.data.silc.waves import PATH_KEYS, find_part
from incdist_cli.data.surveys.columns import Borrowed, SurveyTable, open_survey
from incdist_cli.data.surveys.derived import DerivedColumn
from incdist_cli.errors import SpecError
from incdist_cli.files import is_pattern, matching_files
from incdist_cli.findings import Finding, note
from incdist_cli.io.table import Table, kept_table, open_table
from incdist_cli.spec.data import EuSilcSpec
from incdist_cli.spec.derive import inputs_of
from incdist_cli.spec.tax import TAXABLE

_OF_THE_DESIGN = (*variables.STRATA, variables.PSU, HOUSEHOLD_WEIGHT)
_OF_THE_INCOME = (
    *(variables.EQUIVALISED, variables.DISPOSABLE, variables.INFLATION, variables.SPANISH),
    *(*variables.SCALES, *variables.SIZES),
)

_NOT_IN_TAXABLE = note("variable_taken_as_zero", "The files have no values of {lacking}, so taxable income lacks them.")


def with_part(spec: EuSilcSpec, part: str) -> EuSilcSpec:
    """The spec with the path of its wave's file `d`, `p` or `r`, if that can be found."""
    key = PATH_KEYS[part]
    stated = getattr(spec, key)
    if stated and (is_pattern(place := Path(stated)) or place.is_dir()):
        if not (among := find_part(Path(spec.path), part, matching_files(place)[1])):
            raise SpecError(f"data.{key}", f"no {part.upper()} file at {place} goes with {spec.path}.")
        return spec.model_copy(update={key: str(among)})
    path = stated or find_part(Path(spec.path), part)
    return spec.model_copy(update={key: str(path)}) if path else spec


def names_to_read(spec: EuSilcSpec, others: Sequence[str]) -> list[str]:
    """The columns that a spec's `data` section and these `others` need, which are all but those that it derives."""
    named = [*spec.filters, *others, *filter(None, [spec.income, spec.region, spec.strata, spec.psu])]
    needed, derived = [], set()
    for name, derivation in (spec.derive or {}).items():
        needed += [source for source in inputs_of(derivation) if source.casefold() not in derived]
        derived.add(name.casefold())
    return list(dict.fromkeys([*needed, *(name for name in named if name.casefold() not in derived)]))


def with_personal_files(spec: EuSilcSpec, others: Sequence[str]) -> EuSilcSpec:
    """The spec with the paths of the P and the R file, where its columns or these `others` may need them."""
    names = names_to_read(spec, others)
    if any(map(variables.may_need_p_file, names)):
        spec = with_part(spec, "p")
    return with_part(spec, "r") if any(map(variables.is_of_persons, names)) else spec


@dataclass
class WaveTables:
    """All rows of a wave."""

    rows: SurveyTable  # of the H file or of the R file, with every named column that exists
    households: Table  # the H file
    register: Table | None  # the D file, if its columns are not among the `rows`
    household: Integers | None = None  # if the rows are persons, each one's row in the H file, or -1
    recipes: dict[str, str] = field(default_factory=dict)  # how each offered column was made
    findings: list[Finding] = field(default_factory=list)
    of_persons: frozenset[str] = frozenset()  # the columns that came from the R or the P file


def _survey_years(register: Table, households: Table, household: Integers) -> Floats:
    """For each row of the R file, whose row in the H file is `household`."""
    if variables.R_KEY[0] in register:
        return register.numbers(variables.R_KEY[0])
    return households.numbers(H_KEY[0])[household] if H_KEY[0] in households else np.full(len(register), np.nan)


class _Builder:
    def __init__(self, spec: EuSilcSpec, others: Sequence[str]) -> None:
        self._spec = with_personal_files(spec, others)
        self._plain = self._spec.model_copy(update={"derive": None, "income": None})
        self._named = [*spec.filters, *others, *filter(None, [spec.income, spec.region, spec.strata, spec.psu])]
        self._names = names_to_read(spec, others)
        wanted = [*H_KEY, *_OF_THE_INCOME, *_OF_THE_DESIGN, *self._names]
        if any(offered_as(name) in (*AMOUNTS, TAXABLE) for name in self._names):
            wanted += [*variables.TOTALS.values(), *variables.COMPONENTS]
        self._households = open_survey(self._plain, wanted)
        if not any(name in self._households for name in (H_KEY[-1], *_OF_THE_INCOME)):
            refuse_other_part(self._households, "H", "data.path")
        self._register = None
        if spec.register:
            self._register = open_table(
                Path(spec.register), "data.register", spec, [*D_KEY, *_OF_THE_DESIGN, *self._names]
            )
        self._recipes: dict[str, str] = {}
        self._findings: list[Finding] = []

    def _is_in_files(self, name: str) -> bool:
        """A column of the H or the D file goes before one that incdist offers under the same name."""
        return name in self._households or (self._register is not None and name in self._register)

    @functools.cached_property
    def _adults(self) -> Members:
        purpose = next(filter(variables.may_need_p_file, self._names))
        wanted = [*persons.ID_COLUMNS["P"], *self._names]
        if any(offered_as(name) in (*AMOUNTS, TAXABLE) for name in self._names):
            wanted += variables.COMPONENTS
        table = open_table(path_of(self._spec, "P", purpose), persons.KEYS["P"], self._spec, wanted)
        members, findings = members_of(table, "P", self._households)
        self._findings += [*table.notices, *findings]
        return members

    def _amounts(self) -> dict[str, DerivedColumn]:
        names = [name for name in self._names if offered_as(name) in AMOUNTS and not self._is_in_files(name)]
        if not names:
            return {}
        amounts, columns = HouseholdAmounts(self._households, self._spec.official_income, lambda: self._adults), {}
        for name in names:
            values, self._recipes[name], _ = amounts.amount(name.casefold())
            columns[name] = DerivedColumn(name, pa.array(values, from_pandas=True))
        self._findings += dict.fromkeys(amounts.findings)
        return columns

    def _of_households(self) -> SurveyTable:
        """The H file with the D file's columns, and with the offered amounts."""
        refuse_repeated_households(self._households)
        added: dict[str, Borrowed | DerivedColumn] = {}
        if self._register is not None:
            self._findings += self._register.notices
            match = join_register(self._households, self._register).rows
            for name in (*_OF_THE_DESIGN, *self._names):
                if name in self._register and (name in _OF_THE_DESIGN or name not in self._households):
                    added[name] = Borrowed(self._register, name, match)
        return self._households.extended(added | self._amounts(), self._plain, self._names)

    def _of_persons(self, households: SurveyTable, purpose: str) -> WaveTables:
        wanted = [*persons.ID_COLUMNS["R"], *persons.TRAITS, variables.PERSON_WEIGHT, *self._names]
        path = path_of(self._spec, "R", purpose)
        register = SurveyTable(self._plain.model_copy(update={"path": str(path)}), wanted, persons.KEYS["R"])
        members, findings = members_of(register, "R", households)
        self._findings += [*households.notices, *findings, *persons.about_sizes(members, households)]
        household = np.full(len(register), -1)
        household[members.table.rows] = members.household

        added: dict[str, Borrowed | DerivedColumn] = {
            name: Borrowed(households, name, household)
            for name in (*H_KEY, *_OF_THE_INCOME, *_OF_THE_DESIGN, *self._names)
            if name in households
        }
        of_persons = [name for name in self._names if name not in added]
        if in_p_file := [name for name in of_persons if name not in register and variables.is_in_p_file(name)]:
            adults = self._adults.table
            match, everyone = persons.rows_in_p_file(register, adults), adults.unchosen()
            self._findings += persons.about_unlisted(adults, match, register)
            for name in in_p_file:
                adults.require(name, persons.KEYS["P"])
                added[name] = Borrowed(everyone, name, match)
        for name in (name for name in of_persons if offered_as(name) in OF_PERSONS and name not in register):
            added[name] = self._trait(register, name, households, household)
        for name in (name for name in of_persons if offered_as(name) == TAXABLE and name not in register):
            added[name] = self._taxable(register, name, households, household)
        rows = register.extended(added, self._spec, self._named)
        return WaveTables(rows, households, None, household, self._recipes, self._findings, frozenset(of_persons))

    def _taxable(self, register: Table, name: str, households: Table, household: Integers) -> DerivedColumn:
        adults = self._adults.table
        match = persons.rows_in_p_file(register, adults)
        ages, _ = persons.ages_of(register, _survey_years(register, households, household))
        values, self._recipes[name], lacking = taxable_income(adults.unchosen(), match, households, household, ages)
        if np.isnan(values).all():
            self._findings.append(NOT_AVAILABLE(column=name, lacking=", ".join(lacking)))
        elif lacking:
            self._findings.append(_NOT_IN_TAXABLE(lacking=", ".join(lacking)))
        self._findings += [one for one in persons.about_unlisted(adults, match, register) if one not in self._findings]
        return DerivedColumn(name, pa.array(values, from_pandas=True))

    def _trait(self, register: Table, name: str, households: Table, household: Integers) -> DerivedColumn:
        year = _survey_years(register, households, household)
        column, self._recipes[name], needed = persons.trait(register, name.casefold(), year)
        if column.values.null_count == len(column.values):
            self._recipes[name] = "not available"
            self._findings.append(NOT_AVAILABLE(column=name, lacking=needed))
        return column

    def tables(self) -> WaveTables:
        lacking = [name for name in self._names if not self._is_in_files(name)]
        if not (self._spec.derive or any(offered_as(name) or variables.is_of_persons(name) for name in lacking)):
            return WaveTables(self._households, self._households, self._register)
        households = self._of_households()
        if purpose := next(filter(variables.is_of_persons, lacking), None):
            return self._of_persons(households, purpose)
        rows = households.extended({}, self._spec, self._named)
        return WaveTables(rows, self._households, None, None, self._recipes, self._findings)


def open_tables(spec: EuSilcSpec, others: Sequence[str] = ()) -> WaveTables:
    """Read those of a wave's files that the spec's `data` section and these `others` of its columns need."""
    identity = "wave", spec.model_dump_json(exclude={"where", "by", "group"}), frozenset([*spec.filters, *others])
    return kept_table((*identity, frozenset(spec.separating_columns)), lambda: _Builder(spec, others).tables())
