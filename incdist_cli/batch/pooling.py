"""The distribution of several units' populations together, such as a union of countries."""

import functools
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from incdist_cli.batch.changes import along
from incdist_cli.batch.combining import key_columns, keyed, weakest
from incdist_cli.batch.ledger import Ledger, Result
from incdist_cli.batch.units import Key, Unit
from incdist_cli.errors import IncdistError, SpecError, suggest
from incdist_cli.findings import Finding, material
from incdist_cli.models.registry import kind_for
from incdist_cli.spec.batch import PoolSpec
from incdist_cli.workflows.workers import Workers, run_tasks

_WORTH_PROCESSES = 12  # members, over all pools

_MEMBER_ABSENT = material("pool_lacks_member", "There is no {pool}, since the batch has no unit for {members} there.")
_MEMBER_FAILED = material("pool_member_failed", "There is no {pool}, since one of its units failed.")
_INDICATORS_DIFFER = material(
    "pool_lacks_indicator", "The {pool} has no {indicators}, since its units define that differently."
)


class Pool(NamedTuple):
    key: Key  # what its units share
    members: dict[str, tuple[float, float]]  # by unit: its population and price level


def _figure(figures: Mapping[str, float], unit: Unit, over: str, key: str) -> float:
    if (figure := figures.get(unit.name, figures.get(unit.key[over]))) is None:
        raise SpecError(f"batch.pool.{key}", f"there is none for {unit.name}. Add it, or one for {unit.key[over]}.")
    return figure


def _title(key: Key) -> str:
    return f"pooled distribution of {' '.join(key.values())}" if key else "pooled distribution"


def _check_poolable(units: Sequence[Unit]) -> None:
    for unit in units:
        if not unit.has_model:
            raise SpecError(
                "batch.pool",
                f"a pool is made of its members' models, and {unit.name} has none. Choose a model.family, such as "
                "flexible; or put the surveys in one file, with weights that add up to their populations.",
            )
        if not kind_for(unit.spec).has_incomes:
            raise SpecError("batch.pool", "income shares have no level of income, so they cannot be pooled.")


def find_pools(units: Sequence[Unit], spec: PoolSpec | None) -> tuple[list[Pool], list[Finding]]:
    """Find the pools that a spec asks for, and warn of those that lack a member or an indicator.

    The spec gives a population or a price level under a value of `over`, or under one unit's name.
    """
    if spec is None:
        return [], []
    sets = along(units, spec.over, "batch.pool.over")
    values = {name: value for _, members in sets for value, unit in members.items() for name in (value, unit.name)}
    for key, figures in (("population", spec.population), ("price_level", spec.price_level or {})):
        if unknown := [name for name in figures if name not in values]:
            raise SpecError(
                f"batch.pool.{key}.{unknown[0]}", f"the batch has no such unit. {suggest(unknown[0], values)}"
            )
    wanted = list(dict.fromkeys(values[name] for name in spec.population))
    prices = spec.price_level or dict.fromkeys(wanted, 1.0)
    pools: list[Pool] = []
    gaps: list[Finding] = []
    for shared, members in sets:
        _check_poolable([members[value] for value in wanted if value in members])
        if absent := [value for value in wanted if value not in members]:
            gaps.append(_MEMBER_ABSENT(pool=_title(shared), members=", ".join(absent)))
            continue
        chosen = [members[value] for value in wanted]
        first, *others = (unit.spec.all_indicators for unit in chosen)
        if lost := [name for name, figure in first.items() if any(other.get(name) != figure for other in others)]:
            gaps.append(_INDICATORS_DIFFER(pool=_title(shared), indicators=", ".join(lost)))
        sizes_and_prices = {
            unit.name: (
                _figure(spec.population, unit, spec.over, "population"),
                _figure(prices, unit, spec.over, "price_level"),
            )
            for unit in chosen
        }
        pools.append(Pool(shared, sizes_and_prices))
    return pools, gaps


def _pool(folder: Path, pool: Pool) -> Result:
    from incdist_cli.batch.pooled_figures import pooled_figures  # which imports numba

    return pooled_figures(folder, pool.members)


def _settings(pool: Pool) -> list[Any]:
    return ["pool", pool.members]


def tables(
    pools: Sequence[Pool],
    folder: Path,
    done: Collection[str],
    warnings: list[Finding],
    jobs: int,
    ledger: Ledger | None = None,
    corrections: Mapping[str, str] = {},
) -> dict[str, Any]:
    """Work out the pools whose members all have a run, and return their two tables by name.

    done: the units that have a run in `folder`.
    warnings: a list to which the findings are added.
    ledger: gives the results of an earlier command where they still hold, and keeps these for the next.
    corrections: each unit's, if the tables are to have that column.
    """
    whole = [pool for pool in pools if all(name in done for name in pool.members)]
    warnings += [_MEMBER_FAILED(pool=_title(pool.key)) for pool in pools if pool not in whole]
    if not whole:
        return {}
    recalled = [ledger.recall(pool.members, _settings(pool)) if ledger else None for pool in whole]
    lacking = [pool for pool, result in zip(whole, recalled) if result is None]
    workers = Workers(min(jobs, len(lacking)) if sum(len(pool.members) for pool in lacking) > _WORTH_PROCESSES else 1)
    worked_out = {}
    for pool, outcome in run_tasks(functools.partial(_pool, folder), lacking, workers):
        if isinstance(outcome, IncdistError):
            raise IncdistError(f"The {_title(pool.key)} failed: {outcome}")
        worked_out[whole.index(pool)] = outcome
    results = [result or worked_out[place] for place, result in enumerate(recalled)]
    if ledger:
        for pool, result in zip(whole, results):
            ledger.keep(pool.members, _settings(pool), result)
    columns = key_columns([pool.key for pool in whole])
    columns["members"] = [len(pool.members) for pool in whole]
    columns["converged"] = [result.facts["converged"] for result in results]
    if corrections:
        columns["correction"] = [weakest(corrections[name] for name in pool.members) for pool in whole]
    return {name: keyed(columns, [result.tables[name] for result in results]) for name in results[0].tables}
