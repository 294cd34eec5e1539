"""CSV and its kin, plain or gzipped: find the encoding, the delimiter and the header, then read the cells."""

import codecs
import contextlib
import csv
import functools
import gzip
import io
import itertools
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TextIO, cast

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from incdist_cli.data.numbers import MISSING, trim
from incdist_cli.errors import InputError
from incdist_cli.spec.data import ReaderSpec
from incdist_cli.text import OR_CP1252, marked_encoding

_DELIMITERS = ",;\t|"
_LINES_SNIFFED = 200
_BLOCK = 1 << 22

_LETTER = re.compile(r"[^\W\d]")
_PROSE = re.compile(r"[^\W\d]{2}:|[^\W\d]{2}\W*\s.*[^\W\d]{2}|^[#*]")
_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|insgesamt):?", re.IGNORECASE)


def same_name(name: str) -> str:
    """Column names match whatever their case and padding."""
    return unicodedata.normalize("NFC", " ".join(name.split())).casefold()


class _Row(NamedTuple):
    line: int  # where it starts, from 1
    end: int  # its last line
    cells: list[str]


def _rows(lines: Iterator[str], delimiter: str, strict: bool = False) -> Iterator[_Row]:
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    for cells in reader:
        yield _Row(line, reader.line_num, cells)
        line = reader.line_num + 1


def _is_footer(cells: Sequence[str], width: int) -> bool:
    """Whether a row could be a note or a total under the table."""
    first, *rest = (cell.strip() for cell in cells)
    if _TOTAL.fullmatch(first):
        return True
    if len(cells) == width:
        return bool(_PROSE.search(first)) and not any(rest)
    return bool(_PROSE.search(first)) and (len(cells) == 1 or all(_LETTER.search(cell) for cell in rest if cell))


