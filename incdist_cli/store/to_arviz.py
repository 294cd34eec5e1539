"""A run's draws as ArviZ takes them."""

from typing import Any

import numpy as np

from incdist_cli.errors import InputError

_KEYS = ("chain", "draw", "period")
_STATISTICS = ("log_likelihood", "distance")  # of all the data at once, so ArviZ must not take them for pointwise ones


def _arrays(table: Any, shape: tuple[int, ...]) -> dict[str, Any]:
    names = [name for name in table.column_names if name not in _KEYS]
    return {name: np.asarray(table[name].to_numpy(), float).reshape(shape) for name in names}


def inference_data(draws: Any, states: Any) -> Any:
    """`states` has a row for each draw and period, or is None."""
    try:
        import arviz
    except ImportError:
        raise InputError("to_arviz needs ArviZ. Run: pip install arviz") from None
    chains = int(draws["chain"][-1].as_py()) + 1
    posterior, coords, dims = _arrays(draws, (chains, -1)), {}, {}
    if states is not None:
        periods = states["period"][: len(states) // len(draws)].to_pylist()
        by_period = _arrays(states, (chains, -1, len(periods)))
        posterior |= by_period
        coords, dims = {"period": [period or "" for period in periods]}, {name: ["period"] for name in by_period}
    groups = {"posterior": posterior}
    if statistics := {name: posterior.pop(name) for name in _STATISTICS if name in posterior}:
        groups["sample_stats"] = {f"total_{name}": values for name, values in statistics.items()}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(groups, coords=coords, dims=dims)
