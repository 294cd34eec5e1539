"""From specs to the units of a batch: one for each spec, each of its files, and each group in those."""

import dataclasses
import functools
import itertools
import logging
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Flags, Integers
from incdist_cli.batch.names import folder_names
from incdist_cli.batch.tax_rows import NoTable, about_spare_tables, own_rows
from incdist_cli.data.silc.eu_silc import open_wave, register_filters, with_register
from incdist_cli.data.silc.silc_parts import join_register
from incdist_cli.data.silc.waves import PATH_KEYS, Wave, country_code, find_part, named_wave, one_of_formats
from incdist_cli.data.sources import names_many, with_wave_files
from incdist_cli.data.surveys.columns import open_survey
from incdist_cli.errors import InputError, SpecError, suggest
from incdist_cli.files import matching_files
from incdist_cli.findings import Finding, material, note
from incdist_cli.io.conditions import Condition
from incdist_cli.io.layout import same_name
from incdist_cli.io.table import Table, open_data
from incdist_cli.spec.data import EuSilcSpec, FileSpec, MicroSpec, TableSpec
from incdist_cli.spec.idle_keys import without_model
from incdist_cli.spec.loading import Origin
from incdist_cli.spec.sections import Spec
from incdist_cli.spec.tax import TaxTableSpec
from incdist_cli.spec.variants import variants_of
from incdist_cli.store.tables import CARRIED, NO_TABLE, TABLE
from incdist_cli.text import natural
from incdist_cli.workflows.planning import check_priors, check_sampler

MOST_UNITS = 100_000

Key = dict[str, str]

log = logging.getLogger("incdist")

_SEVERAL_FORMATS = note("wave_in_several_formats", "{country} {year} is there in {count} formats, and {file} is read.")
_INSIDE_OUTPUT = note("files_inside_output", "passed over {count} file(s) inside the output folder, such as {example}.")
_NO_SILC_NAME = note("files_without_silc_name", "passed over {count} file(s) with no EU-SILC name, such as {example}.")
_EMPTY_GROUPS = note("groups_without_figures", "passed over {count:,} group(s) of {file} that have no figures.")
_LABELS_ALIKE = material("labels_alike", "'{first}' and '{second}' in column '{column}' are fitted as two groups.")

_TO_CARRY = " To borrow from the waves that have one, set `batch.carry`, as in `batch: {carry: {over: year}}`."
_CHOOSING_KEYS = {"path", *PATH_KEYS.values(), "where", "by", "group"}  # those in which a spec's units differ


@dataclasses.dataclass(frozen=True)
class Unit:
    """One fit of a batch."""

    key: Key
    spec: Spec  # of this one fit, with any keys that have no effect, so that its run can say so
    origin: Origin
    fault: str | None = None  # why its file could not even be split into groups
    name: str = ""
    lacks_table: bool = False  # whether it has yet to borrow a tax table from other waves

    @property
    def has_model(self) -> bool:
        return self.spec.model.traits.is_a_model

    @property
    def correction(self) -> str:
        """Whether it is corrected with a tax table of its own, with one that is carried, or with none."""
        table = without_model(self.spec).tax_table
        return NO_TABLE if table is None else CARRIED if table.carried else TABLE


class _Part(NamedTuple):
    key: Key
    data: Any
    fault: str | None = None


def _wanted_waves(data: EuSilcSpec, waves: Sequence[Wave]) -> list[Wave]:
    """Those whose country and year meet `where`."""
    kept = np.ones(len(waves), bool)
    for name in (name for name in Wave._fields if name in data.where):
        key, values = f"data.where.{name}", [str(getattr(wave, name)) for wave in waves]
        condition = Condition(data.where[name], lambda _: False, key)
        if absent := [label for label in condition.named_labels if country_code(label) not in values]:
            raise SpecError(key, f"no H file is for '{absent[0]}'. {suggest('', sorted(set(values)), 50)}")
        if condition.compares_numbers and name != "year":
            raise SpecError(key, "a country is no number. List the countries, as in [ES, FR].")
        years = np.array([wave.year for wave in waves], float)
        kept &= condition.met_by(functools.partial(_among, values), years)
    return list(itertools.compress(waves, kept))


