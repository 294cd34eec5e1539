"""A fit to incomes or classes in words and tables: the answer first."""

from collections.abc import Iterator, Mapping

from incdist_cli.checks.codes import OUTSIDE_TABLE_BOUNDS
from incdist_cli.models.registry import kind_for
from incdist_cli.report.assumptions import assumptions_blocks, assumptions_table, under_same
from incdist_cli.report.basis import POVERTY_MEANS
from incdist_cli.report.checks import predictive_table
from incdist_cli.report.direct import (
    GROUPS_SHOWN,
    decile_table,
    difference_tables,
    direct_answer,
    direct_table,
    group_tables,
)
from incdist_cli.report.document import Block, Line, Row, Table, by_name, warning_lines
from incdist_cli.report.figures.groups import group_figures, income_shares_figure
from incdist_cli.report.figures.incomes import IncomeFigures, predictive_figure
from incdist_cli.report.fits import FitReport
from incdist_cli.report.formats import indicator_format, interval, number, parameter_format, unit_format
from incdist_cli.report.headline import income_sentences, key_figures
from incdist_cli.report.redistribution import redistribution_section, redistribution_tables
from incdist_cli.report.tax import tax_answer, tax_blocks
from incdist_cli.store.fits import IncomeFit
from incdist_cli.store.output import Run
from incdist_cli.store.record import FitRecord
from incdist_cli.store.tables import DIRECT, OBSERVED, SAMPLE, UNCORRECTED

Rows = Mapping[str, Row]


def income_answer(run: Run, with_mode: bool = False) -> Iterator[Line]:
    summary, record = by_name(run.summary), run.record
    corrected = ", corrected" if OBSERVED + "gini" in summary else ", fitted" * (DIRECT + "gini" in summary)
    more_rows = record.sample_all is not None and record.sample_all.n > record.sample.n
    if any(warning.code == OUTSIDE_TABLE_BOUNDS for warning in run.warnings):
        yield Line("OUTSIDE THE TABLE'S BOUNDS: this Gini cannot be right. Use `model.family: flexible`.", "alarm")
    yield from direct_answer(run)
    for name, label in (("gini", "Gini"), ("mean", "Mean income")):
        form, estimate = indicator_format(name, summary["median"]["median"]), summary[name]
        mode = f", mode {number(estimate['mode'], form)}" if name == "gini" and with_mode else ""
        shown = f"{number(estimate['median'], form)} (95% interval {interval(estimate, form)})"
        yield Line(f"{label}{corrected}: {shown}{mode}", "answer")
        beside = []
        if plain := summary.get(UNCORRECTED + name):
            beside.append(f"{number(plain['median'], form)} ({interval(plain, form)}) uncorrected")
        if name == "gini" and (limits := record.gastwirth_bounds):
            ends = dict(zip(("hpd_low", "hpd_high"), limits))
            beside.append(f"{interval(ends, form)} by the table's Gastwirth bounds")
        elif (seen := record.sample.indicator(name)) is not None:
            beside.append(f"{form(seen)} in the {'rows fitted' if more_rows else 'sample'}")
        if beside:
            yield Line(f"against {', '.join(beside)}", "beside")


def _indicators(summary: Rows, run: Run) -> Table:
    sample, everyone = run.record.sample, run.record.sample_all or run.record.sample
    fitted, more_rows, has_rows = OBSERVED + "gini" in summary, everyone.n > sample.n, sample.classes is None
    more_rows &= DIRECT + "gini" not in summary  # which have a table of their own
    headings = [
        "Population,\ncorrected" if fitted else "Population",
        "95% interval",
        *["Survey,\nfitted"] * fitted,
        *["Sample,\nused"] * has_rows,
        *["Sample,\nall"] * more_rows,
    ]
    rows = []
    for name, shown in run.indicators.items():
        form, estimate = unit_format(shown.unit, summary["median"]["median"]), summary[name]
        others = [summary[OBSERVED + name]["median"]] if fitted else []
        seen = summary[SAMPLE + name]["median"] if SAMPLE + name in summary else sample.indicator(name)
        others += [*[seen] * has_rows, *[everyone.indicator(name)] * more_rows]
        label = shown.label + " *" * bool(estimate["undefined"]) + " !" * bool(estimate.get("misfit"))
        rows.append(
            [label, number(estimate["median"], form), interval(estimate, form), *(number(x, form) for x in others)]
        )
    notes = [f"Estimates are posterior medians. {POVERTY_MEANS}"]
    if fitted:
        notes.append("Survey, fitted: what the model expects the sample to show.")
    if has_rows:
        notes.append(f"Sample, used: the {sample.n:,} rows fitted.")
    if more_rows:
        notes.append(f"Sample, all: {everyone.n:,} rows, with the incomes that are too low to fit.")
    if any(summary[name]["undefined"] for name in run.indicators):
        notes.append("* It is undefined or infinite in some draws, for example where incomes are zero or negative.")
    if any(summary[name].get("misfit") for name in run.indicators):
        notes.append("! The model misses the sample's own figure by more than chance explains.")
    return Table("Indicators", ["The model" * (DIRECT + "gini" in summary), *headings], rows, notes=notes)


