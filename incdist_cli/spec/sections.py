"""The keys of a spec, but for `data` and `priors`. docs/spec.md describes each."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from incdist_cli.spec.base import Count, Number, Section, Text, Whole
from incdist_cli.spec.data import DataSpec
from incdist_cli.spec.priors import PriorOrValue


class ModelSpec(Section):
    family: Text = "gb2"
    finite_moment: Annotated[Number, Field(ge=0)] = 1


class UnderReportingSpec(Section):
    form: Text


class NonResponseSpec(Section):
    form: Text


class MissingRichSpec(Section):
    under_reporting: UnderReportingSpec | None = None
    non_response: NonResponseSpec | None = None
    baseline: bool = True


# A random walk needs many more steps than `auto` for the same precision.
_RANDOM_WALK_DEFAULTS = {"warmup": 30_000, "thin": 40}


class SamplerSpec(Section):
    method: Literal["auto", "mh", "adaptive-mh"] = "auto"
    chains: Count = 4
    seed: Whole = 1
    draws: Annotated[Count, Field(ge=4)] = 2_500
    warmup: Whole = 6_000
    thin: Count = 8
    max_steps: Count = 2_000_000

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_method(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.get("method") in ("mh", "adaptive-mh"):
            return _RANDOM_WALK_DEFAULTS | keys
        return keys


class SimulateSpec(Section):
    kind: Literal["micro"] = "micro"
    n: Annotated[Count, Field(le=100_000_000)]
    seed: Whole = 1
    parameters: dict[str, Number]


class Spec(Section):
    data: DataSpec | None = None
    model: ModelSpec = ModelSpec()
    missing_rich: MissingRichSpec = MissingRichSpec()
    priors: dict[str, PriorOrValue] = Field({})
    sampler: SamplerSpec = SamplerSpec()
    simulate: SimulateSpec | None = None
    output: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, keys: Any) -> Any:
        """A heading whose lines are all commented out is as good as absent."""
        if isinstance(keys, dict):
            return {key: value for key, value in keys.items() if value is not None or key not in cls.model_fields}
        return keys
