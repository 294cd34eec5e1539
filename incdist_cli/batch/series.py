"""A batch's units as series in time, such as each country's waves, cut at any breaks of method."""

import bisect
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from incdist_cli.batch.changes import Pair, along
from incdist_cli.batch.units import Key, Unit
from incdist_cli.data.periods import in_years, known_order
from incdist_cli.data.table_rows.partition import quoted
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, material
from incdist_cli.spec.batch import EVERY_SERIES, CarrySpec

_KEY = "batch.carry"

_NO_ORDER = material(
    "carry_without_order",
    "The waves {waves}{of} cannot be put in order, so nothing is carried between them, and those with no table get "
    "only the range from the survey alone. Label them with years or periods of one kind, or name another key in "
    "batch.carry.over.",
)
_BREAK_OUTSIDE = material(
    "break_outside_series",
    "The break at {at} has no effect, since no series{of} has waves both before it and from it on. A break is the "
    "first wave of a new method.",
)


class Series(NamedTuple):
    """Waves that may borrow from each other."""

    name: str  # in words
    waves: list[tuple[str, float, Unit]]  # each with its label and its time in years, from the earliest on
    is_ordered: bool = True  # if not, the times mean nothing


def _breaks_for(shared: Key, carry: CarrySpec) -> dict[tuple[str, str], str]:
    """The labels of a series' breaks, each by the entry of `breaks` that it stands under, and itself."""
    entries = [name for name in carry.breaks if name in (EVERY_SERIES, *shared.values())]
    return {(name, label): label for name in entries for label in carry.breaks[name]}


def _times(labels: list[str], breaks: list[str]) -> tuple[list[float], list[float]] | None:
    """Of the waves, and of the breaks. Waves that are only numbered, as `wave1` and `wave2` are, lie a year apart."""
    if in_years(labels):
        if not (times := in_years([*labels, *breaks])):
            raise SpecError(
                f"{_KEY}.breaks", f"{quoted(breaks)} must be periods like the waves' own, such as {labels[0]}."
            )
    elif order := known_order(list(dict.fromkeys([*labels, *breaks]))):
        times = [float(order.index(label)) for label in (*labels, *breaks)]
    else:
        return None
    is_distinct = len(set(times[: len(labels)])) == len(labels)
    return (times[: len(labels)], times[len(labels) :]) if is_distinct else None


def _parts(name: str, waves: list[tuple[str, float, Unit]], breaks: list[float]) -> Iterator[Series]:
    parts: dict[int, list[tuple[str, float, Unit]]] = {}
    for wave in sorted(waves, key=lambda wave: wave[1]):
        parts.setdefault(bisect.bisect_right(sorted(breaks), wave[1]), []).append(wave)
    for part in parts.values():
        span = part[0][0] + (f" to {part[-1][0]}" if len(part) > 1 else "")
        yield Series(f"{name} {span}".strip(), part)


def find_series(units: Sequence[Unit], carry: CarrySpec) -> tuple[list[Series], list[Finding]]:
    """Sort the units into series, and warn of waves with no order and of breaks that cut nothing."""
    series, findings = list[Series](), list[Finding]()
    unused = {(name, label) for name, labels in carry.breaks.items() for label in labels}
    for shared, members in along(units, carry.over, f"{_KEY}.over"):
        name, breaks = " ".join(shared.values()), _breaks_for(shared, carry)
        if (found := _times(list(members), list(breaks.values()))) is None:
            findings.append(_NO_ORDER(waves=quoted(list(members)), of=f" of {name}" if name else ""))
            series.append(Series(name, [(label, 0.0, unit) for label, unit in members.items()], is_ordered=False))
            continue
        times, cuts = found
        unused -= {entry for entry, cut in zip(breaks, cuts) if min(times) < cut <= max(times)}
        series += _parts(name, list(zip(members, times, members.values())), cuts)
    findings += [
        _BREAK_OUTSIDE(at=label, of="" if name == EVERY_SERIES else f" of {name}") for name, label in sorted(unused)
    ]
    return series, findings


def with_years(pairs: Sequence[Pair], series: Sequence[Series] | None) -> list[Pair]:
    """The pairs, with the years between their waves where those are of one series, with no break between them.

    series: those of `batch.carry`. With none, any two periods in time are of one series.
    """
    places = {
        unit.name: (number, time)
        for number, one in enumerate(series or ())
        for _, time, unit in (one.waves if one.is_ordered else ())
    }

    def years(pair: Pair) -> float | None:
        if series is None:
            times = in_years([pair.key["from"], pair.key["to"]])
            return times[1] - times[0] if times and all(map(_is_a_year, times)) else None
        first, last = (places.get(name) for name in pair.units)
        return last[1] - first[1] if first and last and first[0] == last[0] else None

    return [pair._replace(years=years(pair)) for pair in pairs]


def _is_a_year(time: float) -> bool:
    """As a region's number is not."""
    return 1800 <= time <= 2200
