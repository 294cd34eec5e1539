"""`python -m benchmarks.pins` computes benchmarks/reproduce/pins.json again. docs/reproduction.md gives the method."""

import argparse
import json
import math
from collections import defaultdict

import numpy as np

from benchmarks.pins import components, gb2, selection
from benchmarks.pins.deciles import gb2_incomes, log_deciles
from benchmarks.reproduce import kakamu_2025
from benchmarks.reproduce.harness import PINS

SEED = 201  # neither the judged seed nor a pilot's
GB2_SAMPLES, MIXTURE_SAMPLES = 40, 8


def example_deciles(number, count, rng):
    """The two examples of Kakamu (2023), section 4."""
    shape = count, gb2.SIZE
    if number == 2:
        return log_deciles(gb2_incomes(2, 10, 2.5, 1.5, shape, rng))
    component = rng.choice(3, shape, p=[0.2, 0.5, 0.3])
    return log_deciles(rng.lognormal(np.array([2, 3, 4])[component], np.sqrt([0.3, 0.1, 0.2])[component]))


def pin(value, se):
    return {"value": float(f"{value:.5g}"), "se": float(f"{se:.2g}")}


def mean_over_samples(values):
    return pin(np.mean(values), np.std(values, ddof=1) / math.sqrt(len(values)))


def of_kakamu_2023(rng):
    pins = defaultdict(dict)
    for number in (1, 2):
        samples = example_deciles(number, MIXTURE_SAMPLES, rng)
        sizes = [components.size_probabilities(logs, components.STEPS, rng).argmax() for logs in samples]
        pins[f"Kakamu 2023, example {number}"]["likeliest number of components"] = mean_over_samples(sizes)
    ginis = np.transpose([gb2.gini_estimates(logs, rng) for logs in example_deciles(1, GB2_SAMPLES, rng)])
    for name, values in zip(("mean", "mode"), ginis):
        pins["Kakamu 2023, example 1"][f"gb2, Gini's {name}"] = mean_over_samples(values)
    return pins


def of_kakamu_2025(rng):
    pins, priors_of = defaultdict(dict), defaultdict(dict)
    for truth, priors, size in kakamu_2025.designs():
        if size == selection.SIZE:
            priors_of[truth][priors] = kakamu_2025.PRIORS[priors]
    for truth, priors in priors_of.items():
        for name, criterion, model, share in selection.shares(truth, priors, rng):
            se = kakamu_2025.count_sd(share) / math.sqrt(selection.SAMPLES)
            experiment = kakamu_2025.name_of(truth, name, selection.SIZE)
            pins[experiment][f"{model}, {criterion}"] = pin(share * kakamu_2025.REPLICATIONS, se)
    return pins


def write(pins):
    """A line a pin, so that a change is easy to read."""
    blocks = [
        f" {json.dumps(name)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(one[key])}" for key in one)
        + "\n }"
        for name, one in sorted(pins.items())
    ]
    PINS.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def main():
    papers = {"2023": of_kakamu_2023, "2025": of_kakamu_2025}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=papers, help="the year of one of Kakamu's papers")
    only = parser.parse_args().only
    for year in [only] if only else papers:
        with np.errstate(all="ignore"):  # proposals reach where densities underflow
            found = papers[year](np.random.default_rng([SEED, int(year)]))
        write((json.loads(PINS.read_text()) if PINS.exists() else {}) | found)


if __name__ == "__main__":
    main()
