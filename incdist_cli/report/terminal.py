"""A run as text: the answer first, then the tables, then how far to trust them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from incdist_cli.report import document
from incdist_cli.report.document import Block, Figure, Heading, Line
from incdist_cli.report.formats import INDICATORS, indicator_format, interval, number, parameter_format
from incdist_cli.runs.folder import OBSERVED, UNCORRECTED, Run

Rows = Mapping[str, Mapping[str, Any]]


def by_name(table: Any) -> Rows:
    return {row["name"]: row for row in table.to_pylist()}


def new_table(*headings: str, text_columns: int = 1) -> Table:
    """Cells fold in a narrow terminal: a number is never cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < text_columns else "right", overflow="fold")
    return table


_STYLES = {"answer": "bold", "note": "dim", "alarm": "bold red"}


def _printable(text: str) -> str:
    """A user's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def print_blocks(blocks: Iterable[Block], console: Console) -> None:
    """Figures are left out."""
    spaced = True
    for block in blocks:
        if isinstance(block, document.Table):
            table = new_table(*map(_printable, block.headings), text_columns=block.text_columns)
            for row in block.rows:
                table.add_row(*map(_printable, row))
            notes = [Text("\n".join(["", *map(_printable, block.notes)]), style="dim")] * bool(block.notes)
            console.print(*[""] * (not spaced), *[_printable(block.title)] * block.titled, table, *notes, "", sep="\n")
        elif isinstance(block, Heading):
            console.print("\n" * (not spaced) + _printable(block.text), style="bold underline")
        elif isinstance(block, Line) and block.role == "warning":
            console.print(Text.assemble(("Warning: ", "bold yellow"), _printable(block.text)))
        elif isinstance(block, Line):
            console.print("  " * (block.role == "beside") + _printable(block.text), style=_STYLES.get(block.role))
        spaced = spaced if isinstance(block, Figure) else isinstance(block, document.Table)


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


def _indicators(summary: Rows, facts: Mapping[str, Any]) -> tuple[Table, list[str]]:
    """The table, and the notes that explain its columns."""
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
    table = new_table("", *headings)
    for name, (label, _) in INDICATORS.items():
        form, estimate = indicator_format(name, summary["median"]["median"]), summary[name]
        others = [summary[OBSERVED + name]["median"]] if fitted else []
        others += [*[sample[name]] * has_rows, *[everyone[name]] * more_rows]
        label += " *" if estimate["undefined"] else ""
        table.add_row(
            label,
            number(estimate["median"], form),
            interval(estimate, form),
            *(number(x, form) for x in others),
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
    return table, notes


def _parameters(summary: Rows, facts: Mapping[str, Any]) -> Table:
    table = new_table("", "", "Estimate", "95% interval", text_columns=2)
    derived = {
        name: {"meaning": meaning, "fixed": not summary[name]["sd"]} for name, meaning in facts["derived"].items()
    }
    for name, parameter in (facts["parameters"] | derived).items():
        estimate = summary[name]
        form = parameter_format(estimate)
        spread = "fixed" if parameter["fixed"] else interval(estimate, form)
        table.add_row(name, parameter["meaning"], form(estimate["median"]), spread)
    return table


def _components(rows: list[dict[str, Any]], summary: Rows) -> Iterator[Table | str]:
    """How many components there are, and the likeliest number's own."""
    chances = {row["components"]: row["probability"] for row in rows}
    likeliest = max(chances, key=lambda size: chances[size])
    given = {row["name"]: row for row in rows if row["components"] == likeliest}
    if len(chances) > 1:
        yield "Components: " + ", ".join(f"{size} ({chance:.0%})" for size, chance in chances.items() if chance >= 0.01)
    if len(chances) > 1 and "gini" in given:
        table = new_table(f"Given {likeliest}", "weight", "mu", "sigma2")
        for k in range(1, likeliest + 1):
            own = (given[f"{name}_{k}"] for name in ("weight", "mu", "sigma2"))
            table.add_row(str(k), *(f"{row['median']:.2f} ({interval(row, '{:.2f}'.format)})" for row in own))
        yield table
    within, between = (number(summary[f"theil_{part}"]["median"], "{:.3f}".format) for part in ("within", "between"))
    yield f"Theil: {within} within components, {between} between them.\n"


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


def print_banner(facts: Mapping[str, Any], console: Console) -> None:
    if not facts["converged"]:
        console.print("NOT CONVERGED: see the warning below before using any figure.\n", style="bold red")


def print_run(run: Run, console: Console) -> None:
    summary, facts = by_name(run.summary), run.facts
    print_banner(facts, console)
    for line in _headline(summary, facts):
        console.print(line, style=None if line.startswith(" ") else "bold")
    table, notes = _indicators(summary, facts)
    console.print("", table, Text("\n".join(["", *notes, ""]), style="dim"), _parameters(summary, facts), "", sep="\n")
    if "components" in run.tables:
        console.print(*_components(run.tables["components"].to_pylist(), summary), sep="\n")
    if facts["converged"]:
        console.print(convergence(run))
    for figure in facts["outside_evidence"]:
        name = figure["figure"] + (f" of the top {100 * figure['top']:g}%" if "top" in figure else "")
        console.print(
            f"Outside evidence: {name} {figure['value']:,.6g} (se {figure['se']:,.6g}); fitted {figure['fitted']:,.5g}."
        )
    if OBSERVED + "gini" in summary:
        console.print("The correction rests on the assumed forms, and leans high even where nobody is missing.")
    print_warnings(facts, console)


def print_warnings(facts: Mapping[str, Any], console: Console) -> None:
    for warning in facts["warnings"]:
        console.print(Text.assemble(("Warning: ", "bold yellow"), warning))


def compare_with_run(indicators: Mapping[str, float], run: Run) -> Iterator[str]:
    """An imputed file's weighted indicators beside the posterior that it came from."""
    summary = by_name(run.summary)
    for name, value in indicators.items():
        form, estimate = indicator_format(name, summary["median"]["median"]), summary[name]
        posterior = f"{number(estimate['median'], form)} ({interval(estimate, form)})"
        yield f"{INDICATORS[name][0]}: {form(value)} in the file without its left-out rows, {posterior} in the run."
    if not run.facts["converged"]:
        yield "Warning: the run has not converged, so the corrections cannot be trusted."
