"""Period labels as places on a regular calendar."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Integers

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _parse(label: str) -> tuple[str, int] | None:
    """A unit, and a count of it. A day is given only for dates with the year first, which are never ambiguous."""
    label = label.lower()
    if match := re.fullmatch(r"(-?\d{1,9})(?:\.0*)?", label):
        return "number", int(match[1])
    if match := re.fullmatch(r"(\d{4})[- ]?q([1-4])", label):
        return "quarter", 4 * int(match[1]) + int(match[2]) - 1
    if match := re.fullmatch(r"(\d{4})(?:[-/]|-?m)(0?[1-9]|1[0-2])", label):
        return "month", 12 * int(match[1]) + int(match[2]) - 1
    if (match := re.fullmatch(r"([a-z]{3})[a-z]*\.?[- ](\d{4})", label)) and match[1] in _MONTHS:
        return "month", 12 * int(match[2]) + _MONTHS.index(match[1])
    if match := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ t]00:00:00[.0]*z?)?", label):
        try:
            return "day", date(*map(int, match.groups())).toordinal()
        except ValueError:
            return None
    return None


class Calendar(NamedTuple):
    unit: str
    first: int
    step: int

    def label(self, place: int) -> str:
        count = self.first + place * self.step
        if self.unit == "quarter":
            return f"{count // 4}Q{count % 4 + 1}"
        if self.unit == "month":
            return f"{count // 12}-{count % 12 + 1:02}"
        return date.fromordinal(count).isoformat() if self.unit == "day" else str(count)


def unreadable(labels: Sequence[str]) -> list[bool]:
    """Those that are no period, or of another kind than the first."""
    parsed = list(map(_parse, labels))
    return [one is None or (parsed[0] is not None and one[0] != parsed[0][0]) for one in parsed]


def place_periods(labels: Sequence[str]) -> tuple[Calendar, Integers]:
    """The step is the largest that all gaps are multiples of. Dates in different months count as those months."""
    units, numbers = zip(*filter(None, map(_parse, labels)))
    unit, counts = units[0], np.array(numbers)
    if unit == "day":
        months = np.array([12 * day.year + day.month - 1 for day in map(date.fromordinal, numbers)])
        if np.unique(months).size == np.unique(counts).size:
            unit, counts = "month", months
    elif unit == "number" and np.all(
        (counts > 180_000) & (counts < 220_000) & (counts % 100 >= 1) & (counts % 100 <= 12)
    ):
        unit, counts = "month", counts // 100 * 12 + counts % 100 - 1  # 202401
    step = int(np.gcd.reduce(counts - counts.min())) or 1
    return Calendar(unit, int(counts.min()), step), (counts - counts.min()) // step
