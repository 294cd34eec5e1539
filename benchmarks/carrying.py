"""30 countries of 20 waves, with a tax table for every third wave against one for each: time and memory.

Each wave has 3,000 households, and is fitted on a short sampler with its table taken as exact. It takes a quarter of an
hour on two cores.
"""

import json
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measure import Finding, command
from tests.models.flexible import support

COUNTRIES, YEARS, ROWS = [f"C{number:02}" for number in range(30)], range(2004, 2024), 3000
SAMPLER = {
    "draws": 300,
    "warmup": 300,
    "thin": 3,
}  # it must converge, since nothing is borrowed from a wave that has not


def write_waves(folder):
    tables = []
    for number, (country, year) in enumerate((country, year) for country in COUNTRIES for year in YEARS):
        rows = support.survey(ROWS, number).assign(country=country, year=year).drop(columns="sex").round(2)
        (folder / country).mkdir(exist_ok=True)
        rows.to_csv(folder / country / f"{year}.csv", index=False)
        tables.append(support.table().assign(country=country, year=year))
    pd.concat(tables).to_csv(folder / "every.csv", index=False)
    pd.concat(tables).query("year % 3 == 0").to_csv(folder / "third.csv", index=False)


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_waves(folder)

        def fit(tables, countries):
            spec = {"data": {"kind": "micro", "path": f"{countries}/*.csv", "income": "y", "by": ["country", "year"]}}
            spec |= {"model": {"family": "flexible"}, "tax_table": support.tax(f"{tables}.csv"), "sampler": SAMPLER}
            (path := folder / "spec.yaml").write_text(json.dumps(spec | {"batch": {"carry": True}}))
            return command("fit", path, "--out", folder / "runs" / tables, "--force", "--jobs", 1)

        fit("third", "C00")
        of_tenth, peak_of_tenth = fit("third", "C0[0-2]")
        carried, peak = fit("third", "C*")
        with_tables, _ = fit("every", "C*")
        yield Finding("600 waves, a third with tables: seconds", carried)
        yield Finding("that over the time with a table for every wave", carried / with_tables, most=1.5)
        yield Finding("that over ten times the time for 60 waves", carried / of_tenth / 10, most=1.2)
        yield Finding(f"peak memory, {peak:.0f} MB, over that for 60 waves", peak / peak_of_tenth, most=1.2)
