"""A fit to incomes or classes in words and tables: the answer first."""

from collections.abc import Iterator, Mapping
from typing import Any

from incdist_cli.report.document import Block, Line, Row, Table, by_name
from incdist_cli.report.formats import INDICATORS, indicator_format, interval, number, parameter_format
from incdist_cli.store.folder import OBSERVED, UNCORRECTED, Run

Rows = Mapping[str, Row]


def _headline(summary: Rows, facts: Mapping[str, Any]) -> Iterator[str]:
    corrected = ", corrected" if OBSERVED + "gini" in summary else ""
    for name, label in (("gini", "Gini"), ("mean", "Mean income")):
        form, estimate = indicator_format(name, summary["median"]["median"]), summary[name]
        mode = f", mode {number(estimate['mode'], form)}" if name == "gini" and "components" in summary else ""
        yield f"{label}{corrected}: {number(estimate['median'], form)} (95% interval {interval(estimate, form)}){mode}"
        beside = []
        if plain := summary.get(UNCORRECTED + name):
            beside.append(f"{number(plain['median'], form)} ({interval(plain, form)}) uncorrected")
        if name == "gini" and (limits := facts.get("gastwirth_bounds")):
            beside.append(
                f"{interval(dict(zip(('hpd_low', 'hpd_high'), limits)), form)} by the table's Gastwirth bounds"
            )
        elif facts["sample"][name] is not None:
            beside.append(f"{form(facts['sample'][name])} in the sample")
        if beside:
            yield f"  against {', '.join(beside)}"


def _indicators(summary: Rows, facts: Mapping[str, Any]) -> Table:
    sample, everyone = facts["sample"], facts.get("sample_all", facts["sample"])
    fitted, more_rows = OBSERVED + "gini" in summary, everyone["n"] > sample["n"]
    has_rows = "classes" not in sample
    headings = [
        "Population",
        "95% interval",
        *["Survey,\nfitted"] * fitted,
        *["Sample,\nused"] * has_rows,
        *["Sample,\nall"] * more_rows,
    ]
    rows = []
    for name, (label, _) in INDICATORS.items():
        form, estimate = indicator_format(name, summary["median"]["median"]), summary[name]
        others = [summary[OBSERVED + name]["median"]] if fitted else []
        others += [*[sample[name]] * has_rows, *[everyone[name]] * more_rows]
        label += " *" if estimate["undefined"] else ""
        rows.append(
            [label, number(estimate["median"], form), interval(estimate, form), *(number(x, form) for x in others)]
        )
    notes = ["Estimates are posterior medians. The poverty line is 60% of the median."]
    if fitted:
        notes.append("Survey, fitted: what the model expects the sample to show.")
    if has_rows:
        notes.append(f"Sample, used: the {sample['n']:,} rows fitted.")
    if more_rows:
        notes.append(f"Sample, all: {everyone['n']:,} rows, with the incomes that are too low to fit.")
    if any(summary[name]["undefined"] for name in INDICATORS):
        notes.append("* Does not exist for some draws, which count as the highest.")
    return Table("Indicators", ["", *headings], rows, notes=notes)


def _parameters(summary: Rows, facts: Mapping[str, Any]) -> Table:
    rows = []
    derived = {
        name: {"meaning": meaning, "fixed": not summary[name]["sd"]} for name, meaning in facts["derived"].items()
    }
    for name, parameter in (facts["parameters"] | derived).items():
        estimate = summary[name]
        form = parameter_format(estimate)
        spread = "fixed" if parameter["fixed"] else interval(estimate, form)
        rows.append([name, parameter["meaning"], form(estimate["median"]), spread])
    return Table("Parameters", ["", "", "Estimate", "95% interval"], rows, 2)


def _components(rows: list[dict[str, Any]], summary: Rows) -> Iterator[Block]:
    """How many components there are, and the likeliest number's own."""
    chances = {row["components"]: row["probability"] for row in rows}
    likeliest = max(chances, key=lambda size: chances[size])
    given = {row["name"]: row for row in rows if row["components"] == likeliest}
    if len(chances) > 1:
        listed = ", ".join(f"{size} ({chance:.0%})" for size, chance in chances.items() if chance >= 0.01)
        yield Line(f"Components: {listed}")
    if len(chances) > 1 and "gini" in given:
        names, form = ("weight", "mu", "sigma2"), "{:.2f}".format
        parts = [[given[f"{name}_{k + 1}"] for name in names] for k in range(likeliest)]
        cells = [
            [str(k), *(f"{form(row['median'])} ({interval(row, form)})" for row in own)]
            for k, own in enumerate(parts, 1)
        ]
        yield Table("The components, given their likeliest number", [f"Given {likeliest}", *names], cells)
    within, between = (number(summary[f"theil_{part}"]["median"], "{:.3f}".format) for part in ("within", "between"))
    yield Line(f"Theil: {within} within components, {between} between them.")


def convergence(run: Run) -> str:
    diagnostics, facts = run.diagnostics.to_pylist(), run.facts
    if not diagnostics:
        return "Every parameter is fixed, so nothing was sampled."
    rhat = max(row["rhat"] for row in diagnostics)
    ess = min(min(row["ess_bulk"], row["ess_tail"]) for row in diagnostics)
    return (
        f"Converged in {facts['seconds']['sampling']:.1f} s: the chains agree (R-hat at most {rhat:.3f}), and "
        f"every figure rests on {ess:,.0f} or more effective draws."
    )


def compare_with_run(indicators: Mapping[str, float], run: Run) -> Iterator[str]:
    """An imputed file's weighted indicators beside the posterior that it came from."""
    summary = by_name(run.summary)
    for name, value in indicators.items():
        form, estimate = indicator_format(name, summary["median"]["median"]), summary[name]
        posterior = f"{number(estimate['median'], form)} ({interval(estimate, form)})"
        yield f"{INDICATORS[name][0]}: {form(value)} in the file without its left-out rows, {posterior} in the run."
    if not run.facts["converged"]:
        yield "Warning: the run has not converged, so the corrections cannot be trusted."


def income_answer(run: Run) -> Iterator[Line]:
    for line in _headline(by_name(run.summary), run.facts):
        yield Line(line.strip(), "beside" if line.startswith(" ") else "answer")


def income_tables(run: Run) -> Iterator[Block]:
    summary = by_name(run.summary)
    yield from (_indicators(summary, run.facts), _parameters(summary, run.facts))
    if "components" in run.tables:
        yield from _components(run.tables["components"].to_pylist(), summary)


def closing_lines(run: Run) -> Iterator[Line]:
    if run.facts["converged"]:
        yield Line(convergence(run))
    for figure in run.facts.get("outside_evidence", ()):
        name = figure["figure"] + (f" of the top {100 * figure['top']:g}%" if "top" in figure else "")
        yield Line(
            f"Outside evidence: {name} {figure['value']:,.6g} (se {figure['se']:,.6g}); fitted {figure['fitted']:,.5g}."
        )
    if OBSERVED + "gini" in run.draws.column_names:
        yield Line("The correction rests on the assumed forms, and leans high even where nobody is missing.")
