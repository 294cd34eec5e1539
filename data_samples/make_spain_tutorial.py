"""Writes spain_2006_groups.csv and spain_2005_tax.csv from the folder `tax-pairs` of the reference data.

The first stands in for INE's survey, and holds no person's record: each row is the mean of ten or more adults.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SURVEY_YEAR = 2006  # it asks for the incomes of 2005
FEWEST_ADULTS = 10
CUT = 0.92  # the survey's 90th percentile over the table's, for a check of the concepts

source, here = Path(sys.argv[1]), Path(__file__).parent
adults = pd.read_csv(source / f"spain_adults_{SURVEY_YEAR}.csv.gz").query("PB040 > 0")
adults = adults.dropna(subset="fiscal_approx").sort_values("fiscal_approx", kind="stable")
lines = ["income,weight,adults"]
for rows in np.array_split(adults[["fiscal_approx", "PB040"]].to_numpy(), len(adults) // FEWEST_ADULTS):
    income, weight = rows.T
    lines.append(f"{round(np.average(income, weights=weight))},{weight.sum():.0f},{len(rows)}")
(here / "spain_2006_groups.csv").write_text("\n".join(lines) + "\n")

table = pd.read_csv(source / "spain_tax_top.csv").query(f"survey_year == {SURVEY_YEAR}")
table = table.rename(columns={"p": "rank", "bracket_mean": "mean"})
table = table[["rank", "threshold", "mean", "top_share", "adults", "total_income"]].assign(
    count=(table.adults * np.diff(table["rank"], append=1)).round().astype(int),
    threshold_cut=(CUT * table.threshold).round().astype(int),
    mean_cut=(CUT * table["mean"]).round().astype(int),
)
table.to_csv(here / "spain_2005_tax.csv", index=False)
