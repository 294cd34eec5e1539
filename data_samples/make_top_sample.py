"""Writes simulated_top_survey.csv and simulated_top_table.csv, from a population that follows no usual family."""

from pathlib import Path

import numpy as np

rng, size = np.random.default_rng(1), 2_000_000
region = rng.choice(3, size, p=[0.3, 0.45, 0.25])
pay = rng.lognormal(np.array([10.1, 9.95, 9.7])[region], 0.5)
pension, capital = rng.lognormal(9.3, 0.15, size), 15_000 * (rng.random(size) < 0.2) * rng.pareto(2.1, size)
income = np.where(rng.random(size) < 0.2, pension, pay) + capital

# Above P90 the rich respond less often, and those who do report less.
excess = np.maximum(income / np.quantile(income, 0.9), 1)
rows = rng.choice(size, 6000, replace=False, p=excess**-0.5 / np.sum(excess**-0.5))
names, reported = np.array(["North", "Centre", "South"]), income * excess**-0.2
survey = ["region,income", *(f"{names[region[row]]},{reported[row]:.0f}" for row in rows)]

ranks, ordered = np.array([0.9, 0.95, 0.99, 0.999]), np.sort(income)
starts = np.round(ranks * size).astype(int)
means = np.add.reduceat(ordered, starts) / np.diff(starts, append=size)
table = ["rank,threshold,mean", *(f"{p},{low:.0f},{mean:.0f}" for p, low, mean in zip(ranks, ordered[starts], means))]
for name, lines in (("survey", survey), ("table", table)):
    Path(__file__).with_name(f"simulated_top_{name}.csv").write_text("\n".join(lines) + "\n")
gini = (2 * np.arange(1, size + 1) - size - 1) @ ordered / (size * ordered.sum())
print(f"Gini {gini:.4f}, top 1% share {ordered[-size // 100 :].sum() / ordered.sum():.4f}")
