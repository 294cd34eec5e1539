"""`make reproduce`: each paper's figure, ours, the tolerance and the verdict. It exits with 1 on a miss."""

import argparse
import json
import statistics
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.reproduce import kakamu_2023, kakamu_2025, kobayashi, silva
from benchmarks.reproduce.harness import ERRORS, ROOT, Experiment, Trial, tolerance, verdict
from incdist_cli.cli.shared import available_cores

SEED, PILOT_SEEDS = 1, range(101, 111)


def all_experiments():
    for paper in (silva, kobayashi, kakamu_2023, kakamu_2025):
        yield from paper.experiments()
    lacks = "Belgium's budget survey and tax returns"
    yield Experiment("Decoster 2008, Tables 1 and 2", "papers/decoster-belgium.yaml", lacks=lacks)


def figures_of(experiment, full, seed):
    with tempfile.TemporaryDirectory() as folder:
        return experiment.figures(Trial(ROOT / "configs" / experiment.spec, Path(folder), full, seed, seed != SEED))


def pilot(experiments, pool):
    """The spread of each quick figure over other seeds than the one that is judged."""
    errors = json.loads(ERRORS.read_text()) if ERRORS.exists() else {}
    for experiment in (one for one in experiments if not one.pilot and not one.name.startswith("Kakamu 2025")):
        runs = list(pool.map(figures_of, *zip(*((experiment, False, seed) for seed in PILOT_SEEDS))))
        errors[experiment.name] = {
            same[0].label: float(f"{statistics.stdev(figure.ours for figure in same):.2g}")
            for same in zip(*runs)
            if same[0].our_se is None
        }
        ERRORS.write_text(json.dumps(errors, indent=1) + "\n")


def judge(experiments, pool, full):
    errors, tally, reasons = json.loads(ERRORS.read_text()), Counter(), set()
    for experiment, figures in zip(experiments, pool.map(lambda one: figures_of(one, full, SEED), experiments)):
        print(f"\n{experiment.name} (configs/{experiment.spec})")
        print(f"  {'':62}{'Paper':>12}{'Ours':>12}{'Tolerance':>11}  Verdict")
        for figure in figures:
            own = errors[experiment.pilot or experiment.name][figure.label] if figure.our_se is None else 0
            allowed = tolerance(figure, own * (experiment.full_over_quick if full else 1))
            tally[found := verdict(figure, allowed)] += 1
            reasons |= {figure.known} if found == "differs, known" else set()
            print(f"  {figure.label:62}{figure.paper:12.7g}{figure.ours:12.7g}{allowed:11.3g}  {found}", flush=True)
    print("", *(f"Known: {reason}." for reason in sorted(reasons)), sep="\n")
    return tally


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the papers' own sizes")
    parser.add_argument("--pilot", action="store_true", help="measure the Monte Carlo errors again")
    parser.add_argument("only", nargs="?", default="", help="part of an experiment's name")
    options = parser.parse_args(words)
    chosen = [one for one in all_experiments() if options.only.lower() in one.name.lower()]
    if not chosen:
        parser.error(f"no experiment is called '{options.only}'")
    runnable = [one for one in chosen if one.figures and (options.full or not one.only_full)]
    with ThreadPoolExecutor(available_cores()) as pool:
        if options.pilot:
            return pilot(runnable, pool)
        tally = judge(runnable, pool, options.full)
    for one in (one for one in chosen if one.lacks):
        print(f"Not run: {one.name}. It needs {one.lacks}; then run configs/{one.spec}.")
    print(f"\n{tally['agrees']} agree, {tally['differs, known']} differ as is known, and {tally['MISS']} miss.")
    return int(tally["MISS"] > 0)


if __name__ == "__main__":
    sys.exit(main())
