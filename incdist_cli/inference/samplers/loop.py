"""The one loop that samples until the draws have converged, or the budget of steps is spent."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from incdist_cli.inference.samplers.chains import Draws

# Whether a round's points need no other round.
GoodEnough: TypeAlias = Callable[[Any], bool]


class Round(NamedTuple):
    draws: Draws
    spent: int  # the steps that the next round would double


def sample_until_converged(sample: Callable[[int], Round], max_steps: int, good_enough: GoodEnough) -> Draws:
    """`sample` runs a round at an effort of 1, then 2, 4 and so on. Only the last round's draws are kept."""
    effort = 1
    while True:
        draws, spent = sample(effort)
        if good_enough(draws.points) or draws.steps + 2 * spent > max_steps:
            return draws
        effort *= 2
