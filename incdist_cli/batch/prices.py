"""Money across the waves of a batch: the deflator, and poverty lines that are anchored in one wave."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from incdist_cli.batch.changes import along, price_of
from incdist_cli.batch.units import Unit
from incdist_cli.data.sources import read_data
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.errors import InputError, SpecError, suggest
from incdist_cli.findings import Finding, material
from incdist_cli.indicators.definitions import INDICATORS
from incdist_cli.spec.batch import ChangesSpec
from incdist_cli.spec.idle_keys import without_model
from incdist_cli.spec.indicators import LineSpec, PovertySpec
from incdist_cli.spec.sections import Spec

_FIXED_LINE = material(
    "line_ignores_deflator",
    "The line of {indicator} is the same amount in every wave, whatever the deflator says. For a line that keeps its "
    "real value, write `line: {{amount: ..., anchor: WAVE}}`.",
)


def _poverty_figures(unit: Unit) -> dict[str, PovertySpec]:
    return {name: figure for name, figure in (unit.spec.indicators or {}).items() if isinstance(figure, PovertySpec)}


def _anchored(unit: Unit) -> dict[str, PovertySpec]:
    return {name: figure for name, figure in _poverty_figures(unit).items() if figure.rule.anchor}


def about_fixed_lines(units: Sequence[Unit], changes: ChangesSpec | None) -> list[Finding]:
    """Warn of each poverty line that a deflator leaves as it is. The units' lines must not have been anchored yet."""
    if not (changes and changes.deflator):
        return []
    fixed = [
        name
        for unit in units
        for name, figure in _poverty_figures(unit).items()
        if figure.rule.amount and not figure.rule.anchor
    ]
    return [_FIXED_LINE(indicator=name) for name in dict.fromkeys(fixed)]


def _centres(unit: Unit) -> dict[str, float]:
    """The survey's own median and mean."""
    with unit.origin.locating():
        data = read_data(without_model(unit.spec)).data
        if not isinstance(data, Survey) or data.records is None:
            raise SpecError("indicators", "a line can be anchored in a wave's median or mean only for microdata.")
    estimator = data.records.estimator(data.records.known)
    estimates = estimator.estimate({name: INDICATORS[name].of for name in ("median", "mean")})
    return {name: estimate.value for name, estimate in estimates.items()}


_Centres = Callable[[str], Mapping[str, float]]  # of a unit, by its name


def _amount_in_anchor(name: str, line: LineSpec, anchor: Unit, centres: _Centres) -> float:
    centre = "median" if line.of_median else "mean"
    amount = line.amount or (line.of_median or line.of_mean or 0) * centres(anchor.name)[centre]
    if not amount > 0:
        problem = f"the {centre} of {anchor.name} is not positive, so it sets no line."
        raise SpecError(f"indicators.{name}.line.anchor", f"{problem} Give the line as an amount.")
    return amount


def _with_amounts(unit: Unit, waves: Mapping[str, Unit], changes: ChangesSpec, centres: _Centres) -> Spec:
    indicators = dict[str, Any](unit.spec.indicators or {})
    for name, figure in _anchored(unit).items():
        line = figure.rule
        if (anchor := waves.get(str(line.anchor))) is None:
            hint = suggest("", waves)
            raise SpecError(f"indicators.{name}.line.anchor", f"{unit.name} has no wave '{line.anchor}'. {hint}")
        amount = _amount_in_anchor(name, line, anchor, centres) * price_of(unit, changes) / price_of(anchor, changes)
        label = figure.label or f"{figure.indicator.label} in {line.anchor}"
        indicators[name] = figure.model_copy(update={"line": amount, "label": label})
    # It is checked anew, since outside evidence may be of one of these indicators.
    changed = unit.spec.model_copy(update={"indicators": indicators})
    return Spec.model_validate(changed.model_dump(mode="json", exclude_unset=True, by_alias=True))


def anchor_lines(units: Sequence[Unit], changes: ChangesSpec | None) -> list[Unit]:
    """Turn each anchored line into an amount in its unit's own prices. A unit whose anchor cannot be read fails."""
    if not any(map(_anchored, units)):
        return list(units)
    if not (changes and changes.deflator):
        problem = "an anchored line moves with prices, so give their index in each wave; all 1 if incomes are real."
        raise SpecError("batch.changes.deflator", problem)
    by_name = {unit.name: unit for unit in units}
    centres = functools.cache(lambda name: _centres(by_name[name]))
    for _, waves in along(units, changes.over, "batch.changes.over"):
        for unit in waves.values():
            try:
                by_name[unit.name] = dataclasses.replace(unit, spec=_with_amounts(unit, waves, changes, centres))
            except SpecError:
                raise
            except InputError as error:
                by_name[unit.name] = dataclasses.replace(unit, fault=f"its poverty line's anchor failed: {error}")
    return list(by_name.values())
