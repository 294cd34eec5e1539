"""Each unit of a batch finds its own rows of the tax table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from incdist_cli.data.silc.waves import country_code
from incdist_cli.data.table_rows.partition import some_of
from incdist_cli.errors import SpecError
from incdist_cli.files import is_pattern, matching_files
from incdist_cli.findings import Finding, material, note
from incdist_cli.io.codes import Index
from incdist_cli.io.layout import same_name
from incdist_cli.io.table import open_data
from incdist_cli.spec.tax import TaxTableSpec

_SECTION = "tax_table"
_WORD = re.compile(r"[^\W\d_]+|\d+")  # or number

_ONE_TABLE_FOR_ALL = material(
    "one_tax_table_for_all",
    "all {count:,} units get the same rows of the tax table, since it has no column {keys}. If it has one by another "
    "name, give that in tax_table.by.",
)
_SPARE_TABLES = note(
    "tax_table_for_no_wave",
    "The tax table of {tables} is for no wave of this batch, so nothing is carried from it. Tables are matched by the "
    "survey's year, which may be one after that of its incomes.",
)


class NoTable(str):
    """Says that there is no table at all for a unit, which may then borrow one."""

    __slots__ = ()


def _labels_for(index: Index, key: str, value: str) -> list[str]:
    """The column's labels that go with one of a unit's keys. Those of a file are the words and numbers in its name."""
    words = [value, *_WORD.findall(value)] if key == "file" else [value]
    words += [label for label in index.labels if key == "country" and country_code(label) == value]
    return [label for label, is_like in zip(index.labels, index.like(words)) if is_like]


def _key_for(column: str, index: Index, keys: Sequence[Mapping[str, str]]) -> str:
    """The one of the same name, or else the only one whose values the column holds."""
    values = {name: {unit[name] for unit in keys if name in unit} for unit in keys for name in unit}
    names = [name for name in values if same_name(name) == same_name(column)]
    names = names or [name for name, held in values.items() if any(_labels_for(index, name, value) for value in held)]
    if len(names) != 1:
        problem = f"the values of '{column}' are those of {' and of '.join(names) or 'none'} among the units' keys"
        raise SpecError(f"{_SECTION}.by", f"{problem} ({', '.join(values)}). Give the column the name of its key.")
    return names[0]


def _words(text: str) -> set[str]:
    return set(_WORD.findall(text.casefold()))


def _own_files(spec: TaxTableSpec, keys: Sequence[Mapping[str, str]]) -> list[TaxTableSpec | str]:
    """A file is a unit's if the words and numbers that set its name apart are all among the unit's keys."""
    root, files = matching_files(Path(spec.path))
    if not files:
        raise SpecError(f"{_SECTION}.path", f"no file matches {spec.path}. Paths are relative to the spec's folder.")
    names = {file: _words(file.relative_to(root).with_suffix("").as_posix()) for file in files}
    tables: list[TaxTableSpec | str] = []
    shared = set.intersection(*names.values())
    shared -= {word for word in shared if word.isdecimal() and len(files) == 1}  # a lone 2019 is not for every year
    for unit in keys:
        allowed = shared | _words(" ".join(unit.values()))
        matches = [file for file in files if names[file] <= allowed]
        if len(matches) == 1:
            tables += own_rows(spec.model_copy(update={"path": str(matches[0])}), [unit])
        else:
            problem = f"{spec.path}: the name of no single file here is for {', '.join(unit.values())}."
            tables.append(problem if matches else NoTable(problem))
    return tables


def own_rows(
    spec: TaxTableSpec, keys: Sequence[Mapping[str, str]], findings: list[Finding] | None = None, carries: bool = False
) -> list[TaxTableSpec | str]:
    """For the unit with each of these `keys`, give the spec of its table, or a text that says why it has none.

    Columns that are named as the units' keys count unasked.

    findings: a list to which any warning is added.
    carries: whether a unit can borrow a table. If so, `where` on a key only leaves tables out, and gives none to all.
    """
    if is_pattern(Path(spec.path)):
        return _own_files(spec, keys)
    if not (names := list(dict.fromkeys(name for unit in keys for name in unit))):
        return [spec] * len(keys)
    table = open_data(spec, names, _SECTION)
    for name in spec.by or ():
        table.require(name, f"{_SECTION}.by")
    stated = {column: _key_for(column, table.index(column), keys) for column in spec.by or ()}
    filters = [name for name in spec.filters if not (carries and name in spec.where)]
    taken, kept = set(map(same_name, [*filters, *stated.values()])), table.matching(spec.where) if carries else True
    columns = {name: name for name in names if name in table and same_name(name) not in taken} | stated
    if not columns and len(keys) > 1 and findings is not None:
        findings.append(_ONE_TABLE_FOR_ALL(count=len(keys), keys=" or ".join(names)))
    tables: list[TaxTableSpec | str] = []
    for unit in keys:
        labels = {column: _labels_for(table.index(column), key, unit.get(key, "")) for column, key in columns.items()}
        group = {column: matches[0] for column, matches in labels.items() if len(matches) == 1}
        if len(group) == len(columns) and (table.in_group(group) & kept).any():
            tables.append(spec.model_copy(update={"by": None, "group": (spec.group or {}) | group or None}))
        else:
            problem = f"{spec.path}: no single table here is for {', '.join(unit.values())}, by {', '.join(columns)}."
            tables.append(problem if any(len(matches) > 1 for matches in labels.values()) else NoTable(problem))
    return tables


def about_spare_tables(spec: TaxTableSpec, used: Sequence[TaxTableSpec]) -> Iterator[Finding]:
    """A note on the files or the groups of rows that are no unit's. `used` is what `own_rows` gave the units."""
    if is_pattern(Path(spec.path)):
        paths = {table.path for table in used}
        spare = [file.name for file in matching_files(Path(spec.path))[1] if str(file) not in paths]
    elif columns := [name for name in (used[0].group or {} if used else ()) if name not in (spec.group or {})]:
        table = open_data(spec, columns, _SECTION)
        kept = table.matching(spec.where) & table.in_group(spec.group or {})
        labels = [np.array(table.index(name).labels)[table.index(name).of_row[table.rows][kept]] for name in columns]
        taken = {tuple((one.group or {})[name] for name in columns) for one in used}
        spare = [" ".join(group) for group in dict.fromkeys(zip(*labels)) if group not in taken and all(group)]
    else:
        spare = []
    if spare:
        yield _SPARE_TABLES(tables=some_of(spare))
