"""The figures that the tutorials quote are those that their commands give."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
SPAIN, EUROPE = ((ROOT / "docs" / f"tutorial-{name}.md").read_text("utf-8") for name in ("tax-table", "europe"))
NAMES = {
    "Gini": "gini",
    "Mean income": "mean",
    "Median income": "median",
    "Top 10% share": "top10_share",
    "Top 1% share": "top1_share",
    "Poverty rate": "poverty_rate",
}
# Another machine gives other draws. With some 1,000 effective ones, a median has a Monte Carlo error of 0.04 posterior
# standard deviations, and an end of the narrowest interval one of about 0.15. The page's figure has that error too.
MEDIAN_WITHIN, END_WITHIN = 0.25, 0.8


@pytest.fixture
def follow(incdist, tmp_path, monkeypatch):
    """Run a page's fits. test_documents.py runs its reports and dry runs as well."""
    monkeypatch.chdir(tmp_path)

    def run(page):
        for line in re.findall(r"^incdist ((?:init|fit) .*)", page, re.MULTILINE):
            if "--dry-run" not in line:
                assert incdist(*shlex.split(line)).exit_code == 0

    return run


def table(page, heading):
    """The table whose header has this cell, with its first column as the index."""
    for text in re.findall(r"(?:^\|.*\n)+", page, re.MULTILINE):
        header, _, *rows = ([cell.strip(" `") for cell in line.strip("|").split("|")] for line in text.splitlines())
        if heading in header:
            return pd.DataFrame(rows, columns=header).set_index(header[0])
    raise AssertionError(f"No table has the column {heading}.")


def figures(cell):
    """Each number of a cell, and half a unit of its last digit."""
    for whole, decimals, percent in re.findall(r"([-+]?\d[\d,]*)(?:\.(\d+))?(%?)", cell):
        unit = 0.01 if percent else 1
        yield float(f"{whole.replace(',', '')}.{decimals}") * unit, unit * 10 ** -len(decimals) / 2


def assert_quotes(cell, row):
    """The cell has the row's estimate, and perhaps its interval."""
    quoted = list(figures(cell))
    assert len(quoted) in (1, 3)
    for (value, rounding), column in zip(quoted, ("median", "hpd_low", "hpd_high")):
        chance = (MEDIAN_WITHIN if column == "median" else END_WITHIN) * row["sd"]
        if str(row["name"]).startswith("direct_"):
            chance = 0
        assert row[column] == pytest.approx(value, abs=rounding + chance), (cell, row["name"], column)


def row_of(run, name, file="summary", **keys):
    rows = pd.read_parquet(f"runs/{run}/{file}.parquet")
    for key, value in (keys | {"name": name}).items():
        rows = rows[rows[key] == value]
    assert len(rows) == 1
    return rows.iloc[0]


def assert_quotes_both_versions(quoted, run):
    for label, (own, corrected) in quoted.iterrows():
        assert_quotes(own, row_of(run, f"direct_{NAMES[label]}"))
        assert_quotes(corrected, row_of(run, NAMES[label]))


def test_the_tax_table_tutorial_quotes_its_runs(follow):
    follow(SPAIN)
    assert_quotes_both_versions(table(SPAIN, "Corrected"), "spain")
    for assumption, cells in table(SPAIN, "What it assumes").iterrows():
        for label in ("Gini", "Top 1% share"):
            assert_quotes(cells[label], row_of("spain", NAMES[label], "sensitivity", assumption=assumption))
    found = pd.read_parquet("runs/spain/tax_table.parquet").query("figure == 'threshold'").set_index("rank")
    for label, cells in table(SPAIN, "Gap").iterrows():
        row = found.loc[int(label[1:]) / 100]
        assert list(cells) == [f"{row.table:,.0f}", f"{row.survey:,.0f}", f"{row.survey / row.table - 1:.0%}"]


def test_the_tax_table_tutorial_quotes_the_real_survey(follow, incdist, reference_data):
    follow("incdist init example")
    Path("real.yaml").write_text(re.findall(r"^```yaml\n(.*?)^```", SPAIN, re.MULTILINE | re.DOTALL)[-1])
    path = reference_data / "tax-pairs" / "spain_adults_2006.csv.gz"
    assert incdist("fit", "real.yaml", "--set", f"data.path={path}", "--out", "runs/real").exit_code == 0
    assert_quotes_both_versions(table(SPAIN, "The real file, corrected"), "real")


def test_every_row_of_the_stand_in_has_ten_adults_or_more():
    assert pd.read_csv(ROOT / "data_samples" / "spain_2006_groups.csv").adults.min() >= 10


def test_the_europe_tutorial_quotes_its_runs(follow):
    follow(EUROPE)
    for geo, cells in table(EUROPE, "Poverty rate").iterrows():
        for label, cell in cells.items():
            assert_quotes(cell, row_of("europe", NAMES[label], geo=geo, time=2018))
    published = pd.read_csv("example/data_samples/eurostat_gini.csv").set_index(["geo", "year"]).gini
    for geo, cells in table(EUROPE, "2008, fitted").iterrows():
        for year in (2008, 2013, 2018):
            assert_quotes(cells[f"{year}, fitted"], row := row_of("europe", "gini", geo=geo, time=year))
            assert float(cells[f"{year}, published"]) == published[geo, year] == pytest.approx(row["median"], abs=0.002)
    for geo, (cell,) in table(EUROPE, "Change in the Gini").iterrows():
        assert_quotes(cell, row_of("europe", "gini", "changes", geo=geo, to=2018, **{"from": 2008}))
    for years, (cell,) in table(EUROPE, "Spain").iterrows():
        pair = dict(zip(("from", "to"), map(int, years.split(" to "))))
        assert_quotes(cell, row_of("sampled", "gini", "changes", **pair))
    for label, cell in table(EUROPE, "Population").iloc[0].items():
        assert_quotes(cell, row_of("pool", NAMES[label], "pooled"))
