"""`incdist fit`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from incdist_cli.cli.shared import (
    ForceRunOption,
    JobsOption,
    SetOption,
    SpecArgument,
    StrictOption,
    announce,
    available_cores,
    command,
    console,
    finish,
    progress_bar,
)


def fit(
    spec_file: SpecArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Overrides the spec's `output`.")
    ] = None,
    settings: SetOption = None,
    jobs: JobsOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the spec and the data, and stop.")] = False,
    strict: StrictOption = False,
    force: ForceRunOption = False,
) -> None:
    """Estimate the income distribution that a spec describes."""
    started = time.perf_counter()
    with command():
        from incdist_cli.spec.loading import dump_spec, load_spec

        spec, origin = load_spec(spec_file, settings or ())
        folder = out.absolute() if out else Path(str(spec.output))

        from incdist_cli.report.series import print_series
        from incdist_cli.report.terminal import print_run
        from incdist_cli.runs import dispatcher
        from incdist_cli.runs.folder import check_target
        from incdist_cli.runs.plan import make_plan

        if not dry_run:
            check_target(folder, force)
        with origin.locating():
            plan = make_plan(spec.model_copy(update={"output": str(folder)}))
            announce(plan.data, as_comments=dry_run)
            if dry_run:
                dispatcher.check_possible(plan)
                typer.echo(dump_spec(plan.spec), nl=False)
                return
            with progress_bar() as progress:
                run = dispatcher.fit(plan, jobs or available_cores(), progress, started)
        show = print_series if "states" in run.tables else print_run
        finish(run, out or folder, force, strict, lambda: show(run, console()))
