"""A batch as places and their waves, whether a wave is a unit of its own or a period of a series."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from incdist_cli.arrays import Floats
from incdist_cli.data.periods import in_time, is_period, keys_for, known_order
from incdist_cli.findings import may_be_quoted
from incdist_cli.report.basis import is_a_range
from incdist_cli.report.document import Row
from incdist_cli.spec.sections import Spec
from incdist_cli.store.output import Output
from incdist_cli.store.record import BatchRecord
from incdist_cli.store.tables import CARRIED, DIRECT, NO_TABLE, OBSERVED, TABLE
from incdist_cli.store.unit_findings import unit_findings
from incdist_cli.text import natural

# By Eurostat's codes.
COUNTRIES = {
    "AL": "Albania",
    "AT": "Austria",
    "BE": "Belgium",
    "BG": "Bulgaria",
    "CH": "Switzerland",
    "CY": "Cyprus",
    "CZ": "Czechia",
    "DE": "Germany",
    "DK": "Denmark",
    "EE": "Estonia",
    "EL": "Greece",
    "ES": "Spain",
    "FI": "Finland",
    "FR": "France",
    "HR": "Croatia",
    "HU": "Hungary",
    "IE": "Ireland",
    "IS": "Iceland",
    "IT": "Italy",
    "LT": "Lithuania",
    "LU": "Luxembourg",
    "LV": "Latvia",
    "ME": "Montenegro",
    "MK": "North Macedonia",
    "MT": "Malta",
    "NL": "Netherlands",
    "NO": "Norway",
    "PL": "Poland",
    "PT": "Portugal",
    "RO": "Romania",
    "RS": "Serbia",
    "SE": "Sweden",
    "SI": "Slovenia",
    "SK": "Slovakia",
    "TR": "Türkiye",
    "UK": "United Kingdom",
}
SHOWN = ("gini", "poverty_rate", "top10_share", "top1_share", "mean")

CORRECTIONS = {TABLE: "own", CARRIED: "carried", NO_TABLE: "none"}  # as a column "Tax table" shows them

_YEARS = range(1800, 2200)


class Wave(NamedTuple):
    place: str
    time: str  # empty if the batch has none
    rows: dict[str, Row]  # of the summary, by name. A run that must not be quoted has only the survey's own.
    correction: str = ""  # in a batch that carries tax tables. The model's rows of a wave with none have no `median`.

    def value(self, name: str) -> float | None:
        return self.rows[name]["median"] if name in self.rows else None


def figures_of(waves: Sequence[Wave], name: str) -> Floats:
    """The interval's lower end, the estimate and the upper end. NaN where there is none."""
    keys = ("hpd_low", "median", "hpd_high")
    return np.array([[wave.rows.get(name, {}).get(key) for wave in waves] for key in keys], float)


def _stated_pairs(specs: Sequence[Spec]) -> list[Sequence[str]]:
    return [pair for spec in specs if spec.batch and spec.batch.changes for pair in spec.batch.changes.pairs or ()]


def _time_key(units: Any, keys: Sequence[str], specs: Sequence[Spec]) -> str | None:
    stated = [spec.batch.changes.over for spec in specs if spec.batch and spec.batch.changes]
    for key in reversed(keys):
        values = set(units[key].to_pylist())
        if units[key].type == pa.int64():
            is_time = key == "wave" or values <= set(_YEARS)
        else:
            is_time = all(value and not value.isdecimal() and is_period(value) for value in values)
        if None not in values and len(values) > 1 and (key in stated if stated else is_time):
            return key if known_order(list(map(str, values)), _stated_pairs(specs)) else None
    return None


def keys_of(table: Any) -> list[str]:
    """The columns that say whom a row of changes, growth or pools is of. Those of a change end with `from` and `to`."""
    return list(table.column_names[: table.column_names.index("converged")])


def _named(key: str, value: str) -> str:
    if value.isdecimal() and len(value) < 4:  # a bare 1 would say nothing
        return f"{key} {value}"
    return COUNTRIES.get(value, value) if key in ("country", "geo") else value


