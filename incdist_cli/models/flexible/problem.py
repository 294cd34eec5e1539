"""From a survey, its priors and its outside figures to the posterior that is sampled, and back to populations."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.tables.tax_table import TaxTable
from incdist_cli.distributions.class_table import MEAN, SHARE
from incdist_cli.indicators.definitions import Indicator
from incdist_cli.indicators.programs import record_program
from incdist_cli.inference.samplers.squares import Squares, residual_closure
from incdist_cli.likelihoods import table_errors
from incdist_cli.likelihoods.table_errors import SharedErrors
from incdist_cli.models.flexible import posterior
from incdist_cli.models.flexible.curve import OBSERVED, make_curve
from incdist_cli.models.flexible.posterior import Body, Counts, Figures, Posterior, make_steps, tabulate
from incdist_cli.models.flexible.priors import FlexiblePrior
from incdist_cli.models.flexible.roughness import stretch_below
from incdist_cli.models.flexible.sampling_errors import Noise, errors_of
from incdist_cli.models.flexible.sketch import Classes, Sketch, Top

_DIRECTIONS = 8  # in which figures can move the body. They hold nine tenths of the variance of its quantiles.
_COARSE = 6  # classes of the body, where the likelihood needs no more than their chances to respond
_MARGIN = 0.02  # of rank: a table's figure that starts this far above the anchor does not depend on the body


class Measurement(NamedTuple):
    """A figure from outside the survey."""

    indicator: Indicator
    value: float
    error: float  # its own
    kind: int
    needs_body: bool
    shared: Mapping[
        str, float
    ] = {}  # by the name of each error that figures share: how far a unit of it moves this one


def measurements(
    tax: TaxTable | None, outside: Sequence[Measurement], rank: float, smooth_from: float = 0.0
) -> list[Measurement]:
    """A table's figures, and then those from `outside`.

    rank: the anchor's. Figures below it often differ in concept, so their errors have heavy tails.
    smooth_from: the rank at which any rough stretch ends. A figure there may lie in a gap, so it has heavy tails too.
    """
    if not tax:
        return list(outside)
    own = []
    for figure, loadings in zip(tax.figures, table_errors.loadings(tax).tolist()):
        is_low, shared = figure.rank < rank + _MARGIN, dict(zip(SharedErrors._fields, loadings))
        kind = posterior.LOW if is_low or figure.to < smooth_from else posterior.RELATIVE
        own.append(Measurement(figure.indicator, figure.value, table_errors.own_error(tax), kind, is_low, shared))
    return [*own, *outside]


def _for_the_kernel(figures: Sequence[Measurement], unit: float) -> Figures:
    """Those with heavy tails come last, so that one that is far out leaves the others' residuals alone."""
    figures = [one for one in figures if one.kind != posterior.LOW] + [
        one for one in reversed(figures) if one.kind == posterior.LOW
    ]
    names = list(dict.fromkeys(name for one in figures for name in one.shared))
    shared = np.array([[one.shared.get(name, 0.0) for name in names] for one in figures])
    shared = shared.reshape(len(figures), len(names))
    whitening = table_errors.whitening(shared @ shared.T + np.diag([one.error**2 for one in figures]))
    errors = 1 / np.diag(whitening)
    return Figures(
        record_program([one.indicator for one in figures], unit),
        np.array([one.value for one in figures], float),
        errors,
        np.array([one.kind for one in figures], float),
        -whitening * errors[:, None] if shared.any() else np.zeros((0, 0)),
    )


class Problem:
    def __init__(
        self, sketch: Sketch, prior: FlexiblePrior, figures: Sequence[Measurement], smooth: Top | None = None
    ) -> None:
        """`smooth` is the part of the sketch's top that the smooth curve describes, if that is not all of it."""
        self.sketch, self.prior, rows, top, classes = sketch, prior, sketch.rows, sketch.top, sketch.body
        smooth = smooth or top
        deviations, size = rows.deviations([*classes.places, *top.places[1:]]), len(classes.places) - 1
        self._noise = Noise.of(classes.table[SHARE], deviations[:size], deviations[size:].sum(axis=0))
        anchor, positive = float(top.bounds[0]), rows.ranks[rows.income.searchsorted(0, "right")]
        median = float(rows.income[rows.place_near(np.array([max(0.5, positive + 0.2 * (1 - positive))]))[0] - 1])
        median, stretch = median if median > 0 else anchor, stretch_below(smooth, sketch)
        self.curve = make_curve(anchor, float(rows.ranks[smooth.places[0]]), median, prior.faults, stretch)
        self._floor, self._directions = 0.1 * median, min(_DIRECTIONS, size) * any(one.needs_body for one in figures)
        self._body = self._as_body(classes, self._noise.factor[:, : self._directions])
        coarse = Classes(rows, [*classes.places[: -1 : -(-size // _COARSE)], classes.places[-1]])
        errors = errors_of(rows, smooth, deviations[-smooth.bounds.size :], prior.corrects)
        counts = errors.exposures * np.diff(rows.ranks[[0, *smooth.places]])
        self.counts = Counts(np.log(smooth.bounds / anchor), counts, *errors)
        self.posterior = Posterior(
            self.curve,
            make_steps(self.curve.knots, prior.settings["usual_xi"], prior.settings["roughness"]),
            self._body if self._directions else self._as_body(coarse, np.empty((coarse.table.shape[1], 0))),
            self.counts,
            _for_the_kernel(figures, anchor),
        )
        self.start = np.concatenate(
            [
                np.zeros(prior.outer),
                self.curve.knots[:1],
                self._levels(),
                np.zeros(stretch.loadings.shape[1] + errors.loadings.shape[1] + self._directions),
            ]
        )

    def _as_body(self, classes: Classes, loadings: Floats) -> Body:
        table = classes.table.copy()
        table[SHARE] /= table[SHARE].sum()
        return Body(
            table, np.log(np.maximum(table[MEAN], self._floor) / self.curve.anchor), np.ascontiguousarray(loadings)
        )

    def _levels(self) -> Floats:
        """A straight line through the sample's top."""
        last = -math.log1p(-self.sketch.rows.ranks[self.sketch.top.places[-2]])
        return np.full(
            self.curve.knots.size,
            math.log(np.clip(np.ptp(self.counts.bounds) / (last - self.curve.knots[0]), 0.05, 0.7)) + 0.15,
        )

    def target(self, own: Posterior | None = None) -> Squares:
        own = own or self.posterior
        count = self.start.size + own.counts.counts.size + own.figures.values.size
        return Squares(residual_closure(posterior.residuals, own), count, self.prior.outer, self.prior.log_chances)

    def tables(self, points: Floats, rng: np.random.Generator) -> Floats:
        """By version and point. Each point gets a body of its own, drawn from the design's errors."""
        points, base, size = np.ascontiguousarray(points), self._body.classes[SHARE], self._body.logs.size
        scores = rng.standard_normal((len(points), size))
        scores[:, : self._directions] = points[:, self.start.size - self._directions : self.start.size]
        coarse = self._body if self._directions else self.posterior.body
        seen = tabulate(self.curve, coarse, points, np.tile(coarse.classes[SHARE], (len(points), 1)))[OBSERVED]
        change = self.sketch.rank - seen[:, SHARE, : coarse.logs.size].sum(axis=1)
        return tabulate(self.curve, self._body, points, self._noise.shares(base, scores, change))
