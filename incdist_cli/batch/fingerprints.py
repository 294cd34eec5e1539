"""Digests of the bytes that a unit is made from, and of those that it is kept in. Nothing here parses any data."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from incdist_cli.io.frames import provided
from incdist_cli.spec.base import FRAME, Section
from incdist_cli.spec.data import EuSilcSpec, ReaderSpec
from incdist_cli.store.layout import own_tables, read_json


def digest_of_json(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def digest_of_file(path: Path) -> str | None:
    """The digest of a file's bytes, or None if it is no plain file that can be read."""
    try:
        if not path.is_file():  # reading a pipe would empty it
            return None
        with path.open("rb", buffering=0) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


class _HashingSink:
    """A file that Arrow can write to, and that keeps only a digest."""

    closed = False

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.write = self.digest.update


def digest_of_table(table: Any) -> str:
    """The digest of an Arrow table's names, types and values. Equal tables in other chunks may get another."""
    sink = _HashingSink()
    with pa.ipc.new_stream(pa.PythonFile(sink, "w"), table.schema) as stream:
        stream.write_table(table)
    return sink.digest.hexdigest()


def digest_of_source(path: str) -> str | None:
    """The digest of the file or the data frame that a spec calls `path`, or None if there is none."""
    if not path.startswith(FRAME):
        return digest_of_file(Path(path))
    frame = provided().get(path)
    return None if frame is None else digest_of_table(frame)


def sources_of(part: object) -> Iterator[str]:
    """The paths of all files and data frames that a spec, or a part of one, has for reading."""
    if isinstance(part, ReaderSpec) and not getattr(part, "carried", None):  # a carried tax table is in the spec
        yield part.path
    if isinstance(part, EuSilcSpec):
        yield from part.other_files
    if isinstance(part, Section | list):
        for inner in part if isinstance(part, list) else vars(part).values():
            if isinstance(inner, Section | list):
                yield from sources_of(inner)


class FolderDigests(NamedTuple):
    record: str  # of run.json and spec.yaml
    tables: str


def digests_of_run(folder: Path) -> FolderDigests | None:
    """The digests of a run's own files, or None if the folder holds no run. A table that is gone changes them too."""
    if (facts := read_json(folder)) is None:
        return None
    record = [digest_of_file(folder / name) for name in ("run.json", "spec.yaml")]
    tables = [digest_of_file(folder / f"{name}.parquet") for name in own_tables(facts)]
    return FolderDigests(digest_of_json(record), digest_of_json(tables))
