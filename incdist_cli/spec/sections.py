"""The keys of a spec, but for `data` and `priors`. docs/spec.md describes each."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from incdist_cli.errors import suggest
from incdist_cli.indicators.definitions import INDICATORS, Indicator, quantile, share
from incdist_cli.spec.about import AboutSpec
from incdist_cli.spec.base import Count, Names, Number, Positive, Section, Text, Whole, listed
from incdist_cli.spec.batch import BatchSpec
from incdist_cli.spec.blocks import BLOCK_KEYS, MissingRichSpec
from incdist_cli.spec.comparison import CompareSpec, Dynamics, StudySpec
from incdist_cli.spec.data import DataSpec, EuSilcSpec
from incdist_cli.spec.families import MIXTURE, Traits, traits_of
from incdist_cli.spec.imputation import ImputeSpec
from incdist_cli.spec.indicators import IndicatorsSpec
from incdist_cli.spec.priors import PriorOrValue
from incdist_cli.spec.tax import TAXABLE, TaxTableSpec

MOST_COMPONENTS = 50


def _number_or_unknown(value: Any) -> Any:
    if value != "unknown" and (type(value) is not int or not 1 <= value <= MOST_COMPONENTS):
        raise ValueError(f"must be `unknown`, or a number from 1 to {MOST_COMPONENTS}")
    return value


class ModelSpec(Section):
    family: Text = "gb2"
    finite_moment: Annotated[Number, Field(ge=0)] = 1
    components: Annotated[int | str, BeforeValidator(_number_or_unknown)] | None = None
    dynamics: Dynamics | None = None
    likelihood: Literal["auto", "dirichlet"] | None = None
    forecast: Annotated[Whole, Field(le=1000)] | None = None
    changes: list[Annotated[list[Text], Field(min_length=2, max_length=2)]] | None = None

    @property
    def traits(self) -> Traits:
        return traits_of(self.family)

    @property
    def takes_all_incomes(self) -> bool:
        """Zero and negative ones too."""
        return self.traits.takes_all_incomes

    def for_family(self, family: str) -> "ModelSpec":
        components = self.components or "unknown" if family == MIXTURE else None
        return self.model_copy(update={"family": family, "components": components})


MOST_GROUPS, MOST_FIGURES = 1000, 50

# Each method's warm-up, and its steps after that. A random walk needs many more than `auto` for the same precision.
_EFFORT = {
    "auto": (6_000, 20_000),
    "mh": (30_000, 100_000),
    "adaptive-mh": (30_000, 100_000),
    "abc-am": (50_000, 200_000),
    "rjmcmc-augmented": (10_000, 50_000),
}
_DRAWS = 2_500
_ABC_DEFAULTS = {"candidates": 10, "selection": "best", "adapt_after": 15_000}


def _count_or_ranks(groups: Any) -> Any:
    if isinstance(groups, list):
        inside = all(isinstance(rank, float) and 0 < rank < 1 for rank in groups)
        if inside and 0 < len(groups) < MOST_GROUPS and groups == sorted(set(groups)):
            return groups
    elif isinstance(groups, int) and 2 <= groups <= MOST_GROUPS:
        return groups
    raise ValueError(
        f"must be a number of equal classes (2 to {MOST_GROUPS}), or rising ranks such as [0.5, 0.9, 0.99]"
    )


Groups = Annotated[int | list[float], BeforeValidator(_count_or_ranks)]


class SamplerSpec(Section):
    method: Literal["auto", "mh", "adaptive-mh", "abc-am", "rjmcmc-augmented", "armh-gibbs"] = "auto"
    chains: Annotated[Count, Field(le=1000)] = 4
    seed: Whole = 1
    draws: Annotated[Count, Field(ge=4)] = _DRAWS
    warmup: Annotated[Whole, Field(le=10**12)]
    thin: Count
    max_steps: Count = 2_000_000
    tau: Positive | None = None
    candidates: Annotated[Count, Field(le=1000)] | None = None
    selection: Literal["best", "multiple-try"] | None = None
    adapt_after: Whole | None = None
    simulated_size: Literal["effective", "rows"] | None = None
    groups: Groups | None = None

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_method(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        method, draws = str(keys.get("method", "auto")), keys.get("draws")
        warmup, steps = _EFFORT.get(method, _EFFORT["auto"])
        thin = max(1, steps // max(_DRAWS, int(draws) if isinstance(draws, int | float) and draws < 1e18 else 0))
        return {"warmup": warmup, "thin": thin} | (_ABC_DEFAULTS if method == "abc-am" else {}) | keys

    @model_validator(mode="after")
    def _only_keys_of_the_method(self) -> Self:
        for key in ("tau", "groups", "simulated_size", *_ABC_DEFAULTS):
            if self.method != "abc-am" and getattr(self, key) is not None:
                raise ValueError(f"`{key}` is a setting of `method: abc-am`. Choose that method, or take the key out.")
        return self


_OF_THE_TOP = ("top_share", "threshold")


class FigureSpec(Section):
    figure: Text
    top: Annotated[Positive, Field(lt=1)] | None = None
    value: Positive
    se: Positive
    _own: Indicator | None = PrivateAttr(None)  # if the figure is one of the spec's `indicators`

    @property
    def indicator(self) -> Indicator:
        if self.top is None:
            return self._own or INDICATORS[self.figure]
        if self.figure == "threshold":
            return Indicator("Threshold", "money", quantile, {"rank": 1 - self.top})
        return Indicator("Top share", "share", share, {"first": 1 - self.top, "last": 1})

    @property
    def identity(self) -> str:
        """All that decides its likelihood."""
        return self.model_dump_json() + (f"{self._own.formula.__name__}{self._own.values}" if self._own else "")

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if (self.figure in _OF_THE_TOP) != (self.top is not None):
            raise ValueError("`top_share` and `threshold` need `top`, as in `top: 0.01`, and no other figure takes it")
        if self.figure == "top_share" and self.value <= (self.top or 0):
            raise ValueError(f"the richest {self.top:g} of the population must hold more than {self.top:g} of income")
        return self

    def among(self, own: Mapping[str, Indicator]) -> Self:
        """Checked against the standard indicators, and the spec's `own`."""
        if self.figure not in (known := (*_OF_THE_TOP, *INDICATORS, *own)):
            raise ValueError(f"the figure '{self.figure}' is not known. {suggest(self.figure, known, len(known))}")
        bound = self.model_copy()
        bound._own = own.get(self.figure)
        if self.value >= 1 and bound.indicator.unit in ("fraction", "share", "small share"):
            raise ValueError(
                f"{self.figure} is a fraction: write {self.value:g}% as {self.value / 100:g}, and `se` alike"
            )
        return bound


