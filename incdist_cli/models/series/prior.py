"""A series model's choices and priors, from its spec."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from incdist_cli.distributions.lorenz_curves import CURVES, Curve
from incdist_cli.errors import SpecError, suggest
from incdist_cli.models.series.state import DYNAMICS, Priors
from incdist_cli.spec.priors import InverseGammaPrior, LognormalPrior, NormalPrior, Prior
from incdist_cli.spec.sections import ModelSpec


def curve_of(family: str, key: str = "model.family") -> Curve:
    if family not in CURVES:
        raise SpecError(key, f"'{family}' is no Lorenz curve for shares. {suggest(family, CURVES)}")
    return CURVES[family]


def check_series_priors(names: Iterable[str], families: Sequence[str], key: str) -> list[Collection[str]]:
    """Return the priors that each curve has. `mu` and `tau2` speak for all of its parameters, and `mu_a` for one."""
    known: list[Collection[str]] = [
        ["mu", "tau2", "psi", "misfit", *(f"{kind}_{name}" for kind in ("mu", "tau2") for name in curve.links)]
        for curve in (curve_of(family, key) for family in families)
    ]
    every = list(dict.fromkeys(name for own in known for name in own))
    for name in names:
        if name not in every:
            raise SpecError(
                f"priors.{name}", f"a model of shares has no such prior. {suggest(name, every, len(every))}"
            )
    return known


class SeriesPrior:
    def __init__(self, stated: Mapping[str, Prior | float], model: ModelSpec) -> None:
        self.curve, self.dirichlet = curve_of(model.family), model.likelihood == "dirichlet"
        # The paper's prior makes every step at least about 0.1, which would blur a smooth series.
        tau2 = InverseGammaPrior(shape=3, scale=0.1) if self.dirichlet else InverseGammaPrior(shape=1, scale=0.001)
        noise = ("psi", NormalPrior(mean=0, sd=10)) if self.dirichlet else ("misfit", LognormalPrior(mu=-6, sigma=1.5))
        self.stated: dict[str, Prior | float] = {}

        def choose(name: str, default: Prior) -> list[float]:
            key = next((key for key in (name, name.partition("_")[0]) if key in stated), name)
            prior = self.stated[name] = stated.get(key, default)
            if isinstance(prior, int | float) or type(prior) is not type(default) or prior.bounds != default.bounds:
                raise SpecError(f"priors.{key}", f"for shares this must be a {default.dist} prior, with no bounds.")
            return [float(value) for value in prior.model_dump(exclude={"dist", "lower", "upper"}).values()]

        means = self.curve.prior_means or [0.0] * len(self.curve.links)
        mus = [choose(f"mu_{name}", NormalPrior(mean=mean, sd=1)) for name, mean in zip(self.curve.links, means)]
        taus = [choose(f"tau2_{name}", tau2) for name in self.curve.links]
        (mu_mean, mu_sd), (shape, scale), (centre, sd) = (
            np.transpose(mus).copy(),
            np.transpose(taus).copy(),
            choose(*noise),
        )
        if (other := "misfit" if self.dirichlet else "psi") in stated:
            raise SpecError(f"priors.{other}", f"`likelihood: {model.likelihood}` has {noise[0]} in its place.")
        self.numbers = Priors(DYNAMICS[str(model.dynamics)], mu_mean, mu_sd, shape, scale, centre, sd)
