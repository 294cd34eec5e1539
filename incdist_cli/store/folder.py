"""The run folder's format, which docs/run-folder.md describes. A folder appears whole or not at all."""

import contextlib
import functools
import importlib.metadata
import itertools
import json
import os
import platform
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from incdist_cli.arrays import Floats
from incdist_cli.errors import InputError
from incdist_cli.files import flush_to_disk, hidden_sibling, whole_file, write_failure
from incdist_cli.version import __version__

FORMAT_VERSION = 1

# Before an indicator's name: as the model expects the survey to show it, and in the fit with no missing rich.
OBSERVED, UNCORRECTED = "observed_", "uncorrected_"

_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "pydantic", "arviz-stats")

# The tables that each kind of folder must have, then those that it may. Any other file there is the user's.
_KINDS = {
    "fit": (("draws", "summary", "diagnostics"), ("components", "density", "states", "classes", "shares")),
    "comparison": (("comparison", "models", "summary"), ()),
    "study": (("replications", "estimates", "selection", "summary"), ()),
    "imputation": (("curves", "moments", "held_out"), ("coefficients", "histograms")),
    "batch": (("summary", "units"), ("changes", "pooled", "pooled_curve")),
}


@dataclass(frozen=True)
class Output:
    """What a folder holds."""

    spec: str  # spec.yaml
    facts: dict[str, Any]  # run.json
    tables: dict[str, Any]  # Arrow tables, by the names of their files
    parts: Mapping[str, "Output"] = field(default_factory=dict)  # folders inside this one

    @property
    def kind(self) -> str:
        return str(self.facts.get("kind", "fit"))


class Run(Output):
    """The output of a fit."""

    @property
    def draws(self) -> Any:
        return self.tables["draws"]

    @property
    def summary(self) -> Any:
        return self.tables["summary"]

    @property
    def diagnostics(self) -> Any:
        return self.tables["diagnostics"]


@functools.cache
def _versions() -> dict[str, str]:
    own = {"incdist": __version__, "python": platform.python_version()}
    return own | {name: importlib.metadata.version(name) for name in _LIBRARIES}


def provenance(kind: str) -> dict[str, Any]:
    """How every run.json starts."""
    return {"format_version": FORMAT_VERSION, "kind": kind, "versions": _versions()}


def _nan_as_null(values: Any) -> Any:
    return pa.array(values, pa.float64(), from_pandas=True)


def draws_table(columns: Mapping[str, Floats]) -> Any:
    """From arrays with a row a chain."""
    chain, draw = np.indices(next(iter(columns.values())).shape).reshape(2, -1)
    values = {name: _nan_as_null(column.ravel()) for name, column in columns.items()}
    counts = {"components": values["components"].cast(pa.int64())} if "components" in values else {}
    return pa.table({"chain": chain, "draw": draw} | values | counts)


def rows_table(fields: Sequence[str], rows: Sequence[Sequence[Any]], periods: Sequence[str | None] = ()) -> Any:
    """From rows of a name and then numbers."""
    keys = {
        "name": pa.array([row[0] for row in rows], pa.string()),
        "period": pa.array(periods or [None] * len(rows), pa.string()),
    }
    return pa.table(keys | {name: _nan_as_null([row[i] for row in rows]) for i, name in enumerate(fields) if i})


