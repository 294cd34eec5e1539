"""What a folder holds, in memory. These are the objects that the Python API returns."""

import dataclasses
import functools
import importlib
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Self, TypeVar, cast

import pyarrow as pa
import yaml
from pydantic import ValidationError

from incdist_cli.errors import Damaged, InputError, suggest
from incdist_cli.findings import Finding, notes_among, warnings_among
from incdist_cli.spec.loading import as_fitted, dump_spec, parse_resolved
from incdist_cli.spec.sections import Spec
from incdist_cli.store.layout import LAYOUTS, kind_in
from incdist_cli.store.old_findings import findings_from_words
from incdist_cli.store.record import NO_SAMPLER, FitRecord, FolderRecord, IndicatorRecord, registered_indicators
from incdist_cli.store.tables import DIRECT
from incdist_cli.store.to_arviz import inference_data
from incdist_cli.store.to_frame import estimates_frame
from incdist_cli.store.writing import write_run

Kept = TypeVar("Kept", bound=FolderRecord, covariant=True)

log = logging.getLogger("incdist")


@dataclass(frozen=True, repr=False)
class Output(Generic[Kept]):
    """A fit, a batch, a comparison, a study, or the account of an imputation."""

    spec: str  # spec.yaml
    facts: dict[str, Any]  # run.json as it is written. Read it through `record`.
    tables: dict[str, Any]  # Arrow tables, by the names of their files
    parts: Mapping[str, "Output[Any]"] = field(default_factory=dict)  # the runs inside this one
    folder: Path | None = field(default=None, compare=False)  # where it was read from or written to, if anywhere
    frames: Mapping[str, Any] = field(default_factory=dict, compare=False)  # its data frames, which are never saved

    @property
    def kind(self) -> str:
        return kind_in(self.facts)

    @functools.cached_property
    def record(self) -> Kept:
        """run.json, with its keys as attributes."""
        return cast(Kept, LAYOUTS[self.kind].record.from_json(self.facts))

    @functools.cached_property
    def resolved(self) -> Spec:
        """The spec, with every default filled in. A batch has one for each of its runs instead."""
        try:
            spec, table = parse_resolved(self.spec), getattr(self.record, "tax_table", None)
            return as_fitted(spec, table.concept) if table else spec
        except (yaml.YAMLError, ValidationError) as error:
            raise Damaged(f"spec.yaml: {' '.join(str(error).split())[:200]}") from None

    @property
    def summary(self) -> Any:
        return self.tables["summary" if "summary" in self.tables else LAYOUTS[self.kind].main]

    @property
    def converged(self) -> bool:
        """True for what needs no sampling."""
        return bool(getattr(self.record, "converged", True))

    @functools.cached_property
    def findings(self) -> list[Finding]:
        """Its warnings and then its notes. Each is a text that also has a `code` and a `severity`."""
        if self.record.findings is None:
            return findings_from_words(self.record.warnings, getattr(self.record, "notices", ()))
        return [Finding(entry.code, entry.severity, entry.message) for entry in self.record.findings]

    @property
    def warnings(self) -> list[Finding]:
        """The findings that are more than notes."""
        return warnings_among(self.findings)

    @property
    def notes(self) -> list[Finding]:
        return notes_among(self.findings)

    @functools.cached_property
    def indicators(self) -> dict[str, IndicatorRecord]:
        """Those that its summary has, in their order. A folder that does not describe them has the standard ones."""
        described = getattr(self.record, "indicators", None) or registered_indicators()
        names = self.summary["name"].to_pylist() if "name" in self.summary.column_names else []
        names = [name if name in described else name.removeprefix(DIRECT) for name in names]
        return {name: described[name] for name in names if name in described}

    def to_frame(self, table: str = "summary") -> Any:
        """A table of estimates as a pandas data frame, with the columns `estimate`, `error`, `low` and `high`.

        They are the estimate or the posterior median, its standard error, and the ends of its 95% interval. The index
        says what each row is of: `direct_gini` is the survey's own Gini, and `gini` a model's.

        table: one such as `summary`, `groups`, `deciles`, or a batch's `changes`.
        """
        if table not in self.tables:
            raise InputError(f"there is no table '{table}' here. {suggest(table, self.tables)}")
        return estimates_frame(self.tables[table], table)

    def save(self, folder: str | os.PathLike[str], force: bool = False) -> Self:
        """Write it as a folder. An earlier run there is replaced only with `force`, and other files in it are kept."""
        saved = dataclasses.replace(self, folder=Path(folder))
        if self.kind == "fit" and self.resolved.output != (place := str(Path(folder).absolute())):
            saved = dataclasses.replace(
                saved, spec=dump_spec(parse_resolved(self.spec).model_copy(update={"output": place}))
            )
        if kept := write_run(saved, Path(folder), force):
            log.info(f"Replaced the run in {folder}, and kept your own files there: {', '.join(kept)}")
        return saved

    def __repr__(self) -> str:
        tables = ", ".join(f"{name} ({len(table):,} rows)" for name, table in self.tables.items())
        return f"<incdist {self.kind}{', NOT CONVERGED' * (self.facts.get('converged') is False)}: {tables}>"


class Run(Output[FitRecord]):
    """The output of one fit."""

    @property
    def has_model(self) -> bool:
        """If not, it holds the survey's own figures alone, and its draws and diagnostics have no rows."""
        return self.record.sampler.method != NO_SAMPLER

    @property
    def draws(self) -> pa.Table:
        return self.tables["draws"]

    @property
    def diagnostics(self) -> pa.Table:
        return self.tables["diagnostics"]

    def to_arviz(self) -> Any:
        """The draws in ArviZ's own form, by chain and draw, and for a series also by period. It needs `arviz`."""
        if not self.has_model:
            raise InputError("this run has no model, and so no draws. For its figures, use `to_frame()`.")
        return inference_data(self.draws, self.tables.get("states"))

    def _repr_html_(self) -> str:
        """A notebook shows its main figures. Reports are made of runs, so that package is imported only now."""
        return str(importlib.import_module("incdist_cli.workflows.reporting").main_figures_html(self))
