"""`make reproduce`: each paper's figure, ours, the null result, the tolerance and the verdict. A miss exits with 1."""

import argparse
import json
import statistics
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.reproduce import kakamu_2023, kakamu_2025, kobayashi, silva
from benchmarks.reproduce.harness import (
    ERRORS,
    MISS,
    ROOT,
    VERDICTS,
    Experiment,
    Trial,
    pin_tolerance,
    standard_errors,
    tolerance,
    verdict,
)
from incdist_cli.cli.shared import available_cores

SEED, PILOT_SEEDS = 1, range(101, 111)


def all_experiments():
    for paper in (silva, kobayashi, kakamu_2023, kakamu_2025):
        yield from paper.experiments()
    lacks = "Belgium's budget survey and tax returns"
    yield Experiment("Decoster 2008, Tables 1 and 2", "papers/decoster-belgium.yaml", lacks=lacks)


def figures_of(experiment, full, seed, corrects=True):
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(ROOT / "configs" / experiment.spec, Path(folder), full, seed, seed != SEED, corrects)
        return experiment.figures(trial)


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


def line(figure, allowed, from_pin, found):
    null = "" if figure.null is None else f"{figure.null:.7g}"
    pin = "" if from_pin is None else f" (the pin is {figure.pin.value:.4g} +- {from_pin:.3g})"
    return f"  {figure.label:62}{figure.paper:12.7g}{figure.ours:13.7g}{null:>13}{allowed:11.3g}  {found}{pin}"


def judge(experiments, pool, full, corrects=True):
    """Print every row. Return each paper's count of each verdict."""
    errors, tallies, reasons = json.loads(ERRORS.read_text()), defaultdict(Counter), set()
    results = pool.map(lambda one: figures_of(one, full, SEED, corrects), experiments)
    for experiment, figures in zip(experiments, results):
        print(f"\n{experiment.name} (configs/{experiment.spec})")
        if experiment.null:
            print(f"  The null result is {experiment.null}.")
        print(f"  {'':62}{'Paper':>12}{'Ours':>13}{'Null':>13}{'Tolerance':>11}  Verdict")
        for figure in figures:
            own = errors[experiment.pilot or experiment.name][figure.label] if figure.our_se is None else 0
            own *= experiment.full_over_quick if full else 1
            allowed, from_pin = tolerance(figure, own), pin_tolerance(figure, own)
            found = verdict(figure, allowed, from_pin, standard_errors(figure, own)[0])
            tallies[experiment.name.partition(",")[0]][found] += 1
            reasons |= {figure.known} if found != MISS and abs(figure.ours - figure.paper) > allowed else set()
            print(line(figure, allowed, from_pin, found), flush=True)
    print("", *(f"Known: {reason}." for reason in sorted(reasons)), sep="\n")
    return tallies


def in_words(tally):
    return "{} agree, {} are uninformative, {} differ as is known, and {} miss.".format(*(tally[v] for v in VERDICTS))


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the papers' own sizes")
    parser.add_argument("--pilot", action="store_true", help="measure the Monte Carlo errors again")
    parser.add_argument("--no-correction", action="store_true", help="switch Silva's corrections off, which must miss")
    parser.add_argument("only", nargs="?", default="", help="part of an experiment's name")
    options = parser.parse_args(words)
    chosen = [one for one in all_experiments() if options.only.lower() in one.name.lower()]
    if not chosen:
        parser.error(f"no experiment is called '{options.only}'")
    runnable = [one for one in chosen if one.figures and (options.full or not one.only_full)]
    with ThreadPoolExecutor(available_cores()) as pool:
        if options.pilot:
            return pilot(runnable, pool)
        tallies = judge(runnable, pool, options.full, not options.no_correction)
    for one in (one for one in chosen if one.lacks):
        print(f"Not run: {one.name}. It needs {one.lacks}; then run configs/{one.spec}.")
    total = sum(tallies.values(), Counter())
    print("", *(f"{paper}: {in_words(tally)}" for paper, tally in tallies.items()), sep="\n")
    print(f"In all, {in_words(total)}")
    return int(total[MISS] > 0)


if __name__ == "__main__":
    sys.exit(main())
