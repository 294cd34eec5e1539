"""A fit that is ready to run: its resolved spec, and all its inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from incdist_cli.data.dataset import Dataset, digest_of
from incdist_cli.data.surveys.regions import Regions
from incdist_cli.direct.estimator import Direct
from incdist_cli.spec.sections import Spec

if TYPE_CHECKING:  # it imports numba, which a plan with no model does without
    from incdist_cli.data.tables.tax_table import TaxTable

Data = TypeVar("Data", bound=Dataset, covariant=True)
Priors = TypeVar("Priors", covariant=True)


@dataclass(frozen=True)
class Plan(Generic[Data, Priors]):
    """A fit in which all has been checked that can be before sampling."""

    spec: Spec  # with every default filled in
    data: Data
    regions: Regions | None
    prior: Priors  # None if there is no model
    tax: "TaxTable | None" = None
    surveyed: Sequence[Direct] = ()  # the survey's own values of the tax table's figures
    variants: "Mapping[str, Plan[Any, Any]]" = field(default_factory=dict)  # those of the spec's `sensitivity`

    @property
    def outside_digest(self) -> str:
        """Of the data that come from elsewhere than the survey."""
        figures = "".join(sorted(figure.identity for figure in self.spec.outside_evidence or ()))
        figures += self.tax.digest if self.tax else ""
        return digest_of(np.frombuffer(figures.encode(), np.uint8), *(self.regions or ()))


AnyPlan = Plan[Any, Any]
