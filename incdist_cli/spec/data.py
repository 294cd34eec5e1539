"""The `data` section."""

import codecs
import fnmatch
import re
import warnings
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from incdist_cli.spec.base import Count, Label, Names, Number, Positive, Section, Text, listed
from incdist_cli.spec.derive import MOST_DERIVED, Derivation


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


def _codes(codes: object) -> object:
    return {name: _as_list(own) for name, own in codes.items()} if isinstance(codes, dict) else _as_list(codes)


_Values = list[str | bool | int | float]
Where = dict[Text, Annotated[_Values, BeforeValidator(_as_list, _Values | str | bool | float)]]
_Codes = list[str | int | float] | dict[Text, list[str | int | float]]


class ReaderSpec(Section):
    """A file, and how to read it if that cannot be detected."""

    path: Text
    member: Text | None = None
    sheet: Text | None = None
    encoding: Annotated[Text, AfterValidator(_known_encoding)] | None = None
    delimiter: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Count | None = None
    last_row: Count | None = None
    missing: Annotated[_Codes, BeforeValidator(_codes, _Codes | str | float | dict[str, Any])] | None = None

    @property
    def labelled(self) -> bool:
        """Whether its rows are classes in words."""
        return False


class FileSpec(ReaderSpec):
    """The keys that every kind of data takes."""

    column_keys: ClassVar[tuple[str, ...]] = ()

    kind: str
    where: Where = Field(default={})
    by: Annotated[Names, Field(min_length=1)] | None = None
    group: dict[Text, Label] | None = None

    @property
    def columns(self) -> list[tuple[str, str]]:
        """Each column that the spec names, after the key that names it."""
        stated = self.model_dump(by_alias=True)
        named = ((key, stated[key] if isinstance(stated[key], list) else [stated[key]]) for key in self.column_keys)
        return [(key, name) for key, names in named for name in names if isinstance(name, str)]

    @property
    def filters(self) -> list[str]:
        """The columns that choose rows."""
        return [*self.where, *(self.by or ()), *(self.group or ())]


def _one_or_more(names: object) -> object:
    columns = list(dict.fromkeys(map(str, _as_list(names))))
    return columns if len(columns) > 1 else columns[0]


_Names = str | float | list[str | float]


def _paired(names: object) -> object:
    return names if isinstance(names, dict) else {str(name): str(name) for name in _as_list(names)}


class ChildrenSpec(Section):
    children: Text


class ScaleSpec(Section):
    column: Text | None = None
    oecd: ChildrenSpec | None = None

    @model_validator(mode="after")
    def _is_one_scale(self) -> Self:
        if (self.column is None) == (self.oecd is None):
            raise ValueError("give either `column: NAME`, or `oecd: {children: NAME}`")
        return self


def _word_or_keys(value: Any) -> str:
    return "<keys>" if isinstance(value, dict | ScaleSpec) else "<word>"


Equivalence = Annotated[
    Annotated[ScaleSpec, Tag("<keys>")] | Annotated[Literal["square-root", "per-capita"], Tag("<word>")],
    Discriminator(_word_or_keys),
]


class ReplicatesSpec(Section):
    columns: Annotated[Names, Field(min_length=1)]
    method: Literal["bootstrap", "jackknife", "brr", "fay", "sdr"]
    rho: Annotated[Number, Field(ge=0, lt=1)] | None = None
    scale: Positive | None = None
    centre: Literal["mean", "estimate"] | None = None
    multipliers: bool = False

    @model_validator(mode="after")
    def _rho_is_fays(self) -> Self:
        if self.rho is not None and self.method != "fay":
            raise ValueError("`rho` is for `method: fay`")
        return self


class JoinSpec(ReaderSpec):
    """A second file, from which each row of the survey gets the columns of its one match."""

    # The columns that both files have; or each of the survey's, with this file's name for it.
    key: Annotated[dict[Text, Text], Field(min_length=1), BeforeValidator(_paired, _Names | dict[str, str | float])]
    prefix: Text | None = None


