"""The whole report on each kind of folder: the answer, whether to trust it, and then the evidence."""

from collections.abc import Callable
from typing import NamedTuple

from incdist_cli.arrays import Floats
from incdist_cli.checks.predictive import predictive_check
from incdist_cli.report import batch, checks, comparison, expenditure, incomes, series
from incdist_cli.report.document import Block, Heading, Line, Listing, verdict, warnings_of
from incdist_cli.report.figures.batch import batch_figures
from incdist_cli.report.figures.comparison import comparison_figures, study_figures
from incdist_cli.report.figures.draws import prior_figure, trace_figure
from incdist_cli.report.figures.incomes import IncomeFigures, predictive_figure
from incdist_cli.report.figures.mixtures import mixture_figures
from incdist_cli.report.figures.series import series_figures
from incdist_cli.report.figures.spending import spending_figures
from incdist_cli.store.fits import StoredFit
from incdist_cli.store.folder import Output, Run
from incdist_cli.workflows.comparison import model_name


def _data(output: Output) -> list[Block]:
    notices = [f"Note: {notice}" for notice in output.facts.get("notices", ())]
    return [Heading("Data and model"), *map(Line, [*output.facts.get("data_description", ()), *notices])]


class _Parts(NamedTuple):
    """What differs between a fit to incomes and one to shares."""

    answer: list[Block]
    results: list[Block]
    check: list[Block]
    misfits: list[Line]
    ginis: Floats


def _of_series(fit: StoredFit) -> _Parts:
    ginis = fit.states([series.last_period(fit.run)], fit.spaced(len(fit.run.draws)))["gini"].to_numpy()
    check, misfits = checks.check_shares(fit)
    results: list[Block] = [*series_figures(fit), *series.series_tables(fit.run)]
    return _Parts([*series.series_answer(fit.run)], results, [check], misfits, ginis)


def _of_incomes(fit: StoredFit, currency: str) -> _Parts:
    bands, figures = predictive_check(fit), IncomeFigures(fit, currency)
    results: list[Block] = [*incomes.income_tables(fit.run), *figures.figures()]
    results += mixture_figures(fit, figures) if fit.spec.model.components else ()
    check: list[Block] = [checks.predictive_table(fit, bands), *predictive_figure(bands)]
    return _Parts(
        [*incomes.income_answer(fit.run)], results, check, [*checks.misfit_warnings(bands)], fit.column("gini")
    )


def _fit(output: Output, currency: str) -> list[Block]:
    assert isinstance(output, Run)
    fit = StoredFit(output)
    parts = _of_series(fit) if "states" in output.tables else _of_incomes(fit, currency)
    sensitivity, leaning = checks.check_priors(fit, parts.ginis)
    warnings = [*warnings_of(output.facts), *parts.misfits, *leaning]
    blocks = [
        *parts.answer,
        verdict(output.facts["converged"], len(warnings)),
        *warnings,
        *incomes.closing_lines(output),
    ]
    blocks += [Heading("Results"), *parts.results]
    blocks += [Heading("What the answer rests on"), *sensitivity, *prior_figure(fit, currency), *parts.check]
    if len(output.diagnostics):
        blocks += [Heading("Sampling"), checks.diagnostics_table(output), *trace_figure(fit, currency)]
    return [*blocks, *_data(output), Line(f"Model: {model_name(fit.spec)}. Sampler: {fit.spec.sampler.method}.")]


def _weighed(output: Output) -> list[Block]:
    """Some of a comparison's or a study's estimates may have converged and others not."""
    partly = Line("Some fits or estimates have not converged, and are left out. Read the warnings.", "alarm")
    trust = verdict(True, len(output.facts["warnings"])) if output.facts["converged"] else partly
    return [trust, *warnings_of(output.facts), Heading("Results")]


def _comparison(output: Output, currency: str) -> list[Block]:
    blocks: list[Block] = [*comparison.comparison_answer(output), *_weighed(output), *comparison_figures(output)]
    return [*blocks, *comparison.comparison_tables(output), *_data(output)]


def _study(output: Output, currency: str) -> list[Block]:
    return [
        *comparison.study_answer(output),
        *_weighed(output),
        *study_figures(output),
        *comparison.study_tables(output),
    ]


def _imputation(output: Output, currency: str) -> list[Block]:
    blocks: list[Block] = [*expenditure.imputation_answer(output), *warnings_of(output.facts), Heading("Results")]
    blocks += [*spending_figures(output, currency), *expenditure.imputation_tables(output)]
    return [*blocks, Heading("Data and model"), *expenditure.imputation_basis(output)]


def _batch(output: Output, currency: str) -> list[Block]:
    blocks = [*batch.batch_answer(output), *batch.batch_failures(output), *batch.batch_warnings(output)]
    blocks += [Heading("Results"), *batch_figures(output, currency), *batch.batch_tables(output)]
    return [
        *blocks,
        Line("A report on one unit's own folder checks its fit and its sensitivity to the priors.", "note"),
    ]


_CONTENTS: dict[str, Callable[[Output, str], list[Block]]] = {
    "fit": _fit,
    "comparison": _comparison,
    "study": _study,
    "imputation": _imputation,
    "batch": _batch,
}


def describe(output: Output, currency: str) -> list[Block]:
    """`currency` names the unit of money on the axes."""
    made = f"Computed by incdist {output.facts['versions']['incdist']}."
    return [*_CONTENTS[output.kind](output, currency), Listing("The spec", output.spec), Line(made, "note")]
