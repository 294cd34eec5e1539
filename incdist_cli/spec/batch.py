"""The `batch` section: what to work out from a batch's runs once they are fitted."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from incdist_cli.spec.base import Names, Positive, Section, Text

EVERY_SERIES = "all"  # in `breaks`


class ChangesSpec(Section):
    over: Text = "year"
    pairs: list[Annotated[list[Text], Field(min_length=2, max_length=2)]] | None = None
    deflator: Annotated[dict[Text, Positive], Field(min_length=2)] | None = None
    shared: bool | None = None


class PoolSpec(Section):
    over: Text = "country"
    population: Annotated[dict[Text, Positive], Field(min_length=2)]
    price_level: Annotated[dict[Text, Positive], Field(min_length=1)] | None = None


def _for_all_series(breaks: object) -> object:
    return breaks if isinstance(breaks, dict) else {EVERY_SERIES: breaks}


class CarrySpec(Section):
    over: Text = "year"
    breaks: Annotated[
        dict[Text, Names], BeforeValidator(_for_all_series, dict[str, object] | list[str | float] | str | float)
    ] = Field(default={})
    # Standard deviations of the logarithm of the tax table's P99 over the survey's level: of a year's step, and of a
    # wave's own noise. They were estimated on 62 Latin American surveys with tax data.
    drift: Annotated[Positive, Field(le=1)] = 0.032
    noise: Annotated[Positive, Field(le=1)] = 0.029


def _with_defaults(carry: object) -> object:
    """`carry: true` asks for it with no keys, and `carry: false` does not."""
    return {} if carry is True else None if carry is False else carry


class BatchSpec(Section):
    carry: Annotated[CarrySpec | None, BeforeValidator(_with_defaults, CarrySpec | bool | None)] = None
    changes: ChangesSpec | None = None
    pool: PoolSpec | None = None
