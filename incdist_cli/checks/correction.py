"""Corrections that cannot be right, and outside figures that would make one so."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.checks import codes
from incdist_cli.checks.predictive import Band, band_name
from incdist_cli.findings import Finding, fatal, material
from incdist_cli.spec.sections import Spec
from incdist_cli.store.tables import OBSERVED

# Real surveys that are set against tax data fall short by less than this, also in Latin America.
_ABSURD_GINI_RISE, _ABSURD_MEAN_RISE = 0.2, 1.0

# A correction of this size may be made of nothing but a misfit of this size, in a band between these ranks.
_NOTABLE_GINI_RISE, _GROSS_MISFIT, _BELOW_THE_TOP = 0.02, 0.25, (0.5, 0.995)

_LARGE_MEAN_GAP = 0.08  # the largest rise of the mean in Silva's twenty country-waves

_ABSURD = fatal(
    "absurd_correction",
    "The correction adds {gini:.2f} to the Gini and {mean:.0%} to the mean, which is more than any real survey is "
    "known to miss. Do not quote it. The model has taken something else for missing rich: check the incomes, the "
    "priors, and that any tax table is of the same people.",
)
_RESTS_ON_MISFIT = fatal(
    codes.CORRECTION_ON_MISFIT,
    "The model is far from the survey's own incomes in the ranks {places}, and may have taken that misfit for missing "
    "rich. Do not quote this correction. {advice}",
)
_MEAN_GOES_TO_TOP = material(
    "outside_mean_goes_to_top",
    "The outside mean is {gap:.0%} above the survey's, and a correction can add income only at the top. If it is from "
    "the national accounts, much of that gap is income that surveys do not ask for, or that all ranks under-report, "
    "and this correction is then far too large. Give a mean of the survey's own concept of income, or leave it out.",
)


class Rise(NamedTuple):
    """From the survey, as the model sees it, to the corrected population."""

    gini: float
    mean: float  # as a share of the survey's


@np.errstate(all="ignore")
def rise_in(draws: Mapping[str, Floats]) -> Rise:
    """From the columns of a fit's draws. A figure that does not exist in a draw is infinite there."""
    if OBSERVED + "gini" not in draws:
        return Rise(0.0, 0.0)
    gini, mean, seen_gini, seen_mean = (
        np.median(np.nan_to_num(np.asarray(draws[prefix + name], float), nan=highest))
        for prefix in ("", OBSERVED)
        for name, highest in (("gini", 1.0), ("mean", np.inf))
    )
    return Rise(float(gini - seen_gini), float(np.nan_to_num(mean / seen_mean - 1, posinf=np.inf)))


def about_absurdity(rise: Rise) -> Iterator[Finding]:
    """A fatal finding, if the correction is beyond all experience."""
    if rise.gini > _ABSURD_GINI_RISE or rise.mean > _ABSURD_MEAN_RISE:
        yield _ABSURD(gini=rise.gini, mean=rise.mean)


def about_its_basis(spec: Spec, rise: Rise, bands: Sequence[Band]) -> Iterator[Finding]:
    """With no other evidence, a correction is learnt from the shape of the survey, which the model must then fit."""
    if spec.tax_table or spec.outside_evidence or rise.gini < _NOTABLE_GINI_RISE:
        return
    missed = [
        band_name(band)
        for band in bands
        if band.flagged
        and abs(band.seen - band.expected) > _GROSS_MISFIT * band.expected
        and _BELOW_THE_TOP[0] < band.last < _BELOW_THE_TOP[1]
    ]
    if missed:
        advice = "Use `model.family: flexible`." if spec.model.traits.assumes_a_shape else "A tax table is needed here."
        yield _RESTS_ON_MISFIT(places=", ".join(missed), advice=advice)


def about_outside_mean(spec: Spec, surveyed: float) -> Iterator[Finding]:
    """`surveyed` is the mean of the incomes that are fitted."""
    for figure in (spec.outside_evidence or ()) if spec.missing_rich.corrects else ():
        if figure.figure == "mean" and surveyed > 0 and (gap := figure.value / surveyed - 1) > _LARGE_MEAN_GAP:
            yield _MEAN_GOES_TO_TOP(gap=gap)
