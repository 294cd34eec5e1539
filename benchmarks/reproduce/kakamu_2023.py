"""Kakamu (2023). The paper has one sample of each example, and so have we."""

import functools

from benchmarks.reproduce.harness import Experiment, Figure, estimates, rows

QUICK = {"sampler.draws": 500, "sampler.max_steps": 1}  # one round
MODELS = ("lognormal-mixture", "gb2")
NEAR_THE_PRIOR = "under the stated priors, both our samplers stay near the prior's mode (docs/mixtures.md)"
LOST_TAIL = "GB2's tail index there is 1.4, and an integral that is cut short gives the paper's Gini (docs/mixtures.md)"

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


def example(number, trial):
    settings = trial.simulated() | ({} if trial.full else QUICK)
    folder, (size, *models) = trial.incdist("compare-ml", "compared", settings), EXAMPLES[number]
    likeliest = max(rows(folder / MODELS[0], "components"), key=lambda row: row["probability"])["components"]
    figures = [Figure("likeliest number of components", size, likeliest, known=NEAR_THE_PRIOR)]
    harmonic = {row["model"]: row["value"] for row in rows(folder, "comparison") if row["estimator"] == "harmonic-mean"}
    for model, (evidence, mean, mode, sd) in zip(MODELS, models):
        gini = estimates(folder / model)["gini"]
        figures.append(Figure(f"Table {2 * number}, {model}, log marginal likelihood", evidence, harmonic[model]))
        known = LOST_TAIL * ((number, model) == (1, "gb2"))
        for name, value in (("mean", mean), ("mode", mode)):
            figures.append(
                Figure(f"Table {2 * number + 1}, {model}, Gini's {name}", value, gini[name], sd, None, 0.0005, known)
            )
    if number == 1:
        found = estimates(trial.incdist("compare-ml", "three", settings | {"model.components": 3}) / MODELS[0])
        figures += [
            Figure(f"Table 1, {name}_{k}", mean, found[f"{name}_{k}"]["mean"], sd, rounding=0.0005)
            for name, components in TABLE_1.items()
            for k, (mean, sd) in enumerate(components, 1)
        ]
    return figures


def experiments():
    for number in EXAMPLES:
        spec = f"papers/kakamu-2023-example-{number}.yaml"
        yield Experiment(f"Kakamu 2023, example {number}", spec, functools.partial(example, number))
    yield Experiment(
        "Kakamu 2023, Tables 6 to 8", "papers/kakamu-2023-japan.yaml", lacks="Japan's decile bounds of 2020"
    )
