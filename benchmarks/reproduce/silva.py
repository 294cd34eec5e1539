"""Silva (2023). The paper shows its simulation only in plots, so those rows have the true values as their target."""

import functools
import json
import os
from dataclasses import replace
from pathlib import Path

from benchmarks.reproduce.harness import ROOT, Experiment, Figure, estimates

QUICK = {"sampler.warmup": 20_000, "sampler.thin": 12}  # 50,000 steps
TRUTH = {"a": 2.3, "b": 10_000, "p": 1.75, "q": 1.25, "gini": 0.3479454, "mean": 15053.76}
CORRECTIONS = {"p_bar": 0.5, "delta": 0.15, "t": 0.99}
AS_OBSERVED = {"gini": 0.2971444, "mean": 13614.39}

# Table 1: rows, mean and Gini. Table 2: posterior means, and the population's mean and Gini that those imply.
NAMES = ("a", "b", "p", "q", "p_bar", "delta", "t", "mean", "gini")
SPAIN = {
    2011: ((12_993, 16535.78, 0.33), (2.5284, 14868.1, 1.0773, 1.2021, 0.8243, 0.2938, 0.999946, 17277.37, 0.35465)),
    2016: ((14_168, 16151.14, 0.34), (2.5723, 17800.8, 0.8678, 1.4029, 0.8200, 0.1248, 0.999909, 16437.95, 0.34694)),
}


def sampler(trial):
    """The pilot measures the error of one chain, which is what the paper has."""
    chains = {"sampler.chains": 1} if trial.piloting else {}
    return chains | {"sampler.seed": trial.seed} | ({} if trial.full else QUICK)


def scenario(targets, trial):
    sample = replace(trial, spec=ROOT / "configs" / "missing-rich.yaml").simulated()
    found = estimates(trial.incdist("fit", "run", sample | sampler(trial)))
    return [Figure(name, value, found[name]["mean"], paper_se=0) for name, value in targets.items()]


def spain(data, trial):
    batch, figures = trial.incdist("fit", "runs", data | sampler(trial)), []
    for year, (described, fitted) in SPAIN.items():
        run = next(batch.glob(f"*{year}"))
        sample, found = json.loads((run / "run.json").read_text())["sample"], estimates(run)
        # Centile means are rounded to the cent too, and do not tell the number of rows.
        for name, value, rounding in list(zip(("n", "mean", "gini"), described, (0, 0.01, 0.005)))[not data :]:
            figures.append(Figure(f"{year}, Table 1, {name}", value, sample[name], 0, 0, rounding))
        figures += [
            Figure(f"{year}, Table 2, {name}", value, found[name]["mean"]) for name, value in zip(NAMES, fitted)
        ]
    return figures


def experiments():
    for number, targets in enumerate((AS_OBSERVED, TRUTH, TRUTH | CORRECTIONS), 1):
        spec = f"papers/silva-scenario-{number}.yaml"
        yield Experiment(f"Silva 2023, scenario {number}", spec, functools.partial(scenario, targets))
    centiles = "Silva 2023, Spain from centile means"
    yield Experiment(centiles, "papers/silva-spain-centiles.yaml", functools.partial(spain, {}))
    microdata = Experiment("Silva 2023, Spain from microdata", "papers/silva-eu-silc.yaml", pilot=centiles)
    if folder := os.environ.get("INCDIST_REFERENCE_DATA"):
        data = {"data.path": str(Path(folder).resolve() / "silc-spain"), "data.where": {"year": list(SPAIN)}}
        yield replace(microdata, figures=functools.partial(spain, data))
    else:
        yield replace(microdata, lacks="INE's files, in silc-spain under INCDIST_REFERENCE_DATA")
    yield Experiment("Silva 2023, the other 18 waves of Tables 1 and 2", microdata.spec, lacks="Eurostat's EU-SILC")
