"""Income distributions, a module each. `base` says what one must provide."""

from incdist_cli.distributions.families.double_pareto_lognormal import DOUBLE_PARETO_LOGNORMAL
from incdist_cli.distributions.families.gb2 import BETA2, DAGUM, FISK, GB2, SINGH_MADDALA
from incdist_cli.distributions.families.generalized_gamma import GAMMA, GENERALIZED_GAMMA, WEIBULL
from incdist_cli.distributions.families.lognormal import LOGNORMAL

FAMILIES = {
    family.name: family
    for family in (
        GB2,
        SINGH_MADDALA,
        DAGUM,
        BETA2,
        FISK,
        LOGNORMAL,
        GENERALIZED_GAMMA,
        GAMMA,
        WEIBULL,
        DOUBLE_PARETO_LOGNORMAL,
    )
}
