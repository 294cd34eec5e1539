"""Parquet files, with the interface of `DelimitedFile`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from incdist_cli.errors import InputError

MAGIC = b"PAR1"


class ParquetFile:
    decimal_hint = None

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notices: list[str] = []
        try:
            self.names: list[str] = pq.read_schema(path).names
        except (pa.ArrowException, OSError) as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"{self.path}: the Parquet file is damaged ({error}). Copy or export it again.")

    def place(self, row: int) -> str:
        return f"{self.path}: row {row + 1}"

    def read(self, positions: Sequence[int], simplify: bool = True) -> list[Any]:
        """The columns at these positions, as numbers or as text unless they are to stay as they are."""
        names = [self.names[position] for position in positions]
        try:
            with pq.ParquetFile(self.path) as file:
                table = file.read(list(dict.fromkeys(names)), use_threads=False)
        except (pa.ArrowException, OSError) as error:
            raise self._damaged(error) from None
        return [self._simplified(name, table[name]) if simplify else table[name] for name in names]

    def _simplified(self, name: str, column: Any) -> Any:
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            return column
        try:
            return column.cast(pa.float64() if pa.types.is_decimal(column.type) else pa.string())
        except pa.ArrowException:
            raise InputError(f"{self.path}: column '{name}' holds {column.type}, not numbers or text.") from None
