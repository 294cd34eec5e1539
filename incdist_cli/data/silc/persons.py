"""EU-SILC's two files of persons: whose household each row is of, and each person's age and sex."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.silc.silc_parts import PARTS, refuse_other_part, refuse_other_wave, row_keys
from incdist_cli.data.silc.variables import H_KEY, P_KEY, R_KEY, SIZES
from incdist_cli.data.surveys.derived import DerivedColumn, bands_of
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, material
from incdist_cli.io.codes import group_numbers, plain_integers, repeats
from incdist_cli.io.table import Table
from incdist_cli.spec.data import EuSilcSpec

KEYS = {"P": "data.personal_data", "R": "data.personal_register"}
ID_COLUMNS = {"P": (*P_KEY, "PX030"), "R": (*R_KEY, "RX030")}  # the last is the household's id, in Eurostat's layout

# At the end of the income year: in Eurostat's layout, and in all files from 2021 on. Then the year of birth, and sex.
_AGES, _BIRTH, _SEX = ("RX020", "RB081"), "RB080", "RB090"
TRAITS = (*_AGES, _BIRTH, _SEX)
_AGE_GROUPS, _FIRST_AGES = ("0-17", "18-64", "65+"), (18, 65)
_SEXES = {1: "male", 2: "female"}

_WITHOUT_HOUSEHOLD = material(
    "persons_without_household",
    "{count:,} person(s) of {file} have no household in {households}, so they are left out.",
)
_WITHOUT_PERSONS = material(
    "households_without_persons", "{count:,} household(s) have no person in {file}, so {result}."
)
_OTHER_SIZES = material(
    "persons_differ_from_size",
    "In {count:,} household(s), {file} has another number of persons than {column} says. Figures are of its persons.",
)
_UNLISTED = material(
    "adults_not_in_register", "{count:,} person(s) of {file} are not in {register}, so their own values are left out."
)
_RESULTS = {"P": "their members' own incomes count as 0", "R": "they are left out"}


class Members(NamedTuple):
    """The rows of a file of persons that have a household."""

    table: Table
    household: Integers  # each one's row in the H file


def path_of(spec: EuSilcSpec, part: str, purpose: str) -> Path:
    """Where the P or the R file is. `purpose` names the column that needs it, for the error if there is none."""
    if not (path := spec.personal_data if part == "P" else spec.personal_register):
        raise SpecError(
            KEYS[part],
            f"'{purpose}' needs the {part} file (the {PARTS[part]}), and none was found beside "
            f"{Path(spec.path).name}. Put it there, or name it in this key.",
        )
    return Path(path)


def _household_ids(persons: Table, part: str) -> Any:
    """A person's id is the household's, followed by two digits."""
    *_, person, household = ID_COLUMNS[part]
    from_person = pc.utf8_slice_codeunits(plain_integers(persons.labels(person)), 0, -2)
    if household not in persons:
        return from_person
    stated = plain_integers(persons.labels(household))
    return pc.if_else(pc.utf8_is_digit(stated), stated, from_person)


def _wave_columns(
    first: Table, first_key: Sequence[str], second: Table, second_key: Sequence[str]
) -> list[tuple[str, str]]:
    """The columns of the year and of the country that both files have."""
    return [(here, there) for here, there in zip(first_key[:2], second_key[:2]) if here in first and there in second]


def members_of(persons: Table, part: str, households: Table) -> tuple[Members, list[Finding]]:
    """Match all rows of the P or the R file to all rows of the H file, and count those that have no match."""
    key, ids = KEYS[part], ID_COLUMNS[part]
    if ids[2] not in persons:
        refuse_other_part(persons, part, key)
    persons.require(ids[2], key, f"It is the person's id. Name the {part} file of the same wave.")
    households.require(H_KEY[-1], "data.path", f"It is the household id, which the join to the {part} file needs.")
    shared = _wave_columns(households, H_KEY, persons, ids)
    wave = [there for _, there in shared]
    repeated = repeats(group_numbers(row_keys(persons, [*wave, ids[2]])))
    persons.refuse(repeated, ids[2], f"is a person repeated in the {part} file. Keep one row.")

    wanted = row_keys(persons, wave, _household_ids(persons, part))
    offered = row_keys(households, [*(here for here, _ in shared), H_KEY[-1]])
    household = np.asarray(pc.fill_null(pc.index_in(wanted, offered), -1), np.int64)
    if len(households) and (household < 0).all():
        refuse_other_wave(households, persons, shared, part, key)
        raise SpecError(
            key, f"no person of {persons.path} has a household in {households.path.name}. Are they of one wave?"
        )
    findings = []
    if count := int(np.sum(household < 0)):
        findings.append(_WITHOUT_HOUSEHOLD(count=count, file=persons.path.name, households=households.path.name))
    if count := len(households) - np.unique(household[household >= 0]).size:
        findings.append(_WITHOUT_PERSONS(count=count, file=persons.path.name, result=_RESULTS[part]))
    return Members(persons.select(household >= 0), household[household >= 0]), findings


def rows_in_p_file(register: Table, adults: Table) -> Integers:
    """For each row of the R file, that person's row in the P file. Children have none, and get -1."""
    shared = _wave_columns(register, R_KEY, adults, P_KEY)
    wanted = row_keys(register, [*(here for here, _ in shared), R_KEY[-1]])
    offered = row_keys(adults, [*(there for _, there in shared), P_KEY[-1]])
    places = np.asarray(pc.fill_null(pc.index_in(wanted, offered), -1), np.int64)
    return np.where(places >= 0, adults.rows[places], -1)


