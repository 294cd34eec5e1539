"""Writes simulated_series.csv and simulated_series_tax.csv: six surveys that miss the rich, and tables for three."""

from pathlib import Path

import numpy as np
from scipy import stats

SIZE, ROWS, RANKS = 1_000_000, 2500, np.array([0.9, 0.95, 0.99, 0.999])
SHAPES = {2015: 3.2, 2016: 3.1, 2017: 3.0, 2018: 2.9, 2019: 2.9, 2020: 2.85}  # a Fisk's Gini is one over its shape
WITH_TABLE = (2015, 2016, 2018)

rng, here = np.random.default_rng(1), Path(__file__).parent
surveys, tables = ["year,income"], ["year,rank,threshold,mean"]
for year, shape in SHAPES.items():
    true = 20_000 * 1.02 ** (year - 2015) * stats.fisk.ppf((np.arange(SIZE) + 0.5) / SIZE, shape)
    over = np.maximum(true / np.quantile(true, 0.9), 1)  # the rich respond less often, and report less
    reported = rng.choice(true * over**-0.2, ROWS, p=over**-0.5 / np.sum(over**-0.5))
    surveys += [f"{year},{income:.0f}" for income in reported]
    if year in WITH_TABLE:
        starts = np.round(RANKS * SIZE).astype(int)
        means = np.add.reduceat(true, starts) / np.diff(starts, append=SIZE)
        tables += [f"{year},{rank},{true[start]:.0f},{mean:.0f}" for rank, start, mean in zip(RANKS, starts, means)]
for name, lines in (("simulated_series.csv", surveys), ("simulated_series_tax.csv", tables)):
    (here / name).write_text("\n".join(lines) + "\n")
