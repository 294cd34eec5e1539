"""`incdist compare-ml`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from incdist_cli.cli.shared import (
    ForceRunOption,
    JobsOption,
    SchedulerOption,
    SetOption,
    StrictOption,
    command,
    cores,
    end,
    progress_bar,
    show,
)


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
        from incdist_cli import api
        from incdist_cli.spec.loading import load_spec

        source: Any = sources
        if len(sources) == 1 and not sources[0].is_dir():
            source = load_spec(sources[0], settings or ())
            out = out or Path(str(source.spec.output))
        with progress_bar() as progress:
            output = api.compare(
                source,
                out=out,
                settings=settings or (),
                jobs=cores(jobs, scheduler),
                scheduler=scheduler,
                force=force,
                progress=progress,
            )
        show(output)
        end(output, strict)