def _among(values: Sequence[str], labels: Sequence[str | float]) -> Flags:
    return np.isin(values, list(map(country_code, labels)))


def _waves(data: EuSilcSpec, files: Sequence[Path], findings: list[Finding]) -> list[_Part]:
    """`country` and `year` come from the files' names."""
    by_wave: dict[Wave, list[Path]] = {}
    for file in files:
        if (named := named_wave(file)) and named[1] == "h":
            by_wave.setdefault(named[0], []).append(file)
    within_wave = {
        "where": {name: values for name, values in data.where.items() if name not in Wave._fields},
        "by": [name for name in data.by or () if name not in Wave._fields] or None,
    }
    parts = []
    for wave in _wanted_waves(data, sorted(by_wave)):
        same = by_wave[wave]
        if not (chosen := same[0] if len(same) == 1 else one_of_formats(same)):
            raise SpecError("data.path", f"{same[0]} and {same[1]} are both {wave.country} {wave.year}. Keep one.")
        if len(same) > 1:
            findings.append(_SEVERAL_FORMATS(country=wave.country, year=wave.year, count=len(same), file=chosen.name))
        key = {"country": wave.country, "year": str(wave.year)}
        parts.append(_Part(key, data.model_copy(update=within_wave | {"path": str(chosen)})))
    return parts


def _outside(out: Path, files: Sequence[Path], findings: list[Finding]) -> list[Path]:
    """The files that are not in the output folder."""
    out = out.resolve()
    inside = {file for file in files if file.resolve().is_relative_to(out)}
    if foreign := sorted(file for file in inside if file.suffix not in (".parquet", ".json", ".yaml")):
        findings.append(_INSIDE_OUTPUT(count=len(foreign), example=foreign[0].name))
    return [file for file in files if file not in inside]


def _files(data: FileSpec, out: Path, findings: list[Finding]) -> list[_Part]:
    path = Path(data.path)
    if not names_many(data.model_copy(update={"by": None})):
        return [_Part({}, data)]
    root, files = matching_files(path)
    files = _outside(out, files, findings)
    if isinstance(data, EuSilcSpec):
        others = [] if path.is_dir() else [file for file in files if not named_wave(file)]
        companions = {find_part(file, part) for file in others for part in PATH_KEYS}
        others = [file for file in others if file not in companions]
        if not others:
            if parts := _waves(data, files, findings):
                if unknown := [file.name for file in files if not named_wave(file)]:
                    findings.append(_NO_SILC_NAME(count=len(unknown), example=unknown[0]))
                return parts
            raise SpecError(
                "data.path",
                f"no H file of the wanted waves is at {path}. Their names are like UDB_cES16H.csv, "
                "ES_2016h_EUSILC.csv, esudb16h.csv or ECV_Th_2024.tab.",
            )
        files = [file for file in files if file in others or ((named := named_wave(file)) and named[1] == "h")]
    if not files:
        raise SpecError("data.path", f"no file matches {path}. Paths are relative to the spec's folder.")
    return [_Part({"file": f.relative_to(root).as_posix()}, data.model_copy(update={"path": str(f)})) for f in files]


def _filter_tables(data: FileSpec) -> dict[str, Table]:
    """For each column that chooses rows, a table that has it. Their rows are the same households."""
    if not isinstance(data, EuSilcSpec):
        return dict.fromkeys(data.filters, open_survey(data) if isinstance(data, MicroSpec) else open_data(data))
    households, register = open_wave(data)
    theirs = register_filters(data, households, register)
    joined = join_register(households, register) if theirs and register is not None else households
    return {name: joined if name in theirs else households for name in data.filters}


def _without_empty_groups(
    data: FileSpec, table: Table, kept: Flags, keys: Sequence[Integers], findings: list[Finding]
) -> Flags:
    """A publisher's grid has every country in every year, whether it was surveyed or not."""
    if not (isinstance(data, TableSpec) and table.is_long and keys):
        return kept
    figures = [
        name for key, name in data.columns if key in ("shares", "count", "lower", "upper", "mean", "total", "share")
    ]
    groups = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
    has_figures = np.isin(groups, groups[kept & ~np.all([table.lacks_figure(name) for name in figures], axis=0)])
    if empty := np.unique(groups[kept & ~has_figures]).size:
        findings.append(_EMPTY_GROUPS(count=empty, file=table.path.name))
    return kept & has_figures


