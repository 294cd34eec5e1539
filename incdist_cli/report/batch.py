"""A batch in words and tables."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from incdist_cli.checks.codes import AT_ODDS_WITH_TAX_TABLE
from incdist_cli.findings import (
    Finding,
    Severity,
    Template,
    gravest_first,
    material,
    may_be_quoted,
    note,
    notes_among,
    warnings_among,
)
from incdist_cli.report.about import specs_of
from incdist_cli.report.basis import has_evidence, is_a_range
from incdist_cli.report.document import Block, Heading, Line, Row, Table, cut, warning_lines
from incdist_cli.report.formats import indicator_format, interval, number
from incdist_cli.report.places import CORRECTIONS, keys_of
from incdist_cli.store.output import Output
from incdist_cli.store.record import BatchRecord
from incdist_cli.store.tables import CARRIED, DIRECT, NO_TABLE, OBSERVED, UNCORRECTED
from incdist_cli.store.unit_findings import unit_findings

_GINI = indicator_format("gini", 1)
_RATE = indicator_format("poverty_rate", 1)
_CHANGE = "{:+z.3f}".format
_CHANCE = "{:.2f}".format
_MOST_KINDS, _MOST_NAMED = 12, 4
_TRUST = {Severity.FATAL: "DO NOT QUOTE", Severity.MATERIAL: "warning"}

_JOINT = (
    "Within a series, and unless a warning says otherwise, the tax tables' difference in concept is taken to cancel. "
    "A change is therefore more certain than the two levels, and need not equal their difference."
)
_INTO_CARRIED = "carried: one of the two waves has no table of its own, so the change tells little about the top."

_MORE_WARNINGS = material("more_warnings", "units.parquet has {count:,} rarer or lesser kinds of warnings.")
_MORE_NOTES = note("more_notes", "units.parquet has {count:,} rarer or lesser kinds of notices.")


def _points(share: float) -> str:
    return f"{100 * share:+z.1f}"


def _label(row: Row, keys: Sequence[str]) -> list[str]:
    return ["" if row.get(key) is None else str(row[key]) for key in keys]


def has_models(output: Output[BatchRecord]) -> bool:
    """Whether any of a batch's specs has a model."""
    return any(spec.model.traits.is_a_model for spec in specs_of(output))


def _units_with_runs(output: Output[BatchRecord]) -> list[Row]:
    """Their rows of units.parquet, each with its `findings` too, and whether the batch `carries` tax tables."""
    findings = unit_findings(output)
    units = output.tables["units"].to_pylist()
    carries = "correction" in output.tables["summary"].column_names
    return [
        unit | {"findings": findings[unit["run"]], "carries": carries} for unit in units if unit["status"] != "failed"
    ]


def _gravest(findings: Iterable[Finding]) -> Severity:
    return min((finding.severity for finding in findings), key=lambda severity: severity.rank, default=Severity.NOTE)


def unit_results(output: Output[BatchRecord]) -> list[Row]:
    """The row of units.parquet of each unit that has a run, with three more keys.

    They are its `findings`; its main `estimates`, as rows of the summary by name; and `when`, which for a series
    names its last period, since its estimates are of that one.
    """
    summary = output.tables["summary"]
    names = ["gini", "mean", UNCORRECTED + "gini", OBSERVED + "gini", "trapezoid_gini"]
    names += [DIRECT + name for name in ("gini", "poverty_rate", "mean")]
    units = _units_with_runs(output)
    estimates: dict[str, dict[str, Row]] = {unit["run"]: {} for unit in units}
    rows = summary.filter(pc.is_in(summary["name"], pa.array(names))).to_pylist()
    seen = {(row["run"], row["period"]) for row in rows if row["name"] == "trapezoid_gini"}
    for row in rows:
        if row["period"] is None or (row["run"], row["period"]) in seen:  # no forecast
            estimates[row["run"]][row["name"]] = row
    results: list[Row] = []
    for unit in units:
        period = estimates[unit["run"]].get("gini", {}).get("period")
        results.append({**unit, "estimates": estimates[unit["run"]], "when": f" ({period})" if period else ""})
    return results


def _money(value: float | None) -> str:
    return number(value, indicator_format("mean", value or 1))


def _cells_of_survey(unit: Row) -> dict[str, str | None]:
    """By heading, in a batch that has no model."""
    gini, poverty, mean = (unit["estimates"][DIRECT + name] for name in ("gini", "poverty_rate", "mean"))
    return {
        "Gini": number(gini["median"], _GINI),
        "95% interval": interval(gini, _GINI),
        "Poverty rate": number(poverty["median"], _RATE),
        "Mean": _money(mean["median"]),
    }


