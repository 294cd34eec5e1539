"""Writes simulated_households.csv. Neighbours have like incomes, and the South is poorer and sampled more densely."""

from pathlib import Path

import numpy as np

rng, lines = np.random.default_rng(1), ["region,district,weight,members,income"]
for region, level, weight in (("North", 10.1, 900), ("Centre", 9.9, 700), ("South", 9.6, 400)):
    for district in range(1, 101):
        members = 1 + rng.poisson(1.4, 10)
        incomes = np.sqrt(members) * np.exp(rng.logistic(level + rng.normal(0, 0.25), 0.27, 10))
        weights = weight * rng.uniform(0.7, 1.3, 10)
        lines += [f"{region},{district},{w:.0f},{m},{y:.0f}" for w, m, y in zip(weights, members, incomes)]
Path(__file__).with_name("simulated_households.csv").write_text("\n".join(lines) + "\n")