# For each column and label that `where` names, whether any file has it.
_Seen = dict[tuple[str, object], bool]


def _condition_here(
    table: Table, name: str, wanted: Sequence[str | float], condition: Condition, seen: _Seen
) -> list[str | float]:
    """The same condition without the labels that only other files have, since a fit refuses a label that it lacks."""
    absent = [label for label in condition.named_labels if not table.index(name).like([label]).any()]
    for label in condition.named_labels:
        seen[name, label] = seen.get((name, label), False) or label not in absent
    if all(label in condition.labels for label in absent):
        return [value for value in wanted if value not in absent]
    index = table.index(name)  # such a label stands in a comparison, as in `!= North`
    return [index.labels[number] for number in np.unique(index.of_row[table.rows][table.meeting({name: condition})])]


def _groups(data: FileSpec, seen: _Seen, findings: list[Finding]) -> Iterator[_Part]:
    """A part for each group of one file's rows that meet `where`. There is none if no row does."""
    tables = _filter_tables(data)
    for name, table in tables.items():
        table.require(name, "data.by" if name in (data.by or ()) else f"data.where.{name}")
    kept = np.ones(len(table), bool)
    if not kept.size:
        raise InputError(f"{data.path}: there are no rows.")
    conditions = {name: tables[name].condition(name, values) for name, values in data.where.items()}
    where = {}
    for name in sorted(conditions, key=lambda name: conditions[name].compares_numbers):
        rest = tables[name].select(kept)
        where[name] = _condition_here(rest, name, data.where[name], conditions[name], seen)
        kept[kept] = rest.meeting({name: conditions[name]})
    indexes = {name: tables[name].index(name) for name in data.by or ()}
    kept = _without_empty_groups(data, table, kept, [index.of_row for index in indexes.values()], findings)
    numbers = np.column_stack([kept, *(index.of_row[tables[name].rows] for name, index in indexes.items())])[kept]
    changed = np.append(True, np.any(numbers[1:] != numbers[:-1], axis=1))[: len(numbers)]  # groups often lie together
    groups = np.unique(numbers[changed], axis=0)[:, 1:]
    if len(groups) > MOST_UNITS:
        raise SpecError("data.by", f"this makes {len(groups):,} groups, and the limit is {MOST_UNITS:,}.")
    for name, index in indexes.items():
        if alike := index.alike:
            findings.append(_LABELS_ALIKE(first=alike[0], second=alike[1], column=name))
    for group in groups:
        key = {name: index.labels[number] for (name, index), number in zip(indexes.items(), group)}
        yield _Part(
            key, data.model_copy(update={"where": where, "by": None, "group": (data.group or {}) | key or None})
        )


def _parts(data: FileSpec, out: Path, alone: bool, findings: list[Finding]) -> list[_Part]:
    """A file that cannot be read is one failed unit, unless it is all that there is."""
    parts: list[_Part] = []
    seen: _Seen = {}
    for key, file, _ in _files(data, out, findings):
        try:
            file = with_register(file) if isinstance(file, EuSilcSpec) else file
            groups = _groups(file, seen, findings) if file.by or (file.where and key) else [_Part({}, file)]
            parts += [_Part(key | _renamed(group.key, list(key)), group.data) for group in groups]
        except InputError as error:
            if alone and not key:
                raise
            parts.append(_Part(key, file, str(error)))
    if names_many(data) and not any(part.fault for part in parts):
        for (name, label), is_seen in seen.items():
            if not is_seen:
                raise SpecError(f"data.where.{name}", f"no row has '{label}' there.")
        if not parts:
            raise SpecError("data.where", "no row meets all the conditions at once. Drop one.")
    return sorted(parts, key=lambda part: list(map(natural, part.key.values())))


def _free(name: str, taken: Sequence[str]) -> str:
    return _free(f"by_{name}", taken) if same_name(name) in taken else name


