"""A batch's levels and trends, in sentences and in a table."""

from collections.abc import Iterator, Sequence

from incdist_cli.data.table_rows.partition import some_of
from incdist_cli.data.table_rows.stacked import SERIES_BREAK
from incdist_cli.data.tables.sampling_error import lacks_sampling_error
from incdist_cli.findings import Finding
from incdist_cli.report.basis import (
    GINI_MEANS,
    INTERVAL_MEANS,
    POVERTY_MEANS,
    about_the_cap,
    has_evidence,
    is_censored,
    rests_on,
)
from incdist_cli.report.document import Line, Table
from incdist_cli.report.formats import indicator_format, interval, number
from incdist_cli.report.headline import with_interval
from incdist_cli.report.places import CORRECTIONS, Places, Wave, keys_of, place_of
from incdist_cli.spec.sections import Spec
from incdist_cli.store.output import Output
from incdist_cli.store.record import BatchRecord
from incdist_cli.store.tables import CARRIED, DIRECT, NO_TABLE

_WORDS = {
    "poverty_rate": "poverty rate",
    "top10_share": "share of the richest 10%",
    "top1_share": "share of the richest 1%",
}
_HEADINGS = {"gini": "Gini", "poverty_rate": "Poverty", "top10_share": "Top 10%", "top1_share": "Top 1%"}


def _figure(wave: Wave, name: str) -> str:
    return number(wave.value(name), indicator_format(name.removeprefix(DIRECT), 1))


def _if_carried(wave: Wave, name: str) -> str:
    return " (carried)" if wave.correction == CARRIED and not name.startswith(DIRECT) else ""


def _course(places: Places, name: str) -> str | None:
    """What continues a sentence about this figure."""
    if len(places.waves) > 1:
        ranked = places.latest(name)
        years = len({wave.time for wave in ranked}) > 1
        ends = [
            f"in {wave.place} ({_figure(wave, name)}{f' in {wave.time}' * years}){_if_carried(wave, name)}"
            for wave in ranked
        ]
        if len(ends) < 2:
            return f"is known only {ends[0]}" if ends else None
        return f"is lowest {ends[0]} and highest {ends[-1]}"
    own = [
        f"{_figure(wave, name)}{f' in {wave.time}' * bool(wave.time)}{_if_carried(wave, name)}"
        for wave in places.every
        if wave.value(name) is not None
    ]
    return f"went from {own[0]} to {own[-1]}" if len(own) > 1 else f"is {own[0]}" if own else None


def _setting(places: Places, name: str) -> str:
    if len(places.waves) == 1:
        return f"In {place}, the" if (place := next(iter(places.waves))) else "The"
    years = {wave.time for wave in places.latest(name)}
    return "In the latest waves, the" if len(years) > 1 else f"In {year}, the" if (year := min(years)) else "The"


def _about_changes(output: Output[BatchRecord], places: Places, name: str) -> Iterator[str]:
    """From each place's first wave to its last. Only a change that the batch has tested is called a rise or a fall."""
    if (table := output.tables.get("changes")) is None:
        return
    keys = keys_of(table)[:-2]
    spans = {
        (place, own[0].time, own[-1].time)
        for place, own in places.waves.items()
        if own[0].value(name) is not None and own[-1].value(name) is not None
    }
    rows = [
        row
        for row in table.to_pylist()
        if row["name"] == name
        and (place_of(row, keys), str(row["from"]), str(row["to"])) in spans
        and None not in (row["hpd_low"], row["hpd_high"])
    ]
    rose, fell = sum(row["hpd_low"] > 0 for row in rows), sum(row["hpd_high"] < 0 for row in rows)
    if len(places.waves) == 1 and rows:
        verdict = "a clear rise" if rose else "a clear fall" if fell else "a change that could be chance"
        yield f"That is {verdict} (95% interval {interval(rows[0], '{:+z.3f}'.format)})."
    elif rows:
        untested = sum(len(own) > 1 for own in places.waves.values()) - len(rows)
        yield (
            f"From the first wave to the last, it clearly rose in {rose} and clearly fell in {fell} of {len(rows)}."
            + " The other changes could be chance." * (rose + fell < len(rows))
            + f" That leaves out {untested}, for which the batch has no change between those waves." * (untested > 0)
        )


def _about_directions(places: Places, name: str) -> Iterator[str]:
    """With no test of the changes."""
    courses = [[value for wave in own if (value := wave.value(name)) is not None] for own in places.waves.values()]
    if len(changes := [own[-1] - own[0] for own in courses if len(own) > 1]) > 1:
        higher = sum(change > 0 for change in changes)
        yield f"In {higher} of {len(changes)} it is higher in the last wave than in the first, which may be chance."


def _of_pool(output: Output[BatchRecord]) -> Iterator[Line]:
    if (table := output.tables.get("pooled")) is not None:
        for row in [row for row in table.to_pylist() if row["name"] == "gini" and row["converged"]][-1:]:
            when = place_of(row, [key for key in keys_of(table) if key != "members"])
            gini = with_interval(row, words="95% interval ")
            yield Line(f"Taken as one population{f' ({when})' * bool(when)}, the Gini is {gini}.", "answer")


