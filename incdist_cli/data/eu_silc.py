"""`kind: eu-silc`: equivalised disposable income from an H file, with weights from its D file."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from incdist_cli.arrays import Flags, Floats
from incdist_cli.data.survey import Records, read_weights
from incdist_cli.data.waves import country_code, find_register, named_wave
from incdist_cli.errors import SpecError
from incdist_cli.io.codes import group_numbers, plain_integers, repeats
from incdist_cli.io.table import Table, open_table
from incdist_cli.spec.data import EuSilcSpec

_H_KEY, _D_KEY = ("HB010", "HB020", "HB030"), ("DB010", "DB020", "DB030")  # year, country, household
_EQUIVALISED, _DISPOSABLE, _SIZE, _WEIGHT = "HX090", "HY020", "HX040", "DB090"
_SCALES = ("HX050", "HX240")  # the modified OECD scale; the second is its name in Spain's release


def _keys(table: Table, columns: list[str]) -> Any:
    return pc.binary_join_element_wise(*(pc.utf8_upper(plain_integers(table.labels(c))) for c in columns), "|")


def join_register(households: Table, register: Table) -> Table:
    """The register's row for each household."""
    households.require(_H_KEY[-1], "data.path", "It is the household id, which the join to the D file needs.")
    for name in (_D_KEY[-1], _WEIGHT):
        register.require(name, "data.register", "Name the D file (the household register) of the same wave.")
    shared = [(h, d) for h, d in zip(_H_KEY, _D_KEY) if h in households and d in register]
    own, other = _keys(households, [h for h, _ in shared]), _keys(register, [d for _, d in shared])
    register.refuse(repeats(group_numbers(other)), _D_KEY[-1], "is a household repeated in the D file. Keep one row.")
    rows = np.asarray(pc.fill_null(pc.index_in(own, other), -1), np.int64)
    households.refuse(
        rows < 0,
        _H_KEY[-1],
        f"is a household missing from the D file {register.path}. Check that both are of one country and year.",
    )
    return register.select(rows)


def _equivalised(households: Table) -> tuple[Floats, str]:
    """Each row's income from the first source that it has, and those sources in words."""
    income = households.numbers(_EQUIVALISED) if _EQUIVALISED in households else np.full(len(households), np.nan)
    sources = {_EQUIVALISED: int(np.count_nonzero(~np.isnan(income)))}
    for name in _SCALES:
        if name in households and _DISPOSABLE in households and (empty := np.isnan(income)).any():
            rest = households.select(empty)
            scale = rest.numbers(name)
            rest.refuse(scale <= 0, name, "is no equivalence scale. Correct it, or empty the cell.")
            income[empty] = rest.numbers(_DISPOSABLE) / scale
            sources[f"{_DISPOSABLE} / {name}"] = int(np.count_nonzero(~np.isnan(income[empty])))
    used = {source: count for source, count in sources.items() if count}
    if not used and not (len(households) == 0 and any(name in households for name in (_EQUIVALISED, *_SCALES))):
        raise SpecError(
            "data.path",
            f"{households.path} has no equivalised income: it needs column {_EQUIVALISED}, or {_DISPOSABLE} with "
            f"{' or '.join(_SCALES)}. Name the H file, or use `kind: micro` to name the columns yourself.",
        )
    return income, ", then ".join(name if len(used) == 1 else f"{name} ({n:,} rows)" for name, n in used.items())


def with_register(spec: EuSilcSpec) -> EuSilcSpec:
    found = spec.register or find_register(Path(spec.path))
    return spec.model_copy(update={"register": str(found)}) if found else spec


def open_wave(spec: EuSilcSpec) -> tuple[Table, Table | None]:
    """All rows of the H file and of the D file."""
    others = [*spec.filters, *filter(None, [spec.region])]
    wanted = [*_H_KEY, _EQUIVALISED, _DISPOSABLE, *_SCALES, _SIZE, _WEIGHT, *others]
    households = open_table(Path(spec.path), "data.path", spec, wanted)
    if not spec.register:
        return households, None
    return households, open_table(Path(spec.register), "data.register", spec, [*_D_KEY, _WEIGHT, *others])


def register_filters(spec: EuSilcSpec, households: Table, register: Table | None) -> set[str]:
    """The columns that choose rows, and that only the D file has."""
    return {name for name in spec.filters if name not in households and register is not None and name in register}


def _choose(table: Table, spec: EuSilcSpec, names: Collection[str]) -> Flags:
    """The rows that meet the conditions on these columns."""
    where = {name: values for name, values in spec.where.items() if name in names}
    return table.matching(where) & table.in_group({n: v for n, v in (spec.group or {}).items() if n in names})


def _against_name(households: Table) -> Iterator[str]:
    """A batch labels a file by its name."""
    named = named_wave(households.path)
    for name, stated in zip(_H_KEY, named[0][::-1] if named else (None, None)):
        values = pc.unique(plain_integers(households.labels(name))).to_pylist() if name in households else []
        if len(values) > 1:
            yield f"{name} has {len(values)} values, which this fit pools. Pick one with data.where, or use data.by."
        elif (
            values and stated and country_code(values[0]) != str(stated) and (name == _H_KEY[0] or values[0].isalpha())
        ):
            yield f"The file's name says {stated}, but its {name} says {values[0]}. Check that it is the right file."


def read_eu_silc(spec: EuSilcSpec) -> Records:
    households, register = open_wave(spec)
    description = [f"Read {len(households):,} households of {households.path.name}."]
    notices = [*households.notices, *(register.notices if register is not None else [])]

    in_register = register_filters(spec, households, register)
    households = households.select(_choose(households, spec, set(spec.filters) - in_register))
    income, source = _equivalised(households)
    if _H_KEY[-1] in households:
        repeated = repeats(group_numbers(_keys(households, [name for name in _H_KEY if name in households])))
        households.refuse(repeated, _H_KEY[-1], "is a household repeated in the H file. Keep one row.")
    if register is not None:
        register = join_register(households, register)
        kept = _choose(register, spec, in_register)
        households, register, income = households.select(kept), register.select(kept), income[kept]
    if spec.filters:
        description.append(f"{len(households):,} of them match data.{'group' if spec.group else 'where'}.")
    notices += _against_name(households)

    weighted = households if register is None else register
    factors = []
    if _WEIGHT in weighted:
        weight = read_weights(weighted, _WEIGHT)
        factors.append(f"{_WEIGHT} of {weighted.path.name}")
    else:
        weight = np.ones(len(households))
        notices.append("There are no survey weights, so results describe the sample. Name the D file in data.register.")
    if spec.unit == "person":
        households.require(_SIZE, "data.unit", "It is the household size, which `unit: person` needs. Try `household`.")
        weight = weight * read_weights(households, _SIZE)
        factors.append(f"household size {_SIZE}")
    description.append(f"Income: {source}. Unit: {spec.unit}. Weight: {' times '.join(factors) or 'none'}.")
    regions = None
    if spec.region:
        located = households if spec.region in households else weighted
        located.require(spec.region, "data.region")
        regions = located.labels(spec.region)
    return Records(households, income, weight, None, regions, description, notices)
