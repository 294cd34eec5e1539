"""From a rank in the survey's top to the same people's rank in the population."""

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.distributions.class_table import SHARE, START
from incdist_cli.numerics.jit import routine


@routine
def population_ranks(true: Floats, seen: Floats, body: int, places: Floats) -> Floats:
    """By table and place. Places rise from 0 to 1 through the survey's top, which is all past its first `body` classes.

    The two tables of a draw have the same classes. Within a class, the chance to respond is taken as constant.
    """
    out = np.empty((len(true), places.size))
    for k in range(len(true)):
        i, first = body, seen[k, START, body]
        for j in range(places.size):
            rank = first + min(places[j], 1.0 - 1e-9) * (1.0 - first)
            while i < true.shape[2] - 1 and seen[k, START, i + 1] <= rank:
                i += 1
            part = min((rank - seen[k, START, i]) / seen[k, SHARE, i], 1.0) if seen[k, SHARE, i] > 0.0 else 0.0
            out[k, j] = true[k, START, i] + part * true[k, SHARE, i]
    return out
