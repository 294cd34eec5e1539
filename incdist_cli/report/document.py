"""What a report says, apart from the medium that it is shown in. All text in it is plain text."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

Row = Mapping[str, Any]


class Heading(NamedTuple):
    text: str


class Line(NamedTuple):
    text: str
    role: Literal["answer", "beside", "plain", "note", "good", "warning", "alarm"] = "plain"


class Table(NamedTuple):
    title: str
    headings: Sequence[str]  # each may hold a line break, for narrow media
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the others hold numbers
    notes: Sequence[str] = ()
    titled: bool = False  # whether the terminal needs the title too


class Figure(NamedTuple):
    name: str  # of its file
    caption: str
    draw: Callable[[Any], None]  # on a Matplotlib figure
    height: float = 3.4  # inches


Block = Heading | Line | Table | Figure


def by_name(table: Any) -> dict[str, Row]:
    return {row["name"]: row for row in table.to_pylist()}


def warnings_of(facts: Row) -> list[Line]:
    return [Line(warning, "warning") for warning in facts["warnings"]]
