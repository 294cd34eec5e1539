"""A mixture's states as columns, and summed up overall and for each number of components."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import special

from incdist_cli.arrays import Floats, Record
from incdist_cli.distributions.families.lognormal_mixture import lognormal_mixture
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.indicators.definitions import INDICATORS, NAMES, Indicator
from incdist_cli.indicators.of_model import model_indicators
from incdist_cli.inference.judge import Columns
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.inference.summary import Estimate, summarise
from incdist_cli.store.tables import rows_table

THEIL_PARTS = ("theil_within", "theil_between")
HYPERPARAMETERS = {"components": "size", "mu": "mu", "tau2": "tau2", "beta": "beta"}  # with their fields
_FEWEST_DRAWS = 50  # to say anything given a number of components
_GRID, _DENSITY_DRAWS = 200, 1000


def _rows(states: Record) -> tuple[IncomeModel, Floats]:
    """A model as large as the largest draw, and its values, with weight 0 for the components that a draw lacks."""
    most = int(states["size"].max())
    present = np.arange(most) < states["size"][..., None]
    parts = np.where(present[..., None], states["parts"][..., :most, :3], 0.0)
    return IncomeModel(lognormal_mixture(most)), parts.reshape(*states.shape, -1)


def _theil_parts(rows: Floats) -> Columns:
    weight, mu, sigma2 = rows[..., 0::3], rows[..., 1::3], rows[..., 2::3]
    log_relative = mu + sigma2 / 2 - special.logsumexp(mu + sigma2 / 2, b=weight, axis=-1, keepdims=True)
    share = weight * np.exp(np.where(weight > 0, log_relative, 0))
    return dict(zip(THEIL_PARTS, ((share * sigma2 / 2).sum(axis=-1), (share * log_relative).sum(axis=-1))))


def columns_of(states: Record, chains: Chains, indicators: Mapping[str, Indicator] = INDICATORS) -> Columns:
    model, rows = _rows(states)
    parts = chains.each("Computing indicators", lambda chain: model_indicators(model, rows[chain], False, indicators))
    absent = np.repeat(rows[..., 0::3] == 0, 3, axis=-1)
    return {
        **{name: states[field].astype(float) for name, field in HYPERPARAMETERS.items()},
        **dict(zip(model.names, np.moveaxis(np.where(absent, np.nan, rows), 2, 0))),
        **{name: np.array([part[name] for part in parts]) for name in indicators},
        **_theil_parts(rows),
    }


def _given_each_size(columns: Columns, indicators: Iterable[str]) -> Any:
    sizes, tables = columns["components"], []
    for size in np.unique(sizes).astype(int):
        chosen = sizes == size
        names = [*lognormal_mixture(size).slots, *indicators, *THEIL_PARTS] if chosen.sum() >= _FEWEST_DRAWS else []
        estimates = [summarise(name, columns[name][chosen]) for name in ["components", *names]]
        table = rows_table(Estimate._fields, estimates).drop_columns("period")
        table = table.add_column(0, "probability", pa.repeat(float(chosen.mean()), len(table)))
        tables.append(table.add_column(0, "components", pa.repeat(int(size), len(table))))
    return pa.concat_tables(tables)


def _densities(states: Record, columns: Columns) -> Any:
    """The predictive density with a pointwise 95% band: overall, then given each number of components."""
    top = np.median(columns["median"]) * np.median(columns["p90_p10"]) ** 1.1
    income, states, tables = np.linspace(0, top, _GRID + 1)[1:], states.ravel(), []
    sizes, counts = np.unique(states["size"], return_counts=True)
    for size in (None, *sizes[counts >= _FEWEST_DRAWS].tolist()):
        chosen = states if size is None else states[states["size"] == size]
        rows = _rows(chosen[:: -(-chosen.size // _DENSITY_DRAWS)])[1][:, None]
        weight, mu, sigma2 = rows[..., 0::3], rows[..., 1::3], np.where(rows[..., 0::3] > 0, rows[..., 2::3], 1)
        parts = weight * np.exp(-((np.log(income)[:, None] - mu) ** 2) / (2 * sigma2)) / np.sqrt(2 * np.pi * sigma2)
        densities = parts.sum(axis=2) / income
        low, high = np.quantile(densities, [0.025, 0.975], axis=0)
        given = pa.array([size] * _GRID, pa.int64())
        tables.append(
            pa.table(
                {"components": given, "income": income, "density": densities.mean(axis=0), "low": low, "high": high}
            )
        )
    return pa.concat_tables(tables)


def mixture_tables(states: Record, columns: Columns, indicators: Iterable[str] = NAMES) -> dict[str, Any]:
    return {"components": _given_each_size(columns, indicators), "density": _densities(states, columns)}
