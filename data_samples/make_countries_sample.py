"""Writes simulated_countries.csv. Inequality is steady in the North, and rises in the South."""

from pathlib import Path

import numpy as np
from scipy import stats

rng, lines = np.random.default_rng(1), ["country,year,income"]
for country, scale, shapes in (("North", 40_000, (3.0, 3.0, 3.0)), ("South", 16_000, (2.5, 2.2, 1.9))):
    for year, a in zip((2010, 2015, 2020), shapes):
        lines += [f"{country},{year},{income:.0f}" for income in stats.burr12(a, 1.6, scale=scale).rvs(600, rng)]
Path(__file__).with_name("simulated_countries.csv").write_text("\n".join(lines) + "\n")