class RowsSpec(FileSpec):
    """The keys that all microdata take."""

    derive: Annotated[dict[Text, Derivation], Field(max_length=MOST_DERIVED)] | None = None
    strata: Text | None = None
    psu: Text | None = None
    effective_size: Literal["design", "kish"] = "design"
    rounded_to: Positive | None = None
    top_code: Positive | None = None
    bottom_code: Positive | None = None
    region: Text | None = None
    negative_weights: Literal["refuse", "leave-out"] = "refuse"

    @property
    def joins(self) -> list[JoinSpec]:
        return []

    @property
    def separating_columns(self) -> list[str]:
        """Those whose values are different surveys, or copies of one. No derived sum runs across them."""
        return [*(self.by or ()), *(self.group or ())]

    def may_be_elsewhere(self, column: str) -> bool:
        """Whether a column may be in a file of the survey that is neither its `path` nor joined by the spec."""
        return False

    def reads_by_itself(self, column: str) -> bool:
        """Whether its reader may use a column that no key names in full."""
        return False


class MicroSpec(RowsSpec):
    column_keys = ("income", "weight", "household", "region", "size", "strata", "psu", "implicate")

    kind: Literal["micro"] = "micro"
    join: Annotated[list[JoinSpec], Field(max_length=20), BeforeValidator(listed, list[JoinSpec] | JoinSpec)] | None = (
        None
    )
    income: Text
    weight: Text | None = None
    household: Annotated[str | list[str], BeforeValidator(_one_or_more, str | float | list[str | float])] | None = None
    size: Text | None = None
    equivalence: Equivalence | None = None
    replicates: ReplicatesSpec | None = None
    implicate: Text | None = None
    min_income: Annotated[Number, Field(ge=0)] = 0

    @property
    def joins(self) -> list[JoinSpec]:
        return self.join or []

    @property
    def separating_columns(self) -> list[str]:
        return [*super().separating_columns, *filter(None, [self.implicate])]

    def reads_by_itself(self, column: str) -> bool:
        patterns = self.replicates.columns if self.replicates else ()
        return any(fnmatch.fnmatchcase(column.casefold(), pattern.casefold()) for pattern in patterns)

    @property
    def household_columns(self) -> list[str]:
        return [self.household] if isinstance(self.household, str) else self.household or []

    @property
    def columns(self) -> list[tuple[str, str]]:
        scale = self.equivalence
        own = (scale.oecd.children if scale.oecd else scale.column) if isinstance(scale, ScaleSpec) else None
        return [*super().columns, *([("equivalence", own)] if own else [])]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.replicates and (self.strata or self.psu):
            raise ValueError("`replicates` take the place of `strata` and `psu`. Keep one or the other.")
        if self.equivalence and not self.size and not getattr(self.equivalence, "column", None):
            raise ValueError("this `equivalence` needs the number of members. Name that column in `size`.")
        return self


with warnings.catch_warnings():
    # Pydantic warns that the key `register` hides a method of its metaclass, which nothing here calls.
    warnings.simplefilter("ignore", UserWarning)

    class EuSilcSpec(RowsSpec):
        kind: Literal["eu-silc"] = "eu-silc"
        register: Text | None = None
        personal_data: Text | None = None
        personal_register: Text | None = None
        income: Text | None = None
        unit: Literal["person", "household"] = "person"
        official_income: bool = True
        min_income: Annotated[Number, Field(ge=0)] = 1

        @property
        def other_files(self) -> list[str]:
            """The paths that it has of the wave's D, P and R files."""
            return [path for path in (self.register, self.personal_data, self.personal_register) if path]

        def may_be_elsewhere(self, column: str) -> bool:
            return bool(re.match(r"(?i)[dhpr][a-z]\d{3}", column))

        @property
        def separating_columns(self) -> list[str]:
            return [*super().separating_columns, "HB010", "HB020"]

        def reads_by_itself(self, column: str) -> bool:
            return bool(re.fullmatch(r"(?i)[dhr][bxy]\d{3}|vhRentaa", column))


