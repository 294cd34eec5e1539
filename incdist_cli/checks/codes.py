"""The codes of the findings that reports act on. They stand apart from their checks, which need the compiler."""

CORRECTION_ON_MISFIT = "correction_rests_on_misfit"
FEW_HOUSEHOLDS = "few_households"
NOT_CONVERGED = "not_converged"
OUTSIDE_TABLE_BOUNDS = "outside_table_bounds"

SLOW_INDICATORS = "slow_indicators"
SLOW_PARAMETERS = "slow_parameters"
SLOW_MIXING = frozenset({SLOW_INDICATORS, SLOW_PARAMETERS})

TAX_TABLE_CONFLICT = "tax_table_conflict"
TAX_TABLE_MISFIT = "tax_table_misfit"
TAX_TABLE_POPULATION = "tax_table_population"
TAX_TABLE_SCALE = "tax_table_scale"
AT_ODDS_WITH_TAX_TABLE = frozenset({TAX_TABLE_CONFLICT, TAX_TABLE_MISFIT, TAX_TABLE_POPULATION})
