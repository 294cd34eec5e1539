"""Clustered samples, in which neighbours have like incomes."""

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.validate import surveys

CORRELATION = 0.4  # of the normal scores in a cluster
ROWS = 5000
POPULATIONS = ("Spain, four waves", "US SCF 2019", "US 2014 diinc992j")


def alike(size, groups, members, rng):
    """By group and member, places in a population of this size. The members' normal scores are correlated."""
    shared, own = rng.normal(size=(groups, 1)), rng.normal(size=(groups, members))
    return (special.ndtr(CORRELATION**0.5 * shared + (1 - CORRELATION) ** 0.5 * own) * size).astype(int)


def draw_clusters(x, clusters, way, rng):
    """A survey with the columns `y` and `psu`, which misses the rich in one of the ways of `surveys`."""
    chance, reported = (surveys.USED | surveys.ASIDE)[way](x, rng)
    places = alike(x.size, clusters, ROWS // clusters, rng).ravel()
    rows = pd.DataFrame({"y": reported[places], "psu": np.arange(clusters).repeat(ROWS // clusters)})
    return rows[rng.random(places.size) < chance[places]]