def _cells_of_model(unit: Row, is_range: bool) -> dict[str, str | None]:
    """By heading, in a batch in which some units or all have a model. The middle of a range is no estimate."""
    gini, direct, uncorrected, mean = map(
        unit["estimates"].get, ("gini", DIRECT + "gini", UNCORRECTED + "gini", "mean")
    )
    ranged = unit.get("correction") == NO_TABLE and unit["carries"]
    return {
        "Tax table": CORRECTIONS[unit["correction"]] if unit["carries"] else None,
        "Period": gini["period"] if gini else None,
        "Survey's own\nGini": number(direct["median"], _GINI) if direct else None,
        "Gini": number(gini["median"], _GINI) if gini and not (is_range or ranged) else None,
        "Range, with the\nmissing rich" if is_range else "95% interval": interval(gini, _GINI) if gini else None,
        "Uncorrected": number(uncorrected["median"], _GINI) if uncorrected else None,
        "Sample": None if direct or unit["sample_gini"] is None else _GINI(unit["sample_gini"]),
        "Mean": _money(mean["median"]) if mean and not ranged else None,
    }


def _trust(unit: Row) -> str | None:
    return _TRUST.get(_gravest(unit["findings"])) if unit["converged"] else "NOT CONVERGED"


def _units(output: Output[BatchRecord], most: int | None) -> Table:
    keys = output.record.keys
    units = unit_results(output)
    of_models = [spec for spec in specs_of(output) if spec.model.traits.is_a_model]
    is_range = all(map(is_a_range, of_models))
    rows = [
        (_cells_of_model(unit, is_range) if of_models else _cells_of_survey(unit)) | {"Trust": _trust(unit)}
        for unit in units
    ]
    shown = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    cells = [[*_label(unit, keys), *(row[name] or "" for name in shown)] for unit, row in zip(units, rows)]
    cells, notes = cut(cells, most, "summary.parquet")
    if any(OBSERVED + "gini" in unit["estimates"] for unit in units) and not all(map(has_evidence, of_models)):
        notes.append("A correction for the missing rich rests on the assumed forms.")
    if of_models and any("gini" not in unit["estimates"] for unit in units):
        notes.append("A unit with no model has only the survey's own figures.")
    return Table("Each unit", [*keys, *shown], cells, len(keys), notes)


def _flag(row: Row) -> str:
    return "" if row["converged"] else " DO NOT QUOTE"


def _tax_cells(row: Row) -> list[str]:
    """For a change or a pool in a batch that carries tax tables, its weakest correction."""
    return [CORRECTIONS[row["correction"]]] if "correction" in row else []


def _changes(output: Output[BatchRecord], most: int | None) -> Iterator[Table]:
    table = output.tables["changes"]
    keys = keys_of(table)
    headings = [*keys, "Change", "95% interval", "Probability\nof a rise"]
    independent = "The samples are taken as independent. Households that they share would make a change more certain."
    for name, title, form in (
        (DIRECT + "gini", "Changes in the survey's own Gini", _CHANGE),
        (DIRECT + "poverty_rate", "Changes in the survey's own poverty rate, in points", _points),
        ("gini", "Changes in the Gini of the model", _CHANGE),
    ):
        changes = table.filter(pc.equal(table["name"], name)).to_pylist()
        is_direct = name.startswith(DIRECT)
        cells = [
            [
                *_label(change, keys),
                number(change["median"], form) + ("" if is_direct else _flag(change)),
                interval(change, form),
                number(change["rose"], _CHANCE),
                *([] if is_direct else _tax_cells(change)),
            ]
            for change in changes
        ]
        cells, notes = cut(cells, most, "changes.parquet")
        shared = is_direct and any(change.get("shared") for change in changes)
        notes.append("The errors allow for the PSUs that two waves share, by their ids." if shared else independent)
        has_tax_column = not is_direct and "correction" in table.column_names
        if not is_direct and any(spec.tax_table and spec.tax_table.concept != "same" for spec in specs_of(output)):
            notes.append(_JOINT)
        if has_tax_column and any(change["correction"] == CARRIED for change in changes):
            notes.append(_INTO_CARRIED)
        if cells:
            yield Table(
                title, [*headings, *(["Tax table"] if has_tax_column else [])], cells, len(keys), notes, titled=True
            )


