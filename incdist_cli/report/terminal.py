"""Blocks on a terminal, and what each command shows there when it ends."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from incdist_cli.report.document import Block, Heading, Line, Row, Table, warnings_of
from incdist_cli.report.incomes import closing_lines, income_answer, income_tables
from incdist_cli.store.folder import Run
from incdist_cli.text import printable

_STYLES = {"answer": "bold", "note": "dim", "alarm": "bold red", "caution": "yellow"}


def new_table(*headings: str, text_columns: int = 1) -> RichTable:
    """Cells fold in a narrow terminal: a number is never cut short."""
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(printable(heading), justify="left" if index < text_columns else "right", overflow="fold")
    return table


def print_blocks(blocks: Iterable[Block], console: Console) -> None:
    """Figures and listings are left out."""
    spaced = True
    for block in blocks:
        if isinstance(block, Table):
            table = new_table(*block.headings, text_columns=block.text_columns)
            for row in block.rows:
                table.add_row(*map(printable, row))
            notes = [Text(printable("\n".join(["", *block.notes])), style="dim")] * bool(block.notes)
            title = [printable(block.title)] * block.titled
            console.print(*[""] * (not spaced), *title, table, *notes, "", sep="\n")
        elif isinstance(block, Heading):
            console.print("\n" * (not spaced) + printable(block.text), style="bold underline")
        elif isinstance(block, Line) and block.role == "warning":
            console.print(Text.assemble(("Warning: ", "bold yellow"), printable(block.text)))
        elif isinstance(block, Line):
            console.print("  " * (block.role == "beside") + printable(block.text), style=_STYLES.get(block.role))
        else:
            continue
        spaced = isinstance(block, Table)


def print_banner(facts: Row, console: Console) -> None:
    if not facts["converged"]:
        print_blocks([Line("NOT CONVERGED: see the warning below before using any figure.\n", "alarm")], console)


def print_warnings(facts: Row, console: Console) -> None:
    print_blocks(warnings_of(facts), console)


def print_run(run: Run, console: Console) -> None:
    print_banner(run.facts, console)
    print_blocks([*income_answer(run), *income_tables(run), *closing_lines(run)], console)
    print_warnings(run.facts, console)
