"""Whose income a report is of, in what unit, and from what source: in the user's words, or else from the spec."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from incdist_cli.data.silc.waves import named_wave
from incdist_cli.errors import Damaged, InputError
from incdist_cli.report.basis import NO_CURRENCY
from incdist_cli.report.document import Line
from incdist_cli.report.places import COUNTRIES
from incdist_cli.spec.about import AboutSpec
from incdist_cli.spec.base import FRAME
from incdist_cli.spec.data import EuSilcSpec, MicroSpec, ScaleSpec
from incdist_cli.spec.loading import as_fitted, parse_resolved
from incdist_cli.spec.messages import explain
from incdist_cli.spec.sections import Spec
from incdist_cli.store.output import Output

_TITLES = {
    "fit": "The distribution of income",
    "batch": "Income inequality and poverty",
    "comparison": "Which model fits the incomes best",
    "study": "How well the criteria choose a model",
    "imputation": "Imputed spending",
}
_SCALES = {"square-root": "the square root of the household's size", "per-capita": "the household's size"}


def specs_of(output: Output[Any]) -> list[Spec]:
    """A batch may have several."""
    if output.kind != "batch":
        return [output.resolved]
    try:
        # The batches of release 0.3.0, whose units have no `correction`, took every tax table as exact.
        concept = "near" if "correction" in output.tables["units"].column_names else "same"
        return [as_fitted(parse_resolved(text), concept) for text in output.spec.split("\n---\n")]
    except (yaml.YAMLError, ValidationError) as error:
        raise Damaged(f"spec.yaml: {' '.join(str(error).split())[:200]}") from None


def stated_about(changes: Mapping[str, Any]) -> dict[str, str]:
    try:
        return AboutSpec.model_validate(changes).model_dump(exclude_none=True)
    except ValidationError as failure:
        raise InputError(f"about.{explain(AboutSpec, failure)[0]}") from None


def file_name(path: str) -> str:
    return "a data frame" if path.startswith(FRAME) else Path(path.replace("\\", "/")).name


def _of_rows(data: MicroSpec) -> dict[str, str]:
    scale, divisor = data.equivalence, ""
    if isinstance(scale, ScaleSpec):
        divisor = "the modified OECD scale" if scale.oecd else f"the column '{scale.column}'"
    divisor = _SCALES[scale] if isinstance(scale, str) else divisor
    weights = f", weighted by '{data.weight}'" * bool(data.weight)
    return {
        "population": ("Persons, each with their household's income" if data.size else "The survey's rows") + weights,
        "income": f"The column '{data.income}'" + f", divided by {divisor}" * bool(divisor),
    }


def _known(spec: Spec) -> dict[str, str]:
    """What the spec's other sections say."""
    if not (data := spec.data):
        return {}
    chosen = {name: [value] for name, value in (data.group or {}).items()} | data.where
    rows = "; ".join(f"{name} {', '.join(map(str, own))}" for name, own in chosen.items() if len(own) <= 3)
    found = {"source": file_name(data.path) + f" ({rows})" * bool(rows)}
    if isinstance(data, EuSilcSpec):
        found = {
            "population": "Persons in private households" if data.unit == "person" else "Private households",
            "income": "Yearly disposable household income per equivalent adult, mostly of the year before the survey",
            "prices": "current prices",
            "source": f"EU Statistics on Income and Living Conditions (EU-SILC), {found['source']}",
        }
    found |= _of_rows(data) if isinstance(data, MicroSpec) else {}
    if spec.tax_table:
        whose = " of other waves" if spec.tax_table.carried else ""
        found["source"] += f"; the tax table {file_name(spec.tax_table.path)}{whose}"
    return found


class About:
    def __init__(self, output: Output[Any], name: str, changes: Mapping[str, str]) -> None:
        """`name` is the folder's. `changes` take the place of the spec's own words."""
        specs = specs_of(output)
        known = [_known(spec) | (spec.about.model_dump(exclude_none=True) if spec.about else {}) for spec in specs]
        shared = {
            key: "; ".join(list(dict.fromkeys(own[key] for own in known))[:3])
            for key in known[0]
            if all(key in own for own in known)
        }
        self._words, self._data = {**shared, **changes}, specs[0].data
        if isinstance(self._data, EuSilcSpec) and (wave := named_wave(Path(self._data.path))) and len(specs) == 1:
            name = f"{COUNTRIES.get(wave[0].country, wave[0].country)}, {wave[0].year} survey"
        if output.kind == "batch" and "country" in output.record.keys:
            first, *others = dict.fromkeys(output.tables["units"]["country"].to_pylist())
            name = name if others else COUNTRIES.get(first, name)
        self.title = self._words.get("title", f"{_TITLES[output.kind]}: {name}")
        self.currency = self._words.get("currency", NO_CURRENCY)

    def lines(self) -> Iterator[Line]:
        words = self._words | {
            "unit": ", ".join(self._words[key] for key in ("currency", "prices") if key in self._words)
        }
        for key, label in (
            ("population", "Whose income"),
            ("income", "Income"),
            ("unit", "Unit"),
            ("source", "Source"),
        ):
            if text := words.get(key):
                yield Line(f"{label}: {text.removesuffix('.')}.", "fact")
        wanted = ["population", "income", *["currency", "prices"] * (getattr(self._data, "kind", "") != "shares")]
        if self._data and (lacking := [key for key in wanted if key not in self._words]):
            yield Line(f"Not stated: {', '.join(lacking)}. Give them in the spec's section `about`.", "note")
