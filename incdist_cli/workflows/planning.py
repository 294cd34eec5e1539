"""Everything that can be checked before sampling: the model, the data and the priors of a spec."""

import functools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from incdist_cli.data.classes import Classes
from incdist_cli.data.dataset import digest_of
from incdist_cli.data.eu_silc import read_eu_silc, with_register
from incdist_cli.data.grouped import read_grouped
from incdist_cli.data.micro import read_micro
from incdist_cli.data.regions import Regions, read_regions
from incdist_cli.data.shares import read_shares
from incdist_cli.data.survey import Records, Survey, build_survey
from incdist_cli.distributions.families import FAMILIES
from incdist_cli.distributions.families.lognormal_mixture import lognormal_mixture
from incdist_cli.distributions.missing_rich import BLOCKS
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.errors import SpecError, suggest
from incdist_cli.files import is_pattern
from incdist_cli.indicators.of_sample import mean_excess, sample_indicators
from incdist_cli.models.mixture.prior import MEANINGS, MixturePrior
from incdist_cli.models.parametric.joint_prior import JointPrior
from incdist_cli.models.series.planning import SeriesPlan, plan_series
from incdist_cli.models.series.prior import check_series_priors
from incdist_cli.parameters import Scale
from incdist_cli.spec.data import EuSilcSpec, FileSpec, GroupedSpec, MicroSpec, SharesSpec
from incdist_cli.spec.sections import MIXTURE, MOST_COMPONENTS, Spec

# A kept draw takes about 1 kB, with its indicators and their working copies; a mixture's takes ten times that.
MOST_DRAWS = 10_000_000

_USUAL_TAIL_INDEX = 3


class Source(NamedTuple):
    spec: MicroSpec | EuSilcSpec | GroupedSpec | None  # resolved; None for simulated data
    data: Survey | Classes
    regions: Regions | None


@dataclass(frozen=True)
class Plan:
    spec: Spec  # with every default filled in
    data: Survey | Classes
    regions: Regions | None
    prior: JointPrior | MixturePrior

    @property
    def outside_digest(self) -> str:
        """Of the data that come from elsewhere than the survey."""
        figures = "".join(sorted(figure.model_dump_json() for figure in self.spec.outside_evidence or ()))
        return digest_of(np.frombuffer(figures.encode(), np.uint8), *(self.regions or ()))


def build_model(spec: Spec, components: int = 1, key: str = "model.family") -> IncomeModel:
    """`components` is the size of a mixture, unless the spec fixes that."""
    family, sections = spec.model.family, (spec.missing_rich.under_reporting, spec.missing_rich.non_response)
    for name in ("dynamics", "likelihood", "forecast", "changes"):
        if getattr(spec.model, name) is not None:
            raise SpecError(f"model.{name}", "this is for `kind: shares`. Take it out.")
    if family == MIXTURE:
        if any(sections):
            raise SpecError("missing_rich", "a mixture can take any shape, so it cannot tell what a survey misses.")
        size = spec.model.components if isinstance(spec.model.components, int) else components
        return IncomeModel(lognormal_mixture(min(max(size, 1), MOST_COMPONENTS)))
    if family not in FAMILIES:
        raise SpecError(key, f"'{family}' is not known. {suggest(family, [*FAMILIES, MIXTURE])}")
    if spec.model.components:
        raise SpecError("model.components", f"only `family: {MIXTURE}` has components. Take this key out.")
    return IncomeModel(FAMILIES[family], *(BLOCKS[part.form](part) if part else None for part in sections))


def check_priors(names: Iterable[str], specs: Sequence[Spec], key: str = "model.family") -> list[Collection[str]]:
    """Refuse a prior that none of these specs' models has a parameter for. Return the names that each has."""
    if isinstance(specs[0].data, SharesSpec):
        return check_series_priors(names, [spec.model.family for spec in specs], key)
    models = [build_model(spec, key=key) for spec in specs]
    known: list[Collection[str]] = [MEANINGS if model.family.name == MIXTURE else model.names for model in models]
    for name in names:
        if not any(name in own for own in known):
            if len(specs) > 1:
                hint = suggest(name, [other for own in known for other in own])
                raise SpecError(f"priors.{name}", f"none of the models has a parameter '{name}'. {hint}")
            (MixturePrior if known[0] is MEANINGS else models[0]).check_name(name, "priors")
    return known


