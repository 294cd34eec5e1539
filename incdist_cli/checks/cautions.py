"""What a user should know before quoting a run's model, in plain words, each with what to do about it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.data.classes import Classes
from incdist_cli.data.survey import Survey
from incdist_cli.distributions.missing_rich.distribution import Distribution
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.distributions.priors import Marginal
from incdist_cli.indicators.of_sample import sample_standard_errors
from incdist_cli.inference.judge import Sampled
from incdist_cli.models.mixture.prior import MixturePrior
from incdist_cli.models.parametric.joint_prior import JointPrior
from incdist_cli.parameters import Kind
from incdist_cli.store.folder import OBSERVED
from incdist_cli.workflows.planning import Plan

# The data hardly moved a parameter if its posterior shares this much of its area with its prior.
_LED_BY_PRIOR = 0.6
_BINS = 20

# A posterior this far out in the tail of a stated prior is being held back by it.
_CONFLICT = 1e-4

# A tail index is on its bound if it is within this factor of it.
_AT_BOUND = 1.02

# The density jumps at an under-reporting threshold, and gains by jumping just below a heap of equal incomes. A heap
# matters if it holds this many observations and this share of all, and lies this close above the threshold.
_HEAP_SIZE, _HEAP_SHARE, _HEAP_REACH = 20, 0.005, 0.02

# The largest corrections in Silva's twenty country-waves are 0.046 on the Gini and 8% on the mean.
_LARGE_GINI_RISE, _LARGE_MEAN_RISE = 0.1, 0.2

# A misfit is worth a warning if it is both certain and large enough to matter. These indicators are the ones whose
# standard error can be trusted even with heavy tails.
_MISFIT_ERRORS, _MISFIT_SHARE, _MISFIT_RANK = 4.0, 0.03, 0.01
_CHECKED = {
    "mean": "mean",
    "median": "median",
    "gini": "Gini",
    "s80_s20": "S80/S20",
    "p90_p10": "P90/P10",
    "top10_share": "top 10% share",
    "poverty_rate": "poverty rate",
    "poverty_gap": "poverty gap",
}


def prior_overlap(marginal: Marginal, draws: Floats) -> float:
    """The area that the two densities share: 1 if the data said nothing, and 1 / _BINS at the least."""
    counts, _ = np.histogram(marginal.cdf(draws), _BINS, (0, 1))
    return float(np.minimum(counts / draws.size, 1 / _BINS).sum())


def _means_none_missing(prior: JointPrior, name: str, rank: float) -> bool:
    """t at 1, or delta at 0, is an answer and no conflict."""
    marginal, kind = prior.free[name], prior.model.parameters[prior.model.names.index(name)].kind
    return (kind, marginal.upper) == (Kind.CEILING, 1) if rank > 0.5 else kind.allows(0) and marginal.lower == 0


def about_priors(sampled: Sampled, prior: JointPrior, overlaps: dict[str, float]) -> Iterator[str]:
    for name, overlap in overlaps.items():
        rank = float(np.median(prior.free[name].cdf(sampled.columns[name])))
        if overlap >= _LED_BY_PRIOR:
            yield (
                f"The data hardly moved {name} from its prior (the two overlap by {overlap:.0%}), so its value is "
                f"mostly an assumption. Try another priors.{name} to see how much the results depend on it."
            )
        elif min(rank, 1 - rank) < _CONFLICT and not _means_none_missing(prior, name, rank):
            yield (
                f"The data push {name} to the far {'upper' if rank > 0.5 else 'lower'} end of its prior, which "
                f"may be holding it back. Check priors.{name} (a prior on an amount of money is in the data's units)."
            )


def _about_existence(sampled: Sampled, prior: JointPrior) -> Iterator[str]:
    if share := float(np.isinf(sampled.columns["mean"]).mean()):
        yield (
            f"The population's mean is infinite in {100 * share:.3g}% of the draws ({prior.model.upper_index} "
            "is 1 or less). There the Gini and all else that needs the mean do not exist, so they have no posterior "
            "mean. Set model.finite_moment to 1 to rule that out."
        )


def _about_the_bound(sampled: Sampled, prior: JointPrior) -> Iterator[str]:
    indices = prior.model.upper_indices(sampled.rows(prior.model))
    if np.ptp(np.minimum(indices, 1e9)) and np.mean(indices < _AT_BOUND * prior.finite_moment) > 0.05:
        yield (
            f"The top tail is as heavy as model.finite_moment allows ({prior.model.upper_index} presses on "
            f"{prior.finite_moment:g}), so that limit, not the data, sets the mean, the Gini and the top shares. "
            "With `finite_moment: 0` you can see whether the mean exists at all."
        )


def _brief(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _about_fit(sampled: Sampled, survey: Survey) -> Iterator[str]:
    """A narrow interval is no comfort if the model cannot reproduce the sample."""
    errors = sample_standard_errors(survey.income, survey.weight)
    missed = []
    for name, label in _CHECKED.items():
        fitted = float(np.median(sampled.columns.get(OBSERVED + name, sampled.columns[name])))
        seen = getattr(survey.sample, name)
        if abs(fitted - seen) > _MISFIT_SHARE * abs(seen) and abs(fitted - seen) > _MISFIT_ERRORS * errors[name]:
            missed.append(f"{label} (fitted {_brief(fitted)}, sample {_brief(seen)})")
    if missed and sampled.converged:
        yield (
            f"The model misses the sample's {', '.join(missed)} by more than chance explains. The intervals do not "
            "allow for that, so compare with the sample's figures before you quote these."
        )


def _about_heaps(sampled: Sampled, survey: Survey, model: IncomeModel) -> Iterator[str]:
    exact = (survey.income > (survey.bottom_code or 0)) & (survey.income < (survey.top_code or np.inf))
    incomes, position = np.unique(survey.fitted_income[exact], return_inverse=True)
    sizes = np.bincount(position, survey.weight[exact])
    heaps = np.log(incomes[sizes >= max(_HEAP_SIZE, _HEAP_SHARE * sizes.sum())])
    if model.reporting and heaps.size:
        gaps = heaps - model.reported_kinks(sampled.rows(model))[..., None]
        if ((gaps > 0) & (gaps < _HEAP_REACH)).any(axis=(1, 2)).mean() > 0.5:
            yield (
                "Many rows have exactly the same income, and the model has taken such a heap for the start of "
                "under-reporting. That can inflate the correction greatly. If incomes are rounded, say so with "
                "data.rounded_to; otherwise fix the threshold in `priors`."
            )


def _about_size(sampled: Sampled, plan: Plan) -> Iterator[str]:
    """Against the sample, or against the fitted survey where censoring or classes hide the sample's top."""
    gini, mean = (float(np.median(sampled.columns[name])) for name in ("gini", "mean"))
    before = plan.data.sample.gini, plan.data.sample.mean
    if not _shows_all(plan.data):
        before = (
            float(np.median(sampled.columns[OBSERVED + "gini"])),
            float(np.median(sampled.columns[OBSERVED + "mean"])),
        )
    gini, mean = gini - before[0], mean / before[1] - 1
    if math.isfinite(gini) and (gini > _LARGE_GINI_RISE or mean > _LARGE_MEAN_RISE):
        yield (
            f"The correction is very large: {gini:+.2f} on the Gini and {mean:+.0%} on the mean. The model may be "
            "using it to fit some other feature of the data. Check it against tax data or national accounts."
        )


