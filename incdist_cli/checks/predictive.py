"""A posterior predictive check: are the data like samples that the fitted model would give, and where not?"""

from typing import NamedTuple

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats
from incdist_cli.store.fits import IncomeFit, StoredClasses

# A band is flagged if it lies beyond every replicate, as one in 500 does by chance, and by a gap that matters.
REPLICATES, MATERIAL = 1000, 0.05

_BAND_RANKS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999])
_MOST_ROWS = 10_000  # of a replicate; for a larger sample, its deviations shrink with the root of the size
_FEWEST_EXPECTED = 5  # rows of a replicate in a band
_ODDS = np.linspace(-14, 14, 561)


class Band(NamedTuple):
    first: float  # the data's own ranks at its ends
    last: float
    quantity: str  # "share" of the sample, or "mean" income
    seen: float
    expected: float
    low: float  # the replicates' central 95%
    high: float
    flagged: bool


def _merged(classes: StoredClasses, rows: int) -> StoredClasses:
    """About a dozen bands, finer at the ends."""
    ranks = np.cumsum(classes.share)
    ends: list[int] = []
    for end in np.unique(np.abs(ranks[:, None] - _BAND_RANKS).argmin(axis=0)):
        if min(ranks[end] - (ranks[ends[-1]] if ends else 0), 1 - ranks[end]) * rows >= _FEWEST_EXPECTED:
            ends.append(int(end))
    if not classes.share[-1]:  # a closed top: whomever the model puts above it is a misfit
        ends.append(int(np.flatnonzero(classes.share)[-1]))
    starts = np.array([0, *(end + 1 for end in ends)])
    share = np.add.reduceat(classes.share, starts)
    income = np.add.reduceat(np.where(classes.share > 0, classes.share * classes.mean, 0), starts)
    return StoredClasses(
        classes.lower[starts],
        np.append(classes.upper[ends], np.nan),
        share,
        income / np.where(share > 0, share, np.nan),
    )


def _figures(incomes: Floats, bands: StoredClasses) -> Floats:
    """The shares and the means of sorted incomes, by the bands' bounds or, if they have none, by their ranks."""
    inner = np.round(np.cumsum(bands.share)[:-1] * incomes.size).astype(int)
    inner = inner if np.isnan(bands.lower[0]) else np.searchsorted(incomes, bands.upper[:-1], "right")
    ends = np.concatenate([[0], inner, [incomes.size]])
    return np.array([np.diff(ends) / incomes.size, np.diff(np.append(0, np.cumsum(incomes))[ends]) / np.diff(ends)])


def _replicates(fit: IncomeFit, bands: StoredClasses, size: float, rows: int) -> Floats:
    rng, ranks, found = np.random.default_rng(fit.spec.sampler.seed), special.expit(_ODDS), []
    even = special.logit((np.arange(rows) + 0.5) / rows)
    for distribution in fit.distributions(fit.spaced(REPLICATES), as_observed=True):
        squeeze, stretch = (np.log, np.exp) if distribution.is_smooth else (np.arcsinh, np.sinh)
        logs, spacings = squeeze(distribution.quantile(ranks)), np.cumsum(rng.standard_exponential(rows + 1))
        own = _figures(stretch(np.interp(special.logit(spacings[:-1] / spacings[-1]), _ODDS, logs)), bands)
        if size > _MOST_ROWS:
            usual = _figures(stretch(np.interp(even, _ODDS, logs)), bands)
            own = usual + (own - usual) * np.sqrt(rows / size)
        found.append(own)
    return np.array(found)


def predictive_check(fit: IncomeFit) -> list[Band]:
    """With bounds: each band's share, and the top band's mean. With means alone: each band's mean."""
    if fit.classes is None:
        return []
    size = fit.run.record.sample.effective_n or fit.run.record.sample.n
    bands = _merged(fit.classes, rows := min(round(size), _MOST_ROWS))
    if (count := bands.share.size) < 2:
        return []
    with np.errstate(invalid="ignore", divide="ignore"):
        replicates = _replicates(fit, bands, size, rows)
    checked = (
        [(1, k) for k in range(count)]
        if np.isnan(bands.lower[0])
        else [*((0, k) for k in range(count)), (1, count - 1)]
    )
    ranks, found = np.append(0, np.cumsum(bands.share)).clip(max=1), []
    for kind, k in checked:
        seen, own = float((bands.share, bands.mean)[kind][k]), replicates[:, kind, k]
        if np.isfinite(seen) and (own := own[np.isfinite(own)]).size > REPLICATES / 2:
            low, middle, high = np.quantile(own, [0.025, 0.5, 0.975]).tolist()
            flagged = not own.min() <= seen <= own.max() and abs(seen - middle) > MATERIAL * middle
            found.append(Band(ranks[k], ranks[k + 1], ("share", "mean")[kind], seen, middle, low, high, flagged))
    return found
