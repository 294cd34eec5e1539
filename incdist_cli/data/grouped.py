"""`kind: grouped`: a row a class, from the poorest to the richest."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.dataset import Dataset, as_json, digest_of
from incdist_cli.data.table import Table
from incdist_cli.errors import InputError, SpecError
from incdist_cli.indicators.definitions import NAMES, Indicators
from incdist_cli.indicators.of_sample import sample_indicators
from incdist_cli.spec.data import GroupedSpec


@dataclass(frozen=True)
class Classes(Dataset):
    counts: Floats  # adding up to the sample's size
    means: Floats


def read_grouped(spec: GroupedSpec) -> Classes:
    named = {key: name for key in ("mean", "count") if (name := getattr(spec, key))}
    table = Table(Path(spec.path), "data.path", spec, [*named.values(), *spec.where])
    for key, name in named.items():
        table.require(name, f"data.{key}")
    table = table.select(table.matching(spec.where))
    if len(table) < 2:
        raise InputError(f"{table.path}: too few rows: a table needs at least two classes.")
    means = table.numbers(spec.mean)
    table.refuse(~(means > 0), spec.mean, "is no positive mean income. Merge the class with the next.")
    table.refuse(np.diff(means, prepend=0) < 0, spec.mean, "is below the mean of the class before. Sort the rows.")
    counts = table.numbers(spec.count) if spec.count else np.ones(len(table))
    if spec.count:
        table.refuse(~(counts > 0), spec.count, "is no positive count.")
    elif not spec.sample_size:
        raise SpecError("data.sample_size", "without `count`, give the number of households behind the table.")
    counts = counts * (spec.sample_size or counts.sum()) / counts.sum()
    coarse = sample_indicators(means, counts)
    sample = Indicators(**dict.fromkeys(NAMES, np.nan) | {"mean": coarse.mean, "gini": coarse.gini})
    return Classes(
        account=[f"Read {len(table)} classes of {table.path.name}, for a sample of {counts.sum():,.0f}."],
        notices=table.notices,
        warnings=[],
        digest=digest_of(counts, means),
        sample=sample,
        facts={"sample": {"n": round(counts.sum()), "classes": len(table)} | as_json(sample), "left_out": {}},
        counts=counts,
        means=means,
    )
