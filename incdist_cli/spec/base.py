"""What all parts of a spec share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

# In place of a path, a spec names a data frame by a text that starts like this.
FRAME = "<data frame"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number (got {str(value).lower()})")
    return value


def _as_text(value: Any) -> Any:
    """A column may be called 2016."""
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def listed(values: Any) -> Any:
    """One value is a list of one, and a repeat says nothing new."""
    values = values if isinstance(values, list) else [values]
    return [value for index, value in enumerate(values) if value not in values[:index]]


def _computable(value: float) -> float:
    if abs(value) > 1e100:
        raise ValueError(f"{value:g} is too extreme to compute with")
    return value


Number = Annotated[float, BeforeValidator(_not_a_flag), AfterValidator(_computable)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_a_flag), AfterValidator(_computable)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=1, le=10**15), BeforeValidator(_not_a_flag)]
Label = Annotated[str, BeforeValidator(_as_text, str | float)]
Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_text, str | float)]
Names = Annotated[list[Text], BeforeValidator(listed, list[Text] | Text)]