def _sizes(value: Any) -> Any:
    sizes = value if isinstance(value, list) and value else [value]
    if not all(type(size) in (int, float) and 1 <= size <= 100_000_000 and size == int(size) for size in sizes):
        raise ValueError(f"must be a whole number from 1 to 100,000,000 (got {value})")
    return value


class SimulateSpec(Section):
    kind: Literal["micro", "grouped", "shares"] = "micro"
    n: Annotated[int | list[int], BeforeValidator(_sizes)]
    periods: Annotated[Count, Field(le=20_000)] | None = None
    seed: Whole = 1
    parameters: dict[str, Number] = Field(default={})
    run: Text | None = None
    groups: Groups | None = None
    bounds: Annotated[list[Positive], Field(min_length=1, max_length=MOST_GROUPS - 3)] | None = None
    means: bool | None = None

    @model_validator(mode="after")
    def _describes_one_table(self) -> Self:
        if self.kind == "micro" and (self.groups or self.bounds or self.means is not None):
            raise ValueError("`groups`, `bounds` and `means` are for `kind: grouped`")
        if self.kind == "shares" and (self.bounds or self.means is not None):
            raise ValueError("`bounds` and `means` are for `kind: grouped`")
        if self.kind != "shares" and (self.periods or isinstance(self.n, list)):
            raise ValueError("`periods`, and a list for `n`, are for `kind: shares`")
        if self.bounds and (self.groups or self.bounds != sorted(set(self.bounds))):
            raise ValueError("give either `groups`, or `bounds` in rising order")
        return self


def _column_or_list(entry: Any) -> str:
    return "<list>" if isinstance(entry, list) else "<column>"


# A column whose labels are the groups, or a list of columns that are crossed.
Grouping: TypeAlias = str | list[str]
_Crossing = Annotated[list[Text], Field(min_length=1, max_length=5), BeforeValidator(listed, list[Text])]
_Grouping = Annotated[
    Annotated[Text, Tag("<column>")] | Annotated[_Crossing, Tag("<list>")], Discriminator(_column_or_list)
]
Breakdown = Annotated[list[_Grouping], Field(max_length=20), BeforeValidator(listed, list[_Grouping] | Text)]


def columns_of(breakdown: Sequence[Grouping]) -> list[str]:
    """All the columns that a breakdown names."""
    return [name for entry in breakdown for name in ([entry] if isinstance(entry, str) else entry)]


class SourcesSpec(Section):
    columns: Annotated[Names, Field(min_length=1, max_length=100)]
    ranked_by: Text | None = None


