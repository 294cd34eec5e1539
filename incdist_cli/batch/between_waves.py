"""A batch's tables of changes. A survey is read again for them, since a run holds nothing of its PSUs."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from incdist_cli.batch.changes import Pair, price_of
from incdist_cli.batch.combining import key_columns, keyed, weakest
from incdist_cli.batch.differences import Wave, differences
from incdist_cli.batch.further_changes import TABLES as FURTHER_TABLES
from incdist_cli.batch.further_changes import FurtherFigures, further_changes
from incdist_cli.batch.ledger import Ledger, Result
from incdist_cli.batch.units import Unit
from incdist_cli.data.sources import read_data
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.data.table_rows.partition import some_of
from incdist_cli.errors import IncdistError, InputError
from incdist_cli.findings import Finding, detail, material
from incdist_cli.io.table import Table, keeping
from incdist_cli.spec.batch import ChangesSpec
from incdist_cli.spec.idle_keys import without_model
from incdist_cli.store.reading import read_run
from incdist_cli.workflows.opening import stored_fit
from incdist_cli.workflows.workers import Workers, run_tasks

_WORTH_PROCESSES = 20  # pairs
_TABLES = ("changes", "growth", "dominance", *FURTHER_TABLES)

_CHANGES_LACKING = material("changes_lacking", "{count:,} change(s) are lacking, since one of their two units failed.")
_ONLY_NUMBERED = material(
    "ids_only_number_rows",
    "The household ids run from 1 up in each wave, so they may only number the rows, and the waves are taken as "
    "independent. If an id is the same household in each, set `batch.changes.shared: true`.",
)
_UNLIKE_TABLES = material(
    "tax_tables_unlike",
    "The tax tables of {spans} do not stand to their surveys in the same way, so their errors are not taken to cancel "
    "in the change, and its interval is wide. Check for a change of method, or of the year of prices.",
)
_SERIES = detail(
    "series_has_no_change", "A series has no one Gini, so it enters no change between units. See model.changes."
)
_NOTHING_IN_COMMON = material(
    "no_figures_in_common",
    "There is no change from {first} to {last}, since one has only a survey's own figures, and the other has none.",
)
_NOTHING_SHARED = material(
    "waves_share_nothing",
    "No two waves share a PSU, a household id or their replicates, though batch.changes.shared says so.",
)


class _Chain(NamedTuple):
    """Pairs that share their units, such as one country's."""

    pairs: dict[int, Pair]  # by their places among all pairs
    units: dict[str, Unit]


def _wave(folder: Path, unit: Unit, spec: ChangesSpec | None) -> tuple[Wave, FurtherFigures | None]:
    run, price = read_run(folder / unit.name), price_of(unit, spec)
    estimator = further = None
    if unit.spec.data and run.record.design:
        data = read_data(without_model(unit.spec)).data
        if data.digest != run.record.data_hash:
            raise InputError(f"the data of {unit.name} changed while the batch ran. Give the command again.")
        assert isinstance(data, Survey) and data.records
        estimator = data.records.estimator(data.records.known)
        further = FurtherFigures(data.records, estimator, unit.spec, price)
    return Wave(unit.name, stored_fit(run) if run.has_model else run, estimator, price), further


def _are_alike(first: Wave, last: Wave, years: float) -> bool:
    from incdist_cli.batch.joint import are_alike  # which imports numba

    return are_alike(first.run, last.run, years)


def _compare(folder: Path, spec: ChangesSpec | None, chain: _Chain) -> dict[int, Result]:
    @functools.lru_cache(2)  # one pair's last wave is the next one's first
    def wave(name: str) -> tuple[Wave, FurtherFigures | None]:
        return _wave(folder, chain.units[name], spec)

    results = {}
    with keeping(dict[object, Table]()):
        for place, pair in chain.pairs.items():
            (first, further_first), (last, further_last) = wave(pair.first), wave(pair.last)
            shared = spec.shared if spec else None
            years = pair.years if all("tax_errors" in own.run.tables for own in (first, last)) else None
            is_unlike = years is not None and not _are_alike(first, last, years)
            tables, overlap = differences(first, last, shared, None if is_unlike else years)
            if further_first and further_last:
                tables |= further_changes(further_first, further_last, shared)
            tables = {name: table for name, table in tables.items() if name == "changes" or len(table)}
            results[place] = Result(
                tables, {"shared": overlap.units, "in_doubt": overlap.in_doubt, "unlike_tables": is_unlike}
            )
    return results


