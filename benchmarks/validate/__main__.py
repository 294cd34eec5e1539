"""`make validate`: the flexible model on its defaults, on surveys whose truth is known. It exits with 1 on a miss.

By default it scores the populations that were kept aside when the model's settings were chosen.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from benchmarks.measure import Finding
from benchmarks.validate.parts import COLUMNS, PARTS


def score(task):
    part, name, number = task
    return [row | {"part": part, "population": name, "number": number} for row in PARTS[part].score(name, number)]


def report(part, rows):
    """Print a part's table and findings, and return whether any is a miss."""
    ginis = rows[rows.figure == "gini"]
    table = ginis.groupby(list(PARTS[part].shown_by), sort=False)[COLUMNS].mean().sort_index(level=0).round(4)
    findings = [
        *PARTS[part].findings(rows),
        Finding("runs that converged", ginis.converged.mean(), least=0.98),
        Finding("runs that must not be quoted", ginis.fatal.mean(), most=0.02),
    ]
    print(f"== {part}: {len(ginis)} fits", table.to_string(), *findings, "", sep="\n", flush=True)
    return any(finding.missed for finding in findings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--surveys", type=int, default=1, help="for each population, way and scenario")
    parser.add_argument("--first", type=int, default=0, help="the number of the first survey, which is its seed")
    parser.add_argument("--all", action="store_true", help="the populations that the settings were chosen on too")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", help="a CSV file for every fit's figures")
    options = parser.parse_args()
    numbers, results, missed = range(options.first, options.first + options.surveys), [], False
    with ProcessPoolExecutor(options.jobs) as pool:
        for part in options.parts or PARTS:
            names = PARTS[part].aside + (PARTS[part].used if options.all else [])
            tasks = [(part, name, number) for name in names for number in numbers]
            results.append(pd.DataFrame([row for rows in pool.map(score, tasks) for row in rows]))
            if options.out:
                pd.concat(results).to_csv(options.out, index=False)
            missed |= report(part, results[-1])
    return missed


if __name__ == "__main__":
    sys.exit(main())
