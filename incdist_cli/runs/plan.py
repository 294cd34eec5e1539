"""Everything that can be checked before sampling: the model, the data and the priors of a spec."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from incdist_cli.data.eu_silc import find_register, read_eu_silc
from incdist_cli.data.micro import read_micro
from incdist_cli.data.survey import Survey
from incdist_cli.errors import SpecError, suggest
from incdist_cli.families import FAMILIES
from incdist_cli.indicators.definitions import Indicators
from incdist_cli.indicators.of_sample import sample_indicators
from incdist_cli.missing_rich import REPORTING, RESPONSE
from incdist_cli.missing_rich.model import IncomeModel
from incdist_cli.parameters import Scale
from incdist_cli.posterior.joint_prior import JointPrior
from incdist_cli.spec.data import EuSilcSpec
from incdist_cli.spec.sections import Spec

Entry = TypeVar("Entry")

# A kept draw takes about 1 kB, with its indicators and their working copies.
MOST_DRAWS = 10_000_000


@dataclass(frozen=True)
class Plan:
    spec: Spec  # with every default filled in
    survey: Survey
    sample: Indicators  # of the rows used
    prior: JointPrior


def _look_up(registry: Mapping[str, Entry], name: str, key: str) -> Entry:
    if name not in registry:
        raise SpecError(key, f"'{name}' is not known. {suggest(name, registry)}")
    return registry[name]


def build_model(spec: Spec) -> IncomeModel:
    reporting, response = spec.missing_rich.under_reporting, spec.missing_rich.non_response
    return IncomeModel(
        _look_up(FAMILIES, spec.model.family, "model.family"),
        _look_up(REPORTING, reporting.form, "missing_rich.under_reporting.form") if reporting else None,
        _look_up(RESPONSE, response.form, "missing_rich.non_response.form") if response else None,
    )


def make_plan(spec: Spec) -> Plan:
    data = spec.data
    if data is None:
        raise SpecError("data", "a fit needs this section, as in `data: {kind: micro, path: f.csv, income: y}`.")
    if (draws := spec.sampler.chains * spec.sampler.draws) > MOST_DRAWS:
        raise SpecError(
            "sampler.draws",
            f"{draws:,} draws over all chains would fill the memory; the limit is {MOST_DRAWS:,}. "
            "Keep fewer, and raise sampler.thin.",
        )
    model = build_model(spec)
    for name in spec.priors:
        model.check_name(name, "priors")
    if isinstance(data, EuSilcSpec):
        if not data.register and (found := find_register(Path(data.path))):
            data = data.model_copy(update={"register": str(found)})
        survey = read_eu_silc(data)
    else:
        survey = read_micro(data)
    sample = sample_indicators(survey.income, survey.weight)
    prior = JointPrior(model, spec.priors, spec.model.finite_moment, Scale(sample.median))
    return Plan(spec.model_copy(update={"data": data, "priors": prior.stated}), survey, sample, prior)
