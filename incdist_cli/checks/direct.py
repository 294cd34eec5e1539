"""Checks that rest on a survey's own estimates."""

import math
from collections.abc import Mapping
from typing import Any

from incdist_cli.direct.design import Clusters, Design
from incdist_cli.direct.estimator import Direct, effective_units
from incdist_cli.store.tables import OBSERVED

# The two figures come from one sample, so their gap has a smaller error than either. Chance seldom takes it this far.
MISFIT_ERRORS = 2.5

# An interval is too short, and too low, where its variance is spread over fewer PSUs than this.
FEWEST_UNITS = 5


def misfits(summary: Mapping[str, Mapping[str, Any]], own: Mapping[str, Direct]) -> dict[str, bool]:
    """By indicator: whether the survey as the model sees it is far from the `own` estimate on the same rows.

    The larger of the two errors counts, since a sample that happens to lack its richest understates its own.
    """
    marks = {}
    for name, direct in own.items():
        fitted = summary.get(OBSERVED + name, summary[name])
        if math.isfinite(direct.se) and fitted["median"] is not None:
            marks[name] = abs(fitted["median"] - direct.value) > MISFIT_ERRORS * max(direct.se, fitted["sd"] or 0)
    return marks


def is_fragile(found: Direct) -> bool:
    return effective_units(found.deviations) < FEWEST_UNITS


def fragile(design: Design, linearised: Mapping[str, Direct]) -> list[str]:
    """Replicates do not show on which households their variance rests."""
    return [name for name, one in linearised.items() if isinstance(design, Clusters) and is_fragile(one)]
