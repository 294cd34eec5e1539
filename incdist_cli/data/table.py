"""The one way in for tabular files: named columns as numbers or labels, with errors that name the line."""

import contextlib
import copy
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.data.delimited import DelimitedFile, same_name
from incdist_cli.data.numbers import Unreadable, parse_numbers, trim
from incdist_cli.data.parquet import MAGIC, ParquetFile
from incdist_cli.errors import InputError, SpecError, suggest
from incdist_cli.spec.data import ReaderSpec


def _open(path: Path, key: str, options: ReaderSpec, expected: Sequence[str]) -> DelimitedFile | ParquetFile:
    try:
        with path.open("rb") as file:
            is_parquet = file.read(len(MAGIC)) == MAGIC
    except FileNotFoundError:
        raise SpecError(key, f"no such file: {path}. Paths are relative to the spec's folder.") from None
    except OSError as error:
        raise SpecError(key, f"cannot read {path} ({error.strerror}). Name a CSV or Parquet file.") from None
    return ParquetFile(path) if is_parquet else DelimitedFile(path, options, expected)


def plain_integers(labels: Any) -> Any:
    """Write 007, 7 and 7.0 alike, since different programs save one code in all those ways."""
    return pc.replace_substring_regex(labels, r"^0*(\d+)(?:[.,]0*)?$", r"\1")


def as_codes(labels: Any) -> list[str]:
    """Labels as they are compared between files and specs."""
    return [same_name(label) for label in plain_integers(trim(labels)).to_pylist()]


def _same_code(labels: Any, value: str | float) -> Flags:
    codes = as_codes(labels)
    if isinstance(value, float):  # YAML has made 47.1 of 47.10
        return np.array([bool(re.fullmatch(r"-?\d+(\.\d+)?", code)) and float(code) == value for code in codes], bool)
    return np.array(codes, object) == as_codes(pa.array([str(value)]))[0]  # type: ignore[no-any-return]


class Table:
    """Some columns of a file, and a choice of its rows."""

    def __init__(self, path: Path, key: str, options: ReaderSpec, wanted: Sequence[str]) -> None:
        """Read those of the `wanted` columns that exist. `key` is the spec's key that named the file."""
        self.path = path
        self._file = _open(path, key, options, wanted)
        self._decimal = options.decimal
        found = {name: position for name in wanted if (position := self._position(name)) is not None}
        columns = self._file.read(list(found.values())) if found else []
        self._columns = dict(zip(found, columns))
        self.rows: Integers = np.arange(len(columns[0]) if columns else 0)

    @property
    def notices(self) -> list[str]:
        return self._file.notices

    @property
    def column_names(self) -> list[str]:
        return self._file.names

    def _position(self, name: str) -> int | None:
        names = self._file.names
        matches = [i for i, other in enumerate(names) if other == name]
        matches = matches or [i for i, other in enumerate(names) if same_name(other) == same_name(name)]
        if len(matches) > 1:
            raise InputError(f"{self.path}: {len(matches)} columns are called '{name}'. Rename all but one.")
        return matches[0] if matches else None

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def require(self, name: str, key: str, remedy: str = "") -> None:
        if name not in self:
            raise SpecError(key, f"{self.path} has no column '{name}'. {remedy or suggest(name, self._file.names)}")

    def select(self, rows: Flags | Integers) -> "Table":
        chosen = copy.copy(self)
        chosen.rows = self.rows[rows]
        return chosen

    def place(self, row: int) -> str:
        return self._file.place(int(self.rows[row]))

    def refuse(self, faulty: Flags, name: str, problem: str) -> None:
        """Raise for the first faulty row, if there is one. `problem` continues a sentence about its cell."""
        if faulty.any():
            row, others = int(faulty.argmax()), int(faulty.sum()) - 1
            cell = str(self.labels(name)[row].as_py())[:40]
            more = f" The same goes for {others:,} more row(s)." if others else ""
            raise InputError(f"{self.place(row)}: column '{name}': '{cell}' {problem}{more}")

    def labels(self, name: str) -> Any:
        """Arrow strings without padding. `NA` is a label here, and only an empty cell is missing."""
        cells = self._columns[name].take(self.rows)
        if pa.types.is_floating(cells.type):
            with contextlib.suppress(pa.ArrowInvalid):  # long ids would be written as 2.011e+10
                cells = cells.cast(pa.int64())
        return trim(pc.fill_null(cells.cast(pa.string()), "")).combine_chunks()

    def numbers(self, name: str, infinite: bool = False) -> Floats:
        """NaN where a cell is missing. A cell may be `infinite` only if that is allowed."""
        cells = self._columns[name].take(self.rows)
        if cells.type == pa.string():
            if infinite:
                cells = pc.replace_substring_regex(cells, r"^\s*\+?(?i:inf|infinity|∞)\s*$", "1e999")
            values = parse_numbers(cells, self._decimal, self._file.decimal_hint)
        else:
            values = np.asarray(cells.to_numpy(), float)
        if isinstance(values, Unreadable):
            self.refuse(np.arange(len(self)) == values.row, name, values.problem)
        assert not isinstance(values, Unreadable)
        self.refuse(
            np.isinf(values) & (not infinite), name, "is infinite. Correct it, or empty the cell if it is missing."
        )
        return values

    def refuse_total(self, name: str, values: Floats) -> None:
        """One of the last rows may be the sum of those above it, under any label or none."""
        running, last = np.cumsum(np.nan_to_num(values)), np.arange(len(self)) >= max(len(self) - 5, 5)
        is_total = last & (values > 0) & np.isclose(running - values, values, rtol=1e-4, atol=0)
        self.refuse(is_total, name, "is the sum of the rows above it. Remove this row and any other totals.")

    def whole(self) -> Any:
        """The chosen rows with all the file's columns, as an Arrow table. Those of a text file stay text."""
        columns = self._file.read(range(len(self._file.names)), simplify=False)
        table = pa.table(columns, names=self._file.names)
        return table if np.array_equal(self.rows, np.arange(len(table))) else table.take(self.rows)

    def matching(self, where: Mapping[str, Sequence[str | float]]) -> Flags:
        """The rows that have one of the listed values in each named column."""
        kept = np.ones(len(self), bool)
        for name, wanted in where.items():
            self.require(name, f"data.where.{name}")
            labels = self.labels(name)
            distinct = pc.unique(labels)
            matches = np.zeros(len(distinct), bool)
            for value in wanted:
                found = _same_code(distinct, value)
                if len(self) and not found.any():
                    hint = suggest(str(value), distinct[:1000].to_pylist())
                    raise SpecError(f"data.where.{name}", f"no row of {self.path} has '{value}' there. {hint}")
                matches |= found
            kept &= matches[group_numbers(labels)]
        if len(self) and not kept.any():
            raise SpecError("data.where", f"no row of {self.path} meets all the conditions at once. Drop one.")
        return kept


def group_numbers(labels: Any) -> Integers:
    """0, 1, 2... for the distinct labels, in order of first appearance."""
    return np.asarray(pc.dictionary_encode(labels).indices, np.int64)


def repeats(groups: Integers) -> Flags:
    """The rows whose group has come before."""
    repeated = np.ones(groups.size, bool)
    repeated[np.unique(groups, return_index=True)[1]] = False
    return repeated
