"""Populations that are rough below the top, as pay scales and dual economies make them."""

import functools

import numpy as np

from benchmarks.validate import populations
from benchmarks.validate.populations import SIZE


def _band(first, last):
    return slice(round(first * SIZE), round(last * SIZE))


def squeezed(x, first, last, kept):
    """The incomes between two ranks keep this share of their distance from their mean. Gaps open beside them."""
    x, band = x.copy(), _band(first, last)
    x[band] = x[band].mean() + kept * (x[band] - x[band].mean())
    return x


def sloped(x, first, last, factor):
    """Between two ranks, log income rises this many times as fast: a plateau if under 1, and a shoulder if over."""
    band = _band(first, last)
    low, high = x[band.start], x[band.stop]
    return x * (x.clip(low, high) / low) ** (factor - 1)


def humped(x, rank, share, spread):
    """This share of all people have incomes that are lognormal around the one at this rank."""
    rng, x = np.random.default_rng(0), x.copy()
    chosen = rng.random(SIZE) < share
    x[chosen] = x[round(rank * SIZE)] * rng.lognormal(0, spread, chosen.sum())
    return np.sort(x)


def _reshaped(key, change, *arguments):
    real = populations.population(key) if isinstance(key, str) else populations.of_wid(*key)
    return change(real, *arguments)


def _named(*entries):
    return {name: functools.partial(_reshaped, *entry) for name, *entry in entries}


# The model's treatment of roughness was settled on these.
USED = _named(
    ("pay scale, P80 to P87", "Spain, four waves", squeezed, 0.8, 0.87, 0.25),
    ("pay scale, P89 to P95", "US 2014 diinc992j", squeezed, 0.89, 0.95, 0.2),
    ("plateau, P84 to P93", "FR 1998 fiinc992t", sloped, 0.84, 0.93, 0.2),
    ("plateau, P94 to P97", "CN 2014 ptinc992j", sloped, 0.94, 0.97, 0.3),
    ("shoulder at P85", "Spain, four waves", sloped, 0.7, 0.85, 3.0),
    ("mild shoulder at P90", "FR 2012 ptinc992j", sloped, 0.75, 0.9, 1.8),
    ("hump at P90", "US 2006 fiinc992j", humped, 0.9, 0.12, 0.12),
) | {"PL 2006 ptinc992j": functools.partial(populations.of_wid, "PL", 2006, "ptinc992j")}
ASIDE = _named(
    ("pay scale, P76 to P84", ("US", 1998, "fiinc992j"), squeezed, 0.76, 0.84, 0.1),
    ("pay scale, P92 to P97", ("CN", 2006, "fiinc992j"), squeezed, 0.92, 0.97, 0.35),
    ("plateau, P78 to P91", ("BR", 2010, "fiinc992j"), sloped, 0.78, 0.91, 0.4),
    ("shoulder at P83", ("CN", 1998, "ptinc992j"), sloped, 0.72, 0.83, 2.5),
    ("shoulder at P93", ("FR", 2006, "fiinc992j"), sloped, 0.86, 0.93, 3.0),
    ("hump at P86", "Ethiopia 2018", humped, 0.86, 0.15, 0.2),
    ("hump at P95", ("US", 2010, "diinc992j"), humped, 0.95, 0.05, 0.08),
) | {"PL 1998 ptinc992j": functools.partial(populations.of_wid, "PL", 1998, "ptinc992j")}


@functools.lru_cache(1)
def population(name):
    return (USED | ASIDE)[name]()
