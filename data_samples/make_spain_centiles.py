"""Writes spain_centile_means.csv from the folder that holds INE's esudb11h, esudb11d, esudb16h and esudb16d."""

import sys
from pathlib import Path

import numpy as np

from incdist_cli.indicators.of_sample import generalized_lorenz
from incdist_cli.spec.sections import Spec
from incdist_cli.workflows.planning import make_plan

lines = ["year,centile,mean,effective_size,rows"]
for year in (2011, 2016):
    path = next(Path(sys.argv[1]).glob(f"esudb{year % 100}h.*"))
    survey = make_plan(Spec.model_validate({"data": {"kind": "eu-silc", "path": str(path), "unit": "household"}})).data
    means = 100 * np.diff(generalized_lorenz(survey.income, survey.weight, np.linspace(0, 1, 101)))
    lines += [
        f"{year},{centile},{mean:.2f},{survey.size:.0f},{survey.income.size}" for centile, mean in enumerate(means, 1)
    ]
Path(__file__).with_name("spain_centile_means.csv").write_text("\n".join(lines) + "\n")