def dominance_table(output: Output[BatchRecord]) -> Iterator[Table]:
    """Of the survey's own curves where there are any, and otherwise of the model's."""
    if (table := output.tables.get("dominance")) is None:
        return
    keys = keys_of(table)
    pairs: dict[tuple[str, ...], dict[str, Row]] = {}
    for row in table.to_pylist():
        pairs.setdefault(tuple(_label(row, keys)), {})[row["name"]] = row
    rows = []
    for label, by_name in pairs.items():
        curves = [by_name.get(DIRECT + name, by_name.get(name, {})) for name in ("lorenz", "generalized_lorenz")]
        rows.append(
            [*label, *(number(row.get(f"{side}_dominates"), _CHANCE) for row in curves for side in ("last", "first"))]
        )
    headings = ["Less\nunequal", "More\nunequal", "Better\noff", "Worse\noff"]
    meaning = (
        "The probability that the later wave's Lorenz curve (first pair), or its generalized one (second pair), is "
        "higher or lower at every twentieth of the population. The rest is the probability that they cross."
    )
    yield Table("Dominance", [*keys, *headings], rows, len(keys), [meaning], titled=True)


def _pooled(output: Output[BatchRecord], most: int | None) -> Table:
    table = output.tables["pooled"]
    keys = keys_of(table)
    ginis, means = (table.filter(pc.equal(table["name"], name)).to_pylist() for name in ("gini", "mean"))
    rows = [
        [
            *_label(gini, keys),
            number(gini["median"], _GINI) + _flag(gini),
            interval(gini, _GINI),
            _money(mean["median"]),
            *_tax_cells(gini),
        ]
        for gini, mean in zip(ginis, means)
    ]
    rows, notes = cut(rows, most, "pooled.parquet")
    headings = [*keys, "Gini", "95% interval", "Mean", *(["Tax table"] if "correction" in table.column_names else [])]
    return Table("The pooled population", headings, rows, len(keys), notes, titled=True)


def _kind(finding: Finding) -> tuple[str, Severity, str]:
    """Findings are of one kind if they have one code, and differ only in their numbers, file names or details."""
    outline = re.sub(r"\([^)]*\)|\S+\.\w\S*|\S*\d\S*", "", finding).partition(":")[0][:70]
    return finding.code, finding.severity, outline


def _told_once(by_run: Sequence[tuple[str, Finding]], units: int) -> Finding:
    """One finding in the place of several of a kind. `units` is the number that have a run."""
    runs = list(dict.fromkeys(run for run, _ in by_run))
    first = by_run[0][1]
    is_same = all(finding == first for _, finding in by_run)
    if len(runs) == units > 1:
        return first.concerning("Every unit" if is_same else f"Every unit (this is {runs[0]})")
    told = first.concerning(runs[0])
    if len(runs) == 1:
        return told
    others = ", ".join(runs[1:_MOST_NAMED])
    if len(runs) > _MOST_NAMED:
        others += f" and {len(runs) - _MOST_NAMED:,} more"
    if not is_same:
        others += ", with their own figures"
    return Finding(told.code, told.severity, f"{told} (Likewise {others}.)")


def _gathered(by_unit: Mapping[str, Sequence[Finding]]) -> list[Finding]:
    """The units' findings, with each kind told once. The gravest come first, and among those the commonest."""
    kinds: dict[object, list[tuple[str, Finding]]] = {}
    for run, findings in by_unit.items():
        for finding in findings:
            kinds.setdefault(_kind(finding), []).append((run, finding))
    ranked = sorted(kinds.values(), key=lambda by_run: (by_run[0][1].severity.rank, -len(by_run)))
    return [_told_once(by_run, len(by_unit)) for by_run in ranked]


def _commonest(findings: Sequence[Finding], more: Template) -> list[Finding]:
    if len(findings) <= _MOST_KINDS:
        return list(findings)
    return [*findings[:_MOST_KINDS], more(count=len(findings) - _MOST_KINDS)]


def warnings_of(output: Output[BatchRecord]) -> list[Finding]:
    """The batch's own warnings and those of its units, with the gravest first."""
    of_units = _gathered({unit["run"]: warnings_among(unit["findings"]) for unit in _units_with_runs(output)})
    return gravest_first([*output.warnings, *_commonest(of_units, _MORE_WARNINGS)])


def _notes_of_units(output: Output[BatchRecord]) -> list[Finding]:
    of_units = _gathered({unit["run"]: notes_among(unit["findings"]) for unit in _units_with_runs(output)})
    return _commonest(of_units, _MORE_NOTES)


def batch_notices(output: Output[BatchRecord]) -> list[Line]:
    """The batch's own notes, and then those of its units."""
    return [Line(f"Note: {finding}") for finding in (*output.notes, *_notes_of_units(output))]


