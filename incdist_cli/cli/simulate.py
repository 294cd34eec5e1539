"""`incdist simulate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from incdist_cli.cli.shared import SetOption, SpecArgument, command, notice


def simulate(
    spec_file: SpecArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .csv, .csv.gz or .parquet file (default: print CSV)."),
    ] = None,
    settings: SetOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Draw incomes from a spec's model, as a survey would record them."""
    with command():
        from incdist_cli.data.writing import check_table_target, write_csv, write_table
        from incdist_cli.runs import simulation
        from incdist_cli.spec.loading import load_spec

        spec, origin = load_spec(spec_file, settings or ())
        if out:
            check_table_target(out)
        with origin.locating():
            table = simulation.simulate(spec)
        if out:
            write_table(table, out, force)
            notice(f"Wrote {len(table):,} simulated rows to {out}")
        else:
            write_csv(table, sys.stdout.buffer)
