"""The two examples of Kakamu (2023) on five samples each: the Gini, the number of components, and GB2 beside them."""

import numpy as np

from benchmarks.measure import Finding
from incdist_cli.cli.shared import available_cores
from incdist_cli.runs.comparison import candidate_specs, compare, fit_candidates
from incdist_cli.runs.plan import Source, plan_with
from incdist_cli.runs.simulation import Simulation
from incdist_cli.spec.sections import Spec
from tests.support import EXAMPLE_1, covers

SAMPLES = 5
EXAMPLES = {
    "example 1": ("lognormal-mixture", EXAMPLE_1, 0.419614, 3),
    "example 2": ("gb2", {"a": 2, "b": 10, "p": 2.5, "q": 1.5}, 0.34375, 2),
}
PAPERS = {
    "compare": {"families": ["lognormal-mixture", "gb2"], "estimators": ["bridge", "harmonic-mean"]},
    "model": {"finite_moment": 0},
    "priors": {"mu": {"dist": "normal", "mean": 0, "sd": 10}}
    | {name: {"dist": "gamma", "shape": 1, "rate": 1} for name in "abpq"},
    "sampler": {"draws": 1000},
}


def run():
    spec = Spec.model_validate(PAPERS)
    for label, (family, parameters, gini, papers_size) in EXAMPLES.items():
        truth = {"model": {"family": family}, "simulate": {"kind": "grouped", "n": 10_000, "parameters": parameters}}
        simulation, held = Simulation(Spec.model_validate(truth)), 0
        for sample in range(SAMPLES):
            source = Source(None, simulation.dataset(sample), None)
            plans = {name: plan_with(one, source) for name, one in candidate_specs(spec).items()}
            mixture, gb2 = fit_candidates(plans, available_cores())
            rows = compare([mixture, gb2], spec.compare, None).tables["comparison"].to_pylist()
            row = next(row for row in mixture.run.summary.to_pylist() if row["name"] == "gini")
            chances = np.bincount(mixture.run.draws["components"], minlength=9) / len(mixture.run.draws)
            held += covers(row, gini)
            bridge, harmonic = (rows[k]["value"] - rows[k + 2]["value"] for k in (0, 1))
            print(
                f"{label}, sample {sample}: Gini {row['median']:.3f} ({row['hpd_low']:.3f} to {row['hpd_high']:.3f}), "
                f"mode {row['mode']:.3f}; likeliest size {chances.argmax()}, P({papers_size}) = "
                f"{chances[papers_size]:.3f}; mixture less GB2: bridge {bridge:.1f} (se {rows[0]['se']:.2f}), "
                f"harmonic mean {harmonic:.1f}; converged {mixture.run.facts['converged']}"
            )
        yield Finding(f"{label}: intervals that hold the true Gini, of {SAMPLES}", held, least=SAMPLES - 1)
