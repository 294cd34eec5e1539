"""Kakamu (2025): 33 Monte Carlo studies. Counts have binomial errors, and means those of the replications' spread.

The paper's figures lack two terms (docs/comparison.md). They come off ours too; the label has the right value.
"""

import csv
import functools
import math
from collections import defaultdict

import numpy as np

from benchmarks.reproduce.harness import ROOT, Experiment, Figure, rows

MODELS = ["lognormal", "dagum", "singh-maddala"]
PRIORS = {  # the variance of mu, then the shape and the rate of the others
    "default": (100, 2, 1),
    "mu-tight": (1, 2, 1),
    "mu-wide": (10_000, 2, 1),
    "vague": (100, 0.01, 0.01),
    "tight": (100, 20, 10),
}
REPLICATIONS, QUICK_REPLICATIONS = 1000, 150
QUICK = {("lognormal", "default", 1000), ("lognormal", "tight", 10_000), ("gb2 2 1 1 3", "default", 10_000)}
SMALL_SAMPLES = "at n = 1,000 the paper's short chains blur the choice between Dagum and Singh-Maddala"


def run_study(truth, priors, size, trial):
    variance, shape, rate = PRIORS[priors]
    settings = {"simulate.n": size, "simulate.seed": trial.seed, "priors.mu.sd": variance**0.5}
    settings["study.replications"] = REPLICATIONS if trial.full else QUICK_REPLICATIONS
    settings["priors.sigma2"] = {"dist": "inverse-gamma", "shape": shape, "scale": rate}
    settings |= {f"priors.{name}": {"dist": "gamma", "shape": shape, "rate": rate} for name in "abpq"}
    settings |= {f"simulate.parameters.{name}": float(value) for name, value in zip("abpq", truth.split()[1:])}
    folder, found = trial.incdist("compare-ml", "study", settings), defaultdict(list)
    for table, key in (("replications", "estimator"), ("estimates", "name")):
        for row in rows(folder, table):
            found[row[key], row["model"]].append(row["value"] if row["converged"] else math.nan)
    return {key: np.array(values) for key, values in found.items()}


def values_of(found, quantity, model, as_printed):
    if as_printed and model == "lognormal" and quantity.startswith(("geweke", "chib")):
        return found[quantity, model] + 2 * np.log(found["sigma2", model])  # no Jacobian from 1 / sigma2
    if as_printed and quantity in ("aic", "bic"):
        return found["aic", model] - 2 * (2 if model == "lognormal" else 3)  # no penalty
    return found[quantity, model]


def measure(found, cell, as_printed):
    """Our figure, one replication's standard deviation, and how many replications count."""
    if cell["table"] in ("2", "3", "4", "5"):
        values = values_of(found, cell["quantity"], cell["model"], as_printed)
        values = values[np.isfinite(values)]
        return values.mean(), values.std(), values.size
    values = np.column_stack([values_of(found, cell["quantity"], model, as_printed) for model in MODELS])
    values = values[np.isfinite(values).all(axis=1)] * (-1 if cell["table"].startswith("A") else 1)
    share = np.mean(values.argmax(axis=1) == MODELS.index(cell["model"]))
    pooled = np.clip((share + float(cell["value"]) / REPLICATIONS) / 2, 0.002, 0.998)
    return share * REPLICATIONS, REPLICATIONS * math.sqrt(pooled * (1 - pooled)), len(values)


def study(design, cells, trial):
    found, figures = run_study(*design, trial), []
    for cell in cells:
        (ours, sd, count), right = measure(found, cell, True), measure(found, cell, False)[0]
        label = f"Table {cell['table']}, {cell['model']}, {cell['quantity']}" + f" (rightly {right:.4g})" * bool(
            right != ours
        )
        is_split = design[2] == 1000 and cell["table"] in ("1", "6", "A1", "A2") and cell["model"] != "lognormal"
        errors = sd / math.sqrt(REPLICATIONS), sd / math.sqrt(count)
        figures.append(Figure(label, float(cell["value"]), ours, *errors, 0.0005, SMALL_SAMPLES * is_split))
    return figures


def experiments():
    designs = defaultdict(list)
    with (ROOT / "data_samples" / "kakamu_2025_tables.csv").open() as file:
        for cell in csv.DictReader(file):
            designs[cell["truth"], cell["priors"], int(cell["n"])].append(cell)
    for design, cells in designs.items():
        name = "Kakamu 2025, {}, {} priors, n = {:,}".format(*design)
        spec = "kakamu-study.yaml" if design[0] == "lognormal" else "papers/kakamu-2025-gb2.yaml"
        yield Experiment(name, spec, functools.partial(study, design, cells), only_full=design not in QUICK)
    yield Experiment(
        "Kakamu 2025, Tables 7 and 8", "papers/kakamu-2025-japan.yaml", lacks="Japan's decile bounds of 2020"
    )
