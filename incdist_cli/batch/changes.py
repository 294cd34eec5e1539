"""The posterior of the change in each indicator from one unit to another, such as between two waves."""

import functools
import hashlib
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from incdist_cli.arrays import Floats, Integers
from incdist_cli.batch.combining import key_columns, keyed
from incdist_cli.batch.units import Key, Unit, natural
from incdist_cli.data.periods import place_periods, unreadable, year_first
from incdist_cli.errors import SpecError, suggest
from incdist_cli.indicators.definitions import NAMES
from incdist_cli.inference.summary import Estimate, summarise
from incdist_cli.spec.batch import ChangesSpec
from incdist_cli.store.tables import rows_table


class Pair(NamedTuple):
    key: Key  # what the two share, then `from` and `to`
    first: str
    last: str


def along(units: Sequence[Unit], over: str, key: str) -> list[tuple[Key, dict[str, Unit]]]:
    """The sets of units that differ only in `over`: what each shares, and its units by their value of that."""
    if not any(over in unit.key for unit in units):
        known = dict.fromkeys(name for unit in units for name in unit.key)
        raise SpecError(key, f"the batch's units do not differ by '{over}'. {suggest(over, known)}")
    sets: dict[tuple[tuple[str, str], ...], dict[str, Unit]] = {}
    for unit in (unit for unit in units if over in unit.key):
        sets.setdefault(tuple(item for item in unit.key.items() if item[0] != over), {})[unit.key[over]] = unit
    return [(dict(shared), members) for shared, members in sets.items()]


def _in_time(values: list[str]) -> list[str]:
    if not values or any(unreadable(periods := year_first(values))):
        return sorted(values, key=natural)
    return [values[k] for k in np.argsort(place_periods(periods)[1], kind="stable")]


def find_pairs(units: Sequence[Unit], spec: ChangesSpec | None) -> list[Pair]:
    """By default each value to the next, and the first to the last. Waves of EU-SILC get those unasked."""
    if spec is None:
        units = [unit for unit in units if unit.spec.data and unit.spec.data.kind == "eu-silc" and "year" in unit.key]
        return find_pairs(units, ChangesSpec()) if units else []
    sets = along(units, spec.over, "batch.changes.over")
    known = dict.fromkeys(value for _, members in sets for value in members)
    for value in itertools.chain.from_iterable(spec.pairs or ()):
        if value not in known:
            raise SpecError("batch.changes.pairs", f"no unit has {spec.over} '{value}'. {suggest('', known)}")
    pairs, in_order = [], _in_time([value for value in known if value])
    for shared, members in sets:
        order = [value for value in in_order if value in members]
        usual = [*itertools.pairwise(order), *([(order[0], order[-1])] if len(order) > 2 else [])]
        pairs += [
            Pair(shared | {"from": first, "to": last}, members[first].name, members[last].name)
            for first, last in spec.pairs or usual
            if first in members and last in members and first != last
        ]
    return pairs


def shuffled(name: str, size: int, count: int) -> Integers:
    """`count` of a unit's draws. Units share a seed, so their draws in order would not be independent."""
    rng = np.random.default_rng(list(hashlib.sha256(name.encode()).digest()))
    return np.resize(rng.permutation(size), count)


def _indicators(run: Path) -> dict[str, Floats]:
    with pq.ParquetFile(run / "draws.parquet") as file:
        table = file.read([name for name in NAMES if name in file.schema_arrow.names], use_threads=False)
    return {name: table[name].to_numpy() for name in table.column_names}


def _change(pair: Pair, first: dict[str, Floats], last: dict[str, Floats]) -> list[tuple[Estimate, float | None]]:
    """Each indicator's change, and the probability that it rose."""
    if not (names := [name for name in first if name in last]):
        return []
    sizes, found = (first[names[0]].size, last[names[0]].size), []
    before, after = (shuffled(name, size, max(sizes)) for name, size in zip(pair[1:], sizes))
    for name in names:
        with np.errstate(invalid="ignore"):
            change = last[name][after] - first[name][before]
        # A change that does not exist for some draws could be of either sign, so none of its figures exists.
        exists = np.isfinite(change).all()
        found.append(
            (summarise(name, change if exists else change * np.nan), float(np.mean(change > 0)) if exists else None)
        )
    return found


def tables(pairs: Sequence[Pair], folder: Path, converged: Mapping[str, bool], warnings: list[str]) -> dict[str, Any]:
    """`converged` has the units that have a run."""
    whole = [pair for pair in pairs if pair.first in converged and pair.last in converged]
    if len(whole) < len(pairs):
        warnings.append(f"{len(pairs) - len(whole):,} change(s) are lacking, since one of their two units failed.")
    if not whole:
        return {}
    read, parts = functools.lru_cache(2)(_indicators), []  # one pair's last is the next one's first
    for pair in whole:
        found = _change(pair, read(folder / pair.first), read(folder / pair.last))
        table = rows_table(Estimate._fields, [estimate for estimate, _ in found]).drop_columns(["period", "undefined"])
        parts.append(table.append_column("rose", pa.array([rose for _, rose in found], pa.float64())))
    if not all(map(len, parts)):
        warnings.append("A series has no one Gini, so it enters no change between units. See model.changes.")
    trusted = {"converged": [converged[pair.first] and converged[pair.last] for pair in whole]}
    return {"changes": keyed(key_columns([pair.key for pair in whole]) | trusted, parts)}
