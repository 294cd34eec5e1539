"""A correction that was learnt on the comparable income, carried to the income that is reported on.

A household's weight changes as its richest member's does. Its income is multiplied by the change in its members'
comparable incomes, to the power of the pass-through. So that this costs the same for any number of rows, rows are
joined in cells: a class of income, by a band of the richest member's comparable income. Where the members
of a tax unit have incomes of their own, its richest and the others are in separate cells.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.aggregates import FEWEST_IN_A_CLASS
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.distributions.class_table import LOWER, MEAN, QUANTILE, ROWS, SHARE, START, TOTAL_BELOW, UPPER, add_up
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding, note
from incdist_cli.imputation.missing_rich import DONORS
from incdist_cli.indicators.of_classes import ClassPopulations
from incdist_cli.models.flexible.curve import OBSERVED
from incdist_cli.models.flexible.households import (
    MOST_OTHERS,
    OTHERS_SD,
    PassThrough,
    Sharing,
    draw_others,
    households_of,
    shift_within,
)
from incdist_cli.models.flexible.ranks import population_ranks
from incdist_cli.models.flexible.sampling_errors import Noise
from incdist_cli.models.flexible.sketch import BODY_RANKS, Classes, Rows, Sketch, fine_places
from incdist_cli.numerics.jit import routine

_RANKS = np.append(BODY_RANKS, 1 - np.geomspace(0.007, 0.001, 6))  # of the classes of income
_BODY_BANDS = 5
_SLICES = np.append(1 - np.geomspace(1, 1e-4, 21), 1)  # of the last band, which holds the donors
_FURTHER = 1.25 ** np.arange(1, 46)  # bounds above the survey's last class, as multiples of its start
_LAST_WIDTH = 0.3  # the incomes of that class are spread this far around their mean

_CARRIED = note(
    "correction_carried",
    "The correction is learnt on the comparable income. A household takes its richest member's change of weight, and "
    "1% more comparable income gives it {pass_through:.2f}% more income ({source}; see tax_table.pass_through).",
)


@routine
def _rebin(
    classes: Floats, places: Integers, cells: Integers, weights: Floats, factors: Floats, bounds: Floats
) -> Floats:
    """A table for each row of `weights`. A cell is spread evenly over its class, scaled by its factor.

    `places` has the table's class that is the same as each of `classes`, or -1.
    """
    size = bounds.shape[1]
    out = np.zeros((len(weights), ROWS, size))
    for k in range(len(weights)):
        table = out[k]
        for c in range(cells.size):
            a, weight, i = cells[c], weights[k, c], places[cells[c]]
            if i >= 0 and (factors[k, c] == 1.0 or classes[MEAN, a] <= 0.0):
                table[SHARE, i] += weight
                table[MEAN, i] += weight * classes[MEAN, a]
                continue
            middle = classes[MEAN, a] * factors[k, c]
            half = min(classes[MEAN, a] - classes[LOWER, a], classes[UPPER, a] - classes[MEAN, a], classes[MEAN, a])
            low = max(middle - half * factors[k, c], bounds[0, 0])
            high, i = max(2.0 * middle - low, low + 1e-6 * middle), i if i >= 0 else size - _FURTHER.size
            while i > 0 and bounds[0, i] > low:
                i -= 1
            while i < size and bounds[0, i] < high:
                first, last = max(bounds[0, i], low), min(bounds[1, i], high)
                if last > first:
                    table[SHARE, i] += weight * (last - first) / (high - low)
                    table[MEAN, i] += weight * (last - first) / (high - low) * 0.5 * (first + last)
                i += 1
        for i in range(size):
            table[LOWER, i], table[UPPER, i] = bounds[0, i], bounds[1, i]
            least = bounds[0, i] * (1.001 if bounds[1, i] == math.inf else 1.0)
            table[MEAN, i] = min(
                max(table[MEAN, i] / table[SHARE, i] if table[SHARE, i] else least, least), bounds[1, i]
            )
        add_up(table)
    return out


PASS_THROUGH, OTHER_MEMBERS = range(2)  # the first columns of what `Carrier.draw` gives


class Carrier:
    def __init__(self, survey: Survey, sketch: Sketch, stated: float | None) -> None:
        records = survey.records
        assert records and records.comparable is not None
        sharing = Sharing.of(records)
        self.pass_through = PassThrough.estimate(records, sharing) if stated is None else PassThrough(stated, 0.0)
        if stated is None and not self.pass_through.is_plausible:
            raise SpecError(
                "tax_table.comparable",
                f"among the rich, the income moves with this column by an elasticity of {self.pass_through.value:.2f}, "
                "where about 1 is usual. Check both columns, or state tax_table.pass_through.",
            )
        rows = Rows(records.own)
        self._classes = Classes(rows, fine_places(rows, rows.income.size, _RANKS))
        self._noise = Noise.of(self._classes.table[SHARE], rows.deviations(self._classes.places))
        self._lay_out_tables()
        band = self._lay_out_bands(sketch, records.income.size)
        self._join_cells(rows, band, households_of(records), sharing, records.comparable)

    @property
    def words(self) -> Finding:
        value, error = self.pass_through
        source = (
            f"estimated from the survey's richest households, with an error of {error:.2f}" if error else "as stated"
        )
        return _CARRIED(pass_through=value, source=source)

    def _lay_out_tables(self) -> None:
        """The survey's classes of income, any gaps between them, and further ones above."""
        self._source = source = self._classes.table.copy()
        closed = list(zip(source[LOWER, :-1].tolist(), source[UPPER, :-1].tolist()))
        start = float(source[LOWER, -1])
        edges = np.unique([*np.ravel(closed), start, *start * _FURTHER, math.inf]).tolist()
        pairs = sorted({*closed, *itertools.pairwise(edges)})
        self._bounds, self._places = np.array(pairs).T.copy(), np.array([*map(pairs.index, closed), -1])
        half = min(_LAST_WIDTH * source[MEAN, -1], source[MEAN, -1] - start)
        source[[LOWER, UPPER], -1] = source[MEAN, -1] - half, source[MEAN, -1] + half

    def _lay_out_bands(self, sketch: Sketch, size: int) -> Integers:
        """Return each record's band. One with no comparable income is in the first."""
        rows, top, body = sketch.rows, sketch.top.places, sketch.body.places
        self._body_classes = np.unique(np.arange(_BODY_BANDS) * (len(body) - 1) // _BODY_BANDS)
        self._body = len(body) - 1
        inner = [place for place in top[1:-1] if rows.households[-1] - rows.households[place] >= DONORS]
        places = [
            *(body[k] for k in self._body_classes),
            *rows.spaced(np.array(inner, int), top[0], top[-1], FEWEST_IN_A_CLASS),
        ]
        ranks = rows.ranks[places]
        self._band_shares, self._top_places = (
            np.diff(ranks),
            (ranks[self._body_classes.size : -1] - sketch.rank) / (1 - sketch.rank),
        )
        self._band_means = np.add.reduceat(rows.share * rows.income, places[:-1]) / self._band_shares
        band = np.zeros(size, np.int64)
        band[rows.index] = np.repeat(np.arange(len(places) - 1), np.diff(places))
        return band

    def _join_cells(self, rows: Rows, band: Integers, households: Integers, sharing: Sharing, taxed: Floats) -> None:
        count, first, richest = (
            self._band_shares.size,
            self._body_classes.size,
            np.zeros(households.max() + 1, np.int64),
        )
        np.maximum.at(richest, households, band)
        of_class = np.repeat(np.arange(self._source.shape[1]), np.diff(self._classes.places))
        lead, bands = sharing.leads[rows.index], richest[households[rows.index]]
        keys, cell = np.unique(2 * (of_class * count + bands) + (lead == 0), return_inverse=True)
        self._cells, self._bands, self._weights = keys // 2 // count, keys // 2 % count, np.bincount(cell, rows.share)
        # Within a cell, a row counts by its income.
        counts, groups = rows.share * np.abs(rows.income), sharing.group[rows.index]
        counts /= np.bincount(cell, counts)[cell].clip(1e-300)
        self._leads = np.asarray(1 + np.bincount(cell, counts * (lead - 1)), float)
        in_cells = sparse.csr_array((counts, (groups, cell)), (sharing.group.max() + 1, keys.size))
        earners = np.flatnonzero(band >= first)

        def by_band(amounts: Floats) -> Floats:
            """By band and cell: its earners' amounts, each over the comparable income of all who share with them."""
            entries = amounts / sharing.totals[earners], (band[earners], sharing.group[earners])
            return np.asarray((sparse.csr_array(entries, (count, in_cells.shape[0])) @ in_cells).toarray())

        self._stakes = by_band(taxed[earners])  # the part of a cell's comparable income that lies in each band
        self._per_unit = by_band(np.ones(earners.size))[-1]  # what a donor's unit of money adds

    def refinement(self, question: int, unit: float, order: float) -> Floats:
        found = np.zeros(self._bounds.shape[1])
        found[self._places[:-1]] = self._classes.refinement(question, unit, order)[:-1]
        return found

    def _carried(self, true: Floats, seen: Floats, power: Floats, others: Floats, noise: Floats) -> Floats:
        first, donors = self._body_classes.size, self._bands == self._band_shares.size - 1
        top = population_ranks(true, seen, self._body, self._top_places)
        edges = np.hstack([top[:, :-1], top[:, -1:] + (1 - top[:, -1:]) * _SLICES])
        population = ClassPopulations(true)
        means = np.diff(population.at(TOTAL_BELOW, edges)) / np.diff(edges)
        means = np.where(np.diff(edges) > 1e-9, means, population.at(QUANTILE, edges[:, :-1]))
        bands, slices = np.split(means, [top.shape[1] - 1], axis=1)
        shares = np.diff(np.hstack([true[:, START, self._body_classes], top]), append=1)

        # The design's errors move a cell within its band. The band's own share is the model's.
        members = np.eye(shares.shape[1])[self._bands]
        weights = self._weights * noise[:, self._cells]
        weights *= np.nan_to_num(shares / self._band_shares * (self._weights @ members) / (weights @ members))[
            :, self._bands
        ]
        weights /= weights.sum(axis=1, keepdims=True)
        change = 1 + (bands / self._band_means[first:-1] - 1) @ self._stakes[first:-1]
        rise = (slices / self._band_means[-1]) ** others[:, None]
        sliced = (change - self._stakes[-1])[:, donors, None] * rise[:, None]
        sliced += self._per_unit[donors, None] * slices[:, None]
        cells = np.append(self._cells[~donors], np.repeat(self._cells[donors], slices.shape[1]))
        weights = np.hstack([weights[:, ~donors], (weights[:, donors, None] * np.diff(_SLICES)).reshape(len(true), -1)])
        factors = np.hstack([change[:, ~donors], sliced.reshape(len(true), -1)]).clip(1e-6) ** power[:, None]
        if np.any(self._leads != 1):
            in_bands = shift_within(self._leads[~donors], change[:, ~donors], 0.0)  # only under-reporting moves these
            growth = slices[:, None] / self._band_means[-1]
            in_slices = shift_within(self._leads[donors, None], growth, others[:, None, None])
            factors *= np.hstack([in_bands, in_slices.reshape(len(true), -1)]).clip(1e-6)
        return _rebin(
            self._source,
            self._places,
            cells,
            np.ascontiguousarray(weights),
            np.ascontiguousarray(factors),
            self._bounds,
        )

    @property
    def spreads(self) -> Floats:
        """The standard deviation of each column of what `draw` gives."""
        return np.concatenate([[self.pass_through.error, OTHERS_SD], np.ones(self._source.shape[1])])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """A row of all that is uncertain in carrying: the two elasticities, and the scores of the sampling error."""
        elasticities = self.pass_through.draw(count, rng), draw_others(count, rng)
        return np.column_stack([*elasticities, rng.standard_normal((count, self._source.shape[1]))])

    def carry(self, tables: Floats, unknowns: Floats, versions: Sequence[int] = range(3)) -> Floats:
        """By version and draw, from those of the comparable income, and a row of what `draw` gave for each draw."""
        base, scores = self._source[SHARE], unknowns[:, OTHER_MEMBERS + 1 :]
        power, others = unknowns[:, PASS_THROUGH].clip(0), unknowns[:, OTHER_MEMBERS].clip(max=MOST_OTHERS)
        noise = self._noise.shares(base, scores) / base
        return np.array([self._carried(tables[own], tables[OBSERVED], power, others, noise) for own in versions])

    def tables(self, tables: Floats, power: Floats, others: Floats, rng: np.random.Generator) -> Floats:
        """`carry`, for two given elasticities. Release 0.3.0 had it in this form."""
        scores = rng.standard_normal((power.size, self._source.shape[1]))
        return self.carry(tables, np.column_stack([power, others, scores]))
