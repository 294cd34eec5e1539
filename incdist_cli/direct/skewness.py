"""Intervals for an estimate whose error comes mostly from a few PSUs, as a top share's does.

A sample that lacks the rich PSUs gives both too low an estimate and too small an error. So the truth lies above the
usual interval far more often than below it. The skewness of the sample's own PSUs shows when that is so.
"""

import numpy as np

from incdist_cli.arrays import Floats

# Under the first skewness, the usual interval holds. Past the second, the sample has caught an extreme PSU, and its
# error is large already. Both, and the slope, were set on samples of Spanish and US incomes.
_SLIGHT, _MOST = 0.08, 0.4
_SLOPE = 10.0  # standard errors, for a unit of skewness


def further_reach(scores: Floats) -> float:
    """By how many standard errors a 95% interval must be longer: at its upper end, or if negative at its lower end.

    scores: the PSUs' deviations, over the standard error. Their cubes add up to the skewness of the estimate.
    """
    skewness = float(np.dot(scores * scores, scores))
    return float(np.sign(skewness)) * _SLOPE * (min(max(abs(skewness), _SLIGHT), _MOST) - _SLIGHT)
