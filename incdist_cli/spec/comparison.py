"""The `compare` and `study` sections."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from incdist_cli.spec.base import Count, Section, Text, listed
from incdist_cli.spec.blocks import MissingRichSpec

CRITERIA = ("aic", "bic", "dic", "ppl-1", "ppl-inf")  # lower is better

Estimator = Literal["bridge", "harmonic-mean", "geweke", "chib-jeliazkov", "aic", "bic", "dic", "ppl"]
Dynamics = Literal["ar1", "random-walk", "independent"]


def _no_blocks(blocks: Any) -> Any:
    return {} if blocks in (None, "none") else blocks


Blocks = Annotated[MissingRichSpec, BeforeValidator(_no_blocks, MissingRichSpec | Literal["none"] | None)]


class CompareSpec(Section):
    families: Annotated[list[Text], Field(min_length=1), BeforeValidator(listed, list[Text] | Text)] | None = None
    missing_rich: (
        Annotated[list[Blocks], Field(min_length=1), BeforeValidator(listed, list[Blocks] | Blocks)] | None
    ) = None
    dynamics: (
        Annotated[list[Dynamics], Field(min_length=1), BeforeValidator(listed, list[Dynamics] | Dynamics)] | None
    ) = None
    estimators: Annotated[
        list[Estimator], Field(min_length=1), BeforeValidator(listed, list[Estimator] | Estimator)
    ] = Field(default=["bridge"])
    criteria_at: Literal["maximum", "posterior-mean"] = "maximum"


class StudySpec(Section):
    replications: Annotated[Count, Field(le=1_000_000)]
