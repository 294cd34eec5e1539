"""Stata, SPSS and SAS files. What they declare as missing, such as Stata's `.a`, is missing here too."""

import io
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from incdist_cli.errors import InputError
from incdist_cli.io.content import Content, check_rows
from incdist_cli.io.table_file import TableFile

_ROWS_AT_ONCE = 200_000
_SAS = bytes(12) + b"\xc2\xea\x81\x60"
_OLD_STATA = range(102, 116)  # the first byte, before release 13


def statistical_format(start: bytes) -> str | None:
    """The format's name in pyreadstat."""
    if start.startswith(b"<stata_dta>") or (start[1:3] in (b"\x01\x01", b"\x02\x01") and start[0] in _OLD_STATA):
        return "dta"
    if start.startswith((b"$FL2", b"$FL3")):
        return "sav"
    if b"ASCII SPSS PORT FILE" in start[:200]:
        return "por"
    if start.startswith(b"HEADER RECORD*******LIB"):
        return "xport"
    return "sas7bdat" if start.startswith(_SAS) else None


class StatisticalFile(TableFile):
    def __init__(self, content: Content, form: str, encoding: str | None) -> None:
        super().__init__(content)
        self._form, self._options = form, {"encoding": encoding} if encoding and form != "por" else {}
        if form == "xport":  # it does not say how many rows it has, but comes in records of 80 bytes
            with content.seekable() as source:
                if source.seek(0, io.SEEK_END) % 80:
                    raise InputError(f"{self.path}: the file is damaged: it was cut short. Copy it again.")
        about = self._load(metadataonly=True)[1]
        self._rows = about.number_rows or 0
        check_rows(self.path, self._rows)
        self.names, self._types = list(about.column_names), about.readstat_variable_types
        self.value_labels = {self.names.index(name): words for name, words in about.variable_value_labels.items()}

    def _load(self, **options: Any) -> tuple[dict[str, Any], Any]:
        import pyreadstat

        faults = pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError
        try:
            with self.content.seekable() as source:
                read = getattr(pyreadstat, f"read_{self._form}")
                return read(source, output_format="dict", **self._options, **options)  # type: ignore[no-any-return]
        except faults as error:
            raise InputError(
                f"{self.path}: the file is damaged, or not in the encoding that it declares ({error}). "
                f"Copy it again, or set {self.content.section}.encoding."
            ) from None

    def _column(self, name: str, values: Any, simplify: bool) -> Any:
        column = pa.array(values, from_pandas=True)
        if pa.types.is_floating(column.type) and self._types[name] == "float":
            column = column.cast(pa.float32()).cast(pa.string()).cast(pa.float64())  # 0.1, not 0.10000000149
        elif simplify and pa.types.is_temporal(column.type):
            column = column.cast(pa.string())
        return column

    def read(self, positions: Sequence[int], simplify: bool = True) -> list[Any]:
        names, parts = [self.names[position] for position in positions], []
        # pyreadstat makes an object of each cell. Only in a Stata file can it start anywhere at no cost.
        step = _ROWS_AT_ONCE if self._form == "dta" and not self.content.is_packed else 0
        for first in range(0, self._rows or 1, step) if step else [0]:
            columns = self._load(usecols=list(dict.fromkeys(names)), row_offset=first, row_limit=step)[0]
            parts.append([self._column(name, columns[name], simplify) for name in names])
        tables = [pa.table(part, list(map(str, range(len(names))))) for part in parts]
        whole = pa.concat_tables(tables, promote_options="permissive")
        return [column.cast(pa.float64()) if pa.types.is_null(column.type) else column for column in whole.columns]
