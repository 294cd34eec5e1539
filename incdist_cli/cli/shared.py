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

if TYPE_CHECKING:
    from rich.console import Console

SpecArgument = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML spec.", show_default=False)]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the spec, as in sampler.seed=2. Repeatable."),
]

OutFileOption = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="A .csv, .csv.gz or .parquet file (default: print CSV).")
]
ForceFileOption = Annotated[bool, typer.Option("--force", help="Replace an existing file.")]

_INTERRUPTED = 130


def console(stderr: bool = False) -> "Console":
    """Users' text is never taken for markup. Off a terminal there is no colour."""
    from rich.console import Console

    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, force_terminal=terminal, markup=False, highlight=False, emoji=False)


def notice(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def deliver(table: Any, out: Path | None, force: bool) -> None:
    """Write an Arrow table to a file, or as CSV to standard output."""
    from incdist_cli.data.writing import write_csv, write_table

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
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, which vanishes when done; elsewhere nothing."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    if not sys.stderr.isatty():
        yield lambda stage, done: None
        return
    with Progress(*columns, console=console(stderr=True), transient=True) as bar:
        task = bar.add_task("Preparing", total=1.001)  # never quite complete, so that its clock runs on
        yield lambda stage, done: bar.update(task, description=stage, completed=done)
