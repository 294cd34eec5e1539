"""Everything that can be checked before sampling: the model, the data and the priors of a spec."""

import functools
from dataclasses import dataclass
from pathlib import Path

from incdist_cli.data.eu_silc import find_register, read_eu_silc
from incdist_cli.data.grouped import Classes, read_grouped
from incdist_cli.data.micro import read_micro
from incdist_cli.data.regions import Regions, read_regions
from incdist_cli.data.survey import Records, Survey, build_survey
from incdist_cli.errors import SpecError, suggest
from incdist_cli.families import FAMILIES
from incdist_cli.indicators.of_sample import mean_excess, sample_indicators
from incdist_cli.missing_rich import BLOCKS
from incdist_cli.missing_rich.model import IncomeModel
from incdist_cli.parameters import Scale
from incdist_cli.posterior.joint_prior import JointPrior
from incdist_cli.spec.data import EuSilcSpec, GroupedSpec, MicroSpec
from incdist_cli.spec.sections import Spec

# A kept draw takes about 1 kB, with its indicators and their working copies.
MOST_DRAWS = 10_000_000


@dataclass(frozen=True)
class Plan:
    spec: Spec  # with every default filled in
    data: Survey | Classes
    regions: Regions | None
    prior: JointPrior


def build_model(spec: Spec) -> IncomeModel:
    if spec.model.family not in FAMILIES:
        raise SpecError("model.family", f"'{spec.model.family}' is not known. {suggest(spec.model.family, FAMILIES)}")
    sections = spec.missing_rich.under_reporting, spec.missing_rich.non_response
    return IncomeModel(FAMILIES[spec.model.family], *(BLOCKS[part.form](part) if part else None for part in sections))


def _with_register(data: EuSilcSpec) -> EuSilcSpec:
    found = data.register or find_register(Path(data.path))
    return data.model_copy(update={"register": str(found)}) if found else data


def read_records(data: MicroSpec | EuSilcSpec) -> Records:
    return read_eu_silc(_with_register(data)) if isinstance(data, EuSilcSpec) else read_micro(data)


def _resolve_data(spec: Spec) -> MicroSpec | EuSilcSpec | GroupedSpec:
    data = spec.data
    if data is None:
        raise SpecError("data", "a fit needs this section, as in `data: {kind: micro, path: f.csv, income: y}`.")
    if isinstance(data, EuSilcSpec):
        region = data.region or ("DB040" if spec.missing_rich.regions else None)
        return _with_register(data).model_copy(update={"region": region})
    return data


def _read(source: MicroSpec | EuSilcSpec | GroupedSpec, spec: Spec) -> tuple[Survey | Classes, Regions | None]:
    wanted = spec.missing_rich.regions
    if isinstance(source, GroupedSpec):
        if wanted:
            raise SpecError("missing_rich.non_response.regions", "response by region needs microdata, not classes.")
        return read_grouped(source), None
    records = read_records(source)
    survey = build_survey(records, source)
    return survey, read_regions(wanted, records, survey.used) if wanted else None


def _scale(data: Survey | Classes) -> Scale:
    income, weight = (data.income, data.weight) if isinstance(data, Survey) else (data.means, data.counts)
    median = data.sample.median if isinstance(data, Survey) else sample_indicators(income, weight).median
    return Scale(median, functools.partial(mean_excess, income, weight))


def make_plan(spec: Spec) -> Plan:
    source = _resolve_data(spec)
    if (draws := spec.sampler.chains * spec.sampler.draws) > MOST_DRAWS:
        raise SpecError(
            "sampler.draws",
            f"{draws:,} draws over all chains would fill the memory; the limit is {MOST_DRAWS:,}. "
            "Keep fewer, and raise sampler.thin.",
        )
    model = build_model(spec)
    for name in spec.priors:
        model.check_name(name, "priors")
    data, regions = _read(source, spec)
    prior = JointPrior(model, spec.priors, spec.model.finite_moment, _scale(data))
    return Plan(spec.model_copy(update={"data": source, "priors": prior.stated}), data, regions, prior)
