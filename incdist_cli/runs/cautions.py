"""What a user should know before quoting a run, in plain words, each with what to do about it."""

import math
from collections.abc import Iterator

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.indicators.of_sample import sample_standard_errors
from incdist_cli.missing_rich.observed import reported_kinks
from incdist_cli.parameters import Kind
from incdist_cli.posterior.joint_prior import JointPrior
from incdist_cli.posterior.priors import Marginal
from incdist_cli.runs.diagnostics import LEAST_ESS, MOST_RHAT
from incdist_cli.runs.folder import OBSERVED
from incdist_cli.runs.plan import Plan
from incdist_cli.runs.sampling import Sampled
from incdist_cli.spec.sections import SamplerSpec

# The data hardly moved a parameter if its posterior shares this much of its area with its prior.
_LED_BY_PRIOR = 0.6
_BINS = 20

# A posterior this far out in the tail of a stated prior is being held back by it.
_CONFLICT = 1e-4

# The density jumps at an under-reporting threshold, and gains by jumping just below a heap of equal incomes. A heap
# matters if it holds this many observations and this share of all, and lies this close above the threshold.
_HEAP_SIZE, _HEAP_SHARE, _HEAP_REACH = 20, 0.005, 0.02

# The largest corrections in Silva's twenty country-waves are 0.046 on the Gini and 8% on the mean.
_LARGE_GINI_RISE, _LARGE_MEAN_RISE = 0.1, 0.2

# A misfit is worth a warning if it is both certain and large enough to matter. These indicators are the ones whose
# standard error can be trusted even with heavy tails.
_MISFIT_ERRORS, _MISFIT_SHARE = 4.0, 0.03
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


def not_converged(sampled: Sampled, settings: SamplerSpec) -> Iterator[str]:
    failed = [diagnostic for diagnostic in sampled.diagnostics if not diagnostic.passes]
    if not failed:
        return
    apart = max(failed, key=lambda d: math.inf if math.isnan(d.rhat) else d.rhat)
    few = min(failed, key=lambda d: min(d.ess_bulk, d.ess_tail))
    findings = []
    if not apart.rhat < MOST_RHAT:
        findings.append(f"the chains disagree on {apart.name} (R-hat {apart.rhat:.3f}; it should be under {MOST_RHAT})")
    if not (ess := min(few.ess_bulk, few.ess_tail)) >= LEAST_ESS:
        findings.append(f"{few.name} has only {ess:.0f} effective draws ({LEAST_ESS} are needed)")
    if settings.chains * settings.draws < 2.5 * LEAST_ESS:
        remedy = "Raise sampler.draws."
    elif settings.method == "auto":
        remedy = (
            f"The budget of {settings.max_steps:,} steps a chain ended. Raise sampler.max_steps, or fix or narrow "
            "the prior of a parameter that the data cannot settle."
        )
    else:
        remedy = "Use `sampler.method: auto`, or raise sampler.warmup and sampler.thin."
    yield f"Not converged, so do not quote these figures: {', and '.join(findings)}. {remedy}"


def _means_none_missing(prior: JointPrior, name: str, rank: float) -> bool:
    """t at 1, or delta at 0, is an answer and no conflict."""
    marginal, kind = prior.free[name], prior.model.parameters[prior.model.names.index(name)].kind
    return (kind, marginal.upper) == (Kind.CEILING, 1) if rank > 0.5 else (kind, marginal.lower) == (Kind.FRACTION, 0)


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
                f"may be holding it back. Check priors.{name}, and that it is in the data's units."
            )


def about_existence(sampled: Sampled, prior: JointPrior) -> Iterator[str]:
    if share := float(np.isinf(sampled.columns["mean"]).mean()):
        yield (
            f"The population's mean is infinite in {100 * share:.3g}% of the draws ({prior.model.family.upper_index} "
            "is 1 or less). There the Gini and all else that needs the mean do not exist, so they have no posterior "
            "mean. Set model.finite_moment to 1 to rule that out."
        )


def _brief(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def about_fit(sampled: Sampled, plan: Plan) -> Iterator[str]:
    """A narrow interval is no comfort if the model cannot reproduce the sample."""
    errors = sample_standard_errors(plan.survey.income, plan.survey.weight)
    missed = []
    for name, label in _CHECKED.items():
        fitted = float(np.median(sampled.columns.get(OBSERVED + name, sampled.columns[name])))
        seen = getattr(plan.sample, name)
        if abs(fitted - seen) > _MISFIT_SHARE * abs(seen) and abs(fitted - seen) > _MISFIT_ERRORS * errors[name]:
            missed.append(f"{label} (fitted {_brief(fitted)}, sample {_brief(seen)})")
    if missed and sampled.converged:
        yield (
            f"The model misses the sample's {', '.join(missed)} by more than chance explains. The intervals do not "
            "allow for that, so compare with the sample's figures before you quote these."
        )


def about_heaps(sampled: Sampled, plan: Plan) -> Iterator[str]:
    model = plan.prior.model
    incomes, position = np.unique(plan.survey.fitted_income, return_inverse=True)
    sizes = np.bincount(position, plan.survey.weight)
    heaps = np.log(incomes[sizes >= max(_HEAP_SIZE, _HEAP_SHARE * sizes.sum())])
    if model.reporting and heaps.size:
        rows = np.column_stack([sampled.columns[name].ravel() for name in model.names])
        kinks = reported_kinks(model.record, model.places, np.ascontiguousarray(rows[:: 1 + len(rows) // 500]))
        gaps = heaps - kinks[..., None]
        if ((gaps > 0) & (gaps < _HEAP_REACH)).any(axis=(1, 2)).mean() > 0.5:
            yield (
                "Many rows have exactly the same income, and the model has taken such a heap for the start of "
                "under-reporting. That can inflate the correction greatly. If incomes are rounded, say so with "
                "data.rounded_to; otherwise fix the threshold in `priors`."
            )


def about_size(sampled: Sampled, plan: Plan) -> Iterator[str]:
    if plan.prior.model.corrects:
        gini = float(np.median(np.nan_to_num(sampled.columns["gini"], nan=1.0))) - plan.sample.gini
        mean = float(np.median(sampled.columns["mean"])) / plan.sample.mean - 1
        if gini > _LARGE_GINI_RISE or mean > _LARGE_MEAN_RISE:
            yield (
                f"The correction is very large: {gini:+.2f} on the Gini and {mean:+.0%} on the mean. The model may be "
                "using it to fit some other feature of the data. Check it against tax data or national accounts."
            )