def _number_or_column(value: object) -> object:
    if isinstance(value, bool) or not (
        isinstance(value, str) or (isinstance(value, int | float) and 0 < value < 1e100)
    ):
        raise ValueError("must be a positive number, or the name of a column")
    return value


NumberOrColumn = Annotated[int | float | str, BeforeValidator(_number_or_column)]


class TableSpec(FileSpec):
    """The keys that all published tables take."""

    first_row: Count | None = None
    measures: Text | None = None

    @property
    def counted(self) -> list[str]:
        """The columns that hold numbers of people."""
        return []

    @property
    def stubs(self) -> list[str]:
        """The columns in which one label serves several rows."""
        return self.filters

    @model_validator(mode="after")
    def _rows_are_in_order(self) -> Self:
        if self.first_row and not (self.header_row or 0) < self.first_row <= (self.last_row or self.first_row):
            raise ValueError("`first_row` must lie below `header_row`, and not below `last_row`")
        return self


def _one_or_a_class_each(value: object) -> object:
    if isinstance(value, list):
        if len(value) < 2 or not all(type(one) in (str, int, float) for one in value):
            raise ValueError("must be a column, or a list with an entry for each class")
        return value
    if type(value) not in (str, int, float) or value == "":
        raise ValueError(f"must be the name of a column (got {str(value)[:60] or 'nothing'})")
    return str(value)


def _all_names(value: object) -> object:
    value = _one_or_a_class_each(value)
    return list(map(str, value)) if isinstance(value, list) else value


def _numbers_or_names(value: object) -> object:
    if isinstance(value := _one_or_a_class_each(value), list) and len({isinstance(one, str) for one in value}) > 1:
        raise ValueError("must be all numbers, or all columns. Leave out the open end.")
    return value


# A list stands for classes that run across the columns.
_Stated = str | float | list[str | float]
Columns = Annotated[str | list[str], BeforeValidator(_all_names, _Stated)]
ColumnsOrNumbers = Annotated[str | list[str] | list[float], BeforeValidator(_numbers_or_names, _Stated)]

CLASS_KEYS = ("label", "class", "lower", "upper", "count", "rank", "mean", "total", "share")


class ClassesSpec(TableSpec):
    """The columns of any table of income classes."""

    label: Text | None = None
    class_: Text | None = Field(default=None, alias="class")
    lower: ColumnsOrNumbers | None = None
    upper: ColumnsOrNumbers | None = None
    count: Columns | None = None
    rank: ColumnsOrNumbers | None = None
    mean: Columns | None = None
    total: Columns | None = None
    total_unit: Positive | None = None
    count_unit: Positive | None = None
    amount_unit: Positive | None = None
    share: Columns | None = None
    overall_mean: NumberOrColumn | None = None
    cumulative: Literal["above", "below", "none"] | None = None

    @property
    def incomes(self) -> str | list[str] | None:
        """The column that says how much income each class has."""
        return self.mean or self.total or self.share

    @property
    def counted(self) -> list[str]:
        return [self.count] if isinstance(self.count, str) else self.count or []

    @property
    def across(self) -> dict[str, list[Any]]:
        """The keys that have an entry for each class."""
        return {key: own for key in CLASS_KEYS if isinstance(own := getattr(self, key, None), list)}

    @property
    def has_bounds(self) -> bool:
        """Without other bounds, the names of columns of counts are the classes' labels."""
        return bool(self.label or self.upper or self.lower or (isinstance(self.count, list) and not self.incomes))

    @model_validator(mode="after")
    def _runs_one_way(self) -> Self:
        if self.class_ and (self.label or self.rank):
            raise ValueError("`class` names groups by their rank, so it takes the place of `label` and `rank`")
        if not self.across:
            return self
        if self.label and isinstance(self.count, list):
            raise ValueError(
                "with `label`, `count` is one column. If periods run across the columns, write `count: value, by: time`"
            )
        if down := [key for key, _ in self.columns if key in CLASS_KEYS and key not in self.across]:
            raise ValueError(f"`{next(iter(self.across))}` lists the classes across the columns, so `{down[0]}` must")
        size = max(map(len, self.across.values()))
        for key in (key for key, own in self.across.items() if len(own) < size - (key in ("lower", "upper"))):
            raise ValueError(f"`{key}` has {len(self.across[key])} entries, for {size} classes")
        return self

    @model_validator(mode="after")
    def _states_incomes_once(self) -> Self:
        if sum(map(bool, (self.mean, self.total, self.share))) > 1:
            raise ValueError("give only one of `mean`, `total` and `share`")
        if (self.total and not self.count) or (self.total_unit and not self.total):
            raise ValueError("`total` needs a `count`, and `total_unit` needs `total`")
        if self.count_unit and not self.count:
            raise ValueError("`count_unit` needs a `count`")
        if self.share and not (self.overall_mean or self.has_bounds):
            raise ValueError(
                "`share` needs the classes' bounds or `overall_mean`. For shares alone, use `kind: shares`"
            )
        return self

    @property
    def labelled(self) -> bool:
        return bool(self.label)


