"""Whether each family's and block's parameters are recovered: truths from the priors, then a whole fit."""

import tempfile
from pathlib import Path

import numpy as np
from incdist_cli.missing_rich.distribution import Distribution
from incdist_cli.missing_rich.simulate import simulate_incomes
from incdist_cli.runs.dispatcher import fit
from incdist_cli.runs.plan import make_plan

from incdist_cli.spec.sections import Spec
from tests.kit import FAMILY_VALUES, REPORTING_VALUES, RESPONSE_VALUES, sections
from tests.support import covers, model_of, prior_of

CASES = {
    **{family: (family, None, None) for family in FAMILY_VALUES},
    **{form: ("singh-maddala", form, None) for form in REPORTING_VALUES if form},
    **{form: ("singh-maddala", None, form) for form in RESPONSE_VALUES if form},
    "top- and bottom-coded": ("singh-maddala", "lpu", None),
}


def recover(case, seed, rows, sampler):
    """For each free parameter: whether its interval holds the truth, and whether it was flagged."""
    family, *forms = CASES[case]
    model, rng, blocks = model_of(family, sections(*forms)), np.random.default_rng(seed), sections(*forms)
    stand_in = np.geomspace(5e3, 2e4, 50)  # only sets the default priors' units
    priors = prior_of(stand_in, model=model).stated
    truth = draw_truth(model, stand_in, rng)
    income = simulate_incomes(model, model.row(truth), rows, rng)
    codes = {}
    if "coded" in case:
        codes = dict(zip(("bottom_code", "top_code"), Distribution(model, truth).quantile([0.05, 0.95]).tolist()))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "survey.csv"
        np.savetxt(path, np.clip(income, *codes.values()) if codes else income, header="income", comments="")
        spec = {
            "data": {"kind": "micro", "path": str(path), "income": "income"} | codes,
            "model": {"family": family},
            "missing_rich": blocks | {"baseline": False},
            "priors": priors,
            "sampler": sampler | {"seed": seed},
        }
        run = fit(make_plan(Spec.model_validate(spec)))
    summary, warnings = {row["name"]: row for row in run.summary.to_pylist()}, " ".join(run.facts["warnings"])
    free = [name for name, parameter in run.facts["parameters"].items() if not parameter["fixed"]]
    return {name: (covers(summary[name], truth[name]), f"hardly moved {name} " in warnings) for name in free}


def draw_truth(model, stand_in, rng):
    prior = prior_of(stand_in, model=model)
    while True:
        truth = prior.fixed | {name: float(marginal.quantile(rng.random())) for name, marginal in prior.free.items()}
        if model.upper_indices(model.row(truth)[None])[0] > 1 and truth.get("t", 1) > truth.get("p_bar", 0):
            return truth
