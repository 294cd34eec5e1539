"""The distribution that a survey sees (Silva 2023, equation 1)."""

import math

from incdist_cli.arrays import Record
from incdist_cli.distributions.families import base as families
from incdist_cli.distributions.missing_rich import base as blocks
from incdist_cli.distributions.missing_rich.quadrature import integrate_response
from incdist_cli.numerics.jit import inlined, kernel
from incdist_cli.numerics.lanes import Lanes, fill, lane
from incdist_cli.numerics.pointers import scratch


@inlined
def log_numerator(model: Record, u: Lanes) -> Lanes:
    """Return log(f(s) phi(s) ds/du), the log of the numerator of Silva's equation 1, for log reported income u.

    Here s is the family's log income behind u, f its density, and phi the relative chance to respond. Subtracting
    `log_responding`, the log of the integral of f phi, gives the log density of u.
    """
    return log_numerator_at(model, u, blocks.correct(model, u))


@inlined
def log_numerator_at(model: Record, u: Lanes, s: Lanes) -> Lanes:
    """The same, where `s` is already known."""
    log_density = families.log_density(model.family, s)
    return log_density + blocks.log_response(model, s) + blocks.log_slope(model, u, s, log_density)


@kernel
def corrected(model: Record, u: float) -> float:
    """The family's log income behind one log reported income."""
    return lane(blocks.correct(model, fill(u)), 0)


@kernel
def reported(model: Record, s: float) -> float:
    return lane(blocks.report(model, fill(s)), 0)


@kernel
def log_tails(model: Record, u: float) -> tuple[float, float]:
    """The log shares of respondents who report at most exp(u), and more."""
    s = corrected(model, u)
    if model.response.log_response:
        bounds, masses = scratch(1), scratch(2)
        bounds[0] = s
        integrate_response(model, bounds, masses)
        below, above = math.log(masses[0]), math.log(masses[1])
    else:
        below, above = families.log_tails_at(model.family, s)
        if model.missing:
            below, above = min(below, model.log_responding), math.log(max(math.exp(above) - model.missing, 0.0))
    return below - model.log_responding, above - model.log_responding
