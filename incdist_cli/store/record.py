"""run.json, as a typed record for each kind of folder. docs/run-folder.md describes the keys.

A record keeps the keys that it does not know, since a later release may add some, and writes only those that were set.
"""

import functools
import importlib
import platform
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from incdist_cli.errors import Damaged
from incdist_cli.findings import Finding, gravest_first, notes_among, warnings_among
from incdist_cli.indicators.definitions import INDICATORS, Indicator
from incdist_cli.version import __version__

FORMAT_VERSION = 1
NO_SAMPLER = "none"  # the `method` of a run with no model

_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "pydantic")


class Record(BaseModel):
    model_config = ConfigDict(extra="allow", frozen=True, defer_build=True)

    @classmethod
    def from_json(cls, document: Any) -> Self:
        try:
            return cls.model_validate(document)
        except ValidationError as failure:
            first = failure.errors()[0]
            raise Damaged(f"run.json: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


class FindingRecord(Record):
    code: str
    severity: Literal["fatal", "material", "detail", "note"]
    message: str


class FolderRecord(Record):
    format_version: int
    kind: str = "fit"
    versions: dict[str, str]
    warnings: list[str]
    findings: list[FindingRecord] | None = None  # from release 0.4 on


def finding_keys(findings: Iterable[Finding], with_notices: bool = True) -> dict[str, Any]:
    """The keys of run.json that hold these findings: `findings`, and their messages as `warnings` and `notices`.

    Not every kind of folder has `notices`.
    """
    findings = list(findings)
    warnings, notes = gravest_first(warnings_among(findings)), notes_among(findings)
    keys: dict[str, Any] = {"warnings": [warning.message for warning in warnings]}
    if with_notices:
        keys["notices"] = [note.message for note in notes]
    return keys | {"findings": [finding.as_json() for finding in (*warnings, *notes)]}


@functools.cache
def _versions(compiled: bool) -> dict[str, str]:
    libraries = [name for name in _LIBRARIES if compiled or name != "numba"]
    ours = {"incdist": __version__, "python": platform.python_version()}
    return ours | {name: importlib.import_module(name).__version__ for name in libraries}


def provenance(kind: str, compiled: bool = True) -> dict[str, Any]:
    """How every run.json starts. numba's version is given only where it `compiled` anything."""
    return {"format_version": FORMAT_VERSION, "kind": kind, "versions": _versions(compiled)}


class SampleRecord(Record):
    """Its other keys are indicators."""

    __pydantic_extra__: dict[str, float | None] = Field(init=False)

    n: int
    observations: int | None = None
    effective_n: float | None = None
    classes: int | None = None  # for a table, which has no rows of its own

    def indicator(self, name: str) -> float | None:
        return self.__pydantic_extra__.get(name)


class DesignRecord(Record):
    description: str
    freedom: float
    kish_n: float


class DataRecord(Record):
    design: DesignRecord | None = None  # of microdata, from release 0.3 on
    sample: SampleRecord
    sample_all: SampleRecord | None = None
    gastwirth_bounds: Annotated[list[float | None], Field(min_length=2, max_length=2)] | None = None
    left_out: dict[str, int]


class IndicatorRecord(Record):
    label: str
    unit: str


def registered_indicators(indicators: Mapping[str, Indicator] = INDICATORS) -> dict[str, IndicatorRecord]:
    return {name: IndicatorRecord(label=one.label, unit=one.unit) for name, one in indicators.items()}


class ParameterRecord(Record):
    meaning: str
    fixed: bool
    prior_overlap: float | None


class FigureRecord(Record):
    figure: str
    top: float | None = None
    value: float
    se: float
    fitted: float


class TaxRecord(Record):
    parts_at: float | None  # the rank from which the table lies above the survey
    comparable: str | None = None
    concept: str = "same"  # as release 0.3.0 took every table
    survey_level: float | None = None  # the survey's mean of the compared income from P80 to P97
    level_error: float = 0.0  # of a carried table, in logarithms


class BayesFactorRecord(Record):
    """Of the fit's correction against none."""

    log: float
    se: float


class ModelRecord(Record):
    """What a kind of model says of its fit. It may add keys of its own in a subclass."""

    indicators: dict[str, IndicatorRecord] = Field(default={})
    parameters: dict[str, ParameterRecord] = Field(default={})
    derived: dict[str, str] = Field(default={})
    outside_evidence: list[FigureRecord] = Field(default=[])
    tax_table: TaxRecord | None = None
    bayes_factor: BayesFactorRecord | None = None


class SamplerRecord(Record):
    """Its other keys are the method's own figures."""

    __pydantic_extra__: dict[str, float] = Field(init=False)

    method: str
    steps: int
    thin: int
    acceptance: float

    def detail(self, name: str) -> float | None:
        return self.__pydantic_extra__.get(name)


class SecondsRecord(Record):
    sampling: float = 0.0
    total: float


class ChecksRecord(Record):
    fits_data: bool  # whether the predictive check found no misfit
    prior_shift: float | None  # the most that rescaling the priors moves the Gini
    leans_on_priors: bool | None  # None if the draws cannot tell


class FitRecord(ModelRecord, DataRecord, FolderRecord):
    data_hash: str
    outside_hash: str
    data_description: list[str]
    likelihood: str
    sampler: SamplerRecord
    converged: bool
    notices: list[str]
    seconds: SecondsRecord
    fragile: list[str] = Field(default=[])  # direct figures that rest on a few extreme incomes
    tables: list[str] = Field(default=[])
    checks: ChecksRecord | None = None  # from release 0.3 on
    input_hash: str | None = None


class ComparisonRecord(DataRecord, FolderRecord):
    data_hash: str
    data_description: list[str]
    indicators: dict[str, IndicatorRecord] = Field(default={})
    models: list[str]
    probabilities_from: str | None
    converged: bool


class StudyRecord(FolderRecord):
    replications: int
    converged: bool


class RecipientsRecord(Record):
    ok: int
    outside: int
    unknown_category: int
    missing: int


class ImputationRecord(FolderRecord):
    data_hash: str
    donors: int
    recipients: RecipientsRecord
    columns: dict[str, str]
    bandwidths: dict[str, float]
    notices: list[str]


class UnitsRecord(Record):
    fitted: int
    skipped: int
    failed: int


class BatchRecord(FolderRecord):
    finished: bool
    keys: list[str]
    units: UnitsRecord
    converged: bool
    notices: list[str] = Field(default=[])  # from release 0.4 on
    further_tables: list[str] = Field(default=[])  # likewise: its tables of groups, incomes and sources
    seconds: SecondsRecord
