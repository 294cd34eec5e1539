"""A whole batch: fit what is not yet fitted, keep each run as it comes, and sum up."""

import contextlib
import dataclasses
import functools
import secrets
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path

from incdist_cli.batch import changes, pooling
from incdist_cli.batch.between_waves import wave_tables
from incdist_cli.batch.combining import (
    COLUMNS,
    UNIT_TABLES,
    Outcome,
    findings_table,
    finished,
    further_tables,
    groups_table,
    summary_table,
    units_table,
    with_corrections,
)
from incdist_cli.batch.fitting import Task, Update, check_unit, tables_of, update_unit
from incdist_cli.batch.ledger import Ledger
from incdist_cli.batch.prices import about_fixed_lines, anchor_lines
from incdist_cli.batch.series import Series, find_series, with_years
from incdist_cli.batch.units import Unit, find_units
from incdist_cli.data.surveys.choice import OF_SURVEYS
from incdist_cli.errors import IncdistError, InputError
from incdist_cli.findings import Finding, detail, material, may_be_quoted
from incdist_cli.io.table import without_cell
from incdist_cli.spec.batch import BatchSpec, CarrySpec
from incdist_cli.spec.idle_keys import NO_EFFECT, without_model
from incdist_cli.spec.loading import Origin, dump_spec
from incdist_cli.spec.sections import Spec
from incdist_cli.store.layout import FURTHER_TABLES, LAYOUTS, kind_of, listed, own_tables, read_json, refuse_newer
from incdist_cli.store.lock import Claim, claimed
from incdist_cli.store.output import Output
from incdist_cli.store.reading import read_run
from incdist_cli.store.record import BatchRecord, SecondsRecord, UnitsRecord, finding_keys, provenance
from incdist_cli.store.writing import check_target, tidy_after_kill, update_batch, write_run
from incdist_cli.workflows.opening import open_run
from incdist_cli.workflows.workers import Result, Workers, check_workers, run_tasks

_OWN_TABLES = ("units", "findings", "changes", "growth", "dominance", "pooled", "pooled_curve")

_CORRECTED_APART = material(
    "groups_corrected_apart",
    "data.by corrects each group of {column} alone, as if each lacked its own rich. If they are parts of one survey, "
    "that overstates inequality: fit the whole once, with `breakdown: [{column}]`.",
)
_STALE_RUNS = detail(
    "stale_runs",
    "{count:,} run folder(s) here, such as {example}, are from an earlier command, and are not in the summary.",
)


def _about_regions(specs: Sequence[Spec]) -> list[Finding]:
    correcting = [spec for spec in specs if spec.missing_rich.corrects]
    names = [name for spec in correcting if spec.data for name in spec.data.by or () if not OF_SURVEYS.search(name)]
    return [_CORRECTED_APART(column=name) for name in dict.fromkeys(names)]


def _further_names(specs: Sequence[Spec], has_changes: bool) -> list[str]:
    """The tables of groups, incomes and sources that a batch of these specs may write, apart from `groups` itself."""
    names = []
    for spec in specs:
        names += ["decomposition", "group_differences", "group_changes"] if spec.breakdown else []
        names += ["incomes", "income_changes", *["income_groups"] * bool(spec.breakdown)] if spec.incomes else []
        names += ["sources", "source_deciles", "source_changes"] if spec.sources else []
        names += ["sensitivity"] if spec.sensitivity or spec.tax_table else []
    return [name for name in dict.fromkeys(names) if has_changes or not name.endswith("_changes")]


def _soundness(outcomes: Sequence[Outcome]) -> dict[str, bool]:
    """For each unit that has a run, whether its figures may be quoted."""
    with_run = (outcome for outcome in outcomes if outcome.status != "failed")
    return {outcome.unit.name: may_be_quoted(outcome.facts["converged"], outcome.findings) for outcome in with_run}


def _batch_section(specs: Sequence[tuple[Spec, Origin]]) -> tuple[BatchSpec, Origin]:
    """The one that the specs share, with the first spec that states it."""
    stated = [(spec.batch, origin) for spec, origin in specs if spec.batch]
    if not stated:
        return BatchSpec(), specs[0][1]
    section, origin = stated[0]
    if differing := [other.path for other_section, other in stated if other_section != section]:
        raise InputError(f"{origin.path} and {differing[0]} have different `batch` sections. Keep one of them.")
    return section, origin