def _with_columns(sources: Any) -> Any:
    """A list stands for the section's `columns`."""
    return sources if isinstance(sources, dict | SourcesSpec) else {"columns": sources}


MOST_VARIANTS = 20
_Changes = Annotated[dict[Text, Any], Field(min_length=1)]  # values by their dotted keys, as `--set` takes them


class Spec(Section):
    about: AboutSpec | None = None
    data: DataSpec | None = None
    model: ModelSpec = ModelSpec()
    missing_rich: MissingRichSpec = MissingRichSpec()
    tax_table: TaxTableSpec | None = None
    priors: dict[str, PriorOrValue] = Field(default={})
    indicators: IndicatorsSpec | None = None
    breakdown: Breakdown | None = None
    incomes: Annotated[Names, Field(max_length=20)] | None = None
    sources: Annotated[SourcesSpec, BeforeValidator(_with_columns, SourcesSpec | list[str])] | None = None
    sensitivity: Annotated[dict[Text, _Changes], Field(max_length=MOST_VARIANTS)] | None = None
    outside_evidence: Annotated[list[FigureSpec], Field(max_length=MOST_FIGURES)] | None = None
    sampler: SamplerSpec = SamplerSpec.model_validate({})
    batch: BatchSpec | None = None
    simulate: SimulateSpec | None = None
    compare: CompareSpec | None = None
    study: StudySpec | None = None
    impute: ImputeSpec | None = None
    output: Text | None = None

    @property
    def all_indicators(self) -> dict[str, Indicator]:
        """The standard ones, and then the spec's own."""
        return INDICATORS | {name: one.indicator for name, one in (self.indicators or {}).items()}

    @property
    def amounts(self) -> dict[str, str]:
        """The survey's columns that `incomes` and `sources` name, each with a key that names it."""
        named = dict.fromkeys(self.incomes or (), "incomes")
        if self.sources:
            named |= dict.fromkeys(self.sources.columns, "sources.columns")
            named |= dict.fromkeys(filter(None, [self.sources.ranked_by]), "sources.ranked_by")
        return named

    @property
    def comparable(self) -> str | None:
        """The survey's column that the tax table is compared with, if the spec names one or its `unit` implies one."""
        if not (table := self.tax_table):
            return None
        return table.comparable or (TAXABLE if table.unit and isinstance(self.data, EuSilcSpec) else None)

    @property
    def breakdown_columns(self) -> list[str]:
        return columns_of(self.breakdown or ())

    @field_validator("outside_evidence")
    @classmethod
    def _of_known_figures(cls, figures: list[FigureSpec] | None, info: ValidationInfo) -> list[FigureSpec] | None:
        if "indicators" not in info.data:  # they have a fault of their own
            return figures
        own = {name: one.indicator for name, one in (info.data["indicators"] or {}).items()}
        return figures and [figure.among(own) for figure in figures]

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, keys: Any) -> Any:
        """A heading whose lines are all commented out is as good as absent."""
        if isinstance(keys, dict):
            return {key: value for key, value in keys.items() if value is not None or key not in cls.model_fields}
        return keys

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_model(cls, keys: Any) -> Any:
        """Those that depend on another section."""
        if not isinstance(keys, dict):
            return keys
        data, model, sampler, blocks = (keys.get(name) or {} for name in ("data", "model", "sampler", "missing_rich"))
        traits = traits_of(str(model.get("family")) if isinstance(model, dict) else "")
        kind = str(data.get("kind", "micro")) if isinstance(data, dict) else "micro"
        if kind in traits.effort and isinstance(sampler, dict):
            keys = keys | {"sampler": {**traits.effort[kind], **sampler}}
        if keys.get("tax_table") and isinstance(blocks, dict):
            forms = zip(BLOCK_KEYS, traits.default_forms)
            defaults = {name: {"form": form} for name, form in forms if blocks.get(name) is None}
            keys = keys | {"missing_rich": blocks | defaults}
        return keys

    @model_validator(mode="wrap")
    @classmethod
    def _defaults_are_not_stated(cls, keys: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """A variant starts from the keys that were stated, so that it gets the defaults of its own model."""
        spec = handler(keys)
        for name in ("sampler", "missing_rich") if isinstance(keys, dict) else ():
            if isinstance(stated := keys.get(name) or {}, dict) and name in spec.model_fields_set:
                fields = getattr(spec, name).model_fields_set
                fields.intersection_update(key for key, value in stated.items() if value is not None)
        return spec


def model_name(spec: Spec) -> str:
    blocks = spec.missing_rich.under_reporting, spec.missing_rich.non_response
    return "+".join(
        [spec.model.family, *(block.form for block in blocks if block), *filter(None, [spec.model.dynamics])]
    )
