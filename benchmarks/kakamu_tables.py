"""Kakamu (2025), Tables 1 to 6, A1 and A2, at 1,000 replications: 33 studies, and 20 minutes on one core.

A cell agrees if it is within four standard errors of the difference between two independent studies. Each table is
judged as we compute it, and again with the two terms that docs/comparison.md finds in the paper's figures.
"""

import csv
import functools
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.measure import Finding
from incdist_cli.cli.shared import available_cores
from incdist_cli.runs.study import run_study
from incdist_cli.spec.loading import load_spec

ROOT = Path(__file__).parents[1]
MODELS = ["lognormal", "dagum", "singh-maddala"]
PRIORS = {  # the variance of mu, then the shape and the rate of the others
    "default": (100, 2, 1),
    "mu-tight": (1, 2, 1),
    "mu-wide": (10_000, 2, 1),
    "vague": (100, 0.01, 0.01),
    "tight": (100, 20, 10),
}
PAPERS_REPLICATIONS = 1000


@functools.cache
def study(truth, priors, size):
    variance, shape, rate = PRIORS[priors]
    settings = [f"simulate.n={size}", f"priors.mu.sd={variance**0.5}"]
    settings += [f"priors.sigma2={{dist: inverse-gamma, shape: {shape}, scale: {rate}}}"]
    settings += [f"priors.{name}={{dist: gamma, shape: {shape}, rate: {rate}}}" for name in "abpq"]
    if truth != "lognormal":
        values = ", ".join(f"{name}: {value}" for name, value in zip("abpq", truth.split()[1:]))
        settings += ["model.family=gb2", f"simulate.parameters={{{values}}}"]
    tables = run_study(load_spec(ROOT / "configs" / "kakamu-study.yaml", settings)[0], available_cores()).tables
    found = defaultdict(list)
    for table, key in (("replications", "estimator"), ("estimates", "name")):
        for row in tables[table].to_pylist():
            found[row[key], row["model"]].append(row["value"] if row["converged"] else math.nan)
    return {key: np.array(values) for key, values in found.items()}


def values_of(cell, model, as_printed):
    found, quantity = study(cell["truth"], cell["priors"], int(cell["n"])), cell["quantity"]
    if as_printed and model == "lognormal" and quantity.startswith(("geweke", "chib")):
        return found[quantity, model] + 2 * np.log(found["sigma2", model])  # no Jacobian from 1 / sigma2
    if as_printed and quantity in ("aic", "bic"):
        return found["aic", model] - 2 * (2 if model == "lognormal" else 3)  # no penalty
    return found[quantity, model]


def compare(cell, as_printed):
    """Our figure, and its distance from the paper's in standard errors."""
    printed = float(cell["value"])
    if cell["table"] in ("2", "3", "4", "5"):
        values = values_of(cell, cell["model"], as_printed)
        values = values[np.isfinite(values)]
        error = values.std() * math.sqrt(1 / values.size + 1 / PAPERS_REPLICATIONS)
        return values.mean(), (values.mean() - printed) / math.hypot(error, 0.0003)  # the paper rounds
    values = np.column_stack([values_of(cell, model, as_printed) for model in MODELS])
    values = values[np.isfinite(values).all(axis=1)] * (-1 if cell["table"].startswith("A") else 1)
    share = np.mean(values.argmax(axis=1) == MODELS.index(cell["model"]))
    pooled = np.clip((share + printed / PAPERS_REPLICATIONS) / 2, 0.002, 0.998)
    error = math.sqrt(pooled * (1 - pooled) * (1 / len(values) + 1 / PAPERS_REPLICATIONS))
    return share * PAPERS_REPLICATIONS, (share - printed / PAPERS_REPLICATIONS) / error


def run():
    with (ROOT / "data_samples" / "kakamu_2025_tables.csv").open() as file:
        cells = list(csv.DictReader(file))
    for table in sorted({cell["table"] for cell in cells}):
        own = [cell for cell in cells if cell["table"] == table]
        results = [[compare(cell, as_printed) for as_printed in (False, True)] for cell in own]
        for cell, (right, adjusted) in zip(own, results):
            if abs(adjusted[1]) > 4 or (
                abs(right[1]) > 4 and cell["priors"] == "default" and cell["model"] == MODELS[0]
            ):
                print(f"    {' '.join(cell.values())}: ours {right[0]:.5g}, with the paper's terms {adjusted[0]:.5g}")
        agreeing = (np.abs(np.array(results)[..., 1]) <= 4).sum(axis=0)
        yield Finding(f"Table {table}: cells that agree, of {len(own)}", agreeing[0])
        yield Finding(f"Table {table}: cells that agree with the paper's terms", agreeing[1])
    shares = [np.isnan(values).mean() for cell in cells for values in [values_of(cell, cell["model"], False)]]
    yield Finding("most fits of one model in one study that did not converge, %", 100 * max(shares))
