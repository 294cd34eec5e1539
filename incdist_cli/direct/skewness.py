"""Intervals for an estimate whose error comes mostly from a few PSUs, as a top share's does.

A sample that lacks the rich PSUs gives both too low an estimate and too small an error. So the truth lies above the
usual interval far more often than below it. The sample's own PSUs show how skewed and how heavy-tailed the error is.
"""

import math

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.direct.student import critical_value

_FEWEST_FREEDOM = 2.0


def effective_freedom(scores: Floats, freedom: float) -> float:
    """The degrees of freedom of a variance, by Satterthwaite's rule, but no more than the design's own `freedom`.

    scores: the PSUs' deviations, over the standard error.
    """
    count, squares = scores.size, scores * scores
    spread = squares @ squares - squares.sum() ** 2 * (count - 3) / (count * max(count - 1, 1))
    return float(min(freedom, max(2 / spread, _FEWEST_FREEDOM))) if spread > 0 else freedom


def skewed_reaches(scores: Floats, freedom: float) -> tuple[float, float]:
    """How many standard errors a 95% interval reaches below the estimate, and above it.

    The side of the long tail gets the first term of the Cornish-Fisher expansion of Student's statistic (Hall 1992).
    The other side is not shortened, since the sample's skewness is itself rough.
    """
    usual = float(critical_value(freedom))
    if not math.isfinite(usual):
        return usual, usual
    reach = float(critical_value(round(effective_freedom(scores, freedom), 1)))
    skewness = float(np.dot(scores * scores, scores))
    longer = reach * (1 + abs(skewness) * (2 * usual**2 + 1) / (6 * usual))
    return (reach, longer) if skewness > 0 else (longer, reach)