class GroupedSpec(ClassesSpec):
    column_keys = (*CLASS_KEYS, "overall_mean", "sample_size")

    kind: Literal["grouped"] = "grouped"
    sample_size: NumberOrColumn | None = None
    boundaries: Literal["quantile", "fixed"] | None = None

    @model_validator(mode="after")
    def _describes_a_table(self) -> Self:
        if not (self.has_bounds or self.incomes):
            raise ValueError("a table needs its classes' bounds (`upper`, `lower` or `label`), or their `mean`")
        if self.label and (self.upper or self.lower or not self.count):
            raise ValueError(
                "`label` takes the place of `lower` and `upper`, and needs a `count`. For groups such as deciles, "
                "use `class`"
            )
        if self.rank and (self.count or (self.upper and not self.lower)):
            raise ValueError("a tax tabulation has `rank` and its threshold in `lower`, and no `count`")
        if self.boundaries == "fixed" and not (self.count or self.rank):
            raise ValueError("`boundaries: fixed` needs a `count`")
        return self


MOST_SHARES = 100

_AsList = BeforeValidator(_as_list, list[str | float] | str | float)


class SharesSpec(TableSpec):
    column_keys = ("shares", "population_shares", "period", "class", "sample_size")

    kind: Literal["shares"] = "shares"
    shares: Annotated[list[Text], _AsList]
    values: Literal["shares", "cumulative", "means"] | None = None
    period: Text | None = None
    class_: Text | None = Field(default=None, alias="class")
    sample_size: NumberOrColumn | None = None
    population_shares: Annotated[list[NumberOrColumn], _AsList] | None = None
    repeated: Literal["first", "last", "both"] | None = None

    @property
    def stubs(self) -> list[str]:
        return [*self.filters, self.period] if self.period and len(self.shares) == 1 else self.filters

    @model_validator(mode="after")
    def _wide_or_long(self) -> Self:
        if self.class_ and self.period and len(self.shares) > 1:
            raise ValueError("with both `class` and `period` the file is long, so `shares` names one column")
        if len(set(self.shares)) < len(self.shares):
            raise ValueError("`shares` names a column twice")
        if len({isinstance(value, str) for value in self.population_shares or ()}) > 1:
            raise ValueError("`population_shares` must be all numbers, or all columns")
        return self


DataSpec: TypeAlias = Annotated[MicroSpec | EuSilcSpec | GroupedSpec | SharesSpec, Field(discriminator="kind")]
