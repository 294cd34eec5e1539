"""The `tax_table` section."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from incdist_cli.spec.base import Names, Number, Positive, Section, Text, Whole
from incdist_cli.spec.data import CLASS_KEYS, ClassesSpec, NumberOrColumn

ADULT_AGE = 20  # as in the World Inequality Database
TAXABLE = "taxable"  # EU-SILC's column of each adult's own income before tax


def _no_percentage(rank: object) -> object:
    if isinstance(rank, int | float) and 1 < rank < 100:
        raise ValueError(f"must be below 1 (got {rank:g}). For the percentile {rank:g}, write {rank / 100:g}.")
    return rank


class UnitSpec(Section):
    """Rows with the same values in these columns file one return."""

    id: Annotated[Names, Field(min_length=1)]


def _word_or_keys(unit: object) -> str:
    return "<keys>" if isinstance(unit, dict | UnitSpec) else "<word>"


Unit = Annotated[
    Annotated[UnitSpec, Tag("<keys>")] | Annotated[Literal["person", "adult", "couple", "household"], Tag("<word>")],
    Discriminator(_word_or_keys),
]


_FigureKind = Annotated[str, Field(pattern="^(threshold|mean)$")]


class CarriedSpec(Section):
    """What a wave with no table borrows from those of its series that have one. A batch writes it."""

    # Of each figure: `threshold` or `mean`, its two ranks, and its value over the survey's level of high incomes.
    figures: Annotated[list[tuple[_FigureKind, Number, Number, Positive]], Field(min_length=1, max_length=200)]
    waves: list[Text]  # that it borrows from
    years: list[Number]  # from this wave to each of those
    weights: list[Number]
    drift: Positive
    noise: Positive
    scale: Positive  # of this series' own steps, over the usual ones
    freedom: Positive  # of the Student's t that the gap follows

    @model_validator(mode="after")
    def _has_one_of_each(self) -> Self:
        if not len(self.waves) == len(self.years) == len(self.weights) > 0:
            raise ValueError("`waves`, `years` and `weights` must have one entry for each wave")
        return self


class TaxTableSpec(ClassesSpec):
    column_keys = (*CLASS_KEYS, "overall_mean", "population", "ranked", "uprate")

    kind: str = Field(default="grouped", pattern="^grouped$")
    concept: Literal["near", "level", "same"] | None = None
    unit: Unit | None = None
    adult_age: Annotated[Whole, Field(le=100)] | None = None
    population: NumberOrColumn | None = None
    ranked: NumberOrColumn | None = None
    uprate: NumberOrColumn | None = None
    trust_from: Annotated[Number, Field(ge=0, lt=1), BeforeValidator(_no_percentage)] = 0
    error: Annotated[Positive, Field(le=0.5)] = 0.01
    comparable: Text | None = None
    pass_through: Annotated[Number, Field(ge=0, le=2)] | None = None
    carried: CarriedSpec | None = None

    @property
    def ranks_adults(self) -> bool:
        """Whether its units leave out those under the adult age."""
        return self.unit in ("adult", "couple")

    @model_validator(mode="after")
    def _describes_a_top(self) -> Self:
        if not (self.has_bounds or self.incomes):
            raise ValueError("the table needs its thresholds (`lower`, `upper` or `label`), or its brackets' `mean`")
        if self.class_:
            raise ValueError("give groups such as `Top 1%` or `p99p100` in `rank`, not in `class`")
        if bool(self.rank) == bool(self.count):
            raise ValueError("give either `rank`, the share of the population below each bracket, or `count`")
        if self.count and self.ranked is not None:
            raise ValueError("`ranked` is for a table with `rank`. Counts already say how many the table covers")
        if self.count and self.population is None and not self.unit:
            raise ValueError(
                "`count` needs `population`: the number of all the units that the survey stands for, taxed or not. "
                "With `unit`, the survey's weights give it"
            )
        if self.label and (self.upper or self.lower or not self.count):
            raise ValueError("`label` takes the place of `lower` and `upper`, and needs a `count`")
        if bool(self.share) != (self.overall_mean is not None):
            raise ValueError("`share` and `overall_mean` go together")
        if self.pass_through is not None and not (self.comparable or self.unit):
            raise ValueError("`pass_through` carries a correction from `comparable` to the income. Name that column.")
        return self
