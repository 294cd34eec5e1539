"""The 600 simulated waves of `batches`, with both corrections and the uncorrected fit, on the default sampler."""

import json
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.batches import write_waves
from benchmarks.measure import Finding, command
from tests.support import BOTH_BLOCKS


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_waves(folder / "silc")
        spec = {"data": {"kind": "eu-silc", "path": "silc"}, "missing_rich": BOTH_BLOCKS}
        (path := folder / "spec.yaml").write_text(json.dumps(spec))
        command("fit", path, "--out", folder / "compiling", "--set", "data.where={country: XA, year: 2004}")
        seconds, _ = command("fit", path, "--out", folder / "all", "--jobs", 2)
        units = pq.read_table(folder / "all" / "units.parquet")
    yield Finding("600 waves, --jobs 2: seconds", seconds)
    yield Finding("the slowest wave: seconds", max(units["seconds"].to_pylist()))
    yield Finding("waves that converged", sum(units["converged"].to_pylist()), least=600)
