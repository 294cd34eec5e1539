"""The time to read two of a file's six columns as numbers, as the rows grow, against Arrow's bare CSV reader."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from benchmarks.measure import Finding, best_seconds
from incdist_cli.io.table import Table
from incdist_cli.io.writing import write_table
from incdist_cli.spec.data import ReaderSpec

SIZES, WANTED = (1_000_000, 10_000_000), ["income", "weight"]


def european(table, path):
    """Semicolons, decimal commas, a title and a note."""
    write_table(table, path, force=True)
    path.write_bytes(b"Incomes\n" + path.read_bytes().replace(b",", b";").replace(b".", b",") + b"Source: none\n")


WRITERS = {
    "f.csv": functools.partial(write_table, force=True),
    "european.csv": european,
    "f.parquet": functools.partial(write_table, force=True),
    "f.dta": lambda table, path: table.to_pandas().to_stata(path),
}


def read(path):
    table = Table(path, "data.path", ReaderSpec(path="f"), WANTED)
    return [table.numbers(name) for name in WANTED]


def run():
    rng, size = np.random.default_rng(0), SIZES[-1]
    columns = {"income": rng.lognormal(10, 0.6, size).round(2), "weight": rng.gamma(6, 100, size).round(2)}
    table = pa.table({name: rng.integers(0, 10_000, size) for name in "abcd"} | columns)
    with tempfile.TemporaryDirectory() as name:
        for file, write in WRITERS.items():
            path, each = Path(name) / file, []
            for rows in SIZES:
                write(table[:rows], path)
                each.append(best_seconds(functools.partial(read, path), repeats=2)[0] / rows)
            yield Finding(f"{file}: seconds for 10,000,000 rows", each[-1] * size)
            yield Finding(f"{file}: the cost of a row there, over that at 1,000,000", each[-1] / each[-2], most=1.3)
            if file == "f.csv":
                options = (
                    arrow_csv.ReadOptions(use_threads=False),
                    None,
                    arrow_csv.ConvertOptions(include_columns=WANTED),
                )
                bare = best_seconds(functools.partial(arrow_csv.read_csv, path, *options), repeats=1)[0]
                yield Finding(f"{file}: that over Arrow's reader, which checks nothing", each[-1] * size / bare)
