"""The `impute` section."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from incdist_cli.spec.base import Count, Names, Positive, Section, Text, Whole
from incdist_cli.spec.data import ReaderSpec, Where


class _ImputeSpec(Section):
    versions: Annotated[Count, Field(le=1000)] = 1
    seed: Whole = 1


class CorrectionSpec(_ImputeSpec):
    method: Literal["missing-rich"] = "missing-rich"
    run: Text | None = None
    margins: Annotated[Names, Field(max_length=20)] | None = None


class HouseholdsSpec(ReaderSpec):
    where: Where = Field(default={})
    columns: dict[Text, Text] = Field(default={})  # from the spec's name to this file's


def _path_alone(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


def _rule_or_numbers(value: Any) -> Any:
    if isinstance(value, str) and value not in ("rule-of-thumb", "cross-validation"):
        raise ValueError("must be `rule-of-thumb`, `cross-validation`, or a number for each `smooth` variable")
    return value if isinstance(value, str | list) else [value]


_File = Annotated[HouseholdsSpec, BeforeValidator(_path_alone, HouseholdsSpec | str)]


class EngelSpec(_ImputeSpec):
    method: Literal["engel"] = "engel"
    donor: _File
    recipient: _File
    goods: Annotated[Names, Field(min_length=1)]
    smooth: Annotated[Names, Field(min_length=1, max_length=6)]
    logs: Names = Field(default=[])
    linear: Names = Field(default=[])
    categorical: Names = Field(default=[])
    weight: Text | None = None
    share_of: Text | None = None
    bandwidth: Annotated[list[Positive] | str, BeforeValidator(_rule_or_numbers, list[float] | float | str)] = (
        "rule-of-thumb"
    )
    noise: Literal["none", "residual", "two-part"] = "two-part"

    @model_validator(mode="after")
    def _each_name_has_one_role(self) -> Self:
        names = [*self.goods, *self.smooth, *self.linear]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"'{twice[0]}' stands in more than one of `goods`, `smooth` and `linear`")
        for key, among in (("logs", "smooth"), ("categorical", "linear")):
            if others := [name for name in getattr(self, key) if name not in getattr(self, among)]:
                raise ValueError(f"`{key}` names '{others[0]}', which is not in `{among}`")
        if isinstance(self.bandwidth, list) and len(self.bandwidth) != len(self.smooth):
            raise ValueError("`bandwidth` needs one number for each `smooth` variable")
        return self


ImputeSpec: TypeAlias = Annotated[CorrectionSpec | EngelSpec, Field(discriminator="method")]
