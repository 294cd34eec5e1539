"""Kakamu (2025): 33 Monte Carlo studies. Counts have binomial errors, and means those of the replications' spread.

The paper's figures lack two terms (docs/comparison.md). They come off ours too; the label has the right value.
"""

import csv
import functools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.reproduce.harness import ROOT, Experiment, Figure, pin_of, rows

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
MEANS_OF_EVIDENCE, MEANS_OF_PARAMETERS = ("2",), ("3", "4", "5")  # the other tables hold counts
LEAST_CONVERGED = 0.75  # of the replications
LEAST_SHARE = 0.002  # so that a count of 0 or of all has an error too
SHORT_CHAINS = "at n = 1,000 the paper's counts depend on its short chains (docs/comparison.md)"
NULL = "a choice at random for a count, the nearest rival model for an evidence, and the prior's mean for a parameter"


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


def count_sd(share):
    """One replication's standard deviation, on the scale of a count."""
    share = np.clip(share, LEAST_SHARE, 1 - LEAST_SHARE)
    return REPLICATIONS * math.sqrt(share * (1 - share))


def measure(found, cell, as_printed):
    """Our figure, one replication's standard deviation, and how many replications count."""
    if cell["table"] in MEANS_OF_EVIDENCE + MEANS_OF_PARAMETERS:
        values = values_of(found, cell["quantity"], cell["model"], as_printed)
        values = values[np.isfinite(values)]
        return values.mean(), values.std(), values.size
    values = np.column_stack([values_of(found, cell["quantity"], model, as_printed) for model in MODELS])
    values = values[np.isfinite(values).all(axis=1)] * (-1 if cell["table"].startswith("A") else 1)
    share = np.mean(values.argmax(axis=1) == MODELS.index(cell["model"]))
    return share * REPLICATIONS, count_sd((share + float(cell["value"]) / REPLICATIONS) / 2), len(values)


def null_of(found, cell, priors):
    if cell["table"] in MEANS_OF_EVIDENCE:
        rivals = [measure(found, cell | {"model": model}, True)[0] for model in MODELS if model != cell["model"]]
        return min(rivals, key=lambda value: abs(value - float(cell["value"])))
    if cell["table"] in MEANS_OF_PARAMETERS:
        _, shape, rate = PRIORS[priors]
        return {"mu": 0, "sigma2": rate / (shape - 1) if shape > 1 else math.inf}.get(cell["quantity"], shape / rate)
    return REPLICATIONS / len(MODELS)


def study(design, cells, trial):
    found, figures = run_study(*design, trial), []
    for cell in cells:
        (ours, sd, count), right = measure(found, cell, True), measure(found, cell, False)[0]
        if count < LEAST_CONVERGED * len(found[cell["quantity"], cell["model"]]):
            ours = math.nan  # a miss, or a failing sampler would only widen the tolerance
        label = f"Table {cell['table']}, {cell['model']}, {cell['quantity']}" + f" (rightly {right:.4g})" * bool(
            right != ours
        )
        errors = sd / math.sqrt(REPLICATIONS), sd / math.sqrt(count)
        figure = Figure(label, float(cell["value"]), ours, *errors, 0.0005, null=null_of(found, cell, design[1]))
        is_count = cell["table"] not in MEANS_OF_EVIDENCE + MEANS_OF_PARAMETERS
        if is_count and (pin := pin_of(name_of(*design), f"{cell['model']}, {cell['quantity']}")):
            our_se = count_sd((ours + pin.value) / 2 / REPLICATIONS) / math.sqrt(count)
            figure = replace(figure, known=SHORT_CHAINS, pin=replace(pin, our_se=our_se))
        figures.append(figure)
    return figures


def name_of(truth, priors, size):
    return f"Kakamu 2025, {truth}, {priors} priors, n = {size:,}"


def designs():
    """The paper's cells, by truth, priors and sample size."""
    cells = defaultdict(list)
    with (ROOT / "data_samples" / "kakamu_2025_tables.csv").open() as file:
        for cell in csv.DictReader(file):
            cells[cell["truth"], cell["priors"], int(cell["n"])].append(cell)
    return cells


def experiments():
    for design, cells in designs().items():
        spec = "kakamu-study.yaml" if design[0] == "lognormal" else "papers/kakamu-2025-gb2.yaml"
        figures = functools.partial(study, design, cells)
        yield Experiment(name_of(*design), spec, figures, only_full=design not in QUICK, null=NULL)
    yield Experiment(
        "Kakamu 2025, Tables 7 and 8", "papers/kakamu-2025-japan.yaml", lacks="Japan's decile bounds of 2020"
    )
