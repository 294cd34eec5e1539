"""What every run on incomes gets, whatever its model: curves and deciles, and a survey's own estimates beside them."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from incdist_cli.checks import direct as checks
from incdist_cli.data.survey import Survey
from incdist_cli.direct.curves import points
from incdist_cli.direct.estimator import Estimator
from incdist_cli.indicators import definitions
from incdist_cli.inference.summary import Estimate, of_direct, of_directs, summarise_columns
from incdist_cli.store.fits import IncomeFit
from incdist_cli.store.tables import DIRECT, SAMPLE, rows_table
from incdist_cli.workflows.breakdown import breakdown

# The World Inequality Database's 127: the percentiles, and then ever finer in the top.
RANKS = np.concatenate([np.arange(100) / 100, *((10**k - np.arange(9, 0, -1)) / 10**k for k in (3, 4, 5))])

_DRAWS = 1000
_DECILES = np.arange(1, 11)


@dataclasses.dataclass
class Description:
    tables: dict[str, Any]
    notices: list[str] = dataclasses.field(default_factory=list)
    fragile: list[str] = dataclasses.field(default_factory=list)


def _with_key(rows: Sequence[Estimate], key: str, values: Any) -> Any:
    return rows_table(Estimate._fields, rows).add_column(1, key, pa.array(values))


def _of_model(fit: IncomeFit) -> tuple[list[Estimate], list[Estimate]]:
    """Rows of the curve, and of the deciles. Every model's incomes start at 0."""
    found = fit.curves(fit.spaced(min(_DRAWS, len(fit.run.draws))), RANKS[1:])
    quantiles, lorenz = np.pad(found[:2], ((0, 0), (0, 0), (1, 0)))
    shares = np.diff(lorenz[:, :100:10], append=1)
    names = [*["quantile"] * RANKS.size, *["lorenz"] * RANKS.size, *["share"] * 10]
    rows = summarise_columns(names, np.hstack([quantiles, lorenz, shares]))
    return rows[:-10], [*(row._replace(name="cut_off") for row in rows[10:100:10]), *rows[-10:]]


def _of_survey(estimator: Estimator) -> tuple[list[Estimate], list[Estimate]]:
    coarse = estimator.on(estimator.design.coarse())
    figures = [figure for pair in zip(points("quantile", RANKS), points("lorenz", RANKS)) for figure in pair]
    found = [of_direct(DIRECT + ("quantile", "lorenz")[k % 2], one) for k, one in enumerate(coarse.one_by_one(figures))]
    found[1] = Estimate(found[1].name, *[0.0] * 7)
    shares = [functools.partial(definitions.share, first=(k - 1) / 10, last=k / 10) for k in _DECILES.tolist()]
    deciles = [row._replace(name=DIRECT + "cut_off") for row in found[20:200:20]]
    return [*found[0::2], *found[1::2]], [
        *deciles,
        *(of_direct(DIRECT + "share", one) for one in coarse.one_by_one(shares)),
    ]


def _marked(summary: Any, marks: dict[str, bool]) -> Any:
    return summary.append_column("misfit", pa.array(list(map(marks.get, summary["name"].to_pylist())), pa.bool_()))


def describe_incomes(fit: IncomeFit, data: object) -> Description:
    (curve, deciles), summary, marks = _of_model(fit), fit.run.summary, dict[str, bool]()
    found = Description({})
    if isinstance(data, Survey) and (records := data.records):
        figures, everyone = (
            {name: one.of for name, one in fit.spec.all_indicators.items()},
            records.estimator(records.known),
        )
        direct = everyone.estimate(figures)
        own = direct if np.array_equal(data.used, records.known) else records.estimator(data.used).estimate(figures)
        if data.shows_all:
            marks = checks.misfits({row["name"]: row for row in summary.to_pylist()}, own)
        else:
            found.notices.append(
                "The direct figures take censored incomes at face value, so they understate inequality."
            )
        rows = rows_table(Estimate._fields, [*of_directs(DIRECT, direct), *of_directs(SAMPLE, own)])
        summary, (own_curve, own_deciles) = pa.concat_tables([summary, rows]), _of_survey(everyone)
        curve, deciles = curve + own_curve, deciles + own_deciles
        found.fragile = checks.fragile(fit.spec.all_indicators, direct)
        if records.groups:
            found.tables, notices = breakdown(fit, data)
            found.notices += notices
    found.tables |= {
        "summary": _marked(summary, marks),
        "curve": _with_key(curve, "rank", np.resize(RANKS, len(curve))),
        "deciles": _with_key(deciles, "decile", np.resize(np.append(_DECILES[:-1], _DECILES), len(deciles))),
    }
    return found
