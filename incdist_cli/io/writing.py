"""Tables out, as CSV, gzipped CSV, Stata or Parquet by the file's ending."""

import filecmp
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from incdist_cli.errors import InputError
from incdist_cli.files import whole_file
from incdist_cli.io.stata import write_stata

_ENDINGS = (".csv", ".csv.gz", ".dta", ".parquet")


def check_table_target(path: Path) -> None:
    if not path.name.lower().endswith(_ENDINGS):
        raise InputError(f"{path}: the name must end in {', '.join(_ENDINGS[:-1])} or {_ENDINGS[-1]}.")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give a file name to --out.")


def write_csv(table: Any, sink: Any) -> None:
    """With no quotes unless some text needs them."""
    names = ['"' + name.replace('"', '""') + '"' if set(name) & set(',"\r\n') else name for name in table.column_names]
    sink.write((",".join(names) + "\n").encode())
    texts = [column for column in table.columns if not pa.types.is_primitive(column.type)]
    plain = not any(pc.any(pc.match_substring_regex(column.cast(pa.string()), '[,"\r\n]')).as_py() for column in texts)
    options = arrow_csv.WriteOptions(include_header=False, quoting_style="none" if plain else "needed")
    arrow_csv.write_csv(table, sink, options)


def write_table(table: Any, path: Path, force: bool = False) -> None:
    """Without `force`, an existing file may only be written again as it is."""
    ending = path.suffix.lower()
    with whole_file(path) as partial:
        if ending == ".parquet":
            pq.write_table(table, partial)
        elif ending == ".dta":
            with partial.open("wb") as file:
                write_stata(table, file)
        else:
            with pa.output_stream(partial, compression="gzip" if ending == ".gz" else None) as sink:
                write_csv(table, sink)
        if path.exists() and not force and not filecmp.cmp(path, partial, shallow=False):
            raise InputError(f"{path}: this file exists. Choose another --out, or replace it with --force.")
