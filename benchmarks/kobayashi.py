"""Kobayashi and others (2022), Table 1, and how often each likelihood's Gini intervals hold the truth.

Series of 500 periods by the paper's design, on default priors and sampler settings, on one core.
"""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.measure import Finding
from incdist_cli import api
from incdist_cli.spec.sections import Spec
from incdist_cli.workflows.dispatcher import fit
from incdist_cli.workflows.planning import make_plan

TRUTH = {"mu_a": 1.25, "mu_q": 0.4, "rho_a": 0.8, "rho_q": 0.5, "tau2_a": 0.015, "tau2_q": 0.02}
SEEDS = (1, 2, 3)


def simulate(periods, seed):
    settings = {"kind": "shares", "periods": periods, "n": list(range(5000, 15001, 1000)), "seed": seed}
    spec = {"model": {"family": "singh-maddala"}, "simulate": settings | {"parameters": TRUTH}}
    return api.simulate(spec)


def plan_for(table, sampler=None, **model):
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(table, path := Path(folder) / "series.parquet")
        data = {"kind": "shares", "path": str(path), "period": "period", "sample_size": "sample_size"}
        data["shares"] = [name for name in table.column_names if name.startswith("share_")]
        spec = {"data": data, "model": {"family": "singh-maddala"} | model, "sampler": sampler}
        return make_plan(Spec.model_validate(spec))


def estimates(run, name):
    """The means, and the intervals' two ends."""
    rows = [row for row in run.summary.to_pylist() if row["name"] == name]
    return np.array([[row[key] for row in rows] for key in ("mean", "hpd_low", "hpd_high")])


def width(run, name):
    return np.median(np.diff(estimates(run, name)[1:], axis=0))


def table_one(table, run):
    for name, truth in TRUTH.items():
        mean, low, high = estimates(run, name)[:, 0]
        yield Finding(f"{name} {mean:.3f} ({low:.3f} to {high:.3f}) holds {truth}", low < truth < high, least=1)
    yield Finding("psi (the paper: 4.428)", estimates(run, "psi")[0, 0], least=4.2, most=4.6)
    alone = fit(plan_for(table, likelihood="dirichlet", dynamics="independent"))
    for name in ("a", "q", "gini"):
        yield Finding(f"intervals of {name}: separate fits over the series'", width(alone, name) / width(run, name))


def run():
    found = {"dirichlet": [], "auto": []}
    for seed in SEEDS:
        table = simulate(500, seed)
        for likelihood, method in (("dirichlet", "armh-gibbs"), ("auto", "auto")):
            fitted = fit(plan_for(table, {"method": method}, likelihood=likelihood))
            found[likelihood].append(estimates(fitted, "gini") - table["true_gini"].to_numpy())
            label = f"seed {seed}, {likelihood}, {fitted.facts['seconds']['total']:.0f} s"
            yield Finding(f"{label}: converged", fitted.facts["converged"], least=1)
            if seed == SEEDS[0] and likelihood == "dirichlet":
                yield from table_one(table, fitted)
    errors = {}
    for likelihood, parts in found.items():
        error, low, high = np.hstack(parts)
        errors[likelihood] = np.sqrt(np.mean(error**2))
        limits = {"least": 92, "most": 98} if likelihood == "auto" else {}
        yield Finding(f"{likelihood}: % of Gini intervals that hold", 100 * np.mean((low < 0) & (high > 0)), **limits)
        yield Finding(f"{likelihood}: root mean squared error", errors[likelihood])
    yield Finding("auto's error over the Dirichlet's", errors["auto"] / errors["dirichlet"], most=1)
