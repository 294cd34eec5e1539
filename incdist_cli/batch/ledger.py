"""What a finished batch remembers, so that the next command need not parse a file or work out a change again.

The ledger says which bytes each unit's run was found to be right for, and which rows of the batch's tables came from
which runs. It only ever saves time. If it is lost, damaged or out of date, each unit's data are read and set against
its run's `input_hash`, and the changes and pools are worked out anew.
"""

import gzip
import json
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.parquet as pq

from incdist_cli.batch.fingerprints import (
    FolderDigests,
    digest_of_file,
    digest_of_json,
    digest_of_source,
    digests_of_run,
    sources_of,
)
from incdist_cli.batch.fitting import stated_inputs
from incdist_cli.batch.units import Unit
from incdist_cli.data.sources import with_wave_files
from incdist_cli.errors import InputError
from incdist_cli.files import whole_file
from incdist_cli.spec.idle_keys import without_model
from incdist_cli.spec.variants import variants_of
from incdist_cli.version import __version__

FILE = ".ledger.json.gz"  # gzip has a checksum, so damage never passes for content


class Result(NamedTuple):
    """What was worked out for one pair of waves, or for one pool."""

    tables: dict[str, Any]  # its rows of the batch's tables, without the key columns
    facts: dict[str, Any]  # anything else, as JSON


class _Entry(NamedTuple):
    """A unit's run, and the inputs that it is right for."""

    inputs: str | None  # the version, the spec and the bytes of its files
    record: str
    tables: str
    sampled_ids: str


def _read(folder: Path) -> dict[str, Any]:
    try:
        document = json.loads(gzip.decompress((folder / FILE).read_bytes()))
    except (OSError, EOFError, ValueError, zlib.error):
        return {}
    return document if isinstance(document, dict) and document.get("version") == __version__ else {}


class Ledger:
    """The earlier command's ledger, and that of this one as it grows."""

    def __init__(self, folder: Path, units: Sequence[Unit], afresh: bool) -> None:
        """Take the digests of the units' files, and load the earlier results, before either can change.

        afresh: whether to forget all that the earlier command knew.
        """
        self._folder = folder
        self._earlier = {} if afresh else _read(folder)
        self._earlier_entries = {name: _Entry(*entry) for name, entry in self._earlier.get("units", {}).items()}
        self._earlier_tables = {
            name: pq.ParquetFile(folder / f"{name}.parquet").read(table["columns"], use_threads=False)
            for name, table in self._earlier.get("tables", {}).items()
            if digest_of_file(folder / f"{name}.parquet") == table["digest"]
        }
        self._sources: dict[str, str | None] = {}
        self._inputs = {unit.name: self._digest_of_inputs(unit) for unit in units}
        self._entries: dict[str, _Entry] = {}
        self._results: dict[str, dict[str, Any]] = {}
        self._columns: dict[str, list[str]] = {}
        self._rows = Counter[str]()

    def _digest_of_inputs(self, unit: Unit) -> str | None:
        """A file's name counts, since it can say which wave it holds. Its folder does not, so a project may move."""
        if unit.fault or unit.lacks_table:
            return None
        used = without_model(unit.spec)
        try:
            specs = [used, *map(with_wave_files, variants_of(used).values())]
        except InputError:  # the unit's own fit will say why
            return None
        paths = list(dict.fromkeys(sources_of([[spec.data, spec.missing_rich, spec.tax_table] for spec in specs])))
        self._sources |= {path: digest_of_source(path) for path in paths if path not in self._sources}
        if any(self._sources[path] is None for path in paths):
            return None
        return digest_of_json([stated_inputs(unit.spec), [(Path(path).name, self._sources[path]) for path in paths]])

    def expect(self, unit: Unit) -> None:
        """Take the digest of a unit's inputs anew, since its spec has only now been completed."""
        self._inputs[unit.name] = self._digest_of_inputs(unit)

    def confirms(self, unit: Unit) -> bool:
        """Whether a unit's spec, files and run are byte for byte those of the earlier command. If so, it is entered."""
        entry = self._earlier_entries.get(unit.name)
        if entry is None or entry.inputs is None or entry.inputs != self._inputs[unit.name]:
            return False
        if digests_of_run(self._folder / unit.name) != FolderDigests(entry.record, entry.tables):
            return False
        self._entries[unit.name] = entry
        return True

    def shows_damage(self, unit: Unit) -> bool:
        """Whether a unit's run is still the one that was entered, and yet has other tables."""
        entry = self._earlier_entries.get(unit.name)
        if entry is None or (digests := digests_of_run(self._folder / unit.name)) is None:
            return False
        return digests.record == entry.record and digests.tables != entry.tables

    def enter(self, unit: Unit, sampled_ids: str) -> None:
        """Note that the run which is now in a unit's folder is right for its inputs."""
        if digests := digests_of_run(self._folder / unit.name):
            self._entries[unit.name] = _Entry(self._inputs[unit.name], digests.record, digests.tables, sampled_ids)

    def _key(self, units: Iterable[str], settings: Any) -> str:
        entries = {name: self._entries.get(name) for name in units}
        runs = {name: entry and (entry.record, entry.tables, entry.sampled_ids) for name, entry in entries.items()}
        return digest_of_json([runs, settings])

    def recall(self, units: Iterable[str], settings: Any) -> Result | None:
        """The earlier command's result from these units' runs, with these `settings`, if its rows are still there."""
        kept = self._earlier.get("results", {}).get(self._key(units, settings))
        if kept is None or any(name not in self._earlier_tables for name in kept["rows"]):
            return None
        tables = {name: self._earlier_tables[name].slice(*rows) for name, rows in kept["rows"].items()}
        return Result(tables, kept["facts"])

    def keep(self, units: Iterable[str], settings: Any, result: Result) -> None:
        """Note a result for the next command. Results must come in the order of their rows in the batch's tables."""
        rows = {name: [self._rows[name], len(table)] for name, table in result.tables.items()}
        self._results[self._key(units, settings)] = {"rows": rows, "facts": result.facts}
        for name, table in result.tables.items():
            self._rows[name] += len(table)
            self._columns[name] = table.column_names

    def save(self) -> None:
        """Write the ledger, once the batch's tables are in its folder."""
        document = {
            "version": __version__,
            "units": {name: list(entry) for name, entry in self._entries.items()},
            "results": self._results,
            "tables": {
                name: {"digest": digest_of_file(self._folder / f"{name}.parquet"), "columns": columns}
                for name, columns in self._columns.items()
            },
        }
        if document == self._earlier:
            return
        if any(digest_of_source(path) != digest for path, digest in self._sources.items()):
            return  # a file changed while the batch ran, so nobody knows which bytes were read
        with whole_file(self._folder / FILE) as partial:
            partial.write_bytes(gzip.compress(json.dumps(document).encode(), compresslevel=1, mtime=0))