def _shows_all(data: Survey | Classes) -> bool:
    return isinstance(data, Survey) and not (data.top_code or data.bottom_code)


def _about_table(sampled: Sampled, classes: Classes, free: int) -> Iterator[str]:
    if (figures := classes.table.figures) < free:
        yield (
            f"The table has fewer classes than the model needs: it gives {figures} figure(s) for {free} parameters, so "
            "the priors decide the rest. Choose a smaller family, or fix parameters."
        )
    fitted = sampled.columns.get(OBSERVED + "mean", sampled.columns["mean"])
    low, middle, high = np.quantile(np.minimum(fitted, 1e300), [0.001, 0.5, 0.999])
    if abs(middle / (stated := classes.sample.mean) - 1) > _MISFIT_SHARE and not low <= stated <= high:
        yield (
            f"The model misses the table's mean (fitted {_brief(middle)}, table {_brief(stated)}), so it probably "
            "misses its top as well. Try other families with `compare-ml`."
        )
    limits, gini = classes.facts["gastwirth_bounds"], sampled.columns.get(OBSERVED + "gini", sampled.columns["gini"])
    if limits and sampled.converged:
        middle, slack = float(np.median(gini)), _MISFIT_SHARE * limits[0] + 2 * float(gini.std())
        if not limits[0] - slack <= middle <= (limits[1] or 1) + slack and math.isfinite(middle + slack):
            yield f"The model gives the survey a Gini of {middle:.3f}, outside what the table allows. Try `compare-ml`."


