"""The rows of a table whose classes are labels: which are classes, their bounds, and whether they meet the total."""

from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.errors import InputError
from incdist_cli.io.class_labels import parse_labels
from incdist_cli.io.numbers import is_missing, rounding_step
from incdist_cli.io.table import Table

_SLACK = 0.005  # between the classes' sum and a printed total, beyond rounding


class LabelledClasses(NamedTuple):
    """From the poorest class to the richest."""

    table: Table
    lower: Floats
    upper: Floats
    counts: Floats
    merged: bool  # whether the first class has taken in a row of those with no income
    without_income: Table | None = None  # those rows


def _check_total(totals: Table, count: str, counts: Floats, warnings: list[str]) -> bool:
    """Whether the classes add up to a printed total."""
    printed, found = totals.numbers(count), np.nansum(counts)
    printed, step = printed[printed > 0], 1.0 if np.all(np.nan_to_num(counts) % 1 == 0) else rounding_step(counts)
    if np.any(np.abs(printed - found) <= step * counts.size / 2):
        return True
    if printed.size and np.all(np.abs(printed - found) > _SLACK * printed):
        warnings.append(
            f"The classes add up to {found:,.10g}, but the total is {printed[0]:,.10g}. Check that none is lacking."
        )
    return False


def read_labelled(table: Table, label: str, count: str, notices: list[str], warnings: list[str]) -> LabelledClasses:
    index = table.index(label)
    texts = [index.labels[number] for number in index.of_row[table.rows]]
    parsed, uncounted = parse_labels(texts), np.asarray(is_missing(table.labels(count)))
    roles = np.array([one.role for one in parsed])
    table.refuse(
        (roles == "unknown") & ~uncounted,
        label,
        "is no income class that can be read here. Write classes as in 'Under 5,000', '5,000 to 9,999' and "
        "'10,000 and over', in order; or end the table above this row with data.last_row.",
    )
    rows = np.flatnonzero(roles == "class")
    if rows.size < 2:
        raise InputError(f"{table.path}: column '{label}' has fewer than two income classes. Check data.label.")
    rows = rows[::-1] if parsed[rows[0]].upper > parsed[rows[-1]].upper else rows
    classes, (lower, upper, step) = table.select(rows), np.array([parsed[row][1:] for row in rows]).T
    gap = np.append(lower[1:] - upper[:-1], 0)
    classes.refuse(upper <= lower, label, "ends before it starts.")
    classes.refuse(
        gap < -1e-9 * np.minimum(upper, 1e300),
        label,
        "overlaps the next class. If the file holds several tables, pick one with data.where or data.last_row.",
    )
    classes.refuse(
        gap > np.maximum(step, 1) * (1 + 1e-9), label, "leaves a gap before the next class. Add a row for it."
    )

    counts, none = classes.numbers(count), np.nansum(table.select(roles == "no income").numbers(count))
    if none:
        counts = np.append(np.nan_to_num(counts[0]) + none, counts[1:])
    if _check_total(table.select(roles == "total"), count, counts, warnings) and np.isnan(counts).any():
        counts = np.nan_to_num(counts)
        notices.append("Classes with no count are taken as empty, since the others add up to the total.")
    if others := [f"'{text}'" for text, role in zip(texts, roles) if text and role not in ("class", "no income")]:
        notices.append(f"Not taken as classes: {', '.join(others[:8])}{', ...' * (len(others) > 8)}.")
    return LabelledClasses(
        classes, np.maximum(lower, 0), upper + gap, counts, bool(none), table.select(roles == "no income")
    )