class Batch:
    """The units of some specs, and the folder that their runs and tables go to."""

    def __init__(self, specs: Sequence[tuple[Spec, Origin]], folder: Path) -> None:
        """Find the units, and refuse whatever is wrong for all of them."""
        self.folder = folder
        self.failures: dict[str, str] = {}  # in full, which only the terminal gets
        self._id = secrets.token_hex(8)
        self._started = time.perf_counter()
        self._specs = [without_model(spec) for spec, _ in specs]
        self._has_model = any(spec.model.traits.is_a_model for spec in self._specs)
        self._findings: list[Finding] = []
        self.text = "---\n".join(dump_spec(spec.model_copy(update={"output": str(folder)})) for spec in self._specs)
        self.units = [
            dataclasses.replace(unit, spec=unit.spec.model_copy(update={"output": str(folder / unit.name)}))
            for unit in find_units(specs, folder, COLUMNS, self._findings)
        ]
        section, origin = _batch_section(specs)
        self._changes = section.changes
        with origin.locating():
            self._pairs = changes.find_pairs(self.units, self._changes)
            for unit in self.units:
                if self._changes and self._changes.over in unit.key:
                    changes.price_of(unit, self._changes)  # refuses a deflator that lacks it
            self._findings += about_fixed_lines(self.units, self._changes)
            self._findings += _about_regions(self._specs)
            self._findings += changes.about_pairs(self.units, self._pairs, self._changes)
            self.units = anchor_lines(self.units, self._changes)
            self._pools, gaps = pooling.find_pools(self.units, section.pool)
            self._findings += gaps
            self._carry, self._series = section.carry if self._has_model else None, list[Series]()
            if self._carry:
                from incdist_cli.batch.carrying import check_carry  # which imports numba

                check_carry(self._specs)
                self._series, doubts = find_series(self.units, self._carry)
                self._findings += doubts
            elif section.carry:
                self._findings.append(NO_EFFECT(key="batch.carry", reason="there is no model"))
            self._pairs = with_years(self._pairs, self._series if self._carry else None)

    def _each(
        self, work: Callable[[Task], Result], tasks: Iterable[Task], count: int, workers: Workers
    ) -> Generator[tuple[Task, Result | IncdistError], None, None]:
        if not workers.scheduler:
            workers = Workers(min(workers.jobs or 1, count))
        try:
            yield from run_tasks(work, tasks, workers, self._has_model)
        finally:
            tables_of.cache_clear()

    def check(self, workers: Workers) -> list[tuple[Unit, list[str] | IncdistError]]:
        """Read every unit's inputs, and give each unit with what a dry run says of it, or with its fault."""
        tasks = [Task(unit, self._id) for unit in self.units]
        results = {task.unit.name: result for task, result in self._each(check_unit, tasks, len(tasks), workers)}
        return [(unit, results[unit.name]) for unit in self.units]

    def _unfinished(self) -> Output[BatchRecord]:
        further = list(dict.fromkeys([*self._further_before(), *_further_names(self._specs, bool(self._pairs))]))
        facts = provenance("batch", self._has_model) | {"finished": False, FURTHER_TABLES: further}
        return Output(self.text, facts, {})

    def _further_before(self) -> list[str]:
        return listed(read_json(self.folder) or {}, FURTHER_TABLES)

    def _refuse_users_tables(self, is_new: bool) -> None:
        """A file of the user's must not be taken for one of the batch's own."""
        before = own_tables(read_json(self.folder) or {})
        further = [name for name in _further_names(self._specs, bool(self._pairs)) if name not in before]
        for file in (self.folder / f"{name}.parquet" for name in (*(_OWN_TABLES if is_new else ()), *further)):
            if file.exists():
                raise InputError(f"{file}: a batch has a file of this name too. Move yours, or choose another --out.")

    @contextlib.contextmanager
    def _claimed(self, force: bool, workers: Workers) -> Iterator[Claim]:
        refuse_newer(self.folder)
        is_new = kind_of(self.folder) != "batch"
        if is_new:
            check_target(self.folder, force)
        self._refuse_users_tables(is_new)
        check_workers(workers)
        if is_new and kind_of(self.folder) != "batch":  # another command may have started one meanwhile
            write_run(self._unfinished(), self.folder, force)
        with claimed(self.folder) as claim:
            tidy_after_kill(self.folder)
            yield claim

    def _known(self, unit: Unit, ledger: Ledger) -> str | None:
        """The `input_hash` of a unit's run, unless that is absent or damaged."""
        try:
            return None if ledger.shows_damage(unit) else open_run(self.folder / unit.name).record.input_hash
        except InputError:
            return None

    def _skipped(self, unit: Unit) -> Outcome:
        return finished(unit, read_run(self.folder / unit.name, UNIT_TABLES), "skipped")

    def _keep(self, unit: Unit, update: Update | IncdistError, ledger: Ledger) -> Outcome:
        folder = self.folder / unit.name
        try:
            if isinstance(update, IncdistError):
                raise update
            if update.run is None:
                outcome = self._skipped(unit)
            else:
                if (folder / "draws.parquet").exists() and not kind_of(folder):
                    folder.rename(folder.with_name(f"{unit.name}+damaged-{self._id}"))  # it may hold the user's files
                write_run(update.run, folder, force=True)
                outcome = finished(unit, update.run, "fitted")
        except (IncdistError, OSError) as error:
            self.failures[unit.name] = str(error)
            return Outcome(unit, "failed", {"error": without_cell(str(error))}, None)
        ledger.enter(unit, update.sampled_ids)
        return outcome

    def _updates(
        self, units: Sequence[Unit], ledger: Ledger, workers: Workers, force: bool
    ) -> Generator[tuple[Task, Update | IncdistError], None, None]:
        threads = 1 if workers.scheduler else max(1, (workers.jobs or 1) // len(self.units))
        tasks = (Task(unit, self._id, None if force else self._known(unit, ledger), threads) for unit in units)
        return self._each(update_unit, tasks, len(units), workers)

    def _borrow(self, carry: CarrySpec, outcomes: Sequence[Outcome], ledger: Ledger) -> list[Unit]:
        """Complete the specs of the units that lack a tax table, from the `outcomes` of the others, and return them."""
        from incdist_cli.batch.carrying import borrow

        borrowing, findings = borrow(self._series, carry, self.folder, _soundness(outcomes))
        self._findings += findings
        by_name = {unit.name: unit for unit in borrowing}
        self.units = [by_name.get(unit.name, unit) for unit in self.units]
        for unit in borrowing:
            ledger.expect(unit)
        return borrowing

    def fit(self, workers: Workers, force: bool, progress: Callable[[Counter[str]], None]) -> Output[BatchRecord]:
        """Bring every unit's run and the batch's own tables up to date, and return the batch.

        force: whether to fit the units that have not changed too.
        progress: is told how many units have each status so far.
        """
        outcomes: dict[str, Outcome] = {}
        counts = Counter[str]()

        def count(outcome: Outcome) -> None:
            outcomes[outcome.unit.name] = outcome
            counts[outcome.status] += 1
            progress(counts)

        with self._claimed(force, workers) as claim:
            ledger = Ledger(self.folder, self.units, afresh=force)
            # An earlier batch stays whole, and can be reported, until the first of its files has to change.
            mark_unfinished = functools.cache(lambda: update_batch(self._unfinished(), self.folder))

            def bring_up_to_date(units: Sequence[Unit]) -> None:
                # On a cluster it is for the workers to say whether the files, as they see them, have changed.
                for unit in () if workers.scheduler else filter(ledger.confirms, units):
                    count(self._skipped(unit))
                in_doubt = [unit for unit in units if unit.name not in outcomes]
                with contextlib.closing(self._updates(in_doubt, ledger, workers, force)) as updates:
                    for task, update in updates:
                        claim.confirm()
                        if isinstance(update, Update) and update.run is not None:
                            mark_unfinished()
                        count(self._keep(task.unit, update, ledger))

            bring_up_to_date([unit for unit in self.units if not unit.lacks_table])
            if self._carry:
                bring_up_to_date(self._borrow(self._carry, list(outcomes.values()), ledger))
            output = self._sum_up([outcomes[unit.name] for unit in self.units], ledger, workers.jobs or 1)
            claim.confirm()
            mark_unfinished()
            update_batch(output, self.folder)
            ledger.save()
        return output

    def _sum_up(self, outcomes: Sequence[Outcome], ledger: Ledger, jobs: int) -> Output[BatchRecord]:
        with_run = [outcome for outcome in outcomes if outcome.status != "failed"]
        sound = _soundness(outcomes)
        of_units = [finding for outcome in with_run for finding in outcome.findings]
        findings = [*self._findings, *changes.about_unsized_tables(self._pairs, self._specs, of_units)]

        keys = list(dict.fromkeys(name for unit in self.units for name in unit.key))
        units = {unit.name: unit for unit in self.units}
        tables = {"summary": summary_table(outcomes, keys), "units": units_table(outcomes, keys)}
        tables["findings"] = findings_table(outcomes, keys)
        tables |= groups_table(outcomes, keys) | further_tables(outcomes, keys)
        corrections = {name: unit.correction for name, unit in units.items()} if self._carry else {}
        tables = {name: with_corrections(table, corrections) for name, table in tables.items()}
        tables |= wave_tables(
            self._pairs, units, self._changes, self.folder, sound, findings, jobs, ledger, corrections
        )
        tables |= pooling.tables(self._pools, self.folder, sound, findings, jobs, ledger, corrections)
        if stale := sorted(inner.name for inner in self.folder.iterdir() if inner.name not in sound and kind_of(inner)):
            findings.append(_STALE_RUNS(count=len(stale), example=stale[0]))

        counts = Counter(outcome.status for outcome in outcomes)
        layout = LAYOUTS["batch"]
        record = BatchRecord(
            **provenance("batch", self._has_model),
            **finding_keys(findings),
            finished=True,
            keys=keys,
            further_tables=[name for name in tables if name not in (*layout.needed, *layout.optional)],
            units=UnitsRecord(fitted=counts["fitted"], skipped=counts["skipped"], failed=counts["failed"]),
            converged=all(outcome.facts["converged"] for outcome in with_run),
            seconds=SecondsRecord(total=time.perf_counter() - self._started),
        )
        return Output(self.text, record.as_json(), tables)