def _cause_for_caution(output: Output[BatchRecord], severities: Sequence[Severity]) -> str | None:
    warned = severities.count(Severity.MATERIAL)
    if warned == 1:
        return "one has warnings to read before you quote it"
    if warned:
        return f"{warned:,} have warnings to read before you quote them"
    if _gravest(output.warnings).rank <= Severity.MATERIAL.rank:
        return "the batch has warnings to read before you quote it"
    return None


def batch_verdict(output: Output[BatchRecord]) -> Iterator[Line]:
    """Whether to trust a batch, by its units' convergence and by the severities of the findings."""
    units = _units_with_runs(output)
    severities = [_gravest(unit["findings"]) for unit in units]
    if stuck := sum(not unit["converged"] for unit in units):
        yield Line(f"NOT CONVERGED: {stuck:,} unit(s). Do not quote their figures.", "alarm")
    if wrong := sum(unit["converged"] and severity is Severity.FATAL for unit, severity in zip(units, severities)):
        yield Line(f"DO NOT QUOTE the figures of {wrong:,} unit(s). The first warnings say why.", "alarm")
    if torn := sum(any(finding.code in AT_ODDS_WITH_TAX_TABLE for finding in unit["findings"]) for unit in units):
        yield Line(
            f"In {torn:,} unit(s) the survey and the tax table partly conflict, so levels and changes are less certain "
            "than the intervals say.",
            "caution",
        )
    if stuck or wrong:
        return
    caution = _cause_for_caution(output, severities)
    if not has_models(output):
        if caution:
            yield Line(f"These are the surveys' own figures, and {caution}.", "caution")
        elif units:
            yield Line("These are the surveys' own figures, and no warning bears on them.", "good")
    elif caution:
        yield Line(f"Every run has converged, but {caution}.", "caution")
    elif units:
        yield Line("Every run has converged. That is, the computation is sound.", "good")


def counted(output: Output[BatchRecord]) -> str:
    """A sentence that counts the units by their status."""
    counts = output.record.units
    done = "fitted" if has_models(output) else "computed"
    return (
        f"{counts.fitted + counts.skipped + counts.failed:,} units: {counts.fitted:,} {done}, "
        f"{counts.skipped:,} skipped as unchanged, {counts.failed:,} failed."
    )


def batch_answer(output: Output[BatchRecord]) -> Iterator[Block]:
    """The range of the Gini, the count of the units, and the verdict. No range mixes models' and surveys' Ginis."""
    units = unit_results(output)
    name, subject = "gini", "The Gini"
    if any("gini" not in unit["estimates"] for unit in units):
        name, subject = DIRECT + "gini", "The survey's own Gini"
    ranked = sorted(
        (gini, unit["run"] + unit["when"])
        for unit in units
        if may_be_quoted(unit["converged"], unit["findings"])
        and not (name == "gini" and unit["carries"] and unit["correction"] == NO_TABLE)
        and (gini := unit["estimates"].get(name, {}).get("median"))
    )
    if len(ranked) > 1:
        (low, lowest), (high, highest) = ranked[0], ranked[-1]
        yield Line(f"{subject} runs from {_GINI(low)} in {lowest} to {_GINI(high)} in {highest}.", "answer")
    yield Line(counted(output), "beside" if len(ranked) > 1 else "answer")
    yield from batch_verdict(output)


def batch_tables(output: Output[BatchRecord], most: int | None = None) -> Iterator[Block]:
    """The tables of the units, the changes and the pools, each with at `most` so many rows."""
    if len(output.tables["summary"]):
        yield _units(output, most)
    if "changes" in output.tables:
        yield from _changes(output, most)
    if "pooled" in output.tables:
        yield _pooled(output, most)


def batch_warnings(output: Output[BatchRecord]) -> Iterator[Block]:
    """How the command ends. It gave the batch's own notes when it started."""
    yield from warning_lines(warnings_of(output))
    yield from (Line(f"Note: {finding}") for finding in _notes_of_units(output))


def batch_basis(output: Output[BatchRecord]) -> Iterator[Block]:
    """The last part of the report: how many units there are, and the notes on their data."""
    has_model = has_models(output)
    yield Heading("Data and model" if has_model else "Data")
    yield Line(counted(output))
    yield from batch_notices(output)
    shown = "the checks of its fit and of its priors" if has_model else "all its figures"
    yield Line(f"A report on one unit's own folder shows {shown}.", "note")


def batch_failures(output: Output[BatchRecord]) -> Iterator[Block]:
    """An alarm and a table of the causes, if any unit failed."""
    if failed := [
        [row["run"], row["error"]] for row in output.tables["units"].to_pylist() if row["status"] == "failed"
    ]:
        yield Line(f"{len(failed):,} unit(s) failed, and are in no table or figure.", "alarm")
        yield Table("Units that failed", ["Unit", "Cause"], failed, 2)
