"""A survey as it was read: a design, and named columns of amounts."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Flags, Floats, Integers
from incdist_cli.data.surveys.design import SurveyDesign, clusters_of
from incdist_cli.data.surveys.grouping import Groups
from incdist_cli.data.surveys.suspicions import Sign
from incdist_cli.direct.estimator import Estimator
from incdist_cli.findings import Finding
from incdist_cli.io.table import Table

# The names of columns that have a role. Every survey has the first.
INCOME = "income"
COMPARABLE = "comparable"  # the income in a tax table's concept, if that is another

_LEAST_GROSSING = 5  # the mean weight of a survey that stands for a population


class Column(NamedTuple):
    """An amount for each row, with NaN where it is missing."""

    values: Floats
    is_shared: bool = True  # whether each of a row's members has it, as with an equivalised income, or the row as one


class TaxUnits(NamedTuple):
    """The rows that file one return. The comparable income of them all stands on one, and the others have none."""

    of_row: Integers
    households: Integers  # by row. They hold whole units, even where the spec names no households.


class Concept(NamedTuple):
    """One column of a survey, with all that its estimates need."""

    values: Floats
    weight: Floats
    design_weight: Floats  # the weights that the design's replicates go with
    design: SurveyDesign
    households: Integers | None

    @property
    def known(self) -> Flags:
        """The rows that have a value and a weight."""
        return (self.weight > 0) & ~np.isnan(self.values)

    @property
    def copies(self) -> int:
        """How many times the rows hold the survey."""
        return 1 if self.design.implicate is None else int(self.design.implicate.max()) + 1

    @property
    def population(self) -> float | None:
        """What its weights add up to, unless they are not grossed up to a population."""
        total = float(self.weight[self.known].sum())
        return total / self.copies if total > _LEAST_GROSSING * self.copies * self.known.sum() else None

    def estimator(self) -> Estimator:
        """For direct estimates on the rows that are `known`."""
        return Estimator(self.values, self.design_weight, self.known, self.design.design, self.design.implicate)


@dataclass(frozen=True, kw_only=True)
class Records:
    """The rows that a spec chooses. Every array has a value for each of them."""

    table: Table
    columns: Mapping[str, Column]
    groups: Mapping[str, Groups] = field(default_factory=dict)  # for each entry of the breakdown
    regions: Any = None  # Arrow labels

    weight: Floats  # NaN where missing
    members: Floats | float = 1.0  # the factor in `weight` that turns households into persons
    stated_weight: Floats | None = None  # the weight column as the file has it, if there is one
    households: Integers | None = None
    tax_units: TaxUnits | None = None  # if a tax table's units can have several rows
    stated_design: SurveyDesign | None = None
    design_columns: Sequence[str] = ()
    register: Table | None = None  # a second file's row for each row

    description: list[str]  # what was read, in sentences
    notices: list[Finding]
    warnings: Sequence[Finding] = ()
    explained: Collection[Sign] = ()  # the signs of trouble whose cause one of the warnings already gives
    gaps: Sequence[Finding] = ()  # notes on rows that lack a size or a scale

    @functools.cached_property
    def design(self) -> SurveyDesign:
        """Where the spec states none, the rows are independent."""
        return self.stated_design or SurveyDesign(clusters_of(None, None, self.weight.size, False), "", False)

    def concept(self, name: str) -> Concept:
        """One of the `columns`, weighted by persons if its amounts are shared, and by rows if they are not."""
        column, weight = self.columns[name], self.weight
        if not column.is_shared:
            weight = weight / np.where(self.members > 0, self.members, np.nan)
        return Concept(column.values, weight, self.weight, self.design, self.households)

    def amount(self, name: str) -> Floats:
        """A column that the spec's `incomes` or `sources` names, on the scale of the main income."""
        return self.columns[_named(name)].values

    @property
    def income(self) -> Floats:
        return self.columns[INCOME].values

    @property
    def comparable(self) -> Floats | None:
        return self.columns[COMPARABLE].values if COMPARABLE in self.columns else None

    @property
    def known(self) -> Flags:
        """The rows that have an income and a weight."""
        return self.own.known

    @property
    def own(self) -> Concept:
        """The survey's main income."""
        return self.concept(INCOME)

    @property
    def taxed(self) -> Concept:
        """What a tax table is compared with."""
        return self.concept(COMPARABLE if COMPARABLE in self.columns else INCOME)

    def estimator(self, rows: Flags) -> Estimator:
        """For direct estimates of the main income on these rows. The others stay in the design."""
        return Estimator(self.income, self.weight, rows, self.design.design, self.design.implicate)


def _named(name: str) -> str:
    """The key in `columns` of one that the spec names. It cannot be taken for that of a role."""
    return f"column {name}"


def income_columns(income: Floats, comparable: Floats | None, amounts: Mapping[str, Floats] = {}) -> dict[str, Column]:
    """The `columns` of a survey with these incomes. A comparable income is the row's own, whatever its members.

    amounts: further incomes and sources by the spec's names for them, on the scale of `income`.
    """
    columns = {INCOME: Column(income)} | {_named(name): Column(values) for name, values in amounts.items()}
    if comparable is not None:
        columns[COMPARABLE] = Column(comparable, is_shared=False)
    return columns


def read_comparable(table: Table, name: str | None) -> Floats | None:
    """The column that `tax_table.comparable` names, if it names any."""
    if name is None:
        return None
    table.require(name, "tax_table.comparable", "It must be a column of the survey.")
    return table.numbers(name)
