"""The `indicators` section: a user's own indicators, each a standard formula with other arguments."""

import abc
import re
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from incdist_cli.indicators import definitions
from incdist_cli.indicators.definitions import INDICATORS, Indicator
from incdist_cli.spec.base import Number, Positive, Section, Text

MOST_INDICATORS = 200

# Names that a run's tables give to other things.
_PREFIXES = ("direct_", "sample_", "observed_", "uncorrected_")
_TAKEN = (
    *("chain", "draw", "period", "log_likelihood", "distance", "components", "top_share", "threshold", "n"),
    *("theil_within", "theil_between", "trapezoid_gini", "gini_change", "gini_rose", "population_share"),
)

_Rank = Annotated[Number, Field(ge=0, le=1)]
_InnerRank = Annotated[Number, Field(gt=0, lt=1)]


class LineSpec(Section):
    of_median: Positive | None = None
    of_mean: Positive | None = None
    amount: Positive | None = None
    anchor: Text | None = None

    @model_validator(mode="after")
    def _is_one_line(self) -> Self:
        if [self.of_median, self.of_mean, self.amount].count(None) != 2:
            raise ValueError("give one of `of_median`, `of_mean` and `amount`, as in `line: {of_median: 0.6}`")
        if (share := self.of_median or self.of_mean or 0) > 10:
            raise ValueError(f"the line is a fraction of the median or the mean: write {share:g}% as {share / 100:g}")
        return self

    @property
    def words(self) -> str:
        if self.amount:
            return f"{self.amount:,.6g}"
        return f"{100 * (self.of_median or self.of_mean or 0):g}% of {'median' if self.of_median else 'mean'}"


def _amount_or_rule(line: Any) -> str:
    return "<rule>" if isinstance(line, dict | LineSpec) else "<amount>"


Line = Annotated[
    Annotated[LineSpec, Tag("<rule>")] | Annotated[Positive, Tag("<amount>")], Discriminator(_amount_or_rule)
]


class _IndicatorSpec(Section):
    figure: str
    label: Text | None = None

    @abc.abstractmethod
    def _definition(self) -> Indicator: ...

    @property
    def indicator(self) -> Indicator:
        own = self._definition()
        return Indicator(self.label or own.label, own.unit, own.formula, own.arguments)


class PovertySpec(_IndicatorSpec):
    line: Line = LineSpec(of_median=definitions.POVERTY_LINE)

    @property
    def rule(self) -> LineSpec:
        return self.line if isinstance(self.line, LineSpec) else LineSpec(amount=self.line)

    @property
    def _line_arguments(self) -> dict[str, float]:
        return {name: getattr(self.rule, name) or 0.0 for name in ("amount", "of_median", "of_mean")}


class FgtSpec(PovertySpec):
    figure: Literal["fgt"] = "fgt"
    alpha: Annotated[Number, Field(ge=0, le=10)] = 0

    def _definition(self) -> Indicator:
        label, arguments = f"FGT({self.alpha:g}), {self.rule.words}", {"alpha": self.alpha, **self._line_arguments}
        return Indicator(label, "small share" if self.alpha else "share", definitions.fgt, arguments)


class WattsSpec(PovertySpec):
    figure: Literal["watts"] = "watts"

    def _definition(self) -> Indicator:
        return Indicator(f"Watts, {self.rule.words}", "index", definitions.watts, self._line_arguments)


class QuantileSpec(_IndicatorSpec):
    figure: Literal["quantile"] = "quantile"
    rank: _InnerRank

    def _definition(self) -> Indicator:
        return Indicator(f"P{100 * self.rank:g}", "money", definitions.quantile, {"rank": self.rank})


class QuantileRatioSpec(_IndicatorSpec):
    figure: Literal["quantile_ratio"] = "quantile_ratio"
    rank: _InnerRank
    over: _InnerRank

    def _definition(self) -> Indicator:
        label, arguments = f"P{100 * self.rank:g}/P{100 * self.over:g}", {"upper": self.rank, "lower": self.over}
        return Indicator(label, "ratio", definitions.quantile_ratio, arguments)


class BandSpec(Section):
    from_: _Rank = Field(default=0, alias="from")
    to: _Rank = 1

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.from_ >= self.to:
            raise ValueError(f"`from` must be below `to` (got {self.from_:g} and {self.to:g})")
        return self

    @property
    def words(self) -> str:
        return f"P{100 * self.from_:g}-P{100 * self.to:g}"


class ShareSpec(BandSpec, _IndicatorSpec):
    figure: Literal["share"] = "share"

    def _definition(self) -> Indicator:
        unit: definitions.Unit = "share" if self.to - self.from_ > 0.005 else "small share"
        return Indicator(f"{self.words} share", unit, definitions.share, {"first": self.from_, "last": self.to})


class ShareRatioSpec(BandSpec, _IndicatorSpec):
    figure: Literal["share_ratio"] = "share_ratio"
    over: BandSpec

    def _definition(self) -> Indicator:
        ranks = {"first": self.from_, "last": self.to, "over_first": self.over.from_, "over_last": self.over.to}
        return Indicator(f"{self.words} over {self.over.words}", "ratio", definitions.band_ratio, ranks)


class EntropySpec(_IndicatorSpec):
    figure: Literal["entropy"] = "entropy"
    alpha: Annotated[Number, Field(ge=-10, le=10)]

    def _definition(self) -> Indicator:
        return Indicator(f"GE({self.alpha:g})", "index", definitions.entropy, {"alpha": self.alpha})


class AtkinsonSpec(_IndicatorSpec):
    figure: Literal["atkinson"] = "atkinson"
    alpha: Annotated[Number, Field(gt=0, le=10)]

    def _definition(self) -> Indicator:
        return Indicator(f"Atkinson ({self.alpha:g})", "fraction", definitions.atkinson, {"aversion": self.alpha})


def _free_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
        raise ValueError("a name has up to 40 letters, digits and _, and starts with a letter")
    if name in INDICATORS or name in _TAKEN or name.startswith(_PREFIXES):
        raise ValueError("a run's tables already use this name, or its first word. Choose another.")
    return name


IndicatorSpec: TypeAlias = Annotated[
    FgtSpec | WattsSpec | QuantileSpec | QuantileRatioSpec | ShareSpec | ShareRatioSpec | EntropySpec | AtkinsonSpec,
    Field(discriminator="figure"),
]
IndicatorsSpec: TypeAlias = Annotated[
    dict[Annotated[str, AfterValidator(_free_name)], IndicatorSpec], Field(max_length=MOST_INDICATORS)
]
