"""The smallest kind of model: lognormal incomes whose log has variance 1, with a flat prior on its mean `mu`."""

from types import SimpleNamespace

import numpy as np

from incdist_cli.distributions.families import FAMILIES
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.indicators.of_model import model_indicators
from incdist_cli.inference.judge import Quantity, Stage
from incdist_cli.inference.samplers.chains import Draws
from incdist_cli.inference.summary import summarise
from incdist_cli.models.base import Fitting
from incdist_cli.models.incomes import IncomeKind, income_results
from incdist_cli.store.fits import ModelFit
from incdist_cli.store.record import ParameterRecord

MODEL = IncomeModel(FAMILIES["lognormal"])


class ExactDraws(Fitting):
    def __init__(self, plan):
        self.plan = plan

    def draw(self, settings, chains, good_enough):
        data = self.plan.data
        centre = np.average(np.log(data.income), weights=data.weight)
        return Draws(np.array([rng.normal(centre, data.size**-0.5, settings.draws) for rng in chains.rngs]), 1, 1, 1.0)

    def assess(self, points, chains):
        found = model_indicators(MODEL, np.column_stack([points.ravel(), np.ones(points.size)]))
        columns = {name: values.reshape(points.shape) for name, values in found.items()}
        yield Stage({"mu": points, "sigma2": np.ones(points.shape)} | columns, [Quantity("mu", points)])

    def results(self, sampled, chains):
        estimates = [summarise(name, draws) for name, draws in sampled.columns.items()]
        parameters = {"mu": ParameterRecord(meaning="mean log income", fixed=False, prior_overlap=None)}
        found = income_results(self.plan, MODEL, sampled, estimates, parameters, [])
        return found._replace(tables={**found.tables, "own": found.tables["draws"].select(["mu"])})


class Stored(ModelFit):
    model = MODEL


class Conjugate(IncomeKind):
    def prior_names(self, spec, key):
        return ()

    def prior(self, spec, scale):
        return SimpleNamespace(stated={})

    def fitting(self, plan):
        return ExactDraws(plan)

    def stored(self, run):
        return Stored(run)


KIND = Conjugate()
