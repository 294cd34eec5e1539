"""A folder, made ready for any medium."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import yaml

from incdist_cli.errors import SpecError
from incdist_cli.report.contents import describe
from incdist_cli.report.document import Block, Figure
from incdist_cli.report.figures.style import label, render
from incdist_cli.store.folder import Output, damaged, read_output

_MAIN_TABLES = {"comparison": "comparison", "study": "selection", "imputation": "moments"}

# What a folder can raise whose files each open, but do not hold what they should.
_MALFORMED = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    AssertionError,
    SpecError,
    yaml.YAMLError,
    pa.ArrowException,
)


class Section(NamedTuple):
    title: str
    blocks: list[Block]
    table: Any  # its main one, unrounded
    pictures: dict[tuple[str, str], bytes]  # by a figure's name and a format


def _main_table(output: Output) -> Any:
    table = output.tables[_MAIN_TABLES.get(output.kind, "summary")]
    if output.kind == "fit":
        return table.append_column("converged", pa.repeat(output.facts["converged"], len(table)))
    return table


def load_sections(folders: Sequence[Path], currency: str, formats: Sequence[str]) -> list[Section]:
    """Each figure is drawn in all of these `formats`. With several folders, its name starts with its folder's."""
    names, sections = [folder.resolve().name for folder in folders], []
    for number, (folder, name) in enumerate(zip(folders, names), 1):
        output = read_output(folder)
        prefix = f"{number}-{re.sub(r'[^A-Za-z0-9-]+', '-', name)[:60]}-" if len(folders) > 1 else ""
        try:
            blocks = [
                block._replace(name=prefix + block.name) if isinstance(block, Figure) else block
                for block in describe(output, label(currency, 20))
            ]
            figures = [block for block in blocks if isinstance(block, Figure)]
            pictures = {(figure.name, form): render(figure, form) for figure in figures for form in formats}
            sections.append(
                Section(name if names.count(name) == 1 else str(folder), blocks, _main_table(output), pictures)
            )
        except _MALFORMED as error:
            raise damaged(folder, f"{type(error).__name__}: {' '.join(str(error).split())[:200]}") from None
    return sections
