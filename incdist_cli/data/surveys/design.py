"""A survey's design, from its columns: households, strata and PSUs, and implicates."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from incdist_cli.arrays import Flags, Integers
from incdist_cli.direct.design import Clusters, Design
from incdist_cli.errors import InputError, SpecError
from incdist_cli.findings import Finding, material, note
from incdist_cli.io.codes import group_numbers, plain_integers
from incdist_cli.io.numbers import is_missing
from incdist_cli.io.table import Table

_FEW_PSUS = 30
_FEWEST_CLUSTERS = 50  # with fewer, intervals hold the Gini or the top 1% share too seldom
_MOST_USUAL_IMPLICATES = 20

_LONE_PSUS = note(
    "strata_with_one_psu",
    "{lone:,} of {strata:,} strata have one PSU. Each is compared with the whole sample, which errs toward wider "
    "intervals. Join them to their neighbours to avoid that.",
)
_ROUGH_ERRORS = note("few_psus", "There are only {count:,} PSUs, so the standard errors are themselves rough.")
_TOO_FEW_CLUSTERS = material(
    "too_few_clusters",
    "The survey has only {count:,} PSUs (clusters). So few may well miss those where the rich live, and nothing in the "
    "sample would show it. The intervals of the Gini, the mean and the top shares are then too low and too short.",
)


class SurveyDesign(NamedTuple):
    design: Design
    words: str
    is_stated: bool  # whether it says more than that rows or households are independent
    implicate: Integers | None = None
    notices: Sequence[Finding] = ()


def read_ids(table: Table, names: Sequence[str], needed: Flags, what: str, key: str) -> Any:
    """Each row's label, from one column or several. Rows that are `needed` must have one."""
    labels = [table.labels(name) for name in names]
    for name, own in zip(names, labels):
        table.refuse(np.asarray(is_missing(own)) & needed, name, f"is no {what}. Fill it in, or take {key} out.")
    return pc.binary_join_element_wise(*labels, "\x1f") if len(labels) > 1 else labels[0]


def clusters_of(strata: Any, psus: Any, rows: int, named: bool) -> Clusters:
    """From Arrow labels, or None where the survey has none. A PSU's label counts within its stratum."""
    stratum = np.zeros(rows, np.int64) if strata is None else group_numbers(strata)
    if psus is None:
        return Clusters(np.arange(rows), stratum)
    pairs = stratum * rows + group_numbers(psus)
    _, first, psu = np.unique(pairs, return_index=True, return_inverse=True)
    parts = [own.take(first) for own in (strata, psus) if own is not None]
    return Clusters(psu, stratum[first], functools.partial(_names, parts) if named else None)


def _names(parts: Sequence[Any]) -> Any:
    return pc.binary_join_element_wise(*(pc.utf8_upper(plain_integers(own)) for own in parts), "", "\x1f")


def only_numbered(ids: Any, count: int) -> bool:
    """Whether these `count` distinct ids run from 0 or 1 up."""
    return bool(pc.all(pc.is_in(plain_integers(ids), pa.array(np.arange(count + 1)).cast(pa.string()))).as_py())


def describe_clusters(clusters: Clusters, strata: str | None, psu: str, place: object) -> tuple[str, list[Finding]]:
    """In words, with any findings. `psu` says what the PSUs are."""
    sizes, notices = clusters.sizes, []
    if sizes.size and clusters.stratum.size < 2 <= clusters.psu.size:
        raise InputError(f"{place}: all rows are in one PSU ({psu}), so no error can be estimated. Check that column.")
    if lone := int(np.sum(sizes == 1)):
        notices.append(_LONE_PSUS(lone=lone, strata=sizes.size))
    if clusters.stratum.size - sizes.size + lone < _FEW_PSUS < clusters.psu.size // 10:
        notices.append(_ROUGH_ERRORS(count=clusters.stratum.size))
    if 2 <= clusters.stratum.size < min(_FEWEST_CLUSTERS, clusters.psu.size // 10):
        notices.append(_TOO_FEW_CLUSTERS(count=clusters.stratum.size))
    within = f" in {sizes.size:,} strata ({strata})" if strata else ""
    return f"Design: {clusters.stratum.size:,} PSUs ({psu}){within}.", notices


def _numbered_within(table: Table, name: str, households: Integers | None) -> tuple[Integers, list[str]]:
    """For a column that numbers the rows, as Y1 does in the Survey of Consumer Finances: a household's rows are its
    implicates, in that order."""
    sizes = np.ones(1, np.int64) if households is None else np.bincount(households)
    if households is None or sizes.max() < 2:
        raise SpecError(
            "data.implicate",
            f"'{name}' is different in every row, so it does not say which rows are copies of one household. Name the "
            "column that numbers the imputations, or name the id that a household's copies share in data.household.",
        )
    order, implicate = np.lexsort((table.numbers(name), households)), np.empty_like(households)
    implicate[order] = np.arange(order.size) - (np.cumsum(sizes) - sizes)[households[order]]
    return implicate, [f"copy {number + 1}" for number in range(sizes.max())]


def read_implicates(table: Table, name: str, households: Integers | None, filtered: bool) -> tuple[Integers, Integers]:
    """Each row's implicate and household. Without ids, every implicate has the same households in the same order."""
    labels = read_ids(table, [name], np.ones(len(table), bool), "implicate's number", "data.implicate")
    implicate, names = group_numbers(labels), pc.unique(labels).to_pylist()
    if len(names) == len(table) > 1:
        implicate, names = _numbered_within(table, name, households)
    sizes = np.bincount(implicate)
    if sizes.size > max(_MOST_USUAL_IMPLICATES, sizes.max(initial=0)):
        raise SpecError(
            "data.implicate",
            f"'{name}' has {sizes.size:,} values, with at most {sizes.max():,} rows each, so it looks like an id. Name "
            "the column that numbers each household's copies here, and the household's id in data.household.",
        )
    if sizes.size and sizes.min() < sizes.max():
        raise InputError(
            f"{table.path}: the implicates are unequal: '{names[sizes.argmax()]}' of column '{name}' has "
            f"{sizes.max():,} rows, and '{names[sizes.argmin()]}' {sizes.min():,}. Each must hold the whole survey. "
            + (
                "If data.where chooses rows by an imputed column, use `breakdown` on that column instead."
                if filtered
                else "Check that this column numbers the imputations, and that no rows were dropped from some of them."
            )
        )
    order = np.argsort(implicate, kind="stable").reshape(sizes.size, -1)
    if households is None:
        households = np.empty_like(implicate)
        households[order] = np.arange(order.shape[1])
    elif (differing := (np.sort(households[order]) != np.sort(households[order[0]])).any(axis=1)).any():
        raise InputError(
            f"{table.path}: the implicates are unequal: '{names[0]}' and '{names[differing.argmax()]}' of column "
            f"'{name}' hold different households. data.household must name an id that is the same in all of them."
        )
    return implicate, households