class DelimitedFile:
    def __init__(self, path: Path, options: ReaderSpec, expected: Sequence[str]) -> None:
        """The header is the first line that holds the most of the `expected` names."""
        self.path = path
        self.notices: list[str] = []
        self._footers: list[_Row] = []
        self._quote_left_open, self._lines = False, 0
        with self._explaining_faults():
            self._encoding = self._find_encoding(options.encoding)
            with self._text() as text:
                lines = list(itertools.islice(text, _LINES_SNIFFED + (options.header_row or 0)))
            self._delimiter, self._header, body = self._find_header(lines, options, expected)
        self.names = [name.strip().strip('"') for name in self._header.cells]
        self.decimal_hint = self._hint(body)
        self._width = self._find_width(body, lines)
        if self._header.line > 1 and not options.header_row:
            self.notices.append(f"{path.name}: took line {self._header.line} as the header.")

    @contextlib.contextmanager
    def _explaining_faults(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{self.path}: the compressed file is damaged ({error}). Copy it again.") from None
        except csv.Error as error:
            raise InputError(f"{self.path}: not a table ({error}). Look for a quote that is not closed.") from None
        except UnicodeError as error:
            raise InputError(f"{self.path}: not in that encoding ({error}). Correct data.encoding.") from None

    def _bytes(self) -> BinaryIO:
        with self.path.open("rb") as file:
            compressed = file.read(2) == b"\x1f\x8b"
        return cast(BinaryIO, gzip.open(self.path) if compressed else self.path.open("rb"))

    def _text(self) -> TextIO:
        encoding = "utf-8-sig" if codecs.lookup(self._encoding).name == "utf-8" else self._encoding
        return io.TextIOWrapper(self._bytes(), encoding, errors=OR_CP1252)

    def _find_encoding(self, stated: str | None) -> str:
        with self._bytes() as file:
            block = file.read(_BLOCK)
            if encoding := stated or marked_encoding(block):
                return encoding
            if b"\0" in block[:4096]:
                raise InputError(f"{self.path}: this is binary data, not CSV. Save it as CSV or Parquet.")
            decoder = codecs.getincrementaldecoder("utf-8")()
            try:
                while block:
                    decoder.decode(block)
                    block = file.read(_BLOCK)
            except UnicodeDecodeError:
                self.notices.append(
                    f"{self.path.name} is not UTF-8, so it was read as cp1252. "
                    "If its names look wrong, set data.encoding."
                )
        return "utf-8"

    def _find_header(
        self, lines: list[str], options: ReaderSpec, expected: Sequence[str]
    ) -> tuple[str, _Row, list[_Row]]:
        wanted, choices = set(map(same_name, expected)), []
        declared = re.fullmatch(r'"?sep=(.)"?\n', lines[0]) if lines else None  # Excel's own first line
        for delimiter in options.delimiter or (declared and declared[1]) or _DELIMITERS:
            rows = [row for row in _rows(iter(lines), delimiter) if "".join(row.cells).strip()]
            usual = Counter(len(row.cells) for row in rows).most_common(1)
            for index, row in enumerate(rows):
                if options.header_row in (None, row.line):
                    found = len(wanted & {same_name(cell.strip().strip('"')) for cell in row.cells})
                    fits = len(row.cells) == usual[0][0]
                    whole = sum(bool(cell.strip()) for cell in row.cells) > len(row.cells) / 2
                    merit = (found, fits and len(row.cells), whole, -row.line)
                    choices.append((merit, (delimiter, row, index, rows)))
        if not choices:
            place = f"line {options.header_row} (data.header_row)" if options.header_row else "the file"
            raise InputError(f"{self.path}: {place} is empty. A table needs a line of column names, then rows.")
        delimiter, header, index, rows = max(choices, key=lambda choice: choice[0])[1]
        return delimiter, header, rows[index + 1 :]

    def _hint(self, body: list[_Row]) -> str | None:
        """The decimal mark that goes with the delimiter, if the file's other numbers bear that out."""
        cells = [cell.strip() for row in body for cell in row.cells]
        marks = {m[1] for cell in cells if (m := re.fullmatch(r"-?\d+([.,])(?:\d{1,2}|\d{4,})", cell))}
        if self._delimiter == "," and (marks == {"."} or not any(re.search(r"\d,\d", cell) for cell in cells)):
            return "."
        return "," if self._delimiter == ";" and marks == {","} else None

    def _find_width(self, body: list[_Row], lines: list[str]) -> int:
        """All rows may differ from the header by empty cells at the end, or by R's quoted row names."""
        width = Counter(len(row.cells) for row in body or [self._header]).most_common(1)[0][0]
        named, rows = len(self.names), [row for row in body if len(row.cells) == width]
        if width > named and not any("".join(row.cells[named:]).strip() for row in rows):
            # Unless the extra cell comes from a comma inside a number, as in 22,189.
            split = any(all(re.fullmatch(r"\d\d\d?", row.cells[k]) for row in rows) for k in range(1, named))
            return named if split and self._delimiter == "," else width
        if width == named + 1 and all(re.match(r'"\d+"', lines[row.line - 1]) for row in rows):
            self.names.insert(0, "")
            return width
        return width if width < named and not any(self.names[width:]) else named

    def _body(self) -> Iterator[_Row]:
        """The rows of data, without blank rows, comments and footers."""
        self._footers = []
        with self._text() as text:
            for row in _rows(text, self._delimiter, strict=self._quote_left_open):
                if row.line <= self._header.end or not row.cells:
                    continue
                if self._width > 1 and not "".join(row.cells).strip():
                    continue
                if row.cells[0].startswith("#") and len(row.cells) == 1 and row.cells[0].lower() not in MISSING:
                    continue
                if _is_footer(row.cells, self._width):
                    self._footers.append(row)
                else:
                    yield from map(self._checked, (*self._footers, row))  # so those were no footers
                    self._footers = []
        totals = [row for row in self._footers if _TOTAL.fullmatch(row.cells[0].strip())]
        if len(totals) > 1:  # a series that is called "total"
            self._footers = [row for row in self._footers if row not in totals]
            yield from map(self._checked, totals)

    def _checked(self, row: _Row) -> _Row:
        if len(row.cells) != self._width:
            raise InputError(
                f"{self.path}:{row.line}: this row has {len(row.cells)} cell(s), but the header on line "
                f"{self._header.line} has {len(self.names)}. Look for a stray '{self._delimiter}' or quote, or a file "
                "that was cut short; or set data.delimiter or data.header_row."
            )
        if row.end > row.line and any(
            cell.count(self._delimiter) >= (self._width - 1) * (row.end - row.line) > 0
            for cell in row.cells
            if re.search(r"\n[^\n]*\d", cell)
        ):
            raise InputError(
                f"{self.path}:{row.line}: a quote here is closed only on line {row.end}, and what lies between looks "
                "like rows. Remove the stray quotes."
            )
        return row

    def place(self, row: int) -> str:
        return f"{self.path}:{next(itertools.islice(self._body(), row, None)).line}"

    def _blocks(self) -> Iterator[Any]:
        """The text below the header, in Arrow's own memory, cut between rows."""
        with self._text() as text:
            for _ in range(self._header.end):
                text.readline()
            while block := text.read(_BLOCK) + text.readline():
                while block.count('"') % 2:
                    if not (more := text.readline()) or len(block) > 2 * _BLOCK:
                        self._quote_left_open = True
                        return
                    block += more + text.read(_BLOCK // 64) + text.readline()
                self._lines += block.rstrip("\n").count("\n") + 1
                stream = pa.BufferOutputStream()
                stream.write(block.encode())
                yield stream.getvalue()

    def _read_tidy(self, positions: Sequence[int]) -> list[Any] | None:
        """Arrow's fast reader, or None if the file shows any sign of rows that are not data."""
        self._lines = 0
        names = [str(position) for position in range(self._width)]
        kept = list(dict.fromkeys([names[0], names[-1], *map(str, positions)]))
        options = (
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * _BLOCK),
            arrow_csv.ParseOptions(delimiter=self._delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(include_columns=kept, column_types=dict.fromkeys(kept, pa.string())),
        )
        try:
            table = pa.concat_tables([arrow_csv.read_csv(block, *options) for block in self._blocks()])
        except pa.ArrowInvalid:
            return None
        blank = functools.reduce(pc.and_, (pc.equal(trim(column), "") for column in table.columns))
        odd = pc.any(pc.or_(blank, pc.starts_with(table[0], "#"))).as_py()
        if self._quote_left_open or len(table) != self._lines or odd:
            return None
        if not len(table) or _is_footer([column[-1].as_py() for column in table.columns], len(kept)):
            return None
        return [table[str(position)] for position in positions]

    def _read_untidy(self, positions: Sequence[int]) -> list[Any]:
        chunks: list[list[Any]] = [[] for _ in positions]
        rows = ([row.cells[position] for position in positions] for row in self._body())
        while batch := list(itertools.islice(rows, 100_000)):
            for column, cells in zip(chunks, zip(*batch)):
                column.append(pa.array(cells, pa.string()))
        if self._footers:
            self.notices.append(
                f"{self.path.name}: took {len(self._footers)} line(s) from line {self._footers[0].line} on "
                "as notes or totals, not data."
            )
        return [pa.chunked_array(column, pa.string()) for column in chunks]

    def read(self, positions: Sequence[int], simplify: bool = True) -> list[Any]:
        """The columns at these positions, as text."""
        with self._explaining_faults():
            return self._read_tidy(positions) or self._read_untidy(positions)
