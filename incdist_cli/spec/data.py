"""The `data` section."""

import codecs
import warnings
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from incdist_cli.spec.base import Count, Number, Positive, Section, Text


def _known_encoding(name: str) -> str:
    try:
        codecs.lookup(name)
        b"text".decode(name, "ignore")
    except LookupError:
        raise ValueError(f"'{name}' is not a known encoding. Try utf-8, cp1252 or utf-16.") from None
    return name


def _one_character(delimiter: str) -> str:
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise ValueError(f"must be one character, such as ';', or the word tab (got '{delimiter}')")
    return delimiter


def _as_list(wanted: object) -> list[object]:
    values = wanted if isinstance(wanted, list) else [wanted]
    if not values or not all(isinstance(value, str | int | float) for value in values):
        raise ValueError("must be a value, or a list of values")
    return values


Where = dict[Text, Annotated[list[str | bool | int | float], BeforeValidator(_as_list)]]


class ReaderSpec(Section):
    """A file, and how to read it if that cannot be detected."""

    path: Text
    encoding: Annotated[Text, AfterValidator(_known_encoding)] | None = None
    delimiter: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Count | None = None


class FileSpec(ReaderSpec):
    """The keys that every kind of data takes."""

    kind: str
    where: Where = Field(default={})


class MicroSpec(FileSpec):
    kind: Literal["micro"] = "micro"
    income: Text
    weight: Text | None = None
    household: Text | None = None
    rounded_to: Positive | None = None
    top_code: Positive | None = None
    bottom_code: Positive | None = None
    region: Text | None = None
    min_income: Annotated[Number, Field(ge=0)] = 0


with warnings.catch_warnings():
    # Pydantic warns that the key `register` hides a method of its metaclass, which nothing here calls.
    warnings.simplefilter("ignore", UserWarning)

    class EuSilcSpec(FileSpec):
        kind: Literal["eu-silc"] = "eu-silc"
        register: Text | None = None
        region: Text | None = None
        unit: Literal["person", "household"] = "person"
        min_income: Annotated[Number, Field(ge=0)] = 1


def _number_or_column(value: object) -> object:
    if isinstance(value, bool) or not (
        isinstance(value, str) or (isinstance(value, int | float) and 0 < value < 1e100)
    ):
        raise ValueError("must be a positive number, or the name of a column")
    return value


NumberOrColumn = Annotated[int | float | str, BeforeValidator(_number_or_column)]


class GroupedSpec(FileSpec):
    kind: Literal["grouped"] = "grouped"
    lower: Text | None = None
    upper: Text | None = None
    count: Text | None = None
    rank: Text | None = None
    mean: Text | None = None
    overall_mean: NumberOrColumn | None = None
    sample_size: NumberOrColumn | None = None
    boundaries: Literal["quantile", "fixed"] | None = None

    @model_validator(mode="after")
    def _describes_a_table(self) -> Self:
        if not (self.upper or self.lower or self.mean):
            raise ValueError("a table needs its classes' bounds (`upper` or `lower`), or their `mean`")
        if self.rank and (self.count or not self.lower):
            raise ValueError("a tax tabulation has `rank` and its threshold in `lower`, and no `count`")
        if self.boundaries == "fixed" and not (self.count or self.rank):
            raise ValueError("`boundaries: fixed` needs a `count`")
        return self


MOST_SHARES = 100

_AsList = BeforeValidator(_as_list)


class SharesSpec(FileSpec):
    kind: Literal["shares"] = "shares"
    shares: Annotated[list[Text], _AsList]
    values: Literal["shares", "cumulative", "means"] | None = None
    period: Text | None = None
    class_: Text | None = Field(default=None, alias="class")
    sample_size: NumberOrColumn | None = None
    population_shares: Annotated[list[NumberOrColumn], _AsList] | None = None
    repeated: Literal["first", "last", "both"] | None = None

    @model_validator(mode="after")
    def _wide_or_long(self) -> Self:
        if self.class_ and len(self.shares) > 1:
            raise ValueError("`class` is for a long file, where `shares` names one column")
        if len(set(self.shares)) < len(self.shares):
            raise ValueError("`shares` names a column twice")
        if len({isinstance(value, str) for value in self.population_shares or ()}) > 1:
            raise ValueError("`population_shares` must be all numbers, or all columns")
        return self


DataSpec: TypeAlias = Annotated[MicroSpec | EuSilcSpec | GroupedSpec | SharesSpec, Field(discriminator="kind")]
