"""The priors and the current values of a series model."""

from typing import NamedTuple

from incdist_cli.arrays import Floats

AR1, RANDOM_WALK, INDEPENDENT = range(3)
DYNAMICS = {"ar1": AR1, "random-walk": RANDOM_WALK, "independent": INDEPENDENT}


class Priors(NamedTuple):
    """Vectors have a place for each of the curve's parameters. rho is uniform on (-1, 1)."""

    dynamics: int
    mu_mean: Floats  # under `independent`, this and the next are each period's own prior
    mu_sd: Floats
    tau2_shape: Floats
    tau2_scale: Floats
    noise_mean: float  # of psi, or of the logarithm of either misfit
    noise_sd: float
    first_variance: float = 1e5  # of a random walk's start, in units of tau2: the paper's c


class State(NamedTuple):
    u: Floats  # period, parameter
    fitted: Floats  # period, class (padded): the curve's shares at u
    slopes: Floats  # period, parameter, class (padded): their derivatives
    mu: Floats
    rho: Floats
    tau2: Floats
    noise: Floats  # for each period; all alike unless the periods are independent
    lasting: Floats  # the discrepancy that all periods share, for each class
    lasting_size: Floats  # one number: its log misfit
