"""Parquet files."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from incdist_cli.errors import InputError
from incdist_cli.io.content import Content, check_rows, check_unpacked
from incdist_cli.io.table_file import TableFile, simplified

MAGIC = b"PAR1"


class ParquetFile(TableFile):
    def __init__(self, content: Content | Path) -> None:
        super().__init__(content)
        with self._opened() as file:
            self.names = file.schema_arrow.names
            check_rows(self.path, file.metadata.num_rows)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with self.content.seekable() as source:
                yield pq.ParquetFile(source, pre_buffer=False)
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(f"{self.path}: the Parquet file is damaged ({error}). Copy or export it again.") from None

    def read(self, positions: Sequence[int], simplify: bool = True) -> list[Any]:
        names = [self.names[position] for position in positions]
        with self._opened() as file:
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
            size = sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names)
            check_unpacked(self.path, size, self.path.stat().st_size)
            table = file.read(list(dict.fromkeys(names)), use_threads=False)
        if twice := [name for name in names if self.names.count(name) > 1]:
            raise InputError(f"{self.path}: several columns are called '{twice[0]}'. Rename all but one.")
        return [simplified(self.path, name, table[name]) if simplify else table[name] for name in names]
