"""`incdist fit`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from incdist_cli.cli.shared import (
    SetOption,
    SpecArgument,
    available_cores,
    command,
    console,
    notice,
    progress_bar,
)

_NOT_CONVERGED = 3


def fit(
    spec_file: SpecArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Overrides the spec's `output`.")
    ] = None,
    settings: SetOption = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Cores to use (default: all). Results do not depend on it."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the spec and the data, and stop.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 3 if the run has not converged.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing run.")] = False,
) -> None:
    """Estimate the income distribution that a spec describes."""
    started = time.perf_counter()
    with command():
        from incdist_cli.spec.loading import dump_spec, load_spec

        spec, origin = load_spec(spec_file, settings or ())
        folder = out.absolute() if out else Path(str(spec.output))

        from incdist_cli.report.terminal import print_run
        from incdist_cli.runs import dispatcher
        from incdist_cli.runs.folder import check_target, write_run
        from incdist_cli.runs.plan import make_plan

        if not dry_run:
            check_target(folder, force)
        with origin.locating():
            plan = make_plan(spec.model_copy(update={"output": str(folder)}))
            for line in plan.data.account:
                typer.echo(f"# {line}" if dry_run else line, err=not dry_run)
            for line in plan.data.notices:
                notice(f"Note: {line}")
            for line in plan.data.warnings:
                notice(f"Warning: {line}")
            if dry_run:
                dispatcher.check_possible(plan)
                typer.echo(dump_spec(plan.spec), nl=False)
                return
            with progress_bar() as progress:
                run = dispatcher.fit(plan, jobs or available_cores(), progress, started)
        kept = write_run(run, folder, force)
        print_run(run, console())
        notice(f"Wrote {out or folder}" + (f", and kept your own files there: {', '.join(kept)}" if kept else ""))
        if not run.facts["converged"]:
            notice("Warning: the run has not converged.")
            if strict:
                raise typer.Exit(_NOT_CONVERGED)
