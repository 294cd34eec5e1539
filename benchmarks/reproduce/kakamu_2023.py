"""Kakamu (2023). The paper has one sample of each example, and so have we."""

import csv
import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import special

from benchmarks.reproduce.harness import Experiment, Figure, estimates, pin_of, rows

QUICK = {"sampler.draws": 500, "sampler.max_steps": 1}  # one round
MODELS = ("lognormal-mixture", "gb2")
NEAR_THE_PRIOR = "under the stated priors, the number of components stays near the prior's mode (docs/mixtures.md)"
LOST_TAIL = "GB2's tail index there is 1.4, and an integral that is cut short gives the paper's Gini (docs/mixtures.md)"
PRIOR_MODE = 10  # of Poisson(10), level with 9
NULL = "the prior's mode for the number of components, one lognormal for Table 1, and else the rival model"

# The likeliest number of components; then each model's harmonic mean, and its Gini's posterior mean, mode and sd.
EXAMPLES = {
    1: (3, (2.843, 0.437, 0.422, 0.021), (-76.923, 0.516, 0.515, 0.021)),
    2: (2, (9.977, 0.335, 0.330, 0.010), (10.743, 0.342, 0.339, 0.006)),
}
TABLE_1 = {  # means and standard deviations, given three components
    "weight": ((0.375, 0.148), (0.423, 0.094), (0.202, 0.082)),
    "mu": ((2.498, 0.414), (3.007, 0.019), (4.027, 0.062)),
    "sigma2": ((0.703, 0.409), (0.139, 0.217), (0.153, 0.062)),
}


def name_of(number):
    return f"Kakamu 2023, example {number}"


def one_lognormal(path):
    """Three equal components: the line of the log deciles on the normal's."""
    with Path(path).open() as file:
        bounds = [float(row["upper"]) for row in list(csv.DictReader(file))[:-1]]
    sigma, mu = np.polyfit(special.ndtri(np.arange(1, 10) / 10), np.log(bounds), 1)
    return {"weight": 1 / 3, "mu": mu, "sigma2": sigma**2}


def example(number, trial):
    settings = trial.simulated() | ({} if trial.full else QUICK)
    folder, (size, *models) = trial.incdist("compare-ml", "compared", settings), EXAMPLES[number]
    likeliest = max(rows(folder / MODELS[0], "components"), key=lambda row: row["probability"])["components"]
    label = "likeliest number of components"
    figures = [
        Figure(label, size, likeliest, known=NEAR_THE_PRIOR, pin=pin_of(name_of(number), label), null=PRIOR_MODE)
    ]
    harmonic = {row["model"]: row["value"] for row in rows(folder, "comparison") if row["estimator"] == "harmonic-mean"}
    gini = {model: estimates(folder / model)["gini"] for model in MODELS}
    for model, rival, (evidence, mean, mode, sd) in zip(MODELS, MODELS[::-1], models):
        label = f"Table {2 * number}, {model}, log marginal likelihood"
        figures.append(Figure(label, evidence, harmonic[model], null=harmonic[rival]))
        for name, value in (("mean", mean), ("mode", mode)):
            key = f"{model}, Gini's {name}"
            figure = Figure(f"Table {2 * number + 1}, {key}", value, gini[model][name], sd, None, 0.0005)
            pin = pin_of(name_of(number), key)
            figures.append(replace(figure, known=LOST_TAIL if pin else "", pin=pin, null=gini[rival][name]))
    if number == 1:
        found = estimates(trial.incdist("compare-ml", "three", settings | {"model.components": 3}) / MODELS[0])
        null = one_lognormal(settings["data.path"])
        figures += [
            Figure(f"Table 1, {name}_{k}", mean, found[f"{name}_{k}"]["mean"], sd, rounding=0.0005, null=null[name])
            for name, components in TABLE_1.items()
            for k, (mean, sd) in enumerate(components, 1)
        ]
    return figures


def experiments():
    for number in EXAMPLES:
        spec = f"papers/kakamu-2023-example-{number}.yaml"
        yield Experiment(name_of(number), spec, functools.partial(example, number), null=NULL)
    yield Experiment(
        "Kakamu 2023, Tables 6 to 8", "papers/kakamu-2023-japan.yaml", lacks="Japan's decile bounds of 2020"
    )
