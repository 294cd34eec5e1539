"""The prior of all of a model's parameters."""

import dataclasses
import functools
from collections.abc import Mapping

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.missing_rich.model import IncomeModel
from incdist_cli.parameters import Scale
from incdist_cli.posterior.coordinates import Space
from incdist_cli.posterior.priors import PRIOR, Marginal, fixed_fields
from incdist_cli.spec.priors import Prior

# Starting points come from the prior, but not from further out than these quantiles of the default one:
# a vague prior puts nearly all its mass where no income distribution is.
_PLAUSIBLE = np.array([0.005, 0.995])


class JointPrior:
    """Independent priors, cut to where ranks are in order and a moment of the population exists."""

    def __init__(
        self, model: IncomeModel, stated: Mapping[str, Prior | float], finite_moment: float, scale: Scale
    ) -> None:
        self.model, self.finite_moment, self.scale = model, finite_moment, scale
        self.stated: dict[str, Prior | float] = {}
        self.fixed: dict[str, float] = {}
        self.free: dict[str, Marginal] = {}
        self._defaults: dict[str, Prior | float] = {}
        typical: dict[str, float] = {}
        for parameter in model.parameters:
            name = parameter.name
            self._defaults[name] = parameter.default_prior(dataclasses.replace(scale, typical=typical))
            prior = self.stated[name] = stated.get(name, self._defaults[name])
            if isinstance(prior, int | float):
                model.check_values({name: prior}, "priors")
                typical[name] = self.fixed[name] = float(prior)
            else:
                self.free[name] = Marginal.of(parameter, prior)
                typical[name] = float(self.free[name].quantile(np.array(0.5)))
        ranges = {name: (marginal.lower, marginal.upper) for name, marginal in self.free.items()}
        model.check_ranks(ranges | {name: (value, value) for name, value in self.fixed.items()}, "priors")

    def space(self, highest: float) -> Space:
        fields = {name: fixed_fields(value) for name, value in self.fixed.items()}
        fields |= {name: marginal.fields for name, marginal in self.free.items()}
        places = self.model.places
        priors = np.array([fields[self.model.names[column]] for column in places["column"]], PRIOR)
        return Space(places, priors, float(self.finite_moment), highest)

    @functools.cached_property
    def _plausible(self) -> dict[str, Marginal]:
        narrowed = dict(self.free)
        for parameter in self.model.parameters:
            usual = self._defaults[parameter.name]
            if (
                parameter.name in self.free
                and parameter.kind.bounds[1] == np.inf
                and not isinstance(usual, int | float)
            ):
                inner = self.free[parameter.name].within(*Marginal.of(parameter, usual).quantile(_PLAUSIBLE))
                narrowed[parameter.name] = inner if inner.mass > 1e-3 else self.free[parameter.name]
        return narrowed

    def scatter(self, count: int, rng: np.random.Generator) -> Floats:
        """Rows of values, far apart. The joint constraints are not yet applied."""
        columns = {name: np.full(count, value) for name, value in self.fixed.items()}
        columns |= {name: marginal.quantile(rng.random(count)) for name, marginal in self._plausible.items()}
        return np.column_stack([columns[name] for name in self.model.names])
