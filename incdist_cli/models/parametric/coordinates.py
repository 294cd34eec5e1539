"""The coordinates that samplers move in, chosen so that the posterior is nearly round and has few boundaries.

    real       itself, plus the family's shift
    positive   its logarithm, plus the family's shift; a slope likewise
    fraction   its logit
    rank       the log income at that rank: the data place a kink in money, not in ranks
    ceiling    the logit of 1 - t as a fraction of the mass above the largest corrected income

Each depends only on the parameters before it. So the Jacobian is a product, and any parameter can be fixed
by leaving its coordinate out.
"""

import math
from typing import NamedTuple

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.missing_rich import observed
from incdist_cli.distributions.missing_rich.model import FAMILY_PART, REPORTING_PART, finish_part, set_value
from incdist_cli.distributions.priors import FIXED, log_prior
from incdist_cli.numerics.jit import kernel
from incdist_cli.numerics.lanes import fill, lane
from incdist_cli.parameters import Kind


class Space(NamedTuple):
    places: Record
    priors: Record  # one for each place
    finite_moment: float
    highest: float  # the largest log income that is known to have been reported


@kernel
def _logistic(x: float) -> tuple[float, float]:
    """The function, and the logarithm of its derivative."""
    small = math.exp(-abs(x))
    return (1.0 if x > 0.0 else small) / (1.0 + small), -abs(x) - 2.0 * math.log(1.0 + small)


@kernel
def _shift(model: Record, place: Record) -> float:
    return families.shift(model.family, place.slot) if place.part == FAMILY_PART else 0.0


@kernel
def _missing_range(model: Record, prior: Record, highest: float) -> tuple[float, float]:
    """The least and the most that 1 - t can be, given its prior and that `highest` was observed."""
    above = 1.0
    if highest > -math.inf:
        above = math.exp(families.log_tails_at(model.family, observed.corrected(model, highest))[1])
    return 1.0 - prior.upper, min(above, 1.0 - prior.lower)


@kernel
def decode(model: Record, space: Space, x: Floats, row: Floats) -> float:
    """Set the model and `row` from the coordinates x, and return their log prior density.

        sum_j (log prior_j(value_j) + log |d value_j / d x_j|)

    It is minus infinity where the prior, or the largest income, rules the point out. The model's `ceiling` is left
    infinite, which no row can tell from its true place.
    """
    total, last_rank, taken = 0.0, 0.0, 0
    for index in range(space.places.size):
        place, prior = space.places[index], space.priors[index]
        value, cut = prior.first, math.inf if place.kind == Kind.CEILING else math.nan
        if prior.form == FIXED:
            if place.kind == Kind.RANK:
                cut = families.log_quantile(model.family, value, 1.0 - value)
            elif place.kind == Kind.CEILING:
                least, most = _missing_range(model, prior, space.highest)
                if least > most:
                    return -math.inf
        else:
            coordinate = x[taken]
            taken += 1
            if place.kind == Kind.REAL:
                value, log_slope = coordinate - _shift(model, place), 0.0
            elif place.kind == Kind.POSITIVE or place.kind == Kind.SLOPE:
                log_slope = coordinate - _shift(model, place)
                value = math.exp(log_slope)
            elif place.kind == Kind.FRACTION:
                value, log_slope = _logistic(coordinate)
            elif place.kind == Kind.RANK:
                cut = coordinate
                value = lane(families.cdf(model.family, fill(cut)), 0)
                log_slope = families.log_density_at(model.family, cut)
            else:
                least, most = _missing_range(model, prior, space.highest)
                fraction, log_slope = _logistic(coordinate)
                value = 1.0 - (least + fraction * (most - least))
                log_slope += math.log(most - least)
            total += log_slope + log_prior(prior, value)
            if not math.isfinite(total):
                return -math.inf
        if (place.kind == Kind.RANK and place.part == REPORTING_PART) or place.kind == Kind.CEILING:
            if not value > last_rank:
                return -math.inf
            last_rank = value
        row[place.column] = value
        set_value(model, place, value, cut)
        if not finish_part(model, space.places, index):
            return -math.inf
    return total if model.upper_index > space.finite_moment else -math.inf


@kernel
def encode(model: Record, space: Space, x: Floats, row: Floats) -> None:
    """The coordinates of `row`, for a model that has been assigned it. NaN for a ceiling that is too low."""
    taken = 0
    for index in range(space.places.size):
        place, prior = space.places[index], space.priors[index]
        if prior.form == FIXED:
            continue
        value = row[place.column]
        if place.kind == Kind.REAL:
            x[taken] = value + _shift(model, place)
        elif place.kind == Kind.POSITIVE or place.kind == Kind.SLOPE:
            x[taken] = math.log(value) + _shift(model, place)
        elif place.kind == Kind.FRACTION:
            x[taken] = math.log(value / (1.0 - value))
        elif place.kind == Kind.RANK:
            x[taken] = families.log_quantile(model.family, value, 1.0 - value)
        else:
            least, most = _missing_range(model, prior, space.highest)
            x[taken] = math.log((1.0 - value - least) / (most - (1.0 - value)))
        taken += 1
