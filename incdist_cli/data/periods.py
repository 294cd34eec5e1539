"""Period labels as places on a regular calendar."""

import contextlib
import graphlib
import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Flags, Integers
from incdist_cli.text import natural

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = tuple(name[:3] for name in _MONTH_NAMES.split())
_SERIALS, _SERIAL_ZERO = range(20_000, 60_000), date(1899, 12, 30).toordinal()  # spreadsheets count days
_RESPELT = (
    (r"^(\S+) \1$", r"\1"),  # a code, and its label
    (r"^(\d{4})(?:jj00|年度?| \[yr\d{4}\])$|^(?:cy|y|yr|year|x) ?(\d{4})$", r"\1\2"),
    (r"^(\d{4})(?: ?k|kw0|\.(?=\d/4))([1-4])(?:/4)?$", r"\1q\2"),
    (r"^([qths][1-4])[-/ ]?(\d{4})$", r"\2\1"),
    (r"^([1-4])([qt])[-/ ]?(\d{4})$", r"\3\2\1"),
    (r"^(\d\d?)[-/.](\d{4})$", r"\2-\1"),
    (r"^(\d{4})[- ]([a-z]{3,9})$", r"\2 \1"),
    (r"^(\d{4})\.(\d\d)\.(\d\d)$", r"\1-\2-\3"),
)
_FOOTNOTE = re.compile(r"(?:\s*(?:[*†‡¹²³⁰⁴-⁹]+|[(\[](?:note )?\w{1,2}[)\]]|\d{1,2}/?,?(?!\d)|[rpe]\b))+")
_NOTED = rf"(?:{_FOOTNOTE.pattern})?"
_TWO_YEARS = re.compile(rf"(?i)(?:fy ?)?(\d{{4}}|\d\d) ?(?:[-–/]|to) ?(\d{{4}}|\d\d)\d?(?!\d){_NOTED}")
_YEAR_ENDING = re.compile(rf"(?i)(?:fye|(?:\w+ )?year end(?:ing|ed)(?: \d*\s?[a-z]+)?) ?(\d{{4}})(?!\d){_NOTED}")
_ONE_YEAR = re.compile(rf"(?i)(fy ?)?(\d{{4}})(?!\d){_NOTED}")


def _parse(label: str) -> tuple[str, int] | None:
    """A unit, and a count of it. A day is given only for dates with the year first, which are never ambiguous."""
    label = label.lower()
    for pattern, year_first_form in _RESPELT:
        label = re.sub(pattern, year_first_form, label)
    if match := re.fullmatch(r"(-?\d{1,9})(?:\.0*)?", label):
        return "number", int(match[1])
    if match := re.fullmatch(r"(\d{4})[-:/ ]?[qt]([1-4])", label):
        return "quarter", 4 * int(match[1]) + int(match[2]) - 1
    if match := re.fullmatch(r"(\d{4})[-:/ ]?[hs]([12])", label):
        return "half", 2 * int(match[1]) + int(match[2]) - 1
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


def without_footnotes(labels: Sequence[str]) -> list[str]:
    """Among plain years, `2020 1` is a year with a footnote's mark. If none is plain, a number may be a month."""
    marked = [len(label) > 4 and not label[4].isdecimal() and bool(_FOOTNOTE.fullmatch(label, 4)) for label in labels]
    could_be_months = all(marked) and any(re.match(r"\s*\d", label[4:]) for label in labels)
    if could_be_months or not all(
        label[:4].isdecimal() and (mark or len(label) == 4) for label, mark in zip(labels, marked)
    ):
        return list(labels)
    return [label[:4] for label in labels]


def _first_year(label: str) -> int | None:
    """Of a financial year such as 2019/20, 2019-2020, 19/20 or FYE 2020."""
    if match := _YEAR_ENDING.fullmatch(label):
        return int(match[1]) - 1
    if not (match := _TWO_YEARS.fullmatch(label)):
        return None
    first = int(match[1]) if len(match[1]) == 4 else (int(match[1]) + 50) % 100 + 1950
    return first if (first + 1) % 10 ** len(match[2]) == int(match[2]) else None


def financial_years(labels: Sequence[str]) -> list[str] | None:
    """Each as the year in which it starts, if the labels are financial years, alone or among calendar years.

    One that could be no month, as 2010-11 could, must be among them. FY2020 does not say whether it starts or ends in
    2020, so it is taken as that year, and only where no label spans two.
    """
    starts, named = [_first_year(label) for label in labels], [_ONE_YEAR.fullmatch(label) for label in labels]
    if not all(start or one for start, one in zip(starts, named)):
        return None
    if any(starts) == any(one and one[1] for one in named) or (len(set(labels)) == 1 and _parse(labels[0])):
        return None
    return [str(start or (one and one[2])) for start, one in zip(starts, named)]


def _day_first(label: str) -> str:
    label = re.sub(r"[ t]0?0:00(:00)?$| 12:00(:00)? am$", "", label.lower())
    return re.sub(r"^([a-z]{3,9})\.? (\d\d?),? (\d{4})$", r"\2 \1 \3", label)