def _renamed(key: Key, taken: Sequence[str]) -> Key:
    return {_free(name, taken): value for name, value in key.items()}


def _spec_labels(paths: Sequence[Path]) -> list[str]:
    """Their stems, or as much more as tells them apart."""
    uses, root = Counter(path.stem for path in paths), os.path.commonpath([path.absolute().parent for path in paths])
    return [path.stem if uses[path.stem] == 1 else path.absolute().relative_to(root).as_posix() for path in paths]


def _units_of(
    spec: Spec, origin: Origin, out: Path, alone: bool, findings: list[Finding], carries: bool
) -> Iterator[Unit]:
    """What only a model would use is not read where there is none."""
    used = without_model(spec)
    if spec.data is None or used.data is None:
        raise SpecError("data", "a fit needs this section.")
    check_priors(spec.priors, [spec])
    check_sampler(spec)
    variants_of(spec)  # so that a fault in them is said once
    parts = _parts(used.data, out, alone, findings)
    keys = [part.key for part in parts]
    tax_tables = own_rows(used.tax_table, keys, findings, carries) if used.tax_table else [spec.tax_table] * len(parts)
    if carries and used.tax_table:
        findings += about_spare_tables(
            used.tax_table, [table for table in tax_tables if isinstance(table, TaxTableSpec)]
        )
    for part, tax_table in zip(parts, tax_tables):
        data = spec.data.model_copy(update={key: value for key, value in part.data if key in _CHOOSING_KEYS})
        changes: dict[str, Any] = {"data": data, "batch": None}
        fault, lacks_table = part.fault, carries and isinstance(tax_table, NoTable)
        if not isinstance(tax_table, str):
            changes["tax_table"] = tax_table
        elif not lacks_table:  # it says why there is none
            fault = fault or tax_table + (_TO_CARRY if isinstance(tax_table, NoTable) else "")
        own = spec.model_copy(update=changes)
        try:
            own = with_wave_files(own)  # so that a change to its P or R file is seen
        except InputError as error:
            fault = fault or str(error)
        yield Unit(part.key, own, origin, fault, lacks_table=lacks_table)


def _with_names(units: Sequence[Unit]) -> list[Unit]:
    """A file gives its unit's name without its ending, unless two would then be the same."""
    files = {unit.key["file"] for unit in units if "file" in unit.key}
    stems = {file: re.sub(r"(\.[A-Za-z]\w*)+$", "", file).replace("/", "_") for file in files}
    stems = stems if len(set(stems.values())) == len(files) else {}
    names = folder_names([[stems.get(v, v) if name == "file" else v for name, v in u.key.items()] for u in units])
    return [dataclasses.replace(unit, name=name) for unit, name in zip(units, names)]


def find_units(
    specs: Sequence[tuple[Spec, Origin]], out: Path, reserved: Sequence[str], findings: list[Finding] | None = None
) -> list[Unit]:
    """Split specs into their units, each with its key, its own spec and the name of its folder inside `out`.

    reserved: names that a key must not take. One that would gets `by_` before it.
    findings: a list to which those on the files and their groups are added. They are logged as well.
    """
    units: list[Unit] = []
    noticed: list[Finding] = []
    carries = any(spec.batch and spec.batch.carry for spec, _ in specs)
    try:
        for (spec, origin), label in zip(specs, _spec_labels([origin.path for _, origin in specs])):
            of_spec = {"spec": label} if len(specs) > 1 else {}
            with origin.locating():
                for unit in _units_of(spec, origin, out, len(specs) == 1, noticed, carries):
                    units.append(dataclasses.replace(unit, key=of_spec | _renamed(unit.key, [*reserved, *of_spec])))
    finally:  # a file that was passed over may explain an error
        for finding in dict.fromkeys(noticed):
            log.info(f"{'Warning' if finding.is_warning else 'Note'}: {finding}")
    if len(units) > MOST_UNITS:
        raise InputError(f"The batch has {len(units):,} units, and the limit is {MOST_UNITS:,}. Split it.")
    if findings is not None:
        findings += dict.fromkeys(noticed)
    return _with_names(units)