def place_of(row: Row, keys: Sequence[str]) -> str:
    values = ((key, str(row[key])) for key in keys if row.get(key) is not None)
    return ", ".join(_named(key, value) for key, value in values)


class Places:
    """A batch's main figures by place and wave, and its units' `findings` by run."""

    def __init__(self, output: Output[BatchRecord], specs: Sequence[Spec]) -> None:
        summary = output.tables["summary"]
        keys = output.record.keys
        self.findings = unit_findings(output)
        time = _time_key(output.tables["units"], keys, specs)
        names = [*SHOWN, *(DIRECT + name for name in SHOWN), OBSERVED + "gini", "trapezoid_gini"]
        units = {row["run"]: row for row in output.tables["units"].to_pylist() if row["status"] != "failed"}
        figures: dict[tuple[str, str | None], dict[str, Row]] = {}
        for row in summary.filter(pc.is_in(summary["name"], pa.array(names))).to_pylist():
            figures.setdefault((row["run"], row["period"]), {})[row["name"]] = row
        self.corrected = bool(figures) and all(OBSERVED + "gini" in rows for rows in figures.values())
        self.carries = "correction" in summary.column_names
        self.is_range = any(map(is_a_range, specs))
        self.is_mixed = not self.corrected and any(OBSERVED + "gini" in rows for rows in figures.values())
        # Batches of release 0.2 have no direct estimates, but they have the Gini and the mean of the rows fitted.
        self.survey = "Survey's own" if any(DIRECT + "gini" in rows for rows in figures.values()) else "Sample's"
        self.waves: dict[str, list[Wave]] = {}
        ignored = keys_for(time, output.tables["units"].select(keys).to_pylist())
        self.keys = [key for key in keys if key not in ignored]  # those that name a place
        for (run, period), rows in figures.items():
            if period is None or "trapezoid_gini" in rows:  # no forecast, and no period that was filled in
                unit = units[run]
                place = place_of(unit, self.keys)
                is_sound = may_be_quoted(unit["converged"], self.findings[run])
                when = str(unit[time]) if time else period or ""
                correction = unit["correction"] if self.carries else ""
                rows = _as_range(rows) if correction == NO_TABLE and OBSERVED + "gini" in rows else rows
                self.waves.setdefault(place, []).append(Wave(place, when, _trusted(rows, unit, is_sound), correction))
        self.times = in_time(list({wave.time for wave in self.every}), _stated_pairs(specs))
        order = {time: k for k, time in enumerate(self.times)}
        self.waves = {
            place: sorted(self.waves[place], key=lambda wave: order[wave.time])
            for place in sorted(self.waves, key=natural)
        }

    @property
    def every(self) -> list[Wave]:
        return [wave for waves in self.waves.values() for wave in waves]

    @property
    def model(self) -> str:
        """What the model's figures are called."""
        return "Corrected" if self.corrected else "Model's" if self.is_mixed else "Fitted"

    def has(self, name: str) -> bool:
        return any(wave.value(name) is not None for wave in self.every)

    def latest(self, name: str) -> list[Wave]:
        """Each place's last wave that has this figure, from the lowest figure up."""
        having = [[wave for wave in waves if wave.value(name) is not None] for waves in self.waves.values()]
        return sorted((waves[-1] for waves in having if waves), key=lambda wave: wave.rows[name]["median"])


def _as_range(rows: dict[str, Row]) -> dict[str, Row]:
    """The middle of a range is no estimate."""
    return {name: row if name.startswith(DIRECT) else {**row, "median": None} for name, row in rows.items()}


def _trusted(rows: dict[str, Row], unit: Row, is_sound: bool) -> dict[str, Row]:
    sample = {DIRECT + name: {"median": unit[f"sample_{name}"]} for name in ("gini", "mean") if unit["sample_gini"]}
    return sample | {name: row for name, row in rows.items() if is_sound or name.startswith(DIRECT)}