def about_sizes(members: Members, households: Table) -> Iterator[Finding]:
    """Whether the R file has all members of the households that it has at all."""
    counts = np.bincount(members.household, minlength=len(households))
    for column in [name for name in SIZES if name in households][:1]:
        if count := int(np.sum((counts > 0) & (np.abs(households.numbers(column) - counts) > 0))):
            yield _OTHER_SIZES(count=count, file=members.table.path.name, column=column)


def about_unlisted(adults: Table, match: Integers, register: Table) -> Iterator[Finding]:
    """`match` is what `rows_in_p_file` gave."""
    if count := len(adults) - int(np.sum(match >= 0)):
        yield _UNLISTED(count=count, file=adults.path.name, register=register.path.name)


def ages_of(register: Table, survey_year: Floats) -> tuple[Floats, list[str]]:
    """Age at the end of the income year, from the first variable that a row has. One born after that is 0."""
    measures = {name: register.numbers(name) for name in _AGES if name in register}
    if _BIRTH in register:
        measures[f"the survey year - {_BIRTH} - 1"] = survey_year - register.numbers(_BIRTH) - 1
    ages, used = np.full(len(register), np.nan), []
    for words, values in measures.items():
        if np.any(np.isnan(ages) & ~np.isnan(values)):
            ages = np.where(np.isnan(ages), values, ages)
            used.append(words)
    return np.maximum(ages, 0), used


def trait(register: Table, name: str, survey_year: Floats) -> tuple[DerivedColumn, str, str]:
    """One of `variables.OF_PERSONS` for all rows of the R file, how it was made, and what it needs in that file."""
    if name == "sex":
        codes = register.numbers(_SEX) if _SEX in register else np.full(len(register), np.nan)
        return DerivedColumn(name, pa.array(codes, mask=~np.isin(codes, list(_SEXES))), words=_SEXES), _SEX, _SEX
    ages, used = ages_of(register, survey_year)
    words, needed = ", then ".join(used), " or ".join((*_AGES, _BIRTH))
    if name == "age":
        return DerivedColumn(name, pa.array(ages, from_pandas=True)), words, needed
    return bands_of(name, ages, _FIRST_AGES, _AGE_GROUPS), f"the band of {words}", needed
