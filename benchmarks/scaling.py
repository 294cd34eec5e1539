"""The cost of one likelihood evaluation, and of a whole fit, as rows grow."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.measure import Finding, best_seconds, command
from incdist_cli.distributions.missing_rich.simulate import simulate_incomes
from incdist_cli.inference.samplers import auto
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.io.writing import write_table
from incdist_cli.numerics.density import evaluate_all
from incdist_cli.spec.sections import SamplerSpec
from tests import reference
from tests.support import model_of, posterior_of

SPEC = Path(__file__).parents[1] / "configs" / "missing-rich.yaml"


def run():
    model, rng = model_of(), np.random.default_rng(0)
    works, errors = [], []
    for rows in (10_000, 1_000_000):
        income = simulate_incomes(model, model.row(reference.BENCHMARK), rows, rng)
        posterior = posterior_of(income)
        points = auto.sample(posterior, SamplerSpec(), Chains(4, 1), lambda _: True).points.reshape(-1, 7)
        works.append(functools.partial(evaluate_all, posterior.density, points))
        by_rows = functools.partial(reference.log_likelihood, income, np.ones(rows))
        values = posterior.values(points[::500])
        errors.append(np.abs(works[-1]()[::500, 1] - [by_rows(*row) for row in values]).max())
        fast, slow = best_seconds(works[-1], functools.partial(by_rows, *values[0]), repeats=5)
        yield Finding(f"{rows:,} rows: microseconds an evaluation, at posterior draws", 1e6 * fast / len(points))
        yield Finding(f"{rows:,} rows: times faster than SciPy row by row", slow / fast * len(points))
    small, large = best_seconds(*works)
    yield Finding("an evaluation at 1,000,000 rows over one at 10,000", large / small, most=2)
    yield Finding("largest error in the log likelihood, in millionths", 1e6 * max(errors), most=100)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_table(pa.table({"income": income, "weight": rng.gamma(6, 100, income.size)}), folder / "big.csv")
        settings = ("--set", f"data.path={folder / 'big.csv'}", "--set", "data.weight=weight")
        seconds, memory = command("fit", SPEC, *settings, "--out", folder / "run", "--jobs", 1, "--strict")
    yield Finding("`fit` of a CSV of 1,000,000 weighted rows: seconds", seconds)
    yield Finding("`fit` of that file: peak memory in MB", memory, most=1000)