def _read_facts(folder: Path) -> dict[str, Any] | None:
    """None unless the folder's run.json is one of ours: other programs use that name too."""
    try:
        facts = json.loads((folder / "run.json").read_text("utf-8"))
        ours = isinstance(facts["format_version"], int) and "incdist" in facts["versions"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return facts if ours else None


def refuse_newer(folder: Path) -> None:
    """What a later release wrote is neither read nor added to."""
    facts = _read_facts(folder)
    if facts and (facts["format_version"] > FORMAT_VERSION or str(facts.get("kind", "fit")) not in _KINDS):
        raise InputError(f"{folder}: written in format {facts['format_version']} by a newer incdist. Upgrade this one.")


def read_output(folder: Path) -> Output:
    """A folder of any kind, without those inside it."""
    facts = _read_facts(folder)
    if facts is None:
        problem = "it has no run.json that incdist wrote, or that is damaged" if folder.is_dir() else "no such folder"
        raise InputError(f"{folder}: not a run folder: {problem}.")
    refuse_newer(folder)
    if facts.get("finished") is False:
        raise InputError(f"{folder}: this batch has not finished. Give its `incdist fit` command again to resume it.")
    needed, others = _KINDS[kind := facts.get("kind", "fit")]
    try:
        present = [name for name in others if (folder / f"{name}.parquet").exists()]
        tables = {
            name: pq.ParquetFile(folder / f"{name}.parquet").read(use_threads=False) for name in (*needed, *present)
        }
        return (Run if kind == "fit" else Output)((folder / "spec.yaml").read_text("utf-8"), facts, tables)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise damaged(folder, error) from None


def damaged(folder: Path, cause: object) -> InputError:
    return InputError(f"{folder}: the run is damaged ({cause}). Copy it again, or fit it again.")


def read_run(folder: Path) -> Run:
    output = read_output(folder)
    if not isinstance(output, Run):
        raise InputError(
            f"{folder}: this is a {output.kind}, not the run of one fit. Name a run, such as one inside it."
        )
    return output


def imputation_folder(file: Path) -> Path:
    """The one that accounts for a file of imputed spending."""
    return file.with_name(re.sub(r"(?i)\.(csv(\.gz)?|parquet)$", "-engel", file.name))


def kind_of(folder: Path) -> str | None:
    facts = _read_facts(folder)
    return facts.get("kind", "fit") if facts else None


def check_target(folder: Path, force: bool) -> None:
    """Refuse, before any work is done, a place where a run could not or must not be written."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file, and a run is a folder. Choose another --out.")
        if folder.exists() and any(folder.iterdir()):
            if _read_facts(folder) is None:
                raise InputError(
                    f"{folder}: this folder is not a run, so it is never replaced, even with --force. "
                    "Give --out a new or empty folder."
                )
            if kind_of(folder) == "batch":
                raise InputError(f"{folder}: this holds a batch, which one run never replaces. Choose another --out.")
            if not force:
                raise InputError(f"{folder}: a run already exists here. Choose another --out, or add --force.")
        if Path.cwd().is_relative_to(folder.resolve()):
            raise InputError(f"{folder}: a run cannot take the place of the current folder. Name one inside it.")
        above = next(parent for parent in folder.resolve().parents if parent.exists())
    except OSError as error:
        raise InputError(f"{folder}: cannot be used ({error.strerror}). Choose another --out.") from None
    if not above.is_dir() or not os.access(above, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: cannot be created, since {above} is no folder that you can write. Change --out.")


def _encode(table: Any) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=False)
    return bytes(sink.getvalue())


def _files(output: Output) -> Iterator[tuple[str, bytes]]:
    """run.json comes last, since it vouches for the others."""
    for name, table in output.tables.items():
        yield f"{name}.parquet", _encode(table)
    yield "spec.yaml", output.spec.encode()
    facts = output.facts | ({"parts": list(output.parts)} if output.parts else {})
    yield "run.json", (json.dumps(facts, indent=2, allow_nan=False) + "\n").encode()


def _write_files(output: Output, folder: Path) -> None:
    folder.mkdir(parents=True)
    for name, content in _files(output):
        (folder / name).write_bytes(content)
    for file in folder.iterdir():
        flush_to_disk(file)
    for name, part in output.parts.items():
        _write_files(part, folder / name)


def update_batch(output: Output, folder: Path) -> None:
    """A batch's own files change one by one, around its runs."""
    for name, content in _files(output):
        with whole_file(folder / name) as partial:
            partial.write_bytes(content)
    for name in set(itertools.chain(*_KINDS["batch"])) - set(output.tables):
        (folder / f"{name}.parquet").unlink(missing_ok=True)


def tidy_after_kill(folder: Path) -> None:
    """Clear away what `write_run` left inside a folder that nothing else is writing to."""
    for entry in list(folder.iterdir()):
        if left := re.fullmatch(r"\.(.+)\.(partial|replaced)-[0-9a-f]{8}", entry.name):
            if left[2] == "replaced" and not (folder / left[1]).exists():
                entry.rename(folder / left[1])
            elif entry.is_dir():
                shutil.rmtree(entry)
            else:
                entry.unlink()


def _carry_over(old: Path, new: Path) -> list[str]:
    """Whatever the user put in a run's folder, or in the runs that belong to it, outlives them."""
    facts = _read_facts(old) or {}
    parts = [old / name for name in facts.get("parts", []) if _read_facts(old / name)]
    tables = itertools.chain(*_KINDS.get(facts.get("kind", "fit"), ()))
    own = ["run.json", "spec.yaml", *(f"{name}.parquet" for name in tables)]
    others = sorted(entry for entry in old.iterdir() if entry.name not in own and entry not in parts)
    if taken := [entry for entry in others if entry.is_file() and (new / entry.name).exists()]:
        raise InputError(f"{taken[0]}: the new run has a file of this name too. Move yours, or choose another --out.")
    inner = [f"{part.name}/{name}" for part in parts for name in _carry_over(part, new / part.name)]
    for entry in others:
        new.mkdir(parents=True, exist_ok=True)
        if entry.is_dir() and not entry.is_symlink():
            shutil.copytree(entry, new / entry.name, symlinks=True)
        else:
            shutil.copy2(entry, new / entry.name, follow_symlinks=False)
    return [entry.name for entry in others] + inner


def write_run(run: Output, folder: Path, force: bool = False) -> list[str]:
    """Write beside `folder`, then rename. Return the names of other files kept from a run that was replaced."""
    folder = folder.resolve()
    partial, old = hidden_sibling(folder, "partial"), hidden_sibling(folder, "replaced")
    try:
        _write_files(run, partial)
        check_target(folder, force)  # sampling took time, and another process may have written here
        kept = _carry_over(folder, partial) if folder.exists() else []
        if folder.exists():
            folder.rename(old)
        partial.rename(folder)
    except OSError as error:
        raise write_failure(folder, error) from None
    finally:
        with contextlib.suppress(OSError):
            if old.exists() and partial.exists():
                old.rename(folder)
            shutil.rmtree(old)
        shutil.rmtree(partial, ignore_errors=True)
    return kept
