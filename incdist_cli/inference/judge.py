"""Run a sampler on a posterior, and turn its points into named columns with their diagnostics."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from incdist_cli.arrays import Floats
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.indicators.definitions import NAMES
from incdist_cli.indicators.of_model import model_indicators
from incdist_cli.inference.diagnostics import LEAST_ESS, Diagnostic, all_pass, diagnose_all, varies
from incdist_cli.inference.samplers import SAMPLERS
from incdist_cli.inference.samplers.chains import Chains, Draws
from incdist_cli.models.parametric.posterior import Posterior
from incdist_cli.numerics.density import evaluate_all
from incdist_cli.spec.sections import SamplerSpec
from incdist_cli.store.folder import OBSERVED

Points = TypeVar("Points")
Kept = TypeVar("Kept")
Result = TypeVar("Result")

Columns = dict[str, Floats]  # each has a row a chain


@dataclass(frozen=True)
class Sampled:
    columns: Columns  # the parameters, then the indicators
    fit: Columns  # the log likelihood, or ABC's distance
    diagnostics: list[Diagnostic]  # of the parameters and the population's indicators, unless constant
    draws: Draws
    seconds: float  # from the first warm-up step to the last draw

    @property
    def converged(self) -> bool:
        return all_pass(self.diagnostics)

    def rows(self, model: IncomeModel, most: int = 1000) -> Floats:
        """Rows of parameter values, from evenly spaced draws."""
        rows = np.column_stack([self.columns[name].ravel() for name in model.names])
        return np.ascontiguousarray(rows[:: -(-len(rows) // most)])


class _Judge:
    """Works out the columns of a set of points, no further than it must, and remembers the last set."""

    def __init__(self, posterior: Posterior, chains: Chains) -> None:
        self._posterior, self._chains = posterior, chains
        self._points: Floats | None = None
        self.last_draw_time = 0.0

    def _look_at(self, points: Floats) -> None:
        if points is not self._points:
            self._points, self.last_draw_time, self._complete = points, time.perf_counter(), False
            self._rows = np.array([self._posterior.values(chain) for chain in points])
            self.columns = dict(zip(self._posterior.model.names, np.moveaxis(self._rows, 2, 0)))
            self.diagnostics = diagnose_all({name: self.columns[name] for name in self._posterior.prior.free})

    def complete(self, points: Floats) -> None:
        self._look_at(points)
        if self._complete:
            return
        model = self._posterior.model

        def work(chain: int) -> Columns:
            columns = model.shown_values(self._rows[chain]) | model_indicators(model, self._rows[chain])
            if model.corrects:
                seen = model_indicators(model, self._rows[chain], as_observed=True)
                columns |= {OBSERVED + name: values for name, values in seen.items()}
            return columns

        parts = self._chains.each("Computing indicators", work)
        indicators = {name: np.array([part[name] for part in parts]) for name in parts[0]}
        self.columns |= indicators
        self.diagnostics += diagnose_all({name: indicators[name] for name in NAMES if varies(indicators[name])})
        self._complete = True

    def good_enough(self, points: Floats) -> bool:
        """Also true if there are too few draws for any amount of sampling to help."""
        self._look_at(points)
        if all_pass(self.diagnostics):
            self.complete(points)
        return all_pass(self.diagnostics) or points.shape[0] * points.shape[1] < LEAST_ESS


_loaded: set[str] = set()


class Fitted(NamedTuple):
    """What a run holds, beyond what all runs do."""

    sampled: Sampled
    tables: dict[str, Any]
    facts: dict[str, Any]
    warnings: list[str]


def sample_and_judge(
    sample: Callable[[SamplerSpec, Chains, Callable[[Points], bool]], Result],
    assess: Callable[[Points], tuple[Kept, list[Diagnostic]]],
    settings: SamplerSpec,
    chains: Chains,
) -> tuple[Result, Kept, list[Diagnostic], float]:
    """For a sampler that asks after each round whether it is done. Return its result, the last assessment, and the
    seconds up to the last draw, without those of compiling."""
    rounds: list[tuple[Kept, list[Diagnostic], float]] = []

    def good_enough(points: Points) -> bool:
        seconds = time.perf_counter() - started
        rounds[:] = [(*assess(points), seconds)]
        return all_pass(rounds[0][1]) or settings.chains * settings.draws < LEAST_ESS

    sample(settings.model_copy(update={"draws": 4, "warmup": 1, "thin": 1}), Chains(1, settings.seed), lambda _: True)
    started = time.perf_counter()
    return sample(settings, chains, good_enough), *rounds[0]


def _load_kernels(posterior: Posterior, settings: SamplerSpec) -> None:
    """A few throw-away steps, so that compiling happens on the main thread and is not timed as sampling."""
    if settings.method not in _loaded:
        few = settings.model_copy(update={"draws": 4, "warmup": 4, "thin": 1})
        SAMPLERS[settings.method](posterior, few, Chains(1, settings.seed), lambda _: True)
        _loaded.add(settings.method)


def sample_posterior(posterior: Posterior, settings: SamplerSpec, chains: Chains) -> Sampled:
    if posterior.dimension:
        _load_kernels(posterior, settings)
    judge, started = _Judge(posterior, chains), time.perf_counter()
    if posterior.dimension:
        draws = SAMPLERS[settings.method](posterior, settings, chains, judge.good_enough)
    else:
        posterior.starts(1, chains.shared_rng)  # refuses values that make the data impossible
        draws = Draws(np.empty((settings.chains, settings.draws, 0)), 0, settings.thin, 1.0)
    judge.complete(draws.points)
    if draws.distances is not None:
        fit = {"distance": draws.distances}
    elif settings.method == "abc-am":
        fit = {}
    else:
        fit = {"log_likelihood": np.array([evaluate_all(posterior.density, chain)[:, 1] for chain in draws.points])}
    return Sampled(judge.columns, fit, judge.diagnostics, draws, judge.last_draw_time - started)
