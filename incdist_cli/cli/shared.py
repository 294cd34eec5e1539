"""What the commands share: options, the two output streams, and how errors end."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from incdist_cli.errors import IncdistError
from incdist_cli.text import printable

if TYPE_CHECKING:
    from rich.console import Console

    from incdist_cli.data.dataset import Dataset
    from incdist_cli.store.folder import Output

SpecArgument = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML spec.", show_default=False)]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the spec, as in sampler.seed=2. Repeatable."),
]

OutFileOption = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="A .csv, .csv.gz or .parquet file (default: print CSV).")
]
ForceFileOption = Annotated[bool, typer.Option("--force", help="Replace an existing file.")]

JobsOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Cores to use (default: all). Results do not depend on it.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on the Dask cluster there, as in tcp://127.0.0.1:8786.")
]
StrictOption = Annotated[bool, typer.Option("--strict", help="Exit with 3 if the run has not converged.")]
ForceRunOption = Annotated[bool, typer.Option("--force", help="Replace an existing run.")]

NOT_CONVERGED, _INTERRUPTED = 3, 130


def console(stderr: bool = False) -> "Console":
    """Users' text is never taken for markup. Off a terminal there is no colour."""
    from rich.console import Console

    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, force_terminal=terminal, markup=False, highlight=False, emoji=False)


def notice(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def announce(data: "Dataset", as_comments: bool = False) -> None:
    """Say what was read. With `as_comments` that is a result, to stand above a spec."""
    for line in data.account:
        typer.echo(f"# {line}" if as_comments else line, err=not as_comments)
    for line in [*(f"Note: {line}" for line in data.notices), *(f"Warning: {line}" for line in data.warnings)]:
        notice(line)


def finish(output: "Output", folder: Path | None, force: bool, strict: bool, show: Callable[[], None]) -> None:
    """Write a folder, show the results, and end as its convergence demands."""
    from incdist_cli.store.folder import write_run

    kept = write_run(output, folder, force) if folder else []
    show()
    if folder:
        notice(f"Wrote {folder}" + (f", and kept your own files there: {', '.join(kept)}" if kept else ""))
    if not output.facts["converged"]:
        notice("Warning: the run has not converged.")
        if strict:
            raise typer.Exit(NOT_CONVERGED)


def deliver(table: Any, out: Path | None, force: bool) -> None:
    """Write an Arrow table to a file, or as CSV to standard output."""
    from incdist_cli.io.writing import write_csv, write_table

    if out:
        write_table(table, out, force)
        notice(f"Wrote {len(table):,} rows to {out}")
    else:
        write_csv(table, sys.stdout.buffer)
        sys.stdout.flush()


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def command() -> Iterator[None]:
    """Show the library's notices, and end on its errors with a message and an exit status."""
    log, handler = logging.getLogger("incdist"), _Notices()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    except IncdistError as error:
        notice(f"Error: {error}")
        raise typer.Exit(error.exit_status) from None
    except BrokenPipeError:
        raise  # as under `| head`: Typer ends quietly
    except OSError as error:
        notice(f"Error: {error.filename or 'the output'}: {error.strerror or error}.")
        raise typer.Exit(1) from None
    except MemoryError:
        notice("Error: out of memory. Keep fewer draws or rows, or use a larger machine.")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        notice("Interrupted.")
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        log.removeHandler(handler)


@contextlib.contextmanager
def progress_bar(lines: int = 0) -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, which vanishes when done; elsewhere up to this many plain lines, for a log."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    if not sys.stderr.isatty():
        written = 0

        def write(stage: str, done: float) -> None:
            nonlocal written
            if int(done * lines) > written:
                written = int(done * lines)
                notice(stage)

        yield write
        return
    with Progress(*columns, console=console(stderr=True), transient=True) as bar:
        task = bar.add_task("Preparing", total=1.001)  # never quite complete, so that its clock runs on
        yield lambda stage, done: bar.update(task, description=stage, completed=done)
