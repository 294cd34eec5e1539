"""Fit one survey on the defaults, and set its figures against the truth."""

import zlib

import numpy as np

import incdist_cli as incdist
from benchmarks.validate import surveys

ANY = {"form": "any"}
ALONE = {"missing_rich": {"under_reporting": ANY, "non_response": ANY}}


def spec_with(sections):
    """The flexible model on the column `y`, with these sections too."""
    data = {"kind": "micro", "income": "y"} | sections.get("data", {})
    return {"model": {"family": "flexible"}} | sections | {"data": data}


def spec_for(table):
    """With an exact table, which is declared so, or else with the survey alone."""
    return spec_with(ALONE if table is None else {"tax_table": surveys.table_keys(table) | {"concept": "same"}})


def rng_for(*words, number):
    return np.random.default_rng([zlib.crc32(" ".join(words).encode()), number])


def judged(row, truth):
    covered = row["hpd_low"] is not None and row["hpd_low"] <= truth <= row["hpd_high"]
    width = row["hpd_high"] - row["hpd_low"] if row["hpd_low"] is not None else np.inf
    return {"error": abs((row["median"] or np.inf) - truth), "covered": covered, "width": width}


def scores(sections, rows, truth, **keys):
    """A row for each figure in `truth`, with these `keys`. The survey's own is judged too, and any under `same`."""
    run = incdist.fit(spec_with(sections), data=rows, jobs=1)
    summary = {row["name"]: row for row in run.summary.to_pylist()}
    same = {row["name"]: row for row in run.tables["sensitivity"].to_pylist()} if "sensitivity" in run.tables else {}
    severities = {warning.severity for warning in run.warnings}
    keys |= {"converged": run.converged, "warned": bool(severities - {"detail"}), "fatal": "fatal" in severities}
    for figure, value in truth.items():
        own, direct = summary[figure], summary[f"direct_{figure}"]
        row = keys | {"figure": figure, "bias": own["median"] - value} | judged(own, value)
        row |= {f"sample_{name}": score for name, score in judged(direct, value).items()}
        row["from_sample"] = abs(own["median"] - direct["median"]) / direct["sd"]
        yield row | ({f"same_{name}": score for name, score in judged(same[figure], value).items()} if same else {})