def _work_out(
    pairs: Mapping[int, Pair], units: Mapping[str, Unit], spec: ChangesSpec | None, folder: Path, jobs: int
) -> dict[int, Result]:
    chains = []
    for _, places in itertools.groupby(pairs, lambda place: list(pairs[place].key.values())[:-2]):
        linked = {place: pairs[place] for place in places}
        chains.append(_Chain(linked, {name: units[name] for pair in linked.values() for name in pair.units}))
    workers = Workers(min(jobs, len(chains)) if len(pairs) > _WORTH_PROCESSES else 1)
    compiles = any(unit.has_model for chain in chains for unit in chain.units.values())
    results: dict[int, Result] = {}
    for chain, outcome in run_tasks(functools.partial(_compare, folder, spec), chains, workers, compiles):
        if isinstance(outcome, IncdistError):
            raise IncdistError(f"The changes from {next(iter(chain.pairs.values())).first} failed: {outcome}")
        results |= outcome
    return results


def _about_results(
    pairs: Sequence[Pair], results: Sequence[Result], units: Mapping[str, Unit], spec: ChangesSpec | None
) -> Iterator[Finding]:
    if any(result.facts["in_doubt"] for result in results):
        yield _ONLY_NUMBERED()
    if spans := [" to ".join(pair.units) for pair, result in zip(pairs, results) if result.facts.get("unlike_tables")]:
        yield _UNLIKE_TABLES(spans=some_of(spans))
    empty = [pair for pair, result in zip(pairs, results) if not len(result.tables["changes"])]
    unlike = [pair for pair in empty if not all(units[name].has_model for name in pair.units)]
    if len(unlike) < len(empty):
        yield _SERIES()
    for pair in unlike:
        yield _NOTHING_IN_COMMON(first=pair.first, last=pair.last)
    if spec and spec.shared and not any(result.facts["shared"] for result in results):
        yield _NOTHING_SHARED()


def wave_tables(
    pairs: Sequence[Pair],
    units: Mapping[str, Unit],
    spec: ChangesSpec | None,
    folder: Path,
    converged: Mapping[str, bool],
    warnings: list[Finding],
    jobs: int,
    ledger: Ledger | None = None,
    corrections: Mapping[str, str] = {},
) -> dict[str, Any]:
    """Work out the changes, the growth and the dominance between pairs of units, and return the tables by name.

    converged: for each unit that has a run in `folder`, whether its figures may be quoted.
    warnings: a list to which the findings are added.
    ledger: gives the results of an earlier command where they still hold, and keeps these for the next.
    corrections: each unit's, if the tables are to have that column.
    """
    whole = [pair for pair in pairs if pair.first in converged and pair.last in converged]
    if len(whole) < len(pairs):
        warnings.append(_CHANGES_LACKING(count=len(pairs) - len(whole)))
    if not whole:
        return {}

    def settings(pair: Pair) -> list[Any]:
        return [
            "changes",
            spec.shared if spec else None,
            [price_of(units[name], spec) for name in pair.units],
            pair.years,
        ]

    recalled = [ledger.recall(pair.units, settings(pair)) if ledger else None for pair in whole]
    lacking = {place: pair for place, pair in enumerate(whole) if recalled[place] is None}
    worked_out = _work_out(lacking, units, spec, folder, jobs)
    results = [result or worked_out[place] for place, result in enumerate(recalled)]
    if ledger:
        for pair, result in zip(whole, results):
            ledger.keep(pair.units, settings(pair), result)
    warnings += _about_results(whole, results, units, spec)

    columns = key_columns([pair.key for pair in whole])
    columns["converged"] = [converged[pair.first] and converged[pair.last] for pair in whole]
    if corrections:
        columns["correction"] = [weakest(corrections[name] for name in pair.units) for pair in whole]
    columns["shared"] = [result.facts["shared"] for result in results]
    names = [name for name in _TABLES if any(name in result.tables for result in results)]
    return {name: keyed(columns, [result.tables.get(name) for result in results]) for name in names}
