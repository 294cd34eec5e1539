"""What a user should know before quoting a flexible fit."""

from collections.abc import Iterator

import numpy as np

from incdist_cli.findings import Finding, detail, material, note
from incdist_cli.inference.diagnostics import diagnose, varies
from incdist_cli.inference.judge import Sampled
from incdist_cli.models.flexible.sketch import Sketch
from incdist_cli.models.plan import AnyPlan

_FEW_CLASSES = 12  # in the top. A survey of 500 households has about so many.
_FEWEST_FOR_THE_SPLIT = 100  # effective draws
_MANY_MISSING, _MUCH_HIDDEN = 0.08, 0.35  # more than this changes the middle of the distribution too

_COARSE_TOP = note(
    "coarse_top",
    "The top has few different incomes, so its curve is coarse: it rests on {count} classes, and above "
    "P{percentile:.3g} on {sources}.",
)
_ROUGH = note(
    "rough_below_the_top",
    "The survey's high incomes have a flat or a steep stretch, as from a pay scale. So they keep their own shape up to "
    "P{percentile:.3g}, and that shape is not taken as a sign of missing rich.",
)
_CARRIED = note(
    "tax_table_carried",
    "This wave has no tax table, and borrows the gap between table and survey from others. That removes the survey's "
    "usual bias, but it tells little about how the top changed in this year.",
)
_BOTTOM_CODE = note(
    "bottom_code_at_face_value",
    "This model takes the lowest incomes as they are, so those at data.bottom_code count at face value.",
)
_LARGE_CORRECTION = material(
    "large_correction",
    "The correction is very large: {missing:.0%} of the population are missing, and {hidden:.0%} of all income is not "
    "reported. {advice}",
)
_SLOW_FORMS = detail(
    "slow_forms",
    "The indicators have converged, but the chains moved slowly between the forms. So the forms' probabilities "
    "and the split of the correction are rough. Raise sampler.thin if you quote those.",
)
_NO_CORRECTION = material(
    "tax_table_without_correction",
    "No fault is allowed for, so survey and tax table count as two views of the same incomes.",
)


def notices(plan: AnyPlan, sketch: Sketch, smooth_from: float = 0.0) -> Iterator[Finding]:
    """`smooth_from` is the sample's rank at which the smooth curve starts."""
    if smooth_from > sketch.rank:
        yield _ROUGH(percentile=100 * smooth_from)
    if (count := sketch.top.bounds.size) < _FEW_CLASSES:
        last = sketch.rows.ranks[sketch.top.places[-2]]
        sources = "the tax table and the priors" if plan.tax else "the priors"
        yield _COARSE_TOP(count=count, percentile=100 * last, sources=sources)
    if plan.tax and plan.tax.carried:
        yield _CARRIED()
    if plan.data.bottom_code:
        yield _BOTTOM_CODE()


def warnings(plan: AnyPlan, sampled: Sampled) -> Iterator[Finding]:
    missing, hidden = (np.median(sampled.columns.get(name, 0)) for name in ("missing_share", "hidden_share"))
    if missing > _MANY_MISSING or hidden > _MUCH_HIDDEN:
        advice = "The tax table may be of another population or concept." if plan.tax else "Check the priors."
        yield _LARGE_CORRECTION(missing=missing, hidden=hidden, advice=advice)
    split = sampled.columns.get("gini_from_non_response", np.zeros(1))
    if sampled.converged and varies(split) and diagnose("", split).ess_bulk < _FEWEST_FOR_THE_SPLIT:
        yield _SLOW_FORMS()
    if plan.tax and not plan.prior.corrects:
        yield _NO_CORRECTION()