def _model_leads(places: Places, specs: Sequence[Spec]) -> bool:
    """The survey's own figures lead, unless a correction rests on other data, or they are censored or lacking."""
    is_better = (places.corrected or places.is_mixed) and any(map(has_evidence, specs))
    is_needed = any(map(is_censored, specs)) or len(places.latest(DIRECT + "gini")) < len(places.latest("gini"))
    return places.has("gini") and (is_better or is_needed)


def _about_carrying(places: Places) -> Iterator[Line]:
    def named(correction: str) -> list[str]:
        is_one_place = len(places.waves) == 1
        waves = (wave for wave in places.every if wave.correction == correction)
        return [wave.time if is_one_place else f"{wave.place} {wave.time}" for wave in waves]

    if carried := named(CARRIED):
        yield Line(
            f"There is no tax table for {some_of(carried)}, so the gap between table and survey is carried there from "
            "other waves. That removes the survey's usual bias, but a change into such a wave tells little about the "
            "top."
        )
    if bare := named(NO_TABLE):
        yield Line(f"For {some_of(bare)} there is no table to borrow from, so the correction is only a wide range.")


def _caveats(
    output: Output[BatchRecord], places: Places, specs: Sequence[Spec], of_units: list[Finding]
) -> Iterator[Line]:
    units = output.tables["units"].to_pylist()
    yield from dict.fromkeys(line for spec in specs for line in about_the_cap(spec))
    bases: dict[str, list[str]] = {}
    for name, spec in zip(dict.fromkeys(str(unit.get("spec")) for unit in units), specs):
        bases.setdefault(rests_on(spec, of_units).text, []).append(name)
    for text, names in bases.items():
        yield Line(f"For {some_of(names)}: {text}" if len(bases) > 1 else text)
    yield from _about_carrying(places)
    flagged = [unit for unit in units if SERIES_BREAK.is_among(places.findings[unit["run"]])]
    if broken := list(dict.fromkeys(place_of(unit, places.keys) for unit in flagged)):
        whose = f" of {some_of(broken)}" if broken[0] else ""
        yield Line(f"The publisher flags a break in the series{whose}. A change across it may not be real.")


def trend_sentences(output: Output[BatchRecord], places: Places, specs: Sequence[Spec]) -> Iterator[Line]:
    """How a batch's report opens: where the Gini and poverty stand, how they moved, and what that rests on."""
    is_named = places.corrected or places.has(DIRECT + "gini")  # a table's figures have no other to be told from
    whose = {DIRECT: f"{places.survey.lower()} ", "": f"{places.model.lower()} " if is_named else ""}
    lead, other = ("", DIRECT) if _model_leads(places, specs) else (DIRECT, "")
    if not (course := _course(places, lead + "gini")):
        yield Line("No unit of this batch has a Gini that can be quoted.", "answer")
        return
    pooled = list(_of_pool(output))
    yield from pooled
    yield Line(f"{_setting(places, lead + 'gini')} {whose[lead]}Gini {course}.", "beside" if pooled else "answer")

    of_units = [finding for findings in places.findings.values() for finding in findings]
    is_testable = not any(lacks_sampling_error(spec.data, of_units) for spec in specs)
    tested = list(_about_changes(output, places, lead + "gini")) if is_testable else []
    of_gini = tested or list(_about_directions(places, lead + "gini"))
    has_estimate = other or (places.corrected and not places.is_range)
    if has_estimate and (course := _course(places, other + "gini")):
        of_gini.append(f"The {whose[other]}Gini {course}.")
    top = "top1_share" if not lead and places.corrected else "top10_share"
    of_others = [
        f"The {whose[lead]}{_WORDS[name]} {course}."
        for name in ("poverty_rate", top)
        if (course := _course(places, lead + name))
    ]
    yield from (Line(" ".join(sentences), "beside") for sentences in (of_gini, of_others) if sentences)
    yield from _caveats(output, places, specs, of_units)


def levels_table(places: Places) -> Iterator[Table]:
    """Inequality and poverty in each place and wave, with the survey's own figures beside any model's."""

    def cell(wave: Wave, name: str) -> str:
        if name in wave.rows and name in _HEADINGS and (places.is_range or wave.correction == NO_TABLE):
            return interval(wave.rows[name], indicator_format(name, 1))
        return _figure(wave, name)

    columns = {
        prefix + name: f"{heading},\n{side}" if places.has(DIRECT + "gini") else heading
        for name, heading in _HEADINGS.items()
        for prefix, side in ((DIRECT, places.survey.lower()), ("", places.model.lower()))
        if places.has(prefix + name)
    }
    keys = [key for key in ("place", "time") if any(getattr(wave, key) for wave in places.every)]
    headings = [*[""] * len(keys), *(["Tax table"] if places.carries else [])]
    rows = [
        [
            *(getattr(wave, key) for key in keys),
            *([CORRECTIONS[wave.correction]] if places.carries else []),
            *(cell(wave, name) for name in columns),
        ]
        for wave in places.every
    ]
    if columns:
        notes = [GINI_MEANS, POVERTY_MEANS, INTERVAL_MEANS, "summary.parquet has every figure's interval."]
        yield Table("Inequality and poverty", [*headings, *columns.values()], rows, len(headings), notes, True)