def year_first(labels: Sequence[str]) -> list[str]:
    """Rewrite a column of dates as spreadsheets save them, unless day and month could be either way round."""
    short = [match for label in labels if (match := re.fullmatch(r"([A-Za-z]{3})-(\d\d)", label))]
    if len(short) == len(labels) > 1:  # Excel's Jan-20
        return [f"{match[1]} {(int(match[2]) + 50) % 100 + 1950}" for match in short]
    if years := financial_years(labels):
        return years
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", label) for label in labels):
        return [f"{label[:4]}-{label[4:6]}-{label[6:]}" for label in labels]
    if all(label.isdecimal() and int(label) in _SERIALS for label in labels):
        return [date.fromordinal(_SERIAL_ZERO + int(label)).isoformat() for label in labels]
    found = [re.fullmatch(r"(\d\d?)([./ -])(\d\d?|[a-z]{3,9})\2(\d{4})", _day_first(label)) for label in labels]
    parts = [
        (one[1], str(_MONTHS.index(one[3][:3]) + 1) if one[3][:3] in _MONTHS else one[3], one[4])
        for one in found
        if one
    ]
    if not found[0] or len(parts) < len(labels):
        return list(labels)
    readings = [[f"{year}-{month}-{day}" for day, month, year in parts]]
    if found[0][2] != "." and found[0][3].isdecimal():
        readings.append([f"{year}-{month}-{day}" for month, day, year in parts])
    possible = [reading for reading in readings if all(map(_parse, reading))]
    if len({year for *_, year in parts}) > 1:  # the first of each month, and not twelve days of each January
        possible = [one for one in possible if all(int(day.rpartition("-")[2]) == 1 for day in one)] or possible
    return possible[0] if len({tuple(map(_parse, reading)) for reading in possible}) == 1 else list(labels)


def is_period(label: str) -> bool:
    return bool(
        _parse(year_first([label])[0]) or _ONE_YEAR.fullmatch(label) or re.fullmatch(r"[\d./: -]+|\w{3}-\d\d", label)
    )


_IN_A_YEAR = {"number": 1, "half": 2, "quarter": 4, "month": 12, "day": 365.25}


class Calendar(NamedTuple):
    unit: str
    first: int
    step: int

    def label(self, place: int) -> str:
        count = self.first + place * self.step
        if self.unit == "quarter":
            return f"{count // 4}Q{count % 4 + 1}"
        if self.unit == "half":
            return f"{count // 2}H{count % 2 + 1}"
        if self.unit == "month":
            return f"{count // 12}-{count % 12 + 1:02}"
        return date.fromordinal(count).isoformat() if self.unit == "day" else str(count)


def unreadable(labels: Sequence[str]) -> list[bool]:
    """Those that are no period, or of another kind than the first."""
    starts = list(map(_first_year, labels))
    if any(start and not _parse(label) for start, label in zip(starts, labels)):  # financial years, among others
        others = [not start and not re.fullmatch(r"\d{4}", label) for start, label in zip(starts, labels)]
        if any(others):
            return others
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


def _month(label: str) -> int | None:
    return next(
        (k for k, own in enumerate(_MONTH_NAMES.split()) if len(label) > 2 and own.startswith(label.lower())), None
    )


def _by_pairs(values: list[str], pairs: Sequence[Sequence[str]]) -> list[str] | None:
    sorter = graphlib.TopologicalSorter[str]()
    for first, last in pairs:
        sorter.add(last, first)
    with contextlib.suppress(graphlib.CycleError):
        order = [value for value in sorter.static_order() if value in values]
        return order if len(order) == len(values) else None
    return None


def known_order(values: list[str], pairs: Sequence[Sequence[str]] = ()) -> list[str] | None:
    """From the earliest on; or None for words such as `before` and `after`, unless `pairs` put them in order."""
    if values and not any(unreadable(periods := year_first(values))):
        return [values[k] for k in np.argsort(place_periods(periods)[1], kind="stable")]
    if None not in map(_month, values):
        return sorted(values, key=lambda value: _month(value) or 0)
    is_numbered = all(re.search(r"\d", value) for value in values)
    return _by_pairs(values, pairs) or (sorted(values, key=natural) if is_numbered else None)


def in_years(values: list[str]) -> list[float] | None:
    """When each of these periods is, in years from any start. None unless all are periods of one kind."""
    if not values or any(unreadable(periods := year_first(values))):
        return None
    calendar, places = place_periods(periods)
    return [(calendar.first + calendar.step * place) / _IN_A_YEAR[calendar.unit] for place in places.tolist()]


def in_time(values: list[str], pairs: Sequence[Sequence[str]] = ()) -> list[str]:
    """Labels with no known order are sorted as text."""
    return known_order(values, pairs) or sorted(values, key=natural)


def _files_are_waves(keys: Sequence[Mapping[str, object]], over: str | None) -> bool:
    """Whether the units' files, such as hbs2019 and hbs2020, say no more than their key `over` does."""
    if over in (None, "file") or not all("file" in own and over in own for own in keys):
        return False
    places: dict[tuple[object, ...], list[tuple[str, object]]] = {}
    for own in keys:
        others = tuple(value for name, value in own.items() if name not in ("file", over))
        places.setdefault(others, []).append((str(own["file"]), own[str(over)]))
    return all(
        len({file for file, _ in own}) == len({wave for _, wave in own}) == len(own)
        and len({re.sub(r"\d+", "", file) for file, _ in own}) == 1
        for own in places.values()
    )


def keys_for(over: str | None, keys: Sequence[Mapping[str, object]]) -> list[str | None]:
    """The keys that tell the units apart along `over`: that one, and `file` if it says the same."""
    return [over, "file"] if _files_are_waves(keys, over) else [over]


def last_seen(seen: Flags) -> Integers:
    """For each period, the latest seen one up to it; before the first, that one."""
    return np.maximum.accumulate(np.where(seen, np.arange(seen.size), seen.argmax()))