def names_many(data: FileSpec | None) -> bool:
    """Whether there is a fit for each of several groups or files."""
    if data is None:
        return False
    return bool(data.by) or is_pattern(path := Path(data.path)) or (isinstance(data, EuSilcSpec) and path.is_dir())


def read_records(data: MicroSpec | EuSilcSpec) -> Records:
    return read_eu_silc(with_register(data)) if isinstance(data, EuSilcSpec) else read_micro(data)


def read_data(spec: Spec) -> Source:
    source, regions = spec.data, spec.missing_rich.regions
    if source is None:
        raise SpecError("data", "a fit needs this section, as in `data: {kind: micro, path: f.csv, income: y}`.")
    assert not isinstance(source, SharesSpec)
    if isinstance(source, GroupedSpec):
        if regions:
            raise SpecError("missing_rich.non_response.regions", "response by region needs microdata, not classes.")
        classes = read_grouped(source)
        boundaries = "quantile" if classes.table.at_quantiles else "fixed"
        return Source(source.model_copy(update={"boundaries": boundaries}), classes, None)
    if isinstance(source, EuSilcSpec):
        source = with_register(source).model_copy(update={"region": source.region or ("DB040" if regions else None)})
    records = read_records(source)
    survey = build_survey(records, source)
    return Source(source, survey, read_regions(regions, records, survey.used) if regions else None)


def _scale(data: Survey | Classes) -> Scale:
    income, weight = (data.income, data.weight) if isinstance(data, Survey) else data.table.stand_ins()
    median = data.sample.median if isinstance(data, Survey) else sample_indicators(income, weight).median
    if isinstance(data, Survey) and data.top_code:  # coded rows stand for a Pareto tail
        coded, income = income >= data.top_code, income.copy()
        income[coded] = data.top_code * (1 - (np.arange(coded.sum()) + 0.5) / max(1, coded.sum())) ** (
            -1 / _USUAL_TAIL_INDEX
        )
    return Scale(median, functools.partial(mean_excess, income, weight))


def check_sampler(spec: Spec) -> None:
    is_mixture, settings = spec.model.family == MIXTURE, spec.sampler
    if settings.method == "armh-gibbs":
        raise SpecError("sampler.method", "armh-gibbs is for `kind: shares`. Use `auto`.")
    if settings.method != "auto" and is_mixture != (settings.method == "rjmcmc-augmented"):
        raise SpecError("sampler.method", f"{settings.method} cannot fit the family {spec.model.family}. Use `auto`.")
    if (draws := settings.chains * settings.draws) > (most := MOST_DRAWS // (10 if is_mixture else 1)):
        raise SpecError(
            "sampler.draws",
            f"{draws:,} draws over all chains would fill the memory; the limit is {most:,}. "
            "Keep fewer, and raise sampler.thin.",
        )


def plan_with(spec: Spec, source: Source) -> Plan:
    """For a spec whose priors have been checked."""
    check_sampler(spec)
    model, scale = spec.model.for_family(spec.model.family), _scale(source.data)
    prior: JointPrior | MixturePrior
    if model.components:
        prior = MixturePrior(spec.priors, model.components, scale)
    else:
        prior = JointPrior(build_model(spec), spec.priors, model.finite_moment, scale)
    resolved = spec.model_copy(update={"data": source.spec, "model": model, "priors": prior.stated})
    return Plan(resolved, source.data, source.regions, prior)


def plan_all(specs: Sequence[Spec]) -> Sequence[Plan | SeriesPlan]:
    """For specs with the same data, whose priors have been checked."""
    if names_many(data := specs[0].data):
        raise SpecError(
            "data.by" if data and data.by else "data.path",
            "this makes a batch, which only `incdist fit` runs. Name one file, and pick one group with data.where.",
        )
    if isinstance(data, SharesSpec):
        shares = read_shares(data)
        return [plan_series(spec, shares) for spec in specs]
    source = read_data(specs[0])
    return [plan_with(spec, source) for spec in specs]


def make_plan(spec: Spec) -> Plan | SeriesPlan:
    check_priors(spec.priors, [spec])
    return plan_all([spec])[0]
