"""The first screen of a fit to incomes: the survey's own figures and the corrected ones."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from incdist_cli.findings import notes_among
from incdist_cli.report.assumptions import under_same
from incdist_cli.report.basis import (
    GINI_MEANS,
    INTERVAL_MEANS,
    NO_CURRENCY,
    POVERTY_MEANS,
    SHARES_MEAN,
    about_the_cap,
    is_a_range,
    is_censored,
    rests_on,
)
from incdist_cli.report.document import Line, Row, Table, by_name
from incdist_cli.report.formats import indicator_format, interval, number
from incdist_cli.store.contents import FitContents
from incdist_cli.store.tables import DIRECT

if TYPE_CHECKING:  # it imports numba, which the report on a run with no model does without
    from incdist_cli.store.fits import IncomeFit

KEY_FIGURES = ("gini", "poverty_rate", "top10_share", "top1_share", "median")
_GINI, _SHARE = indicator_format("gini", 1), indicator_format("top1_share", 1)


def with_interval(row: Row, name: str = "gini", words: str = "") -> str:
    form = indicator_format(name, row["median"] or 1)
    return number(row["median"], form) + ("" if row.get("hpd_low") is None else f" ({words}{interval(row, form)})")


def poverty_and_top(rows: Mapping[str, Row]) -> str:
    """A sentence on the poverty rate and the top 10% share among these estimates. It is empty if either is lacking."""
    poor, top = (rows.get(name, {}).get("median") for name in ("poverty_rate", "top10_share"))
    if poor is None or top is None:
        return ""
    return f"The poverty rate is {_SHARE(poor)}, and the richest 10% have {_SHARE(top)} of all income."


def key_label(run: FitContents, name: str, currency: str) -> str:
    """What the table of key figures calls an indicator."""
    if name != "median":
        return run.indicators[name].label
    return "Median income" if currency == NO_CURRENCY else f"Median income ({currency})"


def _own_figures(fit: "IncomeFit", summary: Mapping[str, Row]) -> dict[str, Row]:
    """The direct estimates; or, in a run of an earlier release, the sample's figures."""
    sample = fit.run.record.sample_all or fit.run.record.sample
    if sample.classes is not None:
        return {}
    found = {name: summary.get(DIRECT + name, {"median": sample.indicator(name)}) for name in KEY_FIGURES}
    return {name: row for name, row in found.items() if row["median"] is not None}


def _of_correction(fit: "IncomeFit", summary: Mapping[str, Row], own: Mapping[str, Row]) -> Iterator[Line]:
    gini, (before, after) = summary["gini"], (rows.get("top1_share", {}).get("median") for rows in (own, summary))
    if is_range := is_a_range(fit.spec):
        yield Line(f"Allowing for the missing rich, the Gini lies in the range {interval(gini, _GINI)}.", "answer")
    else:
        yield Line(
            f"Corrected for the missing rich, the Gini is {with_interval(gini, words='95% interval ')}.", "answer"
        )
    if "gini" in own:
        text = f"The survey's own Gini, computed as in official statistics, is {with_interval(own['gini'])}."
        if not is_range and before is not None and after is not None:
            text += f" The richest 1% have {_SHARE(before)} of the survey's income, and {_SHARE(after)} once corrected."
        means = [summary.get(name, {}).get("median") for name in ("mean", DIRECT + "mean")]
        if fit.spec.tax_table and None not in means and means[0] < means[1]:  # type: ignore[operator]
            text += " The correction also lowers the mean, as it can where the table lies below the survey."
        yield Line(text, "beside")


def income_sentences(fit: "IncomeFit") -> Iterator[Line]:
    summary, tax = by_name(fit.run.summary), fit.run.record.tax_table
    own = _own_figures(fit, summary)
    if fit.corrects:
        yield from _of_correction(fit, summary, own)
    else:
        rows = own if "gini" in own and not is_censored(fit.spec) else summary
        whose = "The survey's own Gini" if rows is own else "The Gini"
        yield Line(f"{whose} is {with_interval(rows['gini'], words='95% interval ')}.", "answer")
        beside = poverty_and_top(rows)
        if rows is own and summary["gini"]["median"] is not None:
            beside += f" The model's Gini is {with_interval(summary['gini'])}."
        if beside:
            yield Line(beside.lstrip(), "beside")
    yield from about_the_cap(fit.spec)
    yield rests_on(fit.spec, notes_among(fit.run.findings), tax.parts_at if tax else None)
    yield from under_same(fit.run)


def key_figures(fit: "IncomeFit", currency: str) -> Table:
    summary = by_name(fit.run.summary)
    own, model = _own_figures(fit, summary), "Corrected" if fit.corrects else "Fitted"
    rows = []
    for name in (name for name in KEY_FIGURES if name in fit.run.indicators):
        form = indicator_format(name, summary["median"]["median"])
        seen = [number(own.get(name, {}).get("median"), form)] * bool(own)
        label = key_label(fit.run, name, currency)
        rows.append([label, *seen, number(summary[name]["median"], form), interval(summary[name], form)])
    headings = ["", *["Survey's own"] * bool(own), model if own else "Estimate", "Its 95% interval"]
    if is_a_range(fit.spec):  # whose middle is no estimate
        headings, rows = [*headings[:-2], "Range, with the missing rich"], [[*row[:-2], row[-1]] for row in rows]
    notes = [GINI_MEANS, POVERTY_MEANS, INTERVAL_MEANS, *[SHARES_MEAN] * bool(fit.spec.tax_table)]
    return Table("Key figures", headings, rows, notes=notes, titled=True)
