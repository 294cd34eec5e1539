"""Intervals for an estimate whose error comes mostly from a few PSUs, as a top share's does.

A sample that lacks the rich PSUs gives both too low an estimate and too small an error. So the truth lies above the
usual interval far more often than below it. The skewness of the sample's own PSUs shows when that is so.
"""

import numpy as np

from incdist_cli.arrays import Floats

# By the skewness of an estimate, the standard errors that its interval needs beyond the usual ones. A very skewed
# sample has caught an extreme PSU, so its error is large already. All these were set on Spanish and US incomes.
_SKEWNESS = (0.08, 0.4, 0.5, 1.0)
_FURTHER = (0.0, 2.4, 2.4, 0.0)

# By its error over its size, a factor on those. A large relative error is the sign of a heavy tail.
_RELATIVE_ERROR = (0.0, 0.1)
_FACTOR = (1.0, 2.5)


def further_reach(value: float, error: float, deviations: Floats) -> float:
    """By how much an estimate's 95% interval must be longer: at its upper end, or if negative at its lower end.

    error: its standard error, which is positive.
    deviations: the PSUs' parts of that. Their cubes add up to its third moment.
    """
    scores = deviations / error
    skewness = float(np.dot(scores * scores, scores))
    factor = np.interp(error / max(abs(value), error), _RELATIVE_ERROR, _FACTOR)
    return float(np.sign(skewness) * np.interp(abs(skewness), _SKEWNESS, _FURTHER) * factor * error)
