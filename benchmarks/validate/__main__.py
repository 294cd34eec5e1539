"""`make validate`: the flexible model on its defaults, with a tax table and without. It exits with 1 on a miss."""

import argparse
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import incdist_cli as incdist
from benchmarks.measure import Finding
from benchmarks.validate import populations, surveys

ANY = {"form": "any"}


def spec_for(table):
    spec = {"data": {"kind": "micro", "income": "y"}, "model": {"family": "flexible"}}
    if table is None:
        return spec | {"missing_rich": {"under_reporting": ANY, "non_response": ANY}}
    return spec | {"tax_table": {"path": pd.DataFrame(table), "rank": "p", "lower": "threshold", "mean": "mean"}}


def survey_of(name, way, number):
    rng = np.random.default_rng([zlib.crc32(f"{name} {way}".encode()), number])
    return surveys.draw_survey(populations.population(name), way, rng)


def score(task):
    """A row for each figure of each fit."""
    (name, count), rows = task, []
    truth, table = surveys.figures(x := populations.population(name)), surveys.tax_table(x)
    for way, number in ((way, number) for way in surveys.USED | surveys.ASIDE for number in range(count)):
        survey = survey_of(name, way, number)
        sample, simple = surveys.figures(survey), surveys.figures(surveys.replaced(survey, table))
        keys = {"population": name, "way": way, "number": number}
        keys["aside"] = name in populations.ASIDE or way in surveys.ASIDE
        for own in (table, None):
            run = incdist.fit(spec_for(own), data=pd.DataFrame({"y": survey}), jobs=1)
            rows += [
                keys
                | {
                    "table": own is not None,
                    "figure": figure,
                    "converged": run.converged,
                    "warned": bool(run.warnings),
                    "truth": truth[figure],
                }
                | {"sample": sample[figure], "simple": simple[figure], "median": row["median"]}
                | {"low": row["hpd_low"], "high": row["hpd_high"]}
                for row in run.summary.to_pylist()
                if (figure := row["name"]) in truth
            ]
    print(f"{name} is done.", file=sys.stderr)
    return rows


def measures(rows):
    errors = {name: (rows[name] - rows.truth).abs() for name in ("median", "sample", "simple")}
    covered = (rows.low <= rows.truth) & (rows.truth <= rows.high)
    return rows.assign(error=errors.pop("median"), **errors, covered=covered, width=rows.high - rows.low)


def findings(rows):
    means = rows.groupby(["table", "figure"])[["error", "sample", "simple", "covered", "width"]].mean()
    gini, top = means.loc[True, "gini"], means.loc[True, "top1_share"]
    yield Finding("with the table: the Gini's error", gini.error, most=0.002)
    yield Finding("  that of replacing the top by the table's means", gini.simple)
    yield Finding("  coverage", gini.covered, least=0.9)
    yield Finding("  width", gini.width, most=0.012)
    yield Finding("  the top 1% share's error", top.error, most=0.003)
    yield Finding("  that of replacing the top", top.simple)
    yield Finding("  coverage", top.covered, least=0.85)
    gini = means.loc[False, "gini"]
    yield Finding(
        f"survey alone: the Gini's error, over the sample's {gini['sample']:.4f}",
        gini.error / gini["sample"],
        most=0.85,
    )
    yield Finding("  coverage", gini.covered, least=0.8)
    yield Finding("  width", gini.width, most=0.15)
    whole = rows[(rows.way == "whole") & ~rows.table & (rows.figure == "gini")]
    yield Finding("  whole surveys whose interval reaches down to the truth", (whole.low <= whole.truth).mean())
    for table, words in ((True, "with the table"), (False, "survey alone")):
        own = means.loc[table, "poverty_rate"]
        yield Finding(f"{words}: the poverty rate's error, over the sample's", own.error / own["sample"], most=1.2)
        yield Finding("  its coverage", own.covered)
        yield Finding("  runs with a warning", rows[rows.table == table].warned.mean())
        yield Finding("  runs that converged", rows[rows.table == table].converged.mean(), least=0.98)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=2, help="for each population and way")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", help="a CSV file for every fit's figures")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        tasks = [(name, options.surveys) for name in populations.USED | populations.ASIDE]
        rows = pd.DataFrame([row for own in pool.map(score, tasks) for row in own])
    if options.out:
        rows.to_csv(options.out, index=False)
    rows = measures(rows)
    for key in ("population", "way"):
        ginis = rows[rows.figure == "gini"].groupby(["table", key], sort=False)
        print(
            ginis[["error", "sample", "simple", "covered", "width"]].mean().sort_index(level=0).round(4).to_string(),
            "\n",
        )
    for title, part in (
        ("Used to choose the priors", rows[~rows.aside]),
        ("Kept aside", rows[rows.aside]),
        ("All", rows),
    ):
        found = list(findings(part))
        print(f"== {title}: {len(part) // 6} surveys", *found, "", sep="\n")
    return any(one.missed for one in found)


if __name__ == "__main__":
    sys.exit(main())
