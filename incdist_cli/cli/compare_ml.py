"""`incdist compare-ml`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from incdist_cli.cli.shared import (
    ForceRunOption,
    JobsOption,
    SchedulerOption,
    SetOption,
    StrictOption,
    announce,
    available_cores,
    command,
    console,
    finish,
    progress_bar,
)
from incdist_cli.errors import InputError

if TYPE_CHECKING:
    from incdist_cli.store.folder import Output

_NO_STUDY = "--scheduler: only a spec with `study` is compared on a cluster. Take this option out."


def _from_spec(
    path: Path, out: Path | None, settings: list[str], jobs: int | None, scheduler: str | None, force: bool
) -> tuple["Output", Path]:
    from incdist_cli.spec.loading import load_spec
    from incdist_cli.store.folder import check_target
    from incdist_cli.workflows import comparison, study

    spec, origin = load_spec(path, settings)
    folder = out or Path(str(spec.output))
    spec = spec.model_copy(update={"output": str(folder.absolute())})
    check_target(folder, force)
    with origin.locating():
        if spec.study:
            with progress_bar() as progress:
                return study.run_study(spec, jobs, progress, scheduler), folder
        if scheduler or not jobs:
            raise InputError(_NO_STUDY)
        plans = comparison.plan_candidates(spec)
        announce(next(iter(plans.values())).data)
        with progress_bar() as progress:
            candidates = comparison.fit_candidates(plans, jobs, progress)
        assert spec.compare
        return comparison.compare(candidates, spec.compare, spec, jobs), folder


def _from_runs(folders: list[Path], out: Path | None, settings: list[str], jobs: int, force: bool) -> "Output":
    from incdist_cli.spec.loading import load_compare_settings
    from incdist_cli.store.folder import check_target
    from incdist_cli.workflows import comparison

    if out:
        if any(folder.resolve().is_relative_to(out.resolve()) for folder in folders):
            raise InputError(f"{out}: this holds one of the runs to compare. Choose another --out.")
        check_target(out, force)
    return comparison.compare(comparison.load_candidates(folders), load_compare_settings(settings), None, jobs)


def compare_ml(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SPEC|RUN...", help="A spec with `compare`, or finished runs.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. For finished runs, nothing is without it.")
    ] = None,
    settings: SetOption = None,
    jobs: JobsOption = None,
    strict: StrictOption = False,
    force: ForceRunOption = False,
    scheduler: SchedulerOption = None,
) -> None:
    """Say which model the data support, or run a Monte Carlo study of that choice."""
    with command():
        from incdist_cli.report.comparison import print_comparison, print_study

        jobs = jobs if scheduler else jobs or available_cores()
        if len(sources) == 1 and not sources[0].is_dir():
            output, out = _from_spec(sources[0], out, settings or [], jobs, scheduler, force)
        elif scheduler or not jobs:
            raise InputError(_NO_STUDY)
        else:
            output = _from_runs(sources, out, settings or [], jobs, force)
        show = print_study if output.kind == "study" else print_comparison
        finish(output, out, force, strict, lambda: show(output, console()))
