"""`incdist init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from incdist_cli.cli.shared import command, notice
from incdist_cli.examples import FIRST_EXAMPLE, write_examples


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Write example specs and their samples, to run and to adapt."""
    with command():
        for path in write_examples(folder):
            typer.echo(path)
        notice(f"Next: incdist fit {shlex.quote(str(folder / FIRST_EXAMPLE))}")
