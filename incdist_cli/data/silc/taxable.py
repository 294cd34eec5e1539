"""Each adult's own income before tax, which is as near to a tax office's concept as EU-SILC comes."""

from typing import NamedTuple

import numpy as np

from incdist_cli.arrays import Floats, Integers
from incdist_cli.data.silc.variables import OWN_TAXABLE, SHARED_TAXABLE
from incdist_cli.io.table import Table

_NEEDED = "PY010G"  # a wave without gross wages has net components only
_OWNERS_AGE = 18


class Taxable(NamedTuple):
    values: Floats  # for each row of the R file; NaN for those who are not in the P file, as children are not
    words: str  # how it was made
    lacking: list[str]  # the variables that the files have no values of


def _present(table: Table, names: tuple[str, ...]) -> dict[str, Floats]:
    columns = {name: table.numbers(name) for name in names if name in table}
    return {name: np.nan_to_num(values) for name, values in columns.items() if not np.isnan(values).all()}


def taxable_income(adults: Table, match: Integers, households: Table, household: Integers, ages: Floats) -> Taxable:
    """A household's rents and interest are split equally among its members of 18 and over, or else among the younger.

    adults, households: all rows of the P file and of the H file.
    match, household, ages: for each row of the R file, its row in each of those or -1, and its age.
    """
    own, shared = _present(adults, OWN_TAXABLE), _present(households, SHARED_TAXABLE)
    if not own.get(_NEEDED, np.zeros(1)).any():
        return Taxable(np.full(match.size, np.nan), "not available", [_NEEDED])
    is_listed = (match >= 0) & (household >= 0)
    home, is_of_age = household[is_listed], ~(ages[is_listed] < _OWNERS_AGE)
    is_owner = is_of_age | (np.bincount(home, is_of_age)[home] == 0)
    capital = sum(shared.values(), np.zeros(len(households)))[home] * is_owner / np.bincount(home, is_owner)[home]
    values = np.full(match.size, np.nan)
    values[is_listed] = np.sum(list(own.values()), axis=0)[match[is_listed]] + capital
    words = " + ".join(own) + (f" + an equal part of {' + '.join(shared)}" if shared else "")
    return Taxable(values, words, [name for name in (*OWN_TAXABLE, *SHARED_TAXABLE) if name not in own | shared])
