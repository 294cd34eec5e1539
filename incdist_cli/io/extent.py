"""A workbook's size in memory, told before it is loaded.

A sheet is held as a full rectangle, so one stray cell far from the table could fill the memory.
"""

import re
import zipfile
from pathlib import Path
from typing import IO
from xml.parsers import expat

from incdist_cli.errors import InputError
from incdist_cli.io.content import GB, check_unpacked
from incdist_cli.io.layout import position_named

MOST_UNPACKED, MOST_CELLS = 2 * GB, 50_000_000

_CELL = re.compile(rb'\br="([A-Z]{1,3})(\d{1,10})"[^>/]*>')  # that is not empty


def _check_cells(path: Path, rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{path}: too large: a sheet reaches over {rows:,} rows and {columns:,} columns, and the limit is "
            f"{MOST_CELLS:,} cells. Delete any stray cell far from the table, or save it as CSV."
        )


def _check_xlsx(path: Path, sheet: IO[bytes]) -> None:
    columns, rows, tail = {b"A"}, 1, b""
    while block := sheet.read(1 << 22):
        if found := _CELL.findall(tail + block):
            letters, numbers = zip(*found)
            columns, rows = columns.union(letters), max(rows, *map(int, set(numbers)))
        tail = block[-200:]
    _check_cells(path, rows, 1 + max(position_named(f"column {letters.decode()}") or 0 for letters in columns))


class _OdsWalk:
    """An ods file says how often each row and cell repeats."""

    def __init__(self, path: Path) -> None:
        self._path, self._packed = path, path.stat().st_size
        self._row = self._column = self._width = self._text = self._rows = self._copies = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._row = self._width = 0
        elif tag == "table:table-row":
            self._rows = int(attributes.get("table:number-rows-repeated", 1))
            self._row, self._column = self._row + self._rows, 0
        elif tag.endswith("table-cell"):
            columns = int(attributes.get("table:number-columns-repeated", 1))
            self._column, self._copies = self._column + columns, self._rows * columns
            if "office:value-type" in attributes:
                self._width = max(self._width, self._column)
                _check_cells(self._path, self._row, self._width)
                self.text(attributes.get("office:string-value", ""))

    def text(self, characters: str) -> None:
        self._text += len(characters.strip()) * self._copies
        check_unpacked(self._path, self._text, self._packed, MOST_UNPACKED)


def check_extent(path: Path, archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    check_unpacked(path, sum(m.file_size for m in members), sum(m.compress_size for m in members), MOST_UNPACKED)
    for member in members:
        if member.filename.startswith("xl/worksheets/") and member.filename.endswith(".xml"):
            with archive.open(member) as sheet:
                _check_xlsx(path, sheet)
        elif member.filename == "content.xml":
            parser, walk = expat.ParserCreate(), _OdsWalk(path)
            parser.StartElementHandler, parser.CharacterDataHandler = walk.start, walk.text
            try:
                with archive.open(member) as content:
                    parser.ParseFile(content)
            except (expat.ExpatError, ValueError) as error:
                raise InputError(f"{path}: the workbook is damaged or locked ({error}). Save it again.") from None