def _parameters(summary: Rows, record: FitRecord) -> Table:
    described = {name: (one.meaning, one.fixed) for name, one in record.parameters.items()}
    described |= {name: (meaning, not summary[name]["sd"]) for name, meaning in record.derived.items()}
    rows = []
    for name, (meaning, fixed) in described.items():
        estimate, form = summary[name], parameter_format(summary[name])
        rows.append([name, meaning, form(estimate["median"]), "fixed" if fixed else interval(estimate, form)])
    return Table("Parameters", ["", "", "Estimate", "95% interval"], rows, 2)


class IncomeReport(FitReport):
    fit: IncomeFit
    drawing = IncomeFigures

    def answer(self) -> list[Block]:
        return [*income_answer(self.run), *tax_answer(self.run), *under_same(self.run)]

    def sentences(self) -> list[Line]:
        return list(income_sentences(self.fit))

    def exhibits(self, currency: str) -> list[Block]:
        return [*income_shares_figure(self.fit), key_figures(self.fit, currency)]

    def model_tables(self) -> list[Block]:
        run, summary = self.run, by_name(self.run.summary)
        return [
            _indicators(summary, run),
            *[_parameters(summary, run.record)] * bool(run.record.parameters or run.record.derived),
        ]

    def tables(self) -> list[Block]:
        run = self.run
        return [
            *direct_table(run),
            *self.model_tables(),
            *(assumptions_table(run) if self.fit.spec.sensitivity else ()),
            *redistribution_tables(run),
            *group_tables(run, self.fit.corrects, GROUPS_SHOWN),
        ]

    def figures(self, incomes: IncomeFigures) -> list[Block]:
        return [*incomes.figures()]

    def results(self, currency: str) -> list[Block]:
        run = self.run
        blocks = [
            *direct_table(run),
            self.model_tables()[0],
            *tax_blocks(run),
            *assumptions_blocks(run),
            *group_figures(self.fit, currency),
        ]
        blocks += [*self.figures(self.drawing(self.fit, currency)), *decile_table(run), *group_tables(run, True)]
        return [*blocks, *difference_tables(run), *redistribution_section(run)]

    def methods(self) -> list[Block]:
        return self.model_tables()[1:]

    def basis(self) -> Iterator[Line]:
        if factor := self.run.record.bayes_factor:
            side = "no correction" if factor.log < -1 else "the correction" if factor.log > 1 else "neither side"
            yield Line(
                f"The log Bayes factor against no correction is {factor.log:+.1f} (error {factor.se:.1f}), so within "
                f"this family the data prefer {side}."
            )
        if self.fit.corrects:
            advice = " For microdata, `model.family: flexible` holds better." * bool(self.run.record.design)
            yield Line(
                "The correction rests on the assumed forms, and leans high even where nobody is missing, since it "
                f"takes the family's misfit for missing rich.{advice}"
            )

    def check(self) -> tuple[list[Block], list[Line]]:
        bands, misfits = kind_for(self.fit.spec).check_against_data(self.fit)
        return [predictive_table(self.fit, bands), *predictive_figure(bands)], warning_lines(misfits)

    def traced(self) -> list[str]:
        return [*self.fit.free_priors(), "gini"]
