"""The hierarchical prior of Kakamu (2023), section 3.1.

components ~ Poisson, cut       weights ~ Dirichlet(concentration)
mu_r ~ N(mu, tau2)              mu ~ normal        tau2 ~ inverse-gamma
1 / sigma2_r ~ Gamma(nu, beta)  beta ~ gamma
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from incdist_cli.arrays import Floats
from incdist_cli.errors import SpecError, suggest
from incdist_cli.parameters import Scale
from incdist_cli.spec.priors import GammaPrior, InverseGammaPrior, NormalPrior, PoissonPrior, Prior, UniformPrior
from incdist_cli.spec.sections import MOST_COMPONENTS

MEANINGS = {
    "components": "number of components",
    "mu": "mean of the components' mu",
    "tau2": "variance of their mu",
    "beta": "rate of their precisions",
    "concentration": "of the weights",
    "nu": "shape of the precisions",
}


class Hyperprior(NamedTuple):
    """A hyperparameter is fixed if the second of its pair is 0; the first is then its value."""

    log_size_prior: Floats  # by number of components, from 0 to one past the most
    concentration: float
    nu: float
    mu_mean: float
    mu_sd: float
    tau2_scale: float
    tau2_shape: float
    beta_rate: float
    beta_shape: float


def log_size_prior(prior: Prior | float) -> Floats:
    sizes = np.arange(MOST_COMPONENTS + 2)
    if isinstance(prior, PoissonPrior | UniformPrior):
        low, high = prior.bounds
        logs = (
            sizes * math.log(prior.mean) - special.gammaln(sizes + 1) if isinstance(prior, PoissonPrior) else 0 * sizes
        )
    elif isinstance(prior, int | float):
        low, high, logs = prior, prior, 0 * sizes
    else:
        raise SpecError("priors.components", "must be a poisson or a uniform prior, or a number.")
    allowed = (max(low, 1) <= sizes) & (sizes <= min(high, MOST_COMPONENTS))
    if not allowed.any():
        raise SpecError("priors.components", f"this leaves no whole number from 1 to {MOST_COMPONENTS}.")
    return np.asarray(np.where(allowed, logs - special.logsumexp(logs[allowed]), -np.inf))


class MixturePrior:
    def __init__(self, stated: Mapping[str, Prior | float], components: int | str, scale: Scale) -> None:
        """The paper's defaults, but that mu is centred on the data's own log median, so that units do not matter."""
        self.scale = scale
        defaults: dict[str, Prior | float] = {
            "components": PoissonPrior(mean=10, upper=MOST_COMPONENTS),
            "mu": NormalPrior(mean=math.log(scale.median), sd=10),
            "tau2": InverseGammaPrior(shape=2, scale=0.01),
            "beta": GammaPrior(shape=0.2, rate=0.01),
            "concentration": 1.0,
            "nu": 2.0,
        }
        self.stated = {name: stated.get(name, prior) for name, prior in defaults.items()}
        if isinstance(components, int):
            if stated.get("components", components) != components:
                raise SpecError("priors.components", "model.components fixes this. Set that to `unknown`.")
            self.stated["components"] = components
        self.fixed = {name: prior for name, prior in self.stated.items() if isinstance(prior, int | float)}
        pairs = [self._pair(name, defaults[name]) for name in MEANINGS if name != "components"]
        mu, tau2, beta, (concentration, _), (nu, _) = pairs
        self.numbers = Hyperprior(log_size_prior(self.stated["components"]), concentration, nu, *mu, *tau2, *beta)

    def _pair(self, name: str, default: Prior | float) -> tuple[float, float]:
        prior = self.stated[name]
        match prior:
            case int() | float() if prior > 0 or name == "mu":
                return float(prior), 0.0
            case NormalPrior(lower=None, upper=None) if name == "mu":
                return float(prior.mean), float(prior.sd)
            case InverseGammaPrior(lower=None, upper=None) if name == "tau2":
                return float(prior.scale), float(prior.shape)
            case GammaPrior(lower=None, upper=None) if name == "beta":
                return float(prior.as_rate), float(prior.shape)
        form = "" if isinstance(default, int | float) else f", or a {default.dist} prior with no `lower` or `upper`"
        raise SpecError(
            f"priors.{name}", f"in a mixture this must be a {'' if name == 'mu' else 'positive '}number{form}."
        )

    @staticmethod
    def check_name(name: str, section: str) -> None:
        if name not in MEANINGS:
            raise SpecError(f"{section}.{name}", f"a mixture has no prior '{name}'. {suggest(name, MEANINGS)}")
