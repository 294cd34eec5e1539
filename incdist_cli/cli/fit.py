"""`incdist fit`."""

import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from incdist_cli.cli.shared import (
    NOT_CONVERGED,
    JobsOption,
    SchedulerOption,
    SetOption,
    StrictOption,
    announce,
    available_cores,
    command,
    console,
    finish,
    notice,
    progress_bar,
)
from incdist_cli.errors import IncdistError, InputError, SpecError
from incdist_cli.files import is_pattern, matching_files

if TYPE_CHECKING:
    from incdist_cli.batch.running import Batch
    from incdist_cli.spec.loading import Origin
    from incdist_cli.spec.sections import Spec
    from incdist_cli.store.folder import Run
    from incdist_cli.workflows.workers import Workers

_ROWS_SHOWN, _LINES_OF_PROGRESS = 40, 20


def _fit_one(spec: "Spec", origin: "Origin", workers: "Workers", dry_run: bool, started: float) -> "Run | None":
    from incdist_cli.batch.fitting import Task, fit_unit
    from incdist_cli.batch.units import Unit
    from incdist_cli.spec.loading import dump_spec
    from incdist_cli.workflows import dispatcher
    from incdist_cli.workflows.planning import make_plan
    from incdist_cli.workflows.workers import run_tasks

    with origin.locating():
        if spec.batch:
            raise SpecError("batch", "this is for several specs, a pattern or folder in data.path, or data.by.")
        plan = make_plan(spec)
        announce(plan.data, as_comments=dry_run)
        if dry_run:
            dispatcher.check_possible(plan)
            typer.echo(dump_spec(plan.spec), nl=False)
            return None
        if workers.scheduler:
            ((_, run),) = run_tasks(fit_unit, [Task(Unit({}, spec, origin), "")], workers)
            if isinstance(run, IncdistError):
                raise run
            return run
        with progress_bar() as progress:
            return dispatcher.fit(plan, workers.jobs or 1, progress, started)


def _check_batch(batch: "Batch", workers: "Workers") -> None:
    faults = []
    for unit, found in batch.check(workers):
        if isinstance(found, IncdistError):
            faults.append(f"{unit.name}: {found}")
        else:
            typer.echo("\n".join(f"# {unit.name}: {' '.join(line.split())}" for line in found))
    typer.echo(batch.text, nl=False)
    if faults:
        raise InputError("\n  ".join([f"{len(faults):,} of {len(batch.units):,} units would fail:", *faults]))


def _fit_batch(batch: "Batch", workers: "Workers", strict: bool, force: bool) -> None:
    from incdist_cli.report.batch import batch_answer, batch_tables, batch_warnings
    from incdist_cli.report.terminal import print_blocks

    total = len(batch.units)
    notice(f"A batch of {total:,} unit(s), into {batch.folder}")
    with progress_bar(lines=_LINES_OF_PROGRESS) as progress:

        def show(counts: Counter[str]) -> None:
            others = "".join(f", {counts[status]:,} {status}" for status in ("skipped", "failed") if counts[status])
            progress(f"{counts.total():,} of {total:,} units{others}", counts.total() / total)

        output = batch.fit(workers, force, show)
    print_blocks([*batch_answer(output), *batch_tables(output, _ROWS_SHOWN), *batch_warnings(output)], console())
    notice(f"Wrote {batch.folder}")
    if failed := [f"{name}: {cause}" for name, cause in sorted(batch.failures.items())]:
        raise IncdistError("\n  ".join([f"{len(failed):,} of {total:,} units failed:", *failed]))
    if strict and not output.facts["converged"]:
        raise typer.Exit(NOT_CONVERGED)


def fit(
    spec_file: Annotated[
        list[Path], typer.Argument(metavar="SPEC...", help="A YAML spec, or several for a batch.", show_default=False)
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Overrides the spec's `output`.")
    ] = None,
    settings: SetOption = None,
    jobs: JobsOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the spec and the data, and stop.")] = False,
    strict: StrictOption = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing run; redo all of a batch.")] = False,
    scheduler: SchedulerOption = None,
) -> None:
    """Estimate the income distribution that a spec describes, or those of a batch of files and groups."""
    started = time.perf_counter()
    with command():
        from incdist_cli.spec.loading import load_spec

        named = [spec_file] if isinstance(spec_file, Path) else spec_file  # a script may give one path
        # Not every shell expands a pattern.
        paths = [file for path in named for file in (is_pattern(path) and matching_files(path)[1]) or [path]]
        specs = [load_spec(path, settings or ()) for path in {path.absolute(): path for path in paths}.values()]
        spec, origin = specs[0]
        usual = Path(str(spec.output)) if len(specs) == 1 else origin.path.absolute().parent / "runs" / "batch"
        folder = out.absolute() if out else usual

        from incdist_cli.batch.running import Batch
        from incdist_cli.report.series import print_series
        from incdist_cli.report.terminal import print_run
        from incdist_cli.store.folder import check_target
        from incdist_cli.workflows.planning import names_many
        from incdist_cli.workflows.workers import Workers

        workers = Workers(jobs if scheduler else jobs or available_cores(), scheduler)
        if len(specs) > 1 or names_many(spec.data):
            batch = Batch(specs, folder)
            return _check_batch(batch, workers) if dry_run else _fit_batch(batch, workers, strict, force)
        if not dry_run:
            check_target(folder, force)
        if run := _fit_one(spec.model_copy(update={"output": str(folder)}), origin, workers, dry_run, started):
            show = print_series if "states" in run.tables else print_run
            finish(run, out or folder, force, strict, lambda: show(run, console()))
