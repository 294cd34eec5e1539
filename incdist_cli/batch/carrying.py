"""`batch.carry`: the waves of a series that have no tax table borrow from those that have one.

What a wave borrows is written into its spec. So its run stands alone, and is fitted again just if that changes.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from incdist_cli.batch.jumps import Gap, find_jump, gaps_of
from incdist_cli.batch.series import Series
from incdist_cli.batch.units import Unit
from incdist_cli.data.table_rows.partition import some_of
from incdist_cli.data.tables.tax_table import TaxFigure
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, material, note
from incdist_cli.likelihoods import table_drift
from incdist_cli.likelihoods.table_drift import Heights
from incdist_cli.spec.batch import CarrySpec
from incdist_cli.spec.blocks import MissingRichSpec
from incdist_cli.spec.sections import Spec
from incdist_cli.spec.tax import CarriedSpec
from incdist_cli.store.reading import read_run

_NEAREST = 8  # tables on each side of a wave that it borrows from

# The keys of `tax_table` that a variant can change in a wave whose table is carried.
_OF_A_CARRIED_TABLE = ("tax_table.concept", "tax_table.error", "tax_table.trust_from", "tax_table.pass_through")

_NO_TABLE = material(
    "series_without_tax_table",
    "There is no tax table to borrow from in {series}. Those waves get only the range from the survey alone, so quote "
    "their whole intervals, and not the middles.",
)
_BAD_LENDER = material(
    "tax_table_not_lent",
    "Nothing is borrowed from {units}, since {cause}. The waves around it rest on the other tables.",
)
_JUMPS = material(
    "gap_jumps",
    "In {series}, the gap between the tax table and the survey jumps between {first} and {last}: at "
    "P{percentile:.4g}, from {before:+.0%} to {after:+.0%}. That suggests a change of method. If so, give the first "
    "wave of the new one in batch.carry.breaks, so that nothing is carried across it.",
)
_VARIANTS_LEFT_OUT = note(
    "variants_need_own_table",
    "Waves with no table of their own are not fitted under {names}, which would change the other waves' tables or "
    "data.",
)


class _Lender(NamedTuple):
    heights: Heights
    gaps: list[Gap]


def check_carry(specs: Sequence[Spec]) -> None:
    """Refuse specs that have nothing to carry, or no model to carry it with."""
    if not (with_table := [spec for spec in specs if spec.tax_table]):
        raise SpecError("batch.carry", "this carries a tax table to the waves that lack one, so it needs `tax_table`.")
    if any(spec.model.traits.assumes_a_shape for spec in with_table):
        raise SpecError("batch.carry", "only `model.family: flexible` takes a table that is carried. Choose that.")


def _lender(folder: Path, label: str, time: float) -> _Lender | None:
    run = read_run(folder, ["tax_table"])
    if not (run.record.tax_table and (level := run.record.tax_table.survey_level or 0) > 0):
        return None
    rows = run.tables["tax_table"].to_pylist()
    figures = [TaxFigure(row["figure"], row["rank"], row["to"], row["table"] / level) for row in rows]
    return _Lender(Heights(label, time, figures), gaps_of(run))


def _about_jump(name: str, first: _Lender, last: _Lender, carry: CarrySpec) -> Iterator[Finding]:
    if jump := find_jump(first.gaps, last.gaps, last.heights.time - first.heights.time, carry):
        waves = {"series": name, "first": first.heights.wave, "last": last.heights.wave}
        yield _JUMPS(**waves, percentile=100 * jump.rank, before=jump.before, after=jump.after)


def _suits(changes: Mapping[str, Any], is_carried: bool) -> bool:
    """Whether a variant means the same in a wave with no table of its own."""
    of_table = [
        key for key, value in changes.items() if key.startswith("tax_table") and (key, value) != ("tax_table", None)
    ]
    if not is_carried:
        return not of_table
    alters_data = any(key.partition(".")[0] in ("data", "model") for key in changes)
    return not alters_data and all(key in _OF_A_CARRIED_TABLE for key in of_table)


def without_table(unit: Unit) -> Unit:
    """The same fit from the survey alone. It keeps the forms of missing rich that it had for the table's sake."""
    spec = unit.spec
    blocks = MissingRichSpec.model_validate(spec.missing_rich.model_dump(exclude_none=True))
    variants = {name: changes for name, changes in (spec.sensitivity or {}).items() if _suits(changes, False)}
    spec = spec.model_copy(update={"tax_table": None, "missing_rich": blocks, "sensitivity": variants or None})
    return dataclasses.replace(unit, spec=spec, lacks_table=False)


def _with_table(unit: Unit, carried: CarriedSpec) -> Unit:
    spec = unit.spec
    assert spec.tax_table
    table = spec.tax_table.model_copy(update={"by": None, "carried": carried})
    variants = {name: changes for name, changes in (spec.sensitivity or {}).items() if _suits(changes, True)}
    spec = spec.model_copy(update={"tax_table": table, "sensitivity": variants or None})
    return dataclasses.replace(unit, spec=spec, lacks_table=False)


def _lenders(series: Series, folder: Path, sound: Mapping[str, bool], findings: list[Finding]) -> list[_Lender]:
    with_table = [wave for wave in series.waves if wave[2].spec.tax_table and not wave[2].lacks_table]
    for cause, state in (("it failed", None), ("it must not be quoted", False)):
        bad = [unit.name for _, _, unit in with_table if sound.get(unit.name) is state]
        if bad and len(with_table) < len(series.waves):
            findings.append(_BAD_LENDER(units=some_of(bad), cause=cause))
    lenders = (_lender(folder / unit.name, label, time) for label, time, unit in with_table if sound.get(unit.name))
    return [lender for lender in lenders if lender and series.is_ordered]


def borrow(
    every_series: Sequence[Series], carry: CarrySpec, folder: Path, sound: Mapping[str, bool]
) -> tuple[list[Unit], list[Finding]]:
    """Give each unit that lacks a table what it borrows, or else the spec of a fit to the survey alone.

    sound: for each unit with a table that has a run in `folder`, whether its figures may be quoted.
    """
    units, findings, bare, left_out = list[Unit](), list[Finding](), list[str](), dict[str, None]()
    for series in every_series:
        lenders = _lenders(series, folder, sound, findings)
        for first, last in itertools.pairwise(lenders):
            findings += _about_jump(series.name, first, last, carry)
        tables, lacking = [lender.heights for lender in lenders], [wave for wave in series.waves if wave[2].lacks_table]
        for _, time, unit in lacking:
            earlier = sum(table.time < time for table in tables)
            nearest = tables[max(earlier - _NEAREST, 0) : earlier + _NEAREST]
            units.append(
                _with_table(unit, table_drift.carry_to(time, nearest, carry)) if tables else without_table(unit)
            )
            left_out |= dict.fromkeys(
                name for name in unit.spec.sensitivity or () if name not in (units[-1].spec.sensitivity or ())
            )
        if lacking and not tables and series.is_ordered:
            bare.append(series.name)
    findings += [_NO_TABLE(series=some_of(bare))] if bare else []
    findings += [_VARIANTS_LEFT_OUT(names=some_of(list(left_out)))] if left_out else []
    return units, findings
