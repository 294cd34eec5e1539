"""The flexible model's command with an exact tax table, against GB2's and against the default; and a million rows."""

import json
import statistics
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.measure import Finding, command
from benchmarks.reference_data import has_reference_data, reference_folder
from incdist_cli.io.writing import write_table
from tests.models.flexible import support
from tests.support import BOTH_BLOCKS

ROOT = Path(__file__).parents[1]
REPEATS = 7

# Made up: a top somewhat richer than that of Spain's households in 2016.
TABLE = {"p": [0.9, 0.95, 0.99, 0.999], "low": [30e3, 38e3, 66e3, 190e3], "mean": [33.5e3, 47.5e3, 92e3, 380e3]}


def fit(folder, spec):
    (path := folder / "spec.yaml").write_text(json.dumps(spec))
    return command("fit", path, "--out", folder / "run", "--force", "--strict", "--jobs", 1)


def run():
    if has_reference_data():
        wave = reference_folder() / "silc-spain/esudb16h.csv.gz"
    else:
        wave = ROOT / "data_samples/simulated_2020h.csv"
    data = {"data": {"kind": "eu-silc", "path": str(wave), "unit": "household"}}
    with tempfile.TemporaryDirectory() as name:
        folder, flexible = Path(name), {"model": {"family": "flexible"}, "tax_table": support.tax("tax.csv")}
        write_table(pa.table(TABLE), folder / "tax.csv")
        by_default = flexible | {"tax_table": support.tax("tax.csv", concept=None)}
        specs = data | flexible, data | {"missing_rich": BOTH_BLOCKS}, data | by_default
        pairs = [[fit(folder, spec)[0] for spec in specs] for _ in range(1 + REPEATS)][1:]
        own, other, near = map(statistics.median, zip(*pairs))
        yield Finding(f"`fit` of {wave.name} with a table: seconds, median of {REPEATS}", own)
        yield Finding("that over the corrected GB2 command, timed in turns with it", own / other, most=2)
        yield Finding("the default `near`, with its companion under `same`, over the first", near / own, most=2)

        rows, rng = support.survey(1_000_000), np.random.default_rng(0)
        taxed = rows.y * np.where(np.isin(rows.y, [0, 9000]), 1, rng.lognormal(0, 0.005, len(rows)))
        columns = {"y": taxed, "net": 3 * taxed.clip(0) ** 0.85, "w": rng.gamma(6, 100, len(rows))}
        write_table(pa.table(columns), folder / "big.csv")
        write_table(pa.table(support.table()), folder / "tax.csv", force=True)
        for income, words in (("y", ""), ("net", ", carried to another income")):
            data = {"kind": "micro", "path": "big.csv", "income": income, "weight": "w"}
            seconds, memory = fit(
                folder, flexible | {"data": data, "tax_table": support.tax("tax.csv", comparable="y")}
            )
            yield Finding(f"1,000,000 weighted rows{words}: seconds", seconds)
            yield Finding("peak memory in MB", memory, most=1500)
