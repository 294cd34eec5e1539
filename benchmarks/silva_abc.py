"""Silva's ABC results at the paper's settings: tau 25, 10 candidates, 250,000 steps a chain. It takes minutes.

The simulated scenarios use the shipped sample. Spain needs INCDIST_REFERENCE_DATA.
"""

import os
from pathlib import Path

from benchmarks.measure import Finding
from incdist_cli.cli.shared import available_cores
from incdist_cli.runs.dispatcher import fit
from incdist_cli.runs.plan import make_plan
from incdist_cli.spec.loading import load_spec
from tests import reference
from tests.support import covers

SPEC = Path(__file__).parents[1] / "configs" / "silva-abc.yaml"

# Silva (2023), Table 2: the Gini that its means imply, and its 95% intervals for a, b, p, q, p_bar, delta and t.
SPAIN = {
    11: (
        0.355,
        [(2.16, 2.93), (13902, 15805), (0.80, 1.37), (0.94, 1.47), (0.794, 0.856), (0.231, 0.363), (0.99983, 1)],
    ),
    16: (
        0.347,
        [(2.25, 2.90), (16828, 18766), (0.70, 1.04), (1.12, 1.69), (0.765, 0.874), (0.064, 0.191), (0.99973, 1)],
    ),
}


def summary_of(label, *settings):
    spec, _ = load_spec(SPEC, ["missing_rich.baseline=false", *settings])
    run = fit(make_plan(spec), available_cores())
    rows = {row["name"]: row for row in run.summary.to_pylist()}
    print(f"{label}: acceptance {run.facts['sampler']['acceptance']:.2%}, converged {run.facts['converged']}")
    for name in [*run.facts["parameters"], "gini", "mean"]:
        print(f"    {name:6}{rows[name]['mean']:12.6g}  {rows[name]['hpd_low']:.6g} to {rows[name]['hpd_high']:.6g}")
    return rows


def run():
    plain = summary_of(
        "1, no correction", "missing_rich=null", "priors.p_bar=null", "priors.delta=null", "priors.t=null"
    )
    yield Finding("1: top of the Gini's interval (the truth is 0.348)", plain["gini"]["hpd_high"], most=0.33)
    truths = reference.BENCHMARK | {"gini": reference.BENCHMARK_GINI, "mean": reference.BENCHMARK_MEAN}
    known = [f"priors.{name}={truths[name]}" for name in ("p_bar", "delta", "t")]
    for label, settings in (("2, corrections known", known), ("3, corrections estimated", [])):
        rows = summary_of(label, *settings)
        outside = sum(not covers(rows[name], value) for name, value in truths.items())
        yield Finding(f"{label}: true values outside their intervals", outside, most=0)
    for year, (gini, intervals) in SPAIN.items() if (real := os.environ.get("INCDIST_REFERENCE_DATA")) else ():
        wave = Path(real).resolve() / "silc-spain" / f"esudb{year}h.csv.gz"
        rows = summary_of(f"Spain 20{year}", f"data={{kind: eu-silc, path: '{wave}', unit: household}}")
        yield Finding(f"Spain 20{year}: gap to the paper's Gini", abs(rows["gini"]["mean"] - gini), most=0.01)
        pairs = zip((rows[name] for name in reference.BENCHMARK), intervals)
        apart = sum(row["hpd_high"] < low or row["hpd_low"] > high for row, (low, high) in pairs)
        yield Finding(f"Spain 20{year}: intervals that miss the paper's", apart, most=0)
