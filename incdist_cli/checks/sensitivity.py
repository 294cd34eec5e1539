"""How far the Gini moves if a prior is raised to a power, by reweighting the draws (power-scaling)."""

from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.store.fits import StoredFit

POWERS = (2 / 3, 3 / 2)  # at 1/2, the weights' variance is infinite wherever the data say nothing
NOTABLE = 0.25  # of the posterior's standard deviation
_FEWEST_USED = 0.1  # of the draws, by Kish's measure of the weights

# The data hardly moved a parameter if its posterior shares this much of its area with its prior.
LED_BY_PRIOR = 0.6


class Shift(NamedTuple):
    name: str | None  # None for all priors at once
    weaker: float | None  # the change in the posterior mean; None if the draws cannot tell
    stronger: float | None


def shift_of_mean(values: Floats, log_prior: Floats, power: float) -> float | None:
    logs = (power - 1) * log_prior
    weights = np.exp(logs - logs.max())
    if not weights.sum() ** 2 >= _FEWEST_USED * weights.size * np.sum(weights**2):
        return None
    return float(np.average(values, weights=weights) - values.mean())


def shifts(fit: StoredFit, ginis: Floats) -> list[Shift]:
    """`ginis` has one for each draw. There are none if it does not exist for some."""
    with np.errstate(all="ignore"):
        logs = {name: density(fit.column(name)) for name, density in fit.free_priors().items()}
        if not logs or not np.isfinite(ginis).all():
            return []
        every: list[tuple[str | None, Floats]] = [(None, np.sum(list(logs.values()), axis=0)), *logs.items()]
        return [Shift(name, *(shift_of_mean(ginis, own, power) for power in POWERS)) for name, own in every]
