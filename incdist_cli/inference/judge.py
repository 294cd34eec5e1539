"""The one judge of convergence, and how any model's sampler is run before it."""

import abc
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.inference.diagnostics import LEAST_ESS, Diagnostic, diagnose, split_rhat
from incdist_cli.inference.samplers.chains import Chains, Draws
from incdist_cli.inference.samplers.loop import GoodEnough
from incdist_cli.spec.sections import SamplerSpec
from incdist_cli.store.tables import rows_table

Columns = dict[str, Floats]  # each has a row a chain

MOST_QUICK_RHAT = 1.1
_ROUNDS_FOR_THE_SLOW = 4  # no further one is run for a quantity that is not vital


class Quantity(NamedTuple):
    """Something whose chains must converge."""

    name: str
    draws: Floats  # a row a chain
    period: str | None = None
    is_vital: bool = True  # or a run counts as converged without it, and says that it is slow


class Stage(NamedTuple):
    """A model works out its columns in stages, the cheap ones first. A round that fails one skips the rest."""

    columns: Columns
    watched: Sequence[Quantity]


class Standard(NamedTuple):
    diagnose: Callable[[str, Floats], Diagnostic]
    passes: Callable[[Diagnostic], bool]
    fewest_draws: int  # with fewer over all chains, no further round could help


FULL = Standard(diagnose, lambda found: found.passes, LEAST_ESS)

# A study's fits are short and many, so they are judged by the classic split R-hat alone, which costs next to nothing.
QUICK = Standard(
    lambda name, draws: Diagnostic(name, split_rhat(draws), math.nan, math.nan, math.nan, math.nan),
    lambda found: found.rhat < MOST_QUICK_RHAT,
    0,
)


class Judge:
    """Looks at each round's points no further than it must, and remembers what it found of the last."""

    def __init__(self, assess: Callable[[Any], Iterator[Stage]], standard: Standard = FULL) -> None:
        self._assess, self._standard = assess, standard
        self._points: Any = None
        self._rounds = 0

    def _look_at(self, points: Any, whole: bool) -> bool:
        if points is not self._points:
            self._points, self._stages, self.last_draw_time = points, self._assess(points), time.perf_counter()
            self._rounds += 1
            self.columns: Columns = {}
            self.diagnostics: list[Diagnostic] = []
            self.watched: list[Quantity] = []
        while (whole or self._passing) and (stage := next(self._stages, None)):
            self.columns |= stage.columns
            self.watched += stage.watched
            for name, draws, period, _ in stage.watched:
                label = f"{name} in period {period}" if period else name
                self.diagnostics.append(self._standard.diagnose(label, draws))
        return self._passing

    @property
    def _passing(self) -> bool:
        patient = self._rounds < _ROUNDS_FOR_THE_SLOW
        return all(
            self._standard.passes(own) for own, one in zip(self.diagnostics, self.watched) if patient or one.is_vital
        )

    def good_enough(self, points: Any) -> bool:
        return self._look_at(points, False) or self.watched[0].draws.size < self._standard.fewest_draws

    def converged(self, points: Any) -> bool:
        """The verdict, after every stage."""
        return self._look_at(points, True)


class Sampling(abc.ABC):
    """A posterior with its samplers."""

    @abc.abstractmethod
    def draw(self, settings: SamplerSpec, chains: Chains, good_enough: GoodEnough) -> Draws:
        """A sampler that can go on for longer does so through `sample_until_converged`."""

    @abc.abstractmethod
    def assess(self, points: Any, chains: Chains) -> Iterator[Stage]:
        """The columns of `draw`'s points, and which of them must converge."""

    def rehearse(self, settings: SamplerSpec) -> bool:
        """Take a few throw-away steps. Return whether they called the kernels, as they do unless all is fixed."""
        few = settings.model_copy(update={"chains": 1, "draws": 4, "warmup": 4, "thin": 1})
        return bool(self.draw(few, Chains(1, settings.seed), lambda _: True).steps)

    def goodness(self, draws: Draws, settings: SamplerSpec) -> Columns:
        """How well each draw fits the data."""
        return {}


@dataclass(frozen=True)
class Sampled:
    columns: Columns  # the parameters, then the indicators
    fit: Columns  # the log likelihood, or ABC's distance
    diagnostics: list[Diagnostic]
    draws: Draws
    seconds: float  # from the first warm-up step to the last draw
    watched: Sequence[Quantity] = ()  # what each diagnostic is of

    @property
    def converged(self) -> bool:
        return sum(not found.passes for found in self.diagnostics) == len(self.slow)

    @property
    def slow(self) -> list[Diagnostic]:
        """Those that fail, and are not vital."""
        return [own for own, one in zip(self.diagnostics, self.watched) if not (own.passes or one.is_vital)]

    @property
    def diagnostics_table(self) -> Any:
        rows = [found._replace(name=quantity.name) for found, quantity in zip(self.diagnostics, self.watched)]
        return rows_table(Diagnostic._fields, rows, [quantity.period for quantity in self.watched])

    def spaced(self, most: int = 1000) -> Integers:
        """The numbers of evenly spaced draws, over all chains."""
        count = next(iter(self.columns.values())).size
        return np.arange(0, count, -(-count // most))

    def rows(self, model: IncomeModel, most: int = 1000) -> Floats:
        """Rows of parameter values, from the `spaced` draws."""
        rows = np.column_stack([self.columns[name].ravel() for name in model.names])
        return np.ascontiguousarray(rows[self.spaced(most)])


_loaded: set[tuple[type, str]] = set()


def _load_kernels(sampling: Sampling, settings: SamplerSpec) -> None:
    """So that compiling happens on the main thread, and is not timed as sampling."""
    if (key := (type(sampling), settings.method)) not in _loaded and sampling.rehearse(settings):
        _loaded.add(key)


def run_sampler(sampling: Sampling, settings: SamplerSpec, chains: Chains) -> Sampled:
    _load_kernels(sampling, settings)
    judge, started = Judge(lambda points: sampling.assess(points, chains)), time.perf_counter()
    draws = sampling.draw(settings, chains, judge.good_enough)
    judge.converged(draws.points)
    seconds, goodness = judge.last_draw_time - started, sampling.goodness(draws, settings)
    return Sampled(judge.columns, goodness, judge.diagnostics, draws, seconds, judge.watched)