def _about_class_shares(sampled: Sampled, classes: Classes, model: IncomeModel) -> Iterator[str]:
    if (bounds := classes.table.bounds) is None or not sampled.converged:
        return
    draws = [Distribution(model, dict(zip(model.names, row))).cdf(bounds) for row in sampled.rows(model, 10)]
    fitted, seen = np.median(draws, axis=0), np.cumsum(classes.table.counts)[:-1] / classes.size
    worst = np.abs(fitted - seen).argmax()
    if abs(fitted[worst] - seen[worst]) > max(_MISFIT_RANK, _MISFIT_ERRORS * 0.5 / math.sqrt(classes.size)):
        yield (
            f"The model puts {fitted[worst]:.1%} below {_brief(bounds[worst])}, and the table {seen[worst]:.1%}: more "
            "than chance explains. The intervals do not allow for that. Try other families with `compare-ml`."
        )


def about_model(sampled: Sampled, plan: Plan, prior: JointPrior) -> Iterator[str]:
    yield from _about_existence(sampled, prior)
    yield from _about_the_bound(sampled, prior)
    if prior.model.corrects and not plan.spec.outside_evidence:
        yield from _about_size(sampled, plan)
    if isinstance(plan.data, Classes):
        yield from _about_table(sampled, plan.data, len(prior.free))
        yield from _about_class_shares(sampled, plan.data, prior.model)
    else:
        yield from _about_heaps(sampled, plan.data, prior.model)
        if _shows_all(plan.data):
            yield from _about_fit(sampled, plan.data)


def about_mixture(sampled: Sampled, plan: Plan, prior: MixturePrior) -> Iterator[str]:
    sizes = sampled.columns["components"].astype(int)
    chances = np.exp(prior.numbers.log_size_prior)
    overlap = np.minimum(np.bincount(sizes.ravel(), minlength=chances.size) / sizes.size, chances).sum()
    if "components" not in prior.fixed and overlap >= _LED_BY_PRIOR:
        yield f"The data hardly moved the number of components from its prior (the two overlap by {overlap:.0%})."
    if isinstance(plan.data, Classes):
        yield from _about_table(sampled, plan.data, 3 * int(sizes.min()) - 1)
        if "means" not in plan.data.likelihood and plan.data.table.counts[-1]:
            yield (
                "The table says nothing of incomes within its open top class, so the prior decides how far they reach. "
                "Quote the Gini's median or mode, not its mean, and give class means if you have them."
            )


def about_evidence(figures: list[dict[str, Any]]) -> Iterator[str]:
    for figure in figures:
        if (errors := abs(figure["fitted"] - figure["value"]) / figure["se"]) > 3:
            yield (
                f"The outside {figure['figure']} is {_brief(figure['value'])}, but the fit gives "
                f"{_brief(figure['fitted'])}, {errors:.0f} standard errors away. The two sources conflict under this "
                "model. Check that they share one income concept and unit, or try other missing-rich forms."
            )
