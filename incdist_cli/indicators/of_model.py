"""Indicators of a model's population, or of what a survey would see of it."""

from collections.abc import Mapping

from incdist_cli.arrays import Floats
from incdist_cli.distributions.missing_rich.model import IncomeModel
from incdist_cli.distributions.populations import indicator_columns
from incdist_cli.indicators.definitions import INDICATORS, Indicator


def model_indicators(
    model: IncomeModel, rows: Floats, as_observed: bool = False, indicators: Mapping[str, Indicator] = INDICATORS
) -> dict[str, Floats]:
    """A column for each indicator, with a value for each row of parameter values."""
    return indicator_columns(model, rows, indicators, as_observed)
