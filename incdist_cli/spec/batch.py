"""The `batch` section: what to work out from a batch's runs once they are fitted."""

from typing import Annotated

from pydantic import Field

from incdist_cli.spec.base import Positive, Section, Text


class ChangesSpec(Section):
    over: Text = "year"
    pairs: list[Annotated[list[Text], Field(min_length=2, max_length=2)]] | None = None
    deflator: Annotated[dict[Text, Positive], Field(min_length=2)] | None = None
    shared: bool | None = None


class PoolSpec(Section):
    over: Text = "country"
    population: Annotated[dict[Text, Positive], Field(min_length=2)]
    price_level: Annotated[dict[Text, Positive], Field(min_length=1)] | None = None


class BatchSpec(Section):
    changes: ChangesSpec | None = None
    pool: PoolSpec | None = None
