"""The prior of all of a model's parameters."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.distributions.priors import PRIOR, Marginal, fixed_fields
from incdist_cli.models.parametric.coordinates import Space
from incdist_cli.parameters import Scale
from incdist_cli.spec.priors import Prior

# Starting points come from the prior, but not from further out than these quantiles of the default one:
# a vague prior puts nearly all its mass where no income distribution is.
_PLAUSIBLE = np.array([0.005, 0.995])

_SCRAMBLES, _SOBOL_POWER = 8, 11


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
    def is_constrained(self) -> bool:
        """Whether some values of the coordinates are ruled out."""
        bounds = {parameter.name: parameter.kind.bounds for parameter in self.model.parameters}
        cut = any((marginal.lower, marginal.upper) != bounds[name] for name, marginal in self.free.items())
        return cut or self.model.corrects or bool(self.finite_moment and self.model.upper_index)

    @property
    def has_walls(self) -> bool:
        """Its name in release 0.2.0."""
        return self.is_constrained

    @property
    def _has_joint_constraints(self) -> bool:
        return bool(self.free and (self.model.corrects or (self.finite_moment and self.model.upper_index)))

    def _log_share_allowed(self, samples: Iterable[Floats]) -> tuple[float, float]:
        """From independent samples of ranks in the priors."""
        shares = []
        for ranks in samples:
            rows = self._rows(self.free, ranks)
            allowed = self.model.upper_indices(rows) > self.finite_moment
            ordered = rows[:, [self.model.names.index(name) for name in self.model.ordered_ranks]]
            shares.append(np.mean(allowed & np.all(np.diff(ordered, axis=1) > 0, axis=1)))
        share = np.mean(shares)
        return float(np.log(share)), float(np.std(shares, ddof=1) / np.sqrt(len(shares)) / share)

    @functools.cached_property
    def log_allowed_mass(self) -> tuple[float, float]:
        """The log probability, under the independent priors, that the joint constraints hold; and its error."""
        if not self._has_joint_constraints:
            return 0.0, 0.0
        from scipy.stats import qmc  # slow to import, and only a comparison needs it

        size = len(self.free)
        return self._log_share_allowed(
            qmc.Sobol(size, rng=seed).random_base2(_SOBOL_POWER) for seed in range(_SCRAMBLES)
        )

    @property
    def rough_log_allowed_mass(self) -> tuple[float, float]:
        """The same to about 0.02, in a few milliseconds."""
        ranks = np.random.default_rng(0).random((8, 100, len(self.free)))
        return self._log_share_allowed(ranks) if self._has_joint_constraints else (0.0, 0.0)

    def _rows(self, marginals: Mapping[str, Marginal], ranks: Floats) -> Floats:
        columns = {name: np.full(len(ranks), value) for name, value in self.fixed.items()}
        columns |= {name: marginal.quantile(own) for (name, marginal), own in zip(marginals.items(), ranks.T)}
        return np.column_stack([columns[name] for name in self.model.names])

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
        return self._rows(self._plausible, rng.random((len(self.free), count)).T)
